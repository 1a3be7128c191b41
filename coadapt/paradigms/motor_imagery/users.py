"""Motor-imagery users who learn: an ideal learner, and a person."""

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Magnitude, Probability, checked
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.core.agents.human import Human
from coadapt.paradigms.motor_imagery.game import MotorImagery

LENGTHS = np.linspace(0, 1, 11)
"""How hard the user may choose to try."""


def _logistic(logit: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(logit / 2)


class LearningImageryUser(Agent):
    """An ideal learner, far faster than any person: it finds which imagery pays, and how hard is worth the effort.

        P(correct | cue, action) = logistic(ease[cue] + slope[cue] . action)

    It holds a Gaussian belief about `ease` and `slope`, which a Kalman step updates from the right or
    wrong on the screen. On each trial it draws a slope from the belief, with the spread scaled by
    `exploration`, and takes the action that would then pay best (Thompson sampling).

    All that it knows beforehand is how to imagine each class more vividly, and that what this does for
    one class it probably does for the others. Whether it helps must be learned: the slopes start at 0.
    At each trial, the belief returns by the share `forgetting` to that start.
    """

    name = "learning"
    roles = ("user",)
    plays = MotorImagery
    game: MotorImagery

    @checked
    def __init__(self, exploration: Magnitude = 0.7, forgetting: Probability = 0.0005) -> None:
        self.exploration = exploration
        self.forgetting = forgetting

    def start(self) -> None:
        games, self._layout = self.game.num_envs, self.game.layouts["user"]
        count, dimensions = self.game.vivid.shape
        self.expect_memory(24 * (count * (1 + dimensions)) ** 2)
        # A belief lists each class's ease and then its slope. Both are part shared, part the class's own.
        self._entries = np.arange(count * (1 + dimensions)).reshape(count, -1)
        ease = np.c_[np.ones(count), np.zeros((count, dimensions))].ravel()
        vivid = np.c_[np.zeros(count), self.game.vivid].ravel()
        own = np.kron(np.eye(count), np.ones((1 + dimensions, 1 + dimensions)))
        self._prior = np.outer(ease, ease) * (1 + own) + np.outer(vivid, vivid) * (1 + 0.5 * own)
        self._prior += 0.3 * np.eye(len(ease))
        self._mean, self._tried = np.zeros((2, games, len(ease)))
        self._covariance = np.empty((games, *self._prior.shape))

    def forget(self, rows: Rows) -> None:
        self._mean[rows] = 0
        self._covariance[rows] = self._prior

    def reset(self, rows: Rows) -> None:
        self._tried[rows] = 0

    def act(self, obs: Array) -> Array:
        rows = self.game.all_rows[:, None]
        entries = self._entries[obs[:, self._layout["cue"]].argmax(axis=1)]
        ease, slopes = self._mean[rows, entries[:, :1]], entries[:, 1:]
        root = np.linalg.cholesky(self._covariance[rows[..., None], slopes[..., None], slopes[:, None]])
        doubt = np.vecdot(root, self.rng.standard_normal(slopes.shape)[:, None])
        slope = self._mean[rows, slopes] + self.exploration * doubt
        steepness = np.linalg.norm(slope, axis=1, keepdims=True)
        pay = _logistic(ease + steepness * LENGTHS) - self.game.options.effort_cost * LENGTHS**2
        action: Array = slope * LENGTHS[pay.argmax(axis=1), None] / np.maximum(steepness, 1e-12)
        self._trying = np.zeros_like(self._mean)
        self._trying[rows, entries] = np.c_[np.ones(len(obs)), action]
        return action

    def learn(self, feedback: Feedback) -> None:
        # The screen shows the verdict on the action before the one just taken.
        correct = feedback.next_obs[:, self._layout["feedback"]] > 0
        tried, self._tried = self._tried, self._trying
        direction = np.vecdot(self._covariance, tried[:, None])
        variance = np.vecdot(direction, tried)[:, None]
        expected = _logistic(np.vecdot(self._mean, tried)[:, None] / np.sqrt(1 + np.pi / 8 * variance))
        weight = expected * (1 - expected)
        gain = direction / (1 + weight * variance)
        self._mean += gain * (correct - expected)
        self._covariance -= (weight * gain)[..., None] * direction[:, None]
        self._mean *= 1 - self.forgetting
        self._covariance *= (1 - self.forgetting) ** 2
        self._covariance += (1 - (1 - self.forgetting) ** 2) * self._prior


class HumanImageryUser(Human):
    """A person drawn from a population, who learns as slowly and unevenly as people do.

    A try is a trial. It pays as much as the feedback bar shows, or without a bar by being right.
    """

    name = "human"
    plays = MotorImagery
    game: MotorImagery

    def vivid(self) -> Array:
        return self.game.vivid

    def start(self) -> None:
        super().start()
        self._layout = self.game.layouts["user"]
        self._pay = self._layout["bar" if "bar" in self._layout.slices else "feedback"].start
        self._tried = np.zeros((self.game.num_envs, len(self.game.vivid))), self.variation()

    def reset(self, rows: Rows) -> None:
        super().reset(rows)
        self._tried[0][rows] = 0

    def act(self, obs: Array) -> Array:
        self._trying = obs[:, self._layout["cue"]].astype(float), self.variation()
        return self.attempt(*self._trying)

    def learn(self, feedback: Feedback) -> None:
        # The screen shows the verdict on the action before the one just taken.
        self.judge(*self._tried, feedback.next_obs[:, self._pay])
        self._tried = self._trying
