"""Making paradigms known to coadapt, and their benchmark views to Gymnasium."""

import re
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import gymnasium as gym

from coadapt._support.errors import CoadaptError
from coadapt.core import registry

if TYPE_CHECKING:
    from coadapt.core.paradigm import Paradigm

_PUBLISHED = {name for names in registry.BUILT_IN.values() for name in names if name.endswith("-v0")}


def register(paradigm: "Paradigm") -> "Paradigm":
    """Add a paradigm from outside the package. It can then do all that a built-in one does."""
    if odd := [name for name in paradigm.views if not name.startswith("coadapt/")]:
        raise CoadaptError(f"The view '{odd[0]}' needs a name like 'coadapt/{odd[0].rpartition('/')[2]}'.")
    register_views(paradigm.views)
    registry.OWN[paradigm.name] = paradigm
    return paradigm


def flat_name(view: str) -> str:
    """The name of a view's flat form: `coadapt/SpellerNavFlat-v1` for `coadapt/SpellerNav-v1`."""
    return re.sub(r"(-v\d+)?$", r"Flat\1", view, count=1)


def _keep_current(name: str) -> None:
    """Silence Gymnasium's advice to upgrade, for this name alone: a `-v0` is the published task, and stays."""
    advice = rf".*The environment {re.escape(name)} is out of date"
    warnings.filterwarnings("ignore", advice, DeprecationWarning, r"gymnasium\.")


def register_views(names: Iterable[str]) -> None:
    """Each view and its flat form. A view's class is looked up when it is first made."""
    for name in names:
        if name in _PUBLISHED:
            _keep_current(name)
            _keep_current(flat_name(name))
        if name not in gym.registry:
            gym.register(
                name,
                entry_point="coadapt.envs.gym_faces:ViewEnv",
                vector_entry_point="coadapt.envs.gym_faces:ViewVectorEnv",
                kwargs={"view": name},
            )
        if flat_name(name) not in gym.registry:
            gym.register(
                flat_name(name),
                entry_point="coadapt.envs.flat_views:flat_view",
                vector_entry_point="coadapt.envs.flat_views:flat_vector_view",
                kwargs={"view": name},
            )
