"""The actor and the critic: the paper's motor control decoder (MCD) and neural response decoder (NRD)."""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.paradigms.ecog.neuromorphic.echo_state import EchoStateNetwork
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings

_SIGNS = np.array([-1.0, 1, 0])
"""What the critic reads for the actions 0, 1 and -1 (none)."""


class Outputs(NamedTuple):
    """The two readouts, (N, B) each. They are trained towards -1 and 1."""

    actor: Array
    critic: Array

    @property
    def action(self) -> Array:
        """0 for idle and 1 for walk."""
        return (self.actor > 0).astype(int)

    @property
    def satisfied(self) -> Array:
        """The critic's verdict, 0 or 1."""
        return (self.critic >= 0).astype(int)

    @property
    def corrected(self) -> Array:
        """The action, reversed wherever the critic predicts dissatisfaction."""
        return np.where(self.satisfied, self.action, 1 - self.action)


class ActorCritic:
    """N pairs of echo state networks. The actor reads the features, and the critic reads them and an action.

    Features are (N, B, C) for B blocks in order. Labels are (N, B), or (B,) for all decoders alike: 0, 1, or -1 where
    there is none. Each call of `act` or `judge` moves that network's reservoir on, so give it each block once.
    To learn from a verdict that comes later, keep `rows = actor.advance(features)`, act on `actor.readout(rows)`
    and call `actor.readout.learn(rows, targets, importance)` with targets of -1 or 1.
    """

    STATE = ("verdicts",)

    def __init__(self, channels: int, rngs: Sequence[np.random.Generator], settings: NeuromorphicSettings) -> None:
        self.channels, self.balance = channels, settings.balance
        scales = np.full(channels, settings.input_scale / np.sqrt(channels))
        self.actor = EchoStateNetwork(scales, rngs, settings)
        # The action is strong enough to bend the units, or the critic could not compare it with the features.
        self.critic = EchoStateNetwork(np.append(scales, 1.0), rngs, settings)
        self.verdicts = np.ones((len(rngs), 2))
        """One more than the number of each verdict that the critic has learned."""

    def copy(self) -> Self:
        return copy.deepcopy(self)

    def act(self, features: Array, target: Array | None = None) -> Array:
        """The actor's (N, B) output, above 0 for walk. With a `target` it learns each block after predicting it."""
        features = self._features(features)
        target = None if target is None else as_labels(target, features, "actions")
        rows = self.actor.advance(features)
        if target is None:
            return self.actor.readout(rows)
        return self.actor.readout.learn(rows, 2.0 * target - 1, target >= 0)

    def judge(self, features: Array, action: Array, satisfied: Array | None = None) -> Array:
        """The critic's (N, B) output, below 0 for an error. With `satisfied` it learns each block after judging it."""
        features = self._features(features)
        action = as_labels(action, features, "actions")
        satisfied = None if satisfied is None else as_labels(satisfied, features, "verdicts")
        rows = self.critic.advance(np.concatenate([features, _SIGNS[action, None]], axis=2))
        if satisfied is None:
            return self.critic.readout(rows)
        kinds = satisfied[..., None] == np.arange(2)
        counts = self.verdicts[:, None] + kinds.cumsum(axis=1)
        self.verdicts = counts[:, -1].copy()
        importance = kinds * (counts.sum(axis=2, keepdims=True) / 2 / counts if self.balance else 1)
        return self.critic.readout.learn(rows, 2.0 * satisfied - 1, importance.sum(axis=2))

    def _features(self, features: Array) -> Array:
        features = np.asarray(features, float)
        if features.ndim != 3 or features.shape[::2] != (len(self.verdicts), self.channels) or not features.size:
            wanted = f"({len(self.verdicts)}, blocks, {self.channels})"
            raise CoadaptError(f"The features have the shape {features.shape}: give {wanted}, as encode returns.")
        if not np.isfinite(features).all():
            raise CoadaptError("The features hold NaN or infinity: give what encode returns.")
        return features


def as_labels(labels: Array, features: Array, what: str) -> Array:
    """(N, B) integers, one for each block of `features`."""
    labels, shape = np.asarray(labels), np.shape(features)[:2]
    if labels.shape not in (shape, shape[1:]):
        raise CoadaptError(f"The {what} have the shape {labels.shape}: give one for each block, {shape}.")
    if not set(labels.ravel().tolist()) <= {0, 1, -1}:
        raise CoadaptError(f"The {what} must be 0, 1, or -1 where there is none.")
    return np.full(shape, labels, int)
