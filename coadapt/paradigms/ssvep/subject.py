"""A person who looks at flickering targets, seen at their own electrodes."""

from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from coadapt._support.arrays import Array
from coadapt._support.settings import TimeConstant
from coadapt.core.subject import Numbers, Subject
from coadapt.paradigms.ssvep.flicker import HARMONICS, Flicker

UNLOCKED = 10.0
"""A `phase_spread` at which every phase is as likely as any other."""


def _typical() -> "SSVEPSubject":
    """Eight electrodes over the visual cortex, with a 1/f source under each and alpha from the upper row."""
    channels = ("O1", "Oz", "O2", "PO7", "PO3", "POz", "PO4", "PO8")
    places = np.array([(-0.6, 0), (0, 0), (0.6, 0), (-1.3, 0.5), (-0.7, 0.8), (0, 0.8), (0.7, 0.8), (1.3, 0.5)])
    mixing = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / 0.7)
    bins = np.r_[6:16, 16:49:4].astype(float)
    sources = np.outer(np.interp(bins, [6, 8, 44, 48], [0, 1, 1, 0]) * 10 / bins, np.ones(8))
    sources[:, 4:7] += 4 * np.exp(-np.square((bins[:, None] - 10) / 1.2) / 2)
    # Each target is seen from another angle, and each harmonic has half the size of the one before.
    pattern = np.array([mixing[1] + 0.3j * mixing[side] for side in (0, 5, 2)])
    sizes = np.array([[2.4, 1.2, 0.6], [2.1, 1.05, 0], [1.9, 0.95, 0]])
    patterns = sizes[..., None] * pattern[:, None]
    return SSVEPSubject(
        frequencies=(13, 17, 21),
        rest=True,
        channels=channels,
        patterns=np.array([patterns.real, patterns.imag]),
        bins=bins,
        spectrum=mixing * sources[:, None] @ mixing.T,
        source={"description": "synthetic: three targets and rest at eight electrodes, middling response"},
    )


class SSVEPSubject(Subject):
    """K targets, each of which evokes three harmonics at C electrodes, over a Gaussian background.

        eeg = loudness (background + sum over k and h of Re(level[k] patterns[k, h] exp(i h (2 pi f[k] t + phase[k]))))

    The `level` of the target that is looked at moves toward the trial's size, and all others toward 0.
    """

    paradigm: ClassVar[str] = "ssvep"
    synthetic: ClassVar = {"typical": _typical}

    reach: float = Field(default=0.5, ge=0, le=1000)
    """What full attention adds to the response, as a share of its natural size."""
    frequencies: tuple[float, ...]
    """Of the targets, in Hz."""
    rest: bool = False
    """Whether sittings have trials in which no target is meant."""
    channels: tuple[str, ...]
    sampling_rate: float = Field(default=128.0, ge=16, le=50_000)
    seconds: float = Field(default=3.0, ge=0.5, le=600)
    """The length of a recorded trial, and so of those on which decoders calibrate."""
    patterns: Numbers
    """(2, K, 3, C): the real and the imaginary part of each harmonic's amplitude, in microvolts."""
    power_spread: float = Field(default=0.5, ge=0, le=10)
    """The standard deviation of the response's power between trials, over its mean. It has a gamma distribution."""
    phase_spread: float = Field(default=UNLOCKED, ge=0, le=UNLOCKED)
    """The standard deviation of the phase at a trial's start, in radians."""
    phase_wander: float = Field(default=0.3, ge=0, le=100)
    """That of the phase's change in one second."""
    rise_seconds: TimeConstant = 0.3
    """The time constant with which the response builds up."""
    linger_seconds: TimeConstant = 0.5
    """That with which it fades."""
    bins: Numbers
    """(F,): rising frequencies, in Hz. There is no background outside them."""
    spectrum: Numbers
    """(F, C, C): the background's cross-spectral density, in squared microvolts per Hz. Each matrix is the sum of
    the real part, which is symmetric, and the imaginary part, which is antisymmetric."""
    loudness_spread: float = Field(default=0.1, ge=0, le=2)
    """The standard deviation of the logarithm of a whole trial's amplitude."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count, channels = len(self.frequencies), len(self.channels)
        if count < 2 or len(set(self.frequencies)) < count or not channels:
            raise ValueError("a subject needs two or more distinct frequencies, and a channel")
        if not 0 < min(self.frequencies) <= max(self.frequencies) < self.sampling_rate / 2:
            raise ValueError("'frequencies' should lie between 0 and half the sampling rate")
        size = max(self.bins.size, 2)
        self._expect_shapes(patterns=(2, count, HARMONICS, channels), bins=(size,), spectrum=(size, channels, channels))
        if self.bins[0] < 0 or np.diff(self.bins).min() <= 0 or self.bins[-1] > self.sampling_rate / 2:
            raise ValueError("'bins' should rise, from 0 or more to at most half the sampling rate")
        if np.abs(self.patterns).max() > 1e12 or np.abs(self.spectrum).max() > 1e24:
            raise ValueError("'patterns' and 'spectrum' should be in microvolts")
        powers = np.linalg.eigvalsh(self.cross_spectrum)
        if powers.max() <= 0 or powers.min() < -1e-6 * powers.max():
            raise ValueError("'spectrum' should hold positive semidefinite matrices, and some power")
        return self

    @property
    def flicker(self) -> Flicker:
        return Flicker(self.frequencies, self.sampling_rate)

    @property
    def cross_spectrum(self) -> Array:
        """(F, C, C), Hermitian."""
        return np.asarray((self.spectrum + self.spectrum.mT + 1j * (self.spectrum - self.spectrum.mT)) / 2)

    @property
    def covariance(self) -> Array:
        """(C, C): the background's."""
        return np.asarray(np.trapezoid(self.cross_spectrum.real, self.bins, axis=0))

    def relative(self, factor: float, turn: Callable[[Array], Array]) -> Self:
        """The response comes from elsewhere under the electrodes."""
        covariance = self.covariance
        covariance += 1e-9 * covariance.trace() * np.eye(len(covariance))
        return self.replace(patterns=factor * self.patterns @ turn(covariance))
