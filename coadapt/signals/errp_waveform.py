"""The error potential as a waveform in background EEG, and a detector that is trained on it."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array, Rows, normal
from coadapt.signals.discriminant import Discriminant
from coadapt.signals.errp import Detector

MEMORY = 0.05
"""Weight of the newest outcome in the recent share of errors, which so spans about 20 outcomes."""
BIN_SECONDS = 1 / 32
"""The detector's features are each channel's means over bins of this length."""
TRAINING, HELD_OUT, CHUNK = 1000, 4000, 500
"""Epochs of each class to fit on and to measure the rates on, and how many are simulated at once."""
SEED = 252


class WaveformDetector(Detector):
    """Simulates an epoch for each outcome, and classifies it by shrinkage LDA with equal priors.

        epoch(t) = gain error size template(t - latency) + background(t),    latency ~ N(0, jitter^2)
        size = (1 - habituation recent) / (1 - habituation error_rate)

    `subject` is an `ErrPSubject`. `recent` is each game's running share of errors, which starts every episode at
    its `error_rate`.
    The detector is fitted, and `caught` and `passed` are measured on other epochs, at gain 1 and size 1.
    """

    def __init__(self, subject: Any) -> None:
        self.subject = subject
        samples = np.arange(subject.template.shape[1])
        values, vectors = np.linalg.eigh(subject.autocorrelation[np.abs(samples[:, None] - samples)])
        # The symmetric root, unlike the eigenvectors, is the same on every machine.
        self._in_time = ((vectors * np.sqrt(values.clip(0))) @ vectors.T).astype(np.float32)
        self._in_space = np.linalg.cholesky(subject.covariance)
        bins = samples // max(1, round(BIN_SECONDS * subject.sampling_rate))
        self._pool = (bins[:, None] == np.arange(bins[-1] + 1)) / np.bincount(bins)
        self.recent: Array = np.empty(0)
        """(N,): the recent share of errors in each game."""

        rng = np.random.default_rng(SEED)
        features = np.concatenate([self._block(size, TRAINING, rng) for size in (0, 1)])
        self._model = Discriminant(features, np.repeat([0, 1], len(features) // 2), toward="diagonal")
        self.caught = float(self._flags(self._block(1, HELD_OUT, rng)).mean())
        self.passed = 1 - float(self._flags(self._block(0, HELD_OUT, rng)).mean())

    def epochs(self, sizes: Array, rng: np.random.Generator) -> Array:
        """(N, C, T) epochs that hold the template at these (N,) sizes. A correct outcome has size 0."""
        subject, samples = self.subject, np.arange(len(self._in_time))
        delays = subject.jitter * subject.sampling_rate * rng.standard_normal((len(sizes), 1))
        noise = normal(rng, len(sizes) * len(subject.channels), len(samples)) @ self._in_time
        epochs: Array = self._in_space @ noise.reshape(len(sizes), *subject.template.shape)
        (rows,) = sizes.nonzero()
        for channel, wave in enumerate(subject.template):
            epochs[rows, channel] += sizes[rows, None] * np.interp(samples - delays[rows], samples, wave, 0, 0)
        return epochs

    def classify(self, epochs: Array) -> Array:
        """Whether each of the (N, C, T) epochs is taken for an error."""
        return self._flags(self._features(epochs))

    def _features(self, epochs: Array) -> Array:
        features: Array = (epochs @ self._pool).reshape(len(epochs), len(self._in_space) * self._pool.shape[1])
        return features

    def _flags(self, features: Array) -> Array:
        return self._model.predict(features).astype(bool)

    def _block(self, size: float, count: int, rng: np.random.Generator) -> Array:
        return np.concatenate([self._features(self.epochs(np.full(CHUNK, size), rng)) for _ in range(count // CHUNK)])

    def start(self, game: Any) -> None:
        self.recent = np.full(game.num_envs, self.subject.error_rate)

    def reset(self, rows: Rows) -> None:
        self.recent[rows] = self.subject.error_rate

    def detect(self, error: Array, gain: float, rng: np.random.Generator, judged: Array | None = None) -> Array:
        subject = self.subject
        if len(self.recent) != len(error):  # outside a game, nothing has called `start`
            self.recent = np.full(len(error), subject.error_rate)
        rows = np.arange(len(error)) if judged is None else judged.nonzero()[0]
        flagged = np.zeros(len(error), bool)
        for first in range(0, len(rows), CHUNK):
            some = rows[first : first + CHUNK]
            size = (1 - subject.habituation * self.recent[some]) / (1 - subject.habituation * subject.error_rate)
            flagged[some] = self.classify(self.epochs(gain * error[some] * size, rng))
        self.recent[rows] += MEMORY * (error[rows] - self.recent[rows])
        return flagged
