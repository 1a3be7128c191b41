"""Making paradigms known to coadapt, and their benchmark views to Gymnasium."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import gymnasium as gym

from coadapt._support.errors import CoadaptError
from coadapt.core import registry

if TYPE_CHECKING:
    from coadapt.core.paradigm import Paradigm


def register(paradigm: "Paradigm") -> "Paradigm":
    """Add a paradigm from outside the package. It can then do all that a built-in one does."""
    if odd := [name for name in paradigm.views if not name.startswith("coadapt/")]:
        raise CoadaptError(f"The view '{odd[0]}' needs a name like 'coadapt/{odd[0].rpartition('/')[2]}'.")
    register_views(paradigm.views)
    registry.OWN[paradigm.name] = paradigm
    return paradigm


def register_views(names: Iterable[str]) -> None:
    """A view's class is looked up when it is first made."""
    for name in names:
        if name not in gym.registry:
            gym.register(
                name,
                entry_point="coadapt.envs.gym_faces:ViewEnv",
                vector_entry_point="coadapt.envs.gym_faces:ViewVectorEnv",
                kwargs={"view": name},
            )
