"""From a block of samples to a block of currents of the same size, through causal Morlet wavelets."""

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError

FREQUENCIES = np.arange(10.0, 151.0, 10.0)
"""Hz."""
WIDTH = 0.025
"""The standard deviation of every wavelet's envelope in seconds: 6.4 Hz, so that neighbouring bands just overlap."""
HOLD = 0.02
"""Seconds for which an amplitude is held. An envelope of that width cannot change much faster."""
RHYTHMS_BELOW = 35.0
"""Hz. Active cortex loses power below this and gains it above."""

_SPREAD = np.sqrt(4 / np.pi - 1)  # of the amplitude of Gaussian noise, relative to its mean
_CEILING = 5.0
_JUMP = np.log(10)


def morlet(frequencies: Array, sfreq: float) -> Array:
    """(F, taps): complex wavelets without a mean, cut at three standard deviations."""
    half = round(3 * WIDTH * sfreq)
    time = np.arange(-half, half + 1) / sfreq
    envelope = np.exp(-0.5 * (time / WIDTH) ** 2)
    envelope /= envelope.sum()
    waves = np.exp(2j * np.pi * frequencies[:, None] * time)
    return np.asarray(2 * envelope * (waves - (waves @ envelope)[:, None]))


class Wavelets:
    """Each band's amplitude relative to its usual one, merged into one activation for each channel.

    Rhythms count negatively, so that their loss adds to a gain in high gamma and does not cancel it. Bands too near
    half the sampling rate are left out. For noise the result is of the order of 1, whatever the unit.
    """

    STATE = ("past", "level", "seen")

    def __init__(self, count: int, channels: int, sfreq: float, block: int, baseline: float) -> None:
        self.frequencies = FREQUENCIES[0.45 * sfreq >= FREQUENCIES]
        if not len(self.frequencies):
            raise CoadaptError(f"{sfreq:g} Hz is too slow for a wavelet at 10 Hz: give a signal above 22 Hz.")
        kernels = morlet(self.frequencies, sfreq)
        bands, taps = kernels.shape
        points = min(block, max(1, round(block / sfreq / HOLD)))
        starts = np.arange(points) * block // points
        self._lengths = np.diff(starts, append=block)
        self._lasts = starts + self._lengths - 1
        self._bank = np.concatenate([kernels.real, kernels.imag])
        self._signs = np.where(self.frequencies < RHYTHMS_BELOW, -1, 1) / (_SPREAD * np.sqrt(bands))
        self._slowest = min(1.0, block / sfreq / baseline)
        self.past = np.zeros((count, taps - 1, channels))
        self.level = np.zeros((count, bands, channels))
        """The running mean of each band's log amplitude."""
        self.seen = np.zeros((count, 1, channels))
        """The blocks behind that mean."""

    def amplitudes(self, block: Array) -> Array:
        """(N, points, F, C) for the next (N, T, C) samples. They lag the signal by 75 ms."""
        if not self.seen.any():
            self.past = np.pad(block, ((0, 0), (self.past.shape[1], 0), (0, 0)), "reflect")[:, : self.past.shape[1]]
        window = np.concatenate([self.past, block], axis=1)
        self.past = window[:, block.shape[1] :]
        window = window - window[:, -1:]  # a flat channel gives exactly 0
        bands, taps = len(self.frequencies), self._bank.shape[1]
        parts = np.empty((len(block), len(self._lasts), 2 * bands, block.shape[2]))
        for point, last in enumerate(self._lasts):
            np.matmul(self._bank, window[:, last : last + taps], out=parts[:, point])
        parts *= parts
        return np.asarray(np.sqrt(parts[:, :, :bands] + parts[:, :, bands:]) + 1e-150)

    def __call__(self, block: Array) -> Array:
        """(N, T, C) activations for the next (N, T, C) samples."""
        amplitudes = self.amplitudes(block)
        change = np.log(amplitudes.mean(axis=1)) - self.level
        # A tenfold step in all bands is no brain's doing but a new unit, gain or contact: the mean starts again.
        self.seen = np.where(np.abs(change.mean(axis=1, keepdims=True)) > _JUMP, 1, self.seen + 1)
        self.level += change * np.maximum(1 / self.seen, self._slowest)
        relative = np.minimum(amplitudes * np.exp(-self.level)[:, None], _CEILING)
        return np.repeat(self._signs @ relative - self._signs.sum(), self._lengths, axis=1)
