"""The games that the batched sampler plays: when their episodes end, and who plays next."""

from typing import TYPE_CHECKING, Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core.game import Step
from coadapt.core.match import Match

if TYPE_CHECKING:
    from coadapt.rllib.task import Task

GROUPS = 8
"""Where players are replaced, the games fall into so many groups, each of which has one subject at a time."""


class Stream:
    """A match in which each game begins anew by itself, with the same subject."""

    def __init__(self, match: Match) -> None:
        self.match = match
        self.states: dict[str, Any] = {}
        """Each recurrent learner's memory."""

    def ends(self, step: Step) -> tuple[Array, Array]:
        """Where the learners' episode terminated with this step, and where it was truncated."""
        return step.terminated, step.truncated

    def go_on(self, step: Step) -> None:
        """Begin whatever follows the step."""
        if len(ended := step.ended()):
            self.match.restart(ended)


class Visits(Stream):
    """A group of games whose players stay for `training.days` sittings, and then make room for new ones.

    A game whose sittings end early plays on until the others are done. The first players leave after the share
    `first_stay` of their time, so that the groups are not all on the same day.
    """

    def __init__(self, task: "Task", games: int, first_stay: float, rng: np.random.Generator) -> None:
        self._task, self._games, self._rng = task, games, rng
        self._days = task.training.days
        super().__init__(self._invite())
        self._steps_left = np.ceil(first_stay * self._days * self.match.game.max_steps)

    def _invite(self) -> Match:
        self._sittings, self._steps_left, self._over = np.zeros(self._games, np.int64), np.inf, False
        match = self._task.visitors(self._games, self._rng)
        match.reset(int(self._rng.integers(2**63)))
        return match

    def ends(self, step: Step) -> tuple[Array, Array]:
        self._sittings += step.terminated | step.truncated
        self._steps_left -= 1
        self._over = self._steps_left <= 0 or bool((self._sittings >= self._days).all())
        terminated, truncated = (flag & (self._days == 1) for flag in (step.terminated, step.truncated))
        return terminated, ~terminated if self._over else truncated

    def go_on(self, step: Step) -> None:
        if self._over:
            self.match = self._invite()
        else:
            super().go_on(step)
