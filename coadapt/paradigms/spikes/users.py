"""Cursor users who do more than point at the target: one allows for the delay, and one learns to re-aim."""

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Magnitude, Positive, Probability, checked
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.paradigms.spikes.game import Cursor
from coadapt.paradigms.spikes.reaches import STRIDE, aim_at


class FeedbackUser(Agent):
    """A feedback controller that allows for the delay with a forward model.

    It adds the moves that it has meant but not yet seen to the delayed cursor, expecting `trust` of each
    to happen. From there it aims `vigour` times as hard as the untrained person.
    """

    name = "feedback"
    roles = ("user",)
    plays = Cursor
    game: Cursor

    @checked
    def __init__(self, vigour: Magnitude = 1.8, trust: Magnitude = 0.4) -> None:
        self.vigour = vigour
        self.trust = trust

    def start(self) -> None:
        self._unseen = np.zeros((self.game.options.delay + 1, self.game.num_envs, 2))

    def act(self, obs: Array) -> Array:
        layout = self.game.layouts["user"]
        self._unseen *= obs[:, layout["trial_time"]] > 0
        gap = (obs[:, layout["target"]] - obs[:, layout["cursor"]]) / 2
        meant = self.vigour * aim_at(gap - self.trust * STRIDE * self._unseen.sum(axis=0))
        self._unseen = np.concatenate([self._unseen[1:], meant[None]])
        return self.game.action_for((meant - obs[:, layout["aim"]]) @ self.game.natural)


class ReaimingUser(Agent):
    """Learns where activity in its manifold moves the cursor, and re-aims to suit.

        seen velocity = (its drive, delayed and smoothed) map + bias

    The map starts as the intuitive one, and follows the prediction error at `rate` (normalised least mean
    squares). The user takes the action that should come closest to its aim, with `thrift` weighing the
    effort, and adds slowly wandering `exploration`. It cannot leave the manifold.
    """

    name = "reaiming"
    roles = ("user",)
    plays = Cursor
    game: Cursor

    @checked
    def __init__(self, rate: Probability = 0.1, exploration: Magnitude = 0.15, thrift: Positive = 0.1) -> None:
        self.rate = rate
        self.exploration = exploration
        self.thrift = thrift

    def start(self) -> None:
        games, dimensions = self.game.num_envs, self.game.natural.shape[1]
        self.map = np.zeros((games, dimensions + 1, 2))
        self._wander = np.zeros((games, dimensions))
        # A drive becomes spikes in one step and a velocity in the next, which is seen `delay` steps later.
        self._drives = np.zeros((self.game.options.delay + 2, games, dimensions))
        self._layout = self.game.layouts["user"]

    def forget(self, rows: Rows) -> None:
        self.map[rows] = np.r_[np.linalg.pinv(self.game.natural), np.zeros((1, 2))]

    def reset(self, rows: Rows) -> None:
        self._wander[rows] = self._drives[:, rows] = 0

    def act(self, obs: Array) -> Array:
        aim, reach = obs[:, self._layout["aim"]], self.game.body.reach
        natural, slopes = aim @ self.game.natural, self.map[:, :-1]
        missing = aim - (natural[:, None] @ slopes)[:, 0] - self.map[:, -1]
        normal = slopes.swapaxes(1, 2) @ slopes + self.thrift * np.eye(2)
        self._wander = 0.8 * self._wander + 0.6 * self.rng.standard_normal(natural.shape)
        wanted = (slopes @ np.linalg.solve(normal, missing[..., None]))[..., 0]
        action = self.game.action_for(wanted + self.exploration * self._wander)
        smoothed = 0.5 * (self._drives[-1] + natural + reach * action)
        self._drives = np.concatenate([self._drives[1:], smoothed[None]])
        return action

    def learn(self, feedback: Feedback) -> None:
        seen, layout = feedback.next_obs, self._layout
        steps = seen[:, layout["trial_time"]] * self.game.options.trial_steps
        valid = (steps > len(self._drives) - 0.5) & (feedback.obs[:, layout["progress"]] < 1)
        inputs = np.c_[self._drives[0], np.ones(len(seen))]
        error = valid * (seen[:, layout["velocity"]] - (inputs[:, None] @ self.map)[:, 0])
        self.map += self.rate * (inputs / np.vecdot(inputs, inputs)[:, None])[..., None] * error[:, None]
