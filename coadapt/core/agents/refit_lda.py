"""LDA that needs no calibration, for any game with a discrete choice."""

from typing import Annotated

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import checked
from coadapt.core.agents.agent import Feedback
from coadapt.core.agents.choice import ChoiceDecoder, RidgeInverse


class RefitLDA(ChoiceDecoder):
    """LDA with no calibration, refitted after each trial to all the choices that raised no error potential.

    Under `reward="task"` those are the choices that were paid as right. It guesses for its first `warmup`
    trials a class. `ridge` is the weight, in trials for each feature, of a prior covariance of I.

    The boundaries pass through the mean of all trials, which needs no label. LDA's own offsets would count
    against a class with few kept trials, which would then never be chosen again.
    """

    name = "refit_lda"

    @checked
    def __init__(
        self, warmup: Annotated[int, Field(ge=0)] = 10, ridge: Annotated[float, Field(ge=1e-6, le=1e6)] = 1.0
    ) -> None:
        self.warmup = warmup
        self.ridge = ridge

    def start(self) -> None:
        super().start()
        games = self.game.num_envs
        self.means = np.zeros((games, self.choices, self.size))
        self.centre = np.zeros((games, self.size))
        self._kept, self._seen = np.zeros((games, self.choices)), np.zeros(games, np.intp)
        self._scatter = RidgeInverse(games, 1, self.size, self.ridge * self.size)

    def forget(self, rows: Rows) -> None:
        self.means[rows] = self.centre[rows] = self._kept[rows] = self._seen[rows] = 0
        self._scatter.clear(rows)

    def act(self, obs: Array) -> Array:
        return self.best(self.scores(obs) * (self._seen >= self.warmup * self.choices)[:, None])

    def scores(self, obs: Array) -> Array:
        """(N, choices): (class mean - centre) . scatter^-1 (signal - centre)."""
        solved = self._scatter.solve((obs[:, self._part] - self.centre)[:, None])[:, 0]
        return np.vecdot(solved, self.means - self.centre[:, None])

    def learn(self, feedback: Feedback) -> None:
        chosen, passed = (self.game.all_rows, feedback.action), feedback.reward > self.neutral
        self._seen += 1
        self.centre += (feedback.obs[:, self._part] - self.centre) / self._seen[:, None]
        if not passed.any():
            return
        # Welford's update of a mean and of the scatter around it equals a refit to all the kept trials.
        gap = (feedback.obs[:, self._part] - self.means[chosen]) * passed[:, None]
        kept = self._kept[chosen][:, None]
        self.means[chosen] += gap / (kept + 1)
        self._kept[chosen] += passed
        gap *= np.sqrt(kept / (kept + 1))
        self._scatter.add(np.zeros_like(self._seen), gap, self._scatter.solve(gap[:, None])[:, 0, 0])
