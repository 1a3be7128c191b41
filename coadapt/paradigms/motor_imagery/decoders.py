"""Linear discriminant decoders, fixed and adaptive."""

from typing import Annotated

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Probability, checked
from coadapt.core.agents.agent import CALIBRATION_SEED, Agent, Feedback
from coadapt.paradigms.motor_imagery.game import MotorImagery
from coadapt.signals.discriminant import Discriminant

Trials = Annotated[int, Field(ge=2, le=100_000)]


def calibrated_lda(game: MotorImagery, trials_per_class: int = 500) -> Discriminant:
    """Fitted to a cued block by the game's natural user."""
    return Discriminant(*game.calibration(trials_per_class, np.random.default_rng(CALIBRATION_SEED)))


class FixedLDA(Agent):
    """LDA, fitted once to `trials` cued trials of each class by the natural user.

    The default is long enough to come close to the best linear decoder, which makes it a hard baseline.
    """

    name = "lda"
    roles = ("decoder",)
    plays = MotorImagery
    game: MotorImagery

    @checked
    def __init__(self, trials: Trials = 500) -> None:
        self.trials = trials

    def start(self) -> None:
        self.model = calibrated_lda(self.game, self.trials)
        self._signal = self.game.layouts["decoder"]["signal"]

    def act(self, obs: Array) -> Array:
        return self.model.predict(obs[:, self._signal])


class AdaptiveLDA(FixedLDA):
    """LDA whose means follow the signal. The covariance stays as calibrated.

    After each trial, the gap between the signal and its class's mean moves all means by `rate` (drift
    is mostly common to the classes) and that class's mean by a further `class_rate`. Without labels,
    under `reward="errp"`, the common level follows all trials, and a class's mean follows the
    choices that raised no error potential.
    """

    name = "adaptive_lda"

    @checked
    def __init__(self, rate: Probability = 0.03, class_rate: Probability = 0.01, trials: Trials = 500) -> None:
        super().__init__(trials)
        self.rate = rate
        self.class_rate = class_rate

    def start(self) -> None:
        super().start()
        self.expect_memory(4 * self.model.means.nbytes)
        self.means = np.empty((self.game.num_envs, *self.model.means.shape))

    def forget(self, rows: Rows) -> None:
        self.means[rows] = self.model.means

    def act(self, obs: Array) -> Array:
        gaps = obs[:, None, self._signal] - self.means
        weighted = (gaps.reshape(-1, gaps.shape[-1]) @ self.model.precision).reshape(gaps.shape)
        choices: Array = np.vecdot(gaps, weighted).argmin(axis=1)
        return choices

    def learn(self, feedback: Feedback) -> None:
        signal, rows = feedback.obs[:, self._signal], self.game.all_rows
        label = feedback.action if feedback.label is None else feedback.label
        gap = common = signal - self.means[rows, label]
        if feedback.errp is not None:
            gap, common = gap * ~feedback.errp[:, None], signal - self.means.mean(axis=1)
        self.means += self.rate * common[:, None]
        self.means[rows, label] += self.class_rate * (1 - self.rate) * gap
