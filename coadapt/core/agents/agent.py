"""The base class of users and decoders."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import Space

from coadapt._support.arrays import Array, Rows
from coadapt._support.memory import check_memory
from coadapt._support.plugins import is_own
from coadapt.core.game import ROLES, Game

OWN_AGENTS: list[type["Agent"]] = []
"""The subclasses of `Agent` from outside the package, in the order of definition."""

CALIBRATION_SEED = 0
"""Classical decoders calibrate with this seed, so a subject's fixed decoder is the same in every run."""


class Feedback(NamedTuple):
    """What an agent learns from after a step. Arrays have a leading axis of N games."""

    obs: Array
    """What the agent acted on."""
    action: Array
    reward: Array
    next_obs: Array
    label: Array | None
    """What the signal just decoded meant, as a cued session reveals it after the fact. A decoder gets
    None under `reward="errp"`."""
    errp: Array | None
    """Under `reward="errp"`, where the detector reported an error potential."""


class Agent(ABC):
    """A user or decoder that plays N games at once. Subclass it and write `act`.

    Defining a subclass makes it available by its `name`, or by its class name if it sets none. The
    arguments of its `__init__` are its settings in scenario files.
    """

    name: ClassVar[str]
    roles: ClassVar[tuple[str, ...]] = ROLES
    plays: ClassVar[type[Game] | tuple[type[Game], ...]] = Game
    """The games that the agent understands."""
    acts_in: ClassVar[type[Space[Any]]] = Space
    """The kind of action space that it needs."""
    shareable: ClassVar[bool] = False
    """Whether one object may sit in several games at once, which holds only if it keeps no state."""

    game: Game
    role: str
    rng: np.random.Generator

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.name = vars(cls).get("name", cls.__name__)
        if is_own(cls):
            OWN_AGENTS.append(cls)

    def join(self, game: Game, role: str, rng: np.random.Generator) -> None:
        """Take a seat in `game`. Called before the first episode, and again whenever it is seeded."""
        self.game, self.role, self.rng = game, role, rng
        self.start()
        self.forget(game.all_rows)

    def expect_memory(self, each: float) -> None:
        """Refuse a batch too large for about `each` bytes of state a game. A costly agent calls this in `start`."""
        check_memory(f"The {self.role} '{self.name}'", self.game.num_envs, each)

    def start(self) -> None:  # noqa: B027
        """Calibrate, and allocate state for `self.game.num_envs` games."""

    def reset(self, rows: Rows) -> None:  # noqa: B027
        """A new episode begins at `rows`: clear filters and short-term memory."""

    def forget(self, rows: Rows) -> None:  # noqa: B027
        """Drop what was learned online at `rows`. Comes before `reset`, unless drift carries over."""

    @abstractmethod
    def act(self, obs: Array) -> Array:
        """N actions for (N, size) observations."""

    def learn(self, feedback: Feedback) -> None:  # noqa: B027
        """Update from one step. For a decoder, that step lies `game.feedback_lag()` steps back."""
