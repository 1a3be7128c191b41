"""What a recurrent network is told of the past, and the cell in which it keeps it."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import Space
from gymnasium.spaces import Box, flatdim
from scipy.special import expit

from coadapt._support.arrays import Array, Rows
from coadapt.core.agents.agent import Agent, Feedback


def recall_size(actions: Space[Any]) -> int:
    """How many numbers `Recall` adds to an observation."""
    return 3 * flatdim(actions) + 2


class Recall(Agent):
    """Listens in a seat, and gives each observation followed by what that seat may know of the past.

    That is whether a sitting has just begun, the last action, and the latest feedback: the action that it judges,
    a verdict, and their product, which a small network is slow to find. The verdict is -1 if the detector flagged the
    action, and else tanh of the reward. Feedback comes as it does to any seated agent, so a decoder's is
    `feedback_lag()` steps old. Labels are left out. With `overnight`, the past outlasts a day.
    """

    name = "_recall"

    def __init__(self, overnight: bool = False) -> None:
        self.overnight = overnight

    def start(self) -> None:
        game = self.game
        self._space: Any = game.action_spaces[self.role]
        self._lag = game.feedback_lag() if self.role == "decoder" else 0
        self._opening, self._age = np.ones((2, game.num_envs, 1))
        self._action = np.zeros((game.num_envs, flatdim(self._space)))
        self._verdict = np.zeros((game.num_envs, 2 * flatdim(self._space) + 1))

    def forget(self, rows: Rows) -> None:
        self._age[rows] = self._action[rows] = self._verdict[rows] = 0

    def reset(self, rows: Rows) -> None:
        if not self.overnight:
            self.forget(rows)
        self._opening[rows] = 1

    def act(self, obs: Array) -> Array:
        """The network's input. The action that it then takes goes to `acted`."""
        return np.concatenate([obs, self._opening, self._action, self._verdict], axis=1, dtype=np.float32)

    def acted(self, action: Array) -> None:
        self._action = self._code(action)
        self._opening[:] = 0
        self._age += 1

    def learn(self, feedback: Feedback) -> None:
        judged, verdict = self._code(feedback.action), np.tanh(feedback.reward)[:, None]
        if feedback.errp is not None:
            verdict = np.where(feedback.errp[:, None], -1, verdict)
        in_memory = self._age > self._lag  # or else it is about another episode
        self._verdict = np.hstack([judged, verdict, judged * verdict]) * in_memory

    def _code(self, action: Array) -> Array:
        """A box's values from -1 to 1, or each choice one-hot."""
        space = self._space
        if isinstance(space, Box):
            return np.asarray(2 * (action - space.low) / np.maximum(space.high - space.low, 1e-12) - 1)
        counts = np.atleast_1d(getattr(space, "nvec", getattr(space, "n", 0)))
        choices = np.reshape(action, (len(action), -1)).T
        return np.concatenate([np.eye(count)[choice] for count, choice in zip(counts, choices, strict=True)], axis=1)


class Cell(NamedTuple):
    """A gated recurrent unit (Cho et al. 2014) of width H. The 3H columns are the reset, update and new gates."""

    input_weights: Array
    """(inputs, 3H)."""
    input_bias: Array
    state_weights: Array
    """(H, 3H)."""
    state_bias: Array

    def __call__(self, inputs: Array, state: Array) -> Array:
        """The (N, H) state after (N, inputs)."""
        fresh = np.split(inputs @ self.input_weights + self.input_bias, 3, axis=1)
        past = np.split(state @ self.state_weights + self.state_bias, 3, axis=1)
        reset, update = expit(fresh[0] + past[0]), expit(fresh[1] + past[1])
        return np.asarray((1 - update) * np.tanh(fresh[2] + reset * past[2]) + update * state)
