"""Echo state networks: a fixed random reservoir, and a readout trained by recursive least squares."""

from collections.abc import Sequence

import numpy as np

from coadapt._support.arrays import Array
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings

_CHUNK = 48


class Reservoir:
    """N reservoirs: `state += leak * (tanh(input @ feed + state @ recurrent + bias) - state)`."""

    STATE = ("feed", "recurrent", "bias", "state")

    def __init__(self, scales: Array, rngs: Sequence[np.random.Generator], settings: NeuromorphicSettings) -> None:
        """`scales` holds the standard deviation of each input's weights."""
        units, self.leak = settings.units, settings.leak
        self.feed = np.array([rng.normal(size=(len(scales), units)) * scales[:, None] for rng in rngs])
        recurrent = np.array([rng.normal(size=(units, units)) for rng in rngs])
        self.recurrent = recurrent * settings.radius / np.abs(np.linalg.eigvals(recurrent)).max(axis=1)[:, None, None]
        self.bias = np.array([rng.uniform(-0.5, 0.5, (1, units)) for rng in rngs])
        self.state = np.zeros((len(rngs), 1, units))

    def __call__(self, inputs: Array) -> Array:
        """(N, B, units) states after each of the next (N, B, inputs)."""
        states = inputs @ self.feed + self.bias
        for at in range(states.shape[1]):
            drive = states[:, at : at + 1]
            self.state = self.state + self.leak * (np.tanh(drive + self.state @ self.recurrent) - self.state)
            drive[:] = self.state
        return np.asarray(states)


class Readout:
    """N linear readouts. After any samples their weights are those of weighted ridge regression on them all."""

    STATE = ("weights", "covariance")

    def __init__(self, count: int, size: int, ridge: float, forgetting: float = 1.0) -> None:
        self.ridge, self.forgetting = ridge, forgetting
        self.weights = np.zeros((count, size, 1))
        self.covariance = np.tile(np.eye(size) / ridge, (count, 1, 1))

    def __call__(self, rows: Array) -> Array:
        """(N, B) outputs for (N, B, size) rows."""
        return np.asarray(rows @ self.weights)[..., 0]

    def learn(self, rows: Array, targets: Array, importance: Array | float = 1.0) -> Array:
        """Learn (N, B) targets in order, and return what was predicted for each just before it was learned.

        A sample of `importance` 0 is passed over, and causes no forgetting.
        """
        roots = np.sqrt(importance, out=np.empty(targets.shape), dtype=float)
        if targets.shape[1] == 1:
            return self._learn_one(rows, targets, roots)
        parts = [slice(at, at + _CHUNK) for at in range(0, targets.shape[1], _CHUNK)]
        return np.concatenate([self._learn(rows[:, at], targets[:, at], roots[:, at]) for at in parts], axis=1)

    def _learn_one(self, rows: Array, targets: Array, roots: Array) -> Array:
        """One step of the recursion, as in a closed loop. BLAS changes the covariance in place, in a single pass."""
        from scipy.linalg.blas import dger

        outputs = self(rows)
        for at in np.flatnonzero(roots):
            row, root = rows[at, 0], roots[at, 0]
            spread = row @ self.covariance[at]
            whiten = root / np.sqrt(root**2 * (spread @ row) + self.forgetting)
            gain = whiten * spread
            self.weights[at, :, 0] += gain * (whiten * (targets[at, 0] - outputs[at, 0]))
            # The assignment copies nothing where BLAS could work in place.
            self.covariance[at] = dger(-1.0, gain, gain, a=self.covariance[at].T, overwrite_a=True).T
            if self.forgetting < 1:
                self.covariance[at] *= 1 / self.forgetting
        if self.forgetting < 1:
            self._limit()
        return outputs

    def _learn(self, rows: Array, targets: Array, roots: Array) -> Array:
        """Many steps of the recursion at once: the Cholesky factor of the errors' covariance puts them in order."""
        kept = self.forgetting ** np.cumsum(roots > 0, axis=1)
        outputs, spread = self(rows), rows @ self.covariance
        joint = roots[..., None] * (spread @ rows.mT) * roots[:, None] + kept[..., None] * np.eye(rows.shape[1])
        whiten = np.linalg.inv(np.linalg.cholesky(joint)) * roots[:, None]
        gains, surprises = whiten @ spread, whiten @ (targets - outputs)[..., None]
        self.weights += gains.mT @ surprises
        self.covariance -= gains.mT @ gains
        if self.forgetting < 1:
            self.covariance /= kept[:, -1, None, None]
            self._limit()
        return np.asarray(outputs + (np.tril(rows @ gains.mT, -1) @ surprises)[..., 0])

    def _limit(self) -> None:
        """Forgetting inflates the covariance without end where no input varies, so there the penalty is renewed."""
        size = self.covariance.shape[1]
        for at in np.flatnonzero(np.trace(self.covariance, axis1=1, axis2=2) * self.ridge > 10 * size):
            values, vectors = np.linalg.eigh(self.covariance[at])
            scaled = vectors * np.sqrt(np.clip(values, 0, 1 / self.ridge))
            self.covariance[at] = scaled @ scaled.T


class EchoStateNetwork:
    """A reservoir, and a readout of its state, its input and a constant."""

    def __init__(self, scales: Array, rngs: Sequence[np.random.Generator], settings: NeuromorphicSettings) -> None:
        self.reservoir = Reservoir(scales, rngs, settings)
        self.readout = Readout(len(rngs), settings.units + len(scales) + 1, settings.ridge, settings.forgetting)

    def advance(self, inputs: Array) -> Array:
        """Feed (N, B, inputs) to the reservoir. The result is for `readout(rows)` and `readout.learn(rows, ...)`."""
        return np.concatenate([self.reservoir(inputs), inputs, np.ones((*inputs.shape[:2], 1))], axis=2)
