"""Contextual bandits as decoders. They see the reward of their own choice, and never a label."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Magnitude, checked
from coadapt.core.agents.agent import Feedback
from coadapt.core.agents.choice import ChoiceDecoder, RidgeInverse

Ridge = Annotated[float, Field(ge=1e-6, le=1e6)]


class LinUCB(ChoiceDecoder):
    """A ridge regression of reward for each choice, optimistic by `alpha` standard errors.

    The disjoint model of Li et al. (2010). For the context x it takes the choice a with the largest

        x . A_a^-1 b_a + alpha sqrt(x . A_a^-1 x),   A_a = ridge I + sum x x^T,   b_a = sum (reward - neutral) x

    where the sums run over the trials on which it chose a.
    """

    name = "linucb"
    search_space: ClassVar[dict[str, tuple[Any, ...]]] = {"alpha": (0.01, 0.1, 1.0, 2.0, 4.0, 10.0)}

    @checked
    def __init__(self, alpha: Magnitude = 0.5, ridge: Ridge = 1.0) -> None:
        self.alpha = alpha
        self.ridge = ridge

    def start(self) -> None:
        super().start()
        shape = self.game.num_envs, self.choices, self.size + 1
        self.weights = np.zeros(shape)
        self._inverse = RidgeInverse(*shape, self.ridge)

    def forget(self, rows: Rows) -> None:
        self.weights[rows] = 0
        self._inverse.clear(rows)
        self._last: tuple[Array, Array] | None = None

    def _solved(self, context: Array) -> Array:
        """(N, choices, size + 1): A^-1 x, which `act` leaves behind for `learn`."""
        if self._last is None or not np.array_equal(self._last[0], context):
            self._last = context, self._inverse.solve(context[:, None])[:, :, 0]
        return self._last[1]

    def bounds(self, obs: Array) -> Array:
        """(N, choices): the upper confidence bounds on the reward, less `neutral`."""
        context = self.context(obs)
        variance = np.vecdot(self._solved(context), context[:, None])
        return np.vecdot(self.weights, context[:, None]) + self.alpha * np.sqrt(np.maximum(variance, 0))

    def act(self, obs: Array) -> Array:
        return self.best(self.bounds(obs))

    def learn(self, feedback: Feedback) -> None:
        if not (heard := self.heard(feedback)).any():
            return
        context, chosen = self.context(feedback.obs) * heard[:, None], (self.game.all_rows, feedback.action)
        gain = self._inverse.add(feedback.action, context, self._solved(context)[chosen])
        surprise = feedback.reward - self.neutral - np.vecdot(self.weights[chosen], context)
        self.weights[chosen] += surprise[:, None] * gain
        self._last = None


class NeuralUCB(ChoiceDecoder):
    """A small network predicts each choice's reward, and its gradient says how unsure it is.

    After Zhou et al. (2020), with one hidden ReLU layer, one output for each choice, and a diagonal Z.
    With g the gradient of an output f by the weights, it takes the choice with the largest

        f + sqrt(nu ridge sum g^2 / Z),   Z = ridge + the sum of g^2 over past choices

    After trial t it takes `updates` gradient steps, each on `batch` of the last `memory` trials, down
    mean (f - reward + neutral)^2 / 2 + ridge |weights - first weights|^2 / 2t.
    """

    name = "neuralucb"
    search_space: ClassVar[dict[str, tuple[Any, ...]]] = {
        "hidden": (16, 32, 64, 128, 256, 512),
        "nu": (0.1, 1.0, 10.0),
        "ridge": (0.1, 0.01, 0.001, 0.0001),
        "lr": (0.5, 0.2, 0.05, 0.02, 0.005, 0.002, 0.0005, 0.0002),
    }

    @checked
    def __init__(
        self,
        hidden: Annotated[int, Field(ge=2, le=4096, multiple_of=2)] = 16,
        nu: Magnitude = 0.1,
        ridge: Ridge = 0.01,
        lr: Annotated[float, Field(gt=0, le=10)] = 0.5,
        updates: Annotated[int, Field(ge=1, le=1000)] = 2,
        batch: Annotated[int, Field(ge=1, le=4096)] = 16,
        memory: Annotated[int, Field(ge=1, le=100_000)] = 1000,
    ) -> None:
        self.hidden, self.nu, self.ridge, self.lr = hidden, nu, ridge, lr
        self.updates, self.batch, self.memory = updates, batch, memory

    def start(self) -> None:
        super().start()
        games, inputs = self.game.num_envs, self.size + 1
        working = 10 * (inputs + self.choices) * self.hidden + self.batch * (inputs + 5 * self.hidden)
        self.expect_memory(4 * (self.memory * (inputs + 3) + working))
        self.weights, self._first, self._z = np.zeros((3, games, inputs + self.choices, self.hidden), np.float32)
        """(N, size + 1 + choices, hidden): the rows into the hidden layer, then those out of it."""
        self._contexts = np.zeros((games, self.memory, inputs), np.float32)
        self._actions = np.zeros((games, self.memory), np.intp)
        self._targets = np.zeros((games, self.memory), np.float32)
        self._seen = np.zeros(games, np.intp)

    def forget(self, rows: Rows) -> None:
        # Hidden units come in twins of opposite sign, so every first prediction is exactly neutral.
        half = self.rng.standard_normal((len(rows), self.weights.shape[1], self.hidden // 2))
        first = np.concatenate([half, half], axis=2)
        inward, outward = self._layers(first)
        inward *= 0.05  # larger weights are noise that a few hundred trials cannot undo
        outward[:] = np.sign(outward) * np.repeat([1, -1], self.hidden // 2) / np.sqrt(self.hidden)
        self.weights[rows] = self._first[rows] = first
        self._z[rows], self._seen[rows] = self.ridge, 0

    def _layers(self, weights: Array) -> tuple[Array, Array]:
        return weights[:, : -self.choices], weights[:, -self.choices :]

    def bounds(self, obs: Array) -> Array:
        """(N, choices): the upper confidence bounds on the reward, less `neutral`."""
        context = self.context(obs).astype(np.float32)[:, None]
        (inward, outward), (z_in, z_out) = self._layers(self.weights), self._layers(self._z)
        units = np.maximum(context @ inward, 0)
        variance = (context**2 @ (1 / z_in)) * (units > 0) * outward**2 + units**2 / z_out
        return np.vecdot(units, outward) + np.sqrt(self.nu * self.ridge * variance.sum(axis=2))

    def act(self, obs: Array) -> Array:
        return self.best(self.bounds(obs))

    def gradient(self, contexts: Array, actions: Array, targets: Array | None = None) -> Array:
        """By the weights, for (N, B) trials: of half the mean squared error or, without targets, of the mean output."""
        inward, outward = self._layers(self.weights)
        units, heads = np.maximum(contexts @ inward, 0), outward[self.game.all_rows[:, None], actions]
        slope = np.ones(actions.shape, np.float32) if targets is None else np.vecdot(units, heads) - targets
        slope = slope[..., None] / actions.shape[1]
        by_choice = slope * (actions[..., None] == np.arange(self.choices))
        return np.concatenate([contexts.mT @ (slope * heads * (units > 0)), by_choice.mT @ units], axis=1)

    def learn(self, feedback: Feedback) -> None:
        if not (heard := self.heard(feedback)).any():
            return
        # A context of zeros has no gradient, so a game without a verdict learns nothing from this step.
        rows, context = self.game.all_rows, (self.context(feedback.obs) * heard[:, None]).astype(np.float32)
        self._z += self.gradient(context[:, None], feedback.action[:, None]) ** 2
        slot = rows, self._seen % self.memory
        self._contexts[slot], self._actions[slot] = context, feedback.action
        self._targets[slot] = feedback.reward - self.neutral
        self._seen += 1
        pull = np.minimum(self.lr * self.ridge / self._seen, 1).astype(np.float32)[:, None, None]
        stored = np.minimum(self._seen, self.memory)[:, None]
        for _ in range(self.updates):
            drawn = rows[:, None], self.rng.integers(stored, size=(len(rows), self.batch))
            step = self.gradient(self._contexts[drawn], self._actions[drawn], self._targets[drawn])
            # Clipping the gradient to length 1 keeps a large `lr`, or an artifact, from overflowing the weights.
            flat = step.reshape(len(rows), -1)
            step *= self.lr / np.maximum(np.sqrt(np.vecdot(flat, flat)), 1)[:, None, None]
            self.weights -= step
            self.weights -= pull * (self.weights - self._first)
