"""What the decoders share that learn a discrete choice from reward alone."""

from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Discrete

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.memory import check_memory
from coadapt.core.agents.agent import Agent, Feedback


class ChoiceDecoder(Agent):
    """Picks one of `choices` actions from a context of `size` numbers: the signal, or else the whole observation."""

    roles = ("decoder",)
    acts_in = Discrete
    search_space: ClassVar[dict[str, tuple[Any, ...]]] = {}
    """The values of each setting that `coadapt replay --search` tries."""

    def start(self) -> None:
        space, layout = self.game.action_spaces["decoder"], self.game.layouts["decoder"]
        if not isinstance(space, Discrete):
            raise CoadaptError(f"{self.name} makes discrete choices, and {self.game.name} needs {space}.")
        self._part = layout.slices.get("signal", slice(0, layout.size))
        self.choices, self.size = int(space.n), self._part.stop - self._part.start
        self.neutral = sum(self.game.verdict_rewards) / 2
        """Halfway between the pay for a right and for a wrong choice."""

    def context(self, obs: Array) -> Array:
        """(N, size + 1): the features, scaled so that standardised ones have length 1, and a constant 1."""
        context = np.ones((len(obs), self.size + 1))
        context[:, :-1] = obs[:, self._part] / np.sqrt(self.size)
        return context

    def heard(self, feedback: Feedback) -> Array:
        """(N,): false where there was no verdict, if a silence pays as little as a verdict of error."""
        if feedback.errp is None:
            return np.ones(len(feedback.reward), bool)
        return np.asarray(feedback.errp | (feedback.reward != self.game.verdict_rewards[1]))

    def best(self, scores: Array) -> Array:
        """The choice with the highest of (N, choices) scores, with ties broken at random."""
        tied = scores >= scores.max(axis=1, keepdims=True) - 1e-9
        return np.argmax(tied * (1 + self.rng.random(scores.shape)), axis=1)


class RidgeInverse:
    """(ridge I + sum of x x^T)^-1 for N x G matrices of `size` x `size`, by Sherman and Morrison's updates.

    Each update subtracts some u u^T. The vectors u are kept as they are, and go into a dense matrix only
    when there are `size` of them. So t trials of D features cost min(t, D) D in time and in memory.
    """

    def __init__(self, games: int, groups: int, size: int, ridge: float) -> None:
        self._ridge, self._size, self._rows = ridge, size, np.arange(games)
        self._dense: Array | None = None
        self._expect(groups, min(size, 32))
        self._factors = np.zeros((games, groups, min(size, 32), size))
        self._counts = np.zeros((games, groups), np.intp)

    def _expect(self, groups: int, room: int) -> None:
        check_memory(f"A regression on {self._size} features", len(self._rows), 32 * groups * room * self._size)

    def clear(self, rows: Rows) -> None:
        self._factors[rows] = self._counts[rows] = 0
        if self._dense is not None:
            self._dense[rows] = np.eye(self._size) / self._ridge

    def solve(self, vectors: Array) -> Array:
        """(N, G, M, size): each of the G inverses of a game times that game's (N, M, size) vectors."""
        vectors, factors = vectors[:, None], self._factors[:, :, : self._counts.max()]
        start = vectors / self._ridge if self._dense is None else vectors @ self._dense
        return start - (vectors @ factors.mT) @ factors

    def add(self, group: Array, vector: Array, solved: Array) -> Array:
        """Add (N, size) vectors to one matrix of each game, given the old inverse times them.

        Returns the new inverse times them.
        """
        if (room := self._factors.shape[2]) == self._counts.max():
            if room < self._size:
                self._expect(self._factors.shape[1], min(2 * room, self._size))
                self._factors = np.pad(self._factors, [(0, 0), (0, 0), (0, min(room, self._size - room)), (0, 0)])
            else:
                start = np.eye(self._size) / self._ridge if self._dense is None else self._dense
                self._dense = start - self._factors.mT @ self._factors
                self._factors[:] = self._counts[:] = 0
        scale = 1 + np.vecdot(vector, solved)[:, None]
        self._factors[self._rows, group, self._counts[self._rows, group]] = solved / np.sqrt(scale)
        self._counts[self._rows, group] += 1
        return solved / scale
