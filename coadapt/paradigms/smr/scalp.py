"""Scalp EEG from four mu sources and a background, as one unbroken stream."""

import functools

import numpy as np

from coadapt._support.arrays import Array
from coadapt.paradigms.smr.options import SFREQ
from coadapt.signals.filters import StreamingFIR, StreamingIIR
from coadapt.signals.head import HeadModel
from coadapt.signals.white import white_noise

BACKGROUND_SOURCES = 500
MOMENT = 1e-8
"""The standard deviation of one background dipole, in ampere-metres."""
_POLE = np.exp(-2 * np.pi * 1.0 / SFREQ)
BROWN = np.array([[np.sqrt(1 - _POLE**2), 0, 0, 1, -_POLE, 0]], np.float32)
"""Makes white noise fall as 1/f^2 above 1 Hz, at the same variance. Without that corner it would grow for ever."""


@functools.cache
def mu_taps() -> Array:
    """A Kaiser filter that passes 5 to 12 Hz, stops below 3 and above 14, and keeps white noise's variance."""
    from scipy.signal import firwin, kaiserord

    length, beta = kaiserord(40, 2 / (SFREQ / 2))
    taps = firwin(length | 1, [4, 13], window=("kaiser", beta), pass_zero=False, fs=SFREQ)
    return (taps / np.linalg.norm(taps)).astype(np.float32)


class Scalp:
    """eeg = hands (amplitudes carriers) + mixing brown, in volts, for N heads.

    Carriers and background do not depend on the intent, so they are drawn some way ahead.
    """

    def __init__(self, head: HeadModel) -> None:
        self.hands: Array = (MOMENT * np.c_[head.patches("C3"), head.patches("C4")]).astype(np.float32)
        """(C, 4)."""
        self._to_scalp = self.hands.T.copy()
        self.mixing: Array = (MOMENT * head.mixing(BACKGROUND_SOURCES)).astype(np.float32)
        """(C, C)."""

    def spread(self, amplitudes: Array) -> Array:
        """(C,): each channel's standard deviation at (4,) constant `amplitudes`."""
        return np.linalg.norm(np.c_[self.hands * amplitudes, self.mixing], axis=1)

    def start(self, amplitudes: Array, rng: np.random.Generator) -> None:
        """Begin N streams at (N, 4) `amplitudes`, in units of a background source."""
        games, channels, taps = len(amplitudes), len(self.mixing), mu_taps()
        self._rng, self._amplitudes = rng, amplitudes.astype(np.float32)
        self._ahead = SFREQ if games <= 512 else SFREQ // 5
        self._mu = StreamingFIR(taps, white_noise(rng, games, 4, len(taps) - 1))
        self._brown = StreamingIIR(BROWN, (games, channels))
        # Time comes first in these two, so that a frame is one piece of memory.
        self._carriers = np.zeros((0, games, 4), np.float32)
        self._background = np.zeros((0, games, channels), np.float32)

    def emit(self, amplitudes: Array, samples: int) -> Array:
        """The next (N, C, samples). The sources glide to their new `amplitudes`, since a jump would be a click."""
        while len(self._carriers) < samples:
            self._draw()
        self._latest, self._carriers = self._carriers[:samples], self._carriers[samples:]
        background, self._background = self._background[:samples], self._background[samples:]
        self.background = background.transpose(1, 2, 0)
        before, self._amplitudes = self._amplitudes, amplitudes.astype(np.float32)
        eeg = self._project(before + (self._amplitudes - before) * _ramp(samples))
        eeg += self.background
        return eeg

    def change(self, amplitudes: Array) -> Array:
        """What other (N, 4) `amplitudes` would have added to the latest samples."""
        return self._project(amplitudes.astype(np.float32) - self._amplitudes)

    def _project(self, envelope: Array) -> Array:
        """(N, C, T): the latest carriers at the electrodes."""
        sources = envelope * self._latest
        return (sources.reshape(-1, 4) @ self._to_scalp).reshape(*sources.shape[:2], -1).transpose(1, 2, 0)

    def _draw(self) -> None:
        left, games, channels = self._background.shape
        carriers = self._mu(white_noise(self._rng, games, 4, self._ahead))
        self._carriers = np.concatenate([self._carriers, carriers.transpose(2, 0, 1).copy()])
        brown = self._brown(white_noise(self._rng, games, channels, self._ahead))
        background = np.empty((left + self._ahead, games, channels), np.float32)
        background[:left] = self._background
        np.matmul(brown.mT, self.mixing.T, out=background[left:].swapaxes(0, 1))
        self._background = background


@functools.cache
def _ramp(samples: int) -> Array:
    return np.arange(1, samples + 1, dtype=np.float32)[:, None, None] / samples
