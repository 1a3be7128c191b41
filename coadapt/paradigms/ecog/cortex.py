"""ECoG waveforms from band powers, and band powers from ECoG waveforms."""

from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array, Rows, clamp, normal
from coadapt.paradigms.ecog.subject import ECoGSubject
from coadapt.signals.white import white_noise

SFREQ, BLOCK = 590.0, 59
STEP = BLOCK / SFREQ
"""Seconds in a block."""

_HERTZ = (np.arange(40) + 0.5) * SFREQ / (2 * BLOCK)
_PEAK = np.exp(-0.5 * ((_HERTZ - 21) / 6) ** 2)
_SPECTRUM = (1 + 2 * _PEAK) / (1 + (_HERTZ / 10) ** 2)
_BAND = np.select([(_HERTZ > 10) & (_HERTZ < 35), _HERTZ > 60], [0, 1], 2)
"""Whether each frequency belongs to beta, to high gamma or to neither."""
_SLOW = float(np.exp(-STEP / 2.0))
"""Unmeant changes of power have a time constant of 2 s."""


def _atoms() -> Array:
    """(40, 118): windowed cosines, two blocks long, weighted so that white weights give the spectrum at variance 1.

    They are the basis of the modified discrete cosine transform. Each fades in over one block and out over
    the next, so a sum of them has no seam, whatever their weights.
    """
    time = np.arange(2 * BLOCK) + 0.5
    waves = np.sin(np.pi * time / (2 * BLOCK)) * np.cos(2 * np.pi * _HERTZ[:, None] / SFREQ * (time + BLOCK / 2))
    return np.asarray(waves * np.sqrt(2 * _SPECTRUM / _SPECTRUM.sum())[:, None], np.float32)


_RISING, _FADING = (half.copy() for half in np.hsplit(_atoms(), 2))
_HALVES = np.concatenate([_FADING, _RISING])


class Burst:
    """The atoms that begin in one block, as (N, 40, C) weights. No log power behind them exceeds `loudest`."""

    def __init__(self, weights: Array, loudest: float = 0.0) -> None:
        self.weights, self.loudest = weights, loudest
        self._bins: Array | None = None

    def bins(self) -> Array:
        """(N, 2, 22, C): what it adds to the Fourier bins of its own block and of the next."""
        if self._bins is None:
            games, _, channels = self.weights.shape
            self._bins = (_ATOM_BINS @ self.weights).reshape(games, 2, -1, channels)
        return self._bins

    def exchange(self, rows: Rows, new: "Burst") -> "Burst":
        """Put `new` at `rows`, and return what was there."""
        old = Burst(self.weights[rows], self.loudest)
        self.weights[rows], self.loudest = new.weights, max(self.loudest, new.loudest)
        self._bins = None
        return old


class Block(NamedTuple):
    """A block of ECoG: one burst fades out in it, and the next fades in."""

    fading: Burst
    rising: Burst

    def samples(self) -> Array:
        """(N, C, 59)."""
        return np.asarray(np.concatenate([self.fading.weights, self.rising.weights], axis=1).mT @ _HALVES)

    def band_power(self) -> Array:
        """`band_power(self.samples())` without the samples: both transforms are linear, so they fold into one."""
        return _log_power(self.fading.bins()[:, 1] + self.rising.bins()[:, 0])


class Cortex:
    """The ECoG of N people, in resting standard deviations: Gaussian noise whose band powers are set at each block."""

    def __init__(self, subject: ECoGSubject, games: int, rng: np.random.Generator) -> None:
        self._subject, self._rng = subject, rng
        distance = np.linalg.norm(subject.positions[:, None] - subject.positions, axis=2)
        near = np.exp(-distance / subject.coherence_mm) + 1e-6 * np.eye(len(distance))
        self._mixing = np.linalg.cholesky(near).T.astype(np.float32)
        # Half of the slow change is local, and half is shared by all electrodes, as with arousal.
        self._slow_mixing = (subject.fluctuation * np.linalg.cholesky((near + 1) / 2).T).astype(np.float32)
        self.walk = np.tile(subject.walk.astype(np.float32), (games, 1, 1))
        """(N, 2, C): today's pattern of walking."""
        self.displeasure = np.tile(subject.displeasure.astype(np.float32), (games, 1, 1))
        self._level, self._slow = np.zeros((2, *self.walk.shape), np.float32)
        self._bursts = [Burst(np.zeros((games, len(_HERTZ), len(near)), np.float32)) for _ in range(3)]

    def night(self, rows: Rows) -> None:
        """Resting powers take a random step, and both patterns turn toward random ones, keeping their size."""
        cosine = self._subject.day_similarity
        step, *turns = normal(self._rng, 3, len(rows), *self.walk.shape[1:]) @ self._mixing
        self._level[rows] += self._subject.day_level * step
        for patterns, turn in zip((self.walk, self.displeasure), turns, strict=True):
            old = patterns[rows]
            size = np.linalg.norm(old, axis=2, keepdims=True)
            turn -= old * np.vecdot(turn, old)[..., None] / np.maximum(size**2, 1e-20)
            turn *= size / np.linalg.norm(turn, axis=2, keepdims=True)
            patterns[rows] = cosine * old + np.sqrt(1 - cosine**2) * turn

    def wake(self, rows: Rows, change: Array) -> None:
        """Begin a sitting at `rows`, as if `change` had held for some time."""
        self._slow[rows] = normal(self._rng, *change.shape) @ self._slow_mixing
        self.blocks([change], rows)

    def blocks(self, changes: list[Any], rows: Rows | None = None) -> list[Any]:
        """The next `Block` for each of up to three (N, 2, C) changes of log power, or None for a None.

        They share their noise, and each place in the list is an unbroken stream. A call with `rows` writes into the
        blocks that the last call without them returned.
        """
        games, _, channels = changes[0].shape
        which = slice(None) if rows is None else rows
        fresh = white_noise(self._rng, 2 * games, channels) @ self._slow_mixing
        slow = self._slow[which] = _SLOW * self._slow[which] + (1 - _SLOW**2) ** 0.5 * fresh.reshape(games, 2, channels)
        noise = white_noise(self._rng, games, channels, len(_HERTZ)).mT @ self._mixing
        resting = slow + self._level[which]
        amplitudes = np.ones((games, 3, channels), np.float32)  # for each kind of frequency in `_BAND`
        blocks: list[Any] = []
        for stream, change in enumerate(changes):
            if change is None:
                blocks.append(None)
                continue
            power = clamp(resting + change, -8, 8)
            amplitudes[:, :2] = np.exp(power / 2, dtype=np.float32)
            weights = amplitudes.take(_BAND, axis=1)
            weights *= noise
            burst = Burst(weights, float(power.max(initial=0)))
            if rows is None:
                blocks.append(Block(self._bursts[stream], burst))
                self._bursts[stream] = burst
            else:
                blocks.append(Block(self._bursts[stream].exchange(rows, burst), burst))
        return blocks


_BINS = np.array([20, 30, *range(70, 151, 10)])
_WAVES = np.sin(np.pi * (np.arange(BLOCK) + 0.5) / BLOCK) ** 2 * np.exp(
    2j * np.pi * _BINS[:, None] / SFREQ * np.arange(BLOCK)
)
_FOURIER = np.concatenate([_WAVES.real, _WAVES.imag]).astype(np.float32)
_ATOM_BINS = np.concatenate([_FOURIER @ _RISING.T, _FOURIER @ _FADING.T])
_RESTING = np.square(_ATOM_BINS).reshape(2, len(_FOURIER), -1).sum(axis=(0, 2))
_BANDS = np.tile([_BINS < 50, _BINS > 50], 2)
_AVERAGE = (_BANDS / _BANDS.sum(axis=1, keepdims=True) / _RESTING).astype(np.float32)


def band_power(blocks: Array) -> Array:
    """(N, 2 C) log powers of (N, C, 59) blocks, relative to rest: 20 to 30 Hz, then 70 to 150 Hz."""
    return _log_power(_FOURIER @ blocks.mT)


def _log_power(bins: Array) -> Array:
    bins *= bins
    return np.log(_AVERAGE @ bins + 1e-12).reshape(len(bins), -1)


def resting_band_power(channels: int) -> tuple[Array, Array]:
    """The (2 C,) mean and standard deviation of `band_power` at rest."""
    first, second = normal(np.random.default_rng(0), 2, 2000, len(_HERTZ))
    powers = band_power((first @ _FADING + second @ _RISING)[:, None])
    return powers.mean(axis=0).repeat(channels), powers.std(axis=0).repeat(channels)
