"""The base class of single-agent views."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from gymnasium import Space

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt.core.game import Game


class View(ABC):
    """A batch of games as one agent sees them. `gym_faces` makes single and vector envs of it.

    A subclass takes `num_envs` as its first argument. Observations and actions are arrays, or dicts of
    arrays, with a leading axis of N; the spaces describe one game.
    """

    game: Game
    observation_space: Space[Any]
    action_space: Space[Any]

    def _refuse_idle(self, name: str, options: Mapping[str, Any]) -> None:
        """Refuse the options that do nothing in a benchmark view, whose user is natural and whose pay is its own."""
        if self.game.detector is not None:
            raise CoadaptError(
                f"{name} pays by the true outcome, so it has no reward='errp'. "
                f"Use coadapt.decoder_view('{self.game.name}', reward='errp')."
            )
        if idle := sorted({"effort_cost", "reach"} & options.keys()):
            raise CoadaptError(f"{idle[0]} changes nothing in {name}, whose user never modulates: leave it out.")

    @abstractmethod
    def reset(self, seed: int | None) -> None:
        """Begin an episode in every game."""

    @abstractmethod
    def restart(self, rows: Rows) -> None:
        """Begin the next episode in the games at `rows`."""

    @abstractmethod
    def step(self, action: Any) -> tuple[Array, Array, Array]:
        """Rewards, terminated and truncated, for actions that lie in the action space."""

    @abstractmethod
    def observe(self) -> Any:
        """The present observations, in arrays that later steps leave alone."""

    def info(self) -> dict[str, Array]:
        """For analysis only: `truth` is what the decoder's present signal means."""
        return {"truth": self.game.truth.copy()}

    def metrics(self) -> dict[str, Array]:
        """(N,) measures of each episode so far."""
        return self.game.metrics()
