"""Agents that play every game: its floor, its ceiling and the untrained person."""

from collections.abc import Callable

import numpy as np
from gymnasium.vector.utils import batch_space

from coadapt._support.arrays import Array
from coadapt.core.agents.agent import Agent


class RandomAgent(Agent):
    """Samples its action space uniformly."""

    name = "random"

    def start(self) -> None:
        self._actions = batch_space(self.game.action_spaces[self.role], self.game.num_envs)
        self._actions.seed(int(self.rng.integers(2**32)))

    def act(self, obs: Array) -> Array:
        actions: Array = self._actions.sample()
        return actions


class Oracle(Agent):
    """Reads the game's hidden state. It is a ceiling, and no device or person could play so."""

    name = "oracle"

    def act(self, obs: Array) -> Array:
        return self.game.oracle(self.role)


class NaturalUser(Agent):
    """The untrained person: no modulation and no effort."""

    name = "natural"
    roles = ("user",)

    def act(self, obs: Array) -> Array:
        return np.zeros((len(obs), *(self.game.action_spaces["user"].shape or ())), np.float32)


class _FunctionAgent(Agent):
    """A plain function from a batch of observations to a batch of actions."""

    shareable = True

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function = function

    def act(self, obs: Array) -> Array:
        return self._function(obs)
