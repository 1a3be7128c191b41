"""From a subject to trials: variability, days, covariances and epochs."""

from typing import NamedTuple

import numpy as np

from coadapt._support.arrays import Array, normal
from coadapt.paradigms.eeg_imagery import spd
from coadapt.paradigms.eeg_imagery.subject import EEGImagerySubject

LONGEST = 25.0
"""A trial lies at most this far from the mean, or a dozen times as far as usual. The amplifier saturates there."""


class Block(NamedTuple):
    """A cued calibration."""

    vectors: Array
    """(T, P): each trial in the tangent space."""
    labels: Array


class Source:
    """Trials are vectors of P entries, as `spd.to_vectors` lays them out. Their random weights are P + F causes."""

    def __init__(self, subject: EEGImagerySubject) -> None:
        self.subject, self.size = subject, subject.mixing.shape[2]
        self.patterns, self.manifold, self.spread, self.factors = (
            spd.to_vectors(matrices).astype(np.float32)
            for matrices in (subject.patterns, subject.manifold, subject.spread, subject.factors)
        )
        self.identity = spd.to_vectors(np.broadcast_to(np.eye(self.size, dtype=np.float32), subject.spread.shape))
        self.deviation: Array = np.sqrt(self.spread**2 + np.square(self.factors).sum(axis=0))
        """(P,): of each entry, from trial to trial."""
        slow = np.r_[np.full(len(self.spread), subject.slow_share), subject.slow_factors].astype(np.float32)
        self.causes, self._slow, self._fast = len(slow), np.sqrt(slow), np.sqrt(1 - slow)
        self._kept = float(np.exp(-1 / subject.slow_trials))

    def effect(self, causes: Array) -> Array:
        """(..., P) from (..., P + F) standard normal weights."""
        own, shared = causes[..., : len(self.spread)], causes[..., len(self.spread) :]
        return np.asarray(own * self.spread + shared @ self.factors)

    def solve(self, vectors: Array) -> Array:
        """(..., P) vectors times the inverse of the variability's covariance, by Woodbury's identity."""
        white, factors = vectors / self.spread, (self.factors / self.spread).astype(float)
        inner = np.linalg.inv(np.eye(len(factors)) + factors @ factors.T)
        return np.asarray((white - white @ factors.T @ inner @ factors) / self.spread)

    def vary(self, slow: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The next trial's (N, P) variability, and the (N, P + F) slow causes after it."""
        fast, step = normal(rng, 2, *slow.shape)
        slow = self._kept * slow + (1 - self._kept**2) ** 0.5 * step
        return self.effect(self._fast * fast + self._slow * slow), slow

    def block(self, trials: int, rng: np.random.Generator, gain: float = 1.0) -> Block:
        """One sitting of the natural user, with the classes equally often and in random order."""
        labels, slow = rng.permutation(np.arange(trials) % len(self.patterns)), normal(rng, self.causes)
        vectors = gain * self.patterns[labels]
        for vector in vectors:
            variability, slow = self.vary(slow, rng)
            vector += variability
        return Block(vectors, labels)

    def days(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """How `count` days depart from the person's usual: (count, P) in the mean, and (count,) in log form.

        A day moves the mean as the variability moves a trial. Two days differ by the subject's figures.
        """
        subject, shift = self.subject, self.effect(normal(rng, count, self.causes))
        usual = np.linalg.norm(self.deviation)
        shift -= np.outer(shift @ self.identity, self.identity) / self.identity.sum()
        without_gain = np.sqrt(max(usual**2 - self._gain_variance(), 1e-12))
        gain, form = rng.standard_normal((2, count))
        shift = subject.day_distance * usual / without_gain * shift + subject.day_gain * np.outer(gain, self.identity)
        return (shift / np.sqrt(2)).astype(np.float32), subject.day_form * form / np.sqrt(2)

    def _gain_variance(self) -> float:
        """The part of the variability's variance that is the same in all sources."""
        along = np.square(self.spread * self.identity).sum() + np.square(self.factors @ self.identity).sum()
        return float(along / self.identity.sum())

    def matrices(self, vectors: Array) -> Array:
        """(..., B, R, R): the sources' covariances for (..., P) vectors."""
        limit = max(LONGEST, 12 * float(np.linalg.norm(self.deviation)))
        vectors = vectors * (limit / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), limit))
        return spd.exp(spd.to_matrices(vectors.astype(float), self.size))

    def epochs(self, covariances: Array, rng: np.random.Generator) -> Array:
        """(N, B, C, T) waveforms with the person's spectrum, and with exactly these (N, B, C, C) covariances.

        The covariances already vary as those of short epochs do, so the waveforms must not add to that.
        """
        subject = self.subject
        samples = round(subject.sampling_rate * subject.seconds)
        hertz = np.fft.rfftfreq(samples, 1 / subject.sampling_rate)
        power = np.array(
            [np.interp(hertz, subject.frequencies, band / band.max(), right=0) for band in subject.spectrum]
        )
        # A trace of every frequency, since a narrow band alone holds fewer independent signals than many channels.
        shaping = np.sqrt(power + 1e-6)[:, None] * (hertz > 0)
        values, directions = (part[..., -self.size :] for part in np.linalg.eigh(covariances))
        waves = np.fft.irfft(shaping * np.fft.rfft(rng.standard_normal((*values.shape, samples))), samples)
        waves = spd.roots(waves @ waves.mT / samples)[1] @ waves
        return np.asarray(directions * np.sqrt(values.clip(0))[..., None, :] @ waves)
