"""PettingZoo and Gymnasium faces of any game."""

from typing import TYPE_CHECKING

from coadapt._support.moved import forward
from coadapt.envs.flatten import FlattenDictActionWrapper, ObservationFlattener

if TYPE_CHECKING:  # `import coadapt` imports this package, and must not wait for the games and agents
    from coadapt.core.match import Match

__all__ = ["FlattenDictActionWrapper", "Match", "ObservationFlattener"]


__getattr__ = forward(__name__)
