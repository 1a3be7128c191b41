"""Drawing a subject's EEG: the background a trial at a time, and the response a block at a time."""

import math

import numpy as np

from coadapt._support.arrays import Array, normal
from coadapt.paradigms.ssvep.flicker import HARMONICS
from coadapt.paradigms.ssvep.subject import SSVEPSubject


def between(at: Array, bins: Array) -> Array:
    """(len(at), F) weights that interpolate linearly between `bins`, and give 0 outside them."""
    return np.array([np.interp(at, bins, row, 0, 0) for row in np.eye(len(bins))]).T


class Source:
    """For trials of up to `blocks` blocks. All waveforms are (N, C, T), in microvolts."""

    def __init__(self, subject: SSVEPSubject, blocks: int) -> None:
        from scipy.fft import next_fast_len

        self.subject, self.flicker, self.blocks = subject, subject.flicker, blocks
        rate, block = subject.sampling_rate, self.flicker.block
        # A drawn background repeats itself, so a second is left between a trial's end and its beginning.
        self._period = next_fast_len(blocks * block + math.ceil(rate), real=True)
        hertz = np.fft.rfftfreq(self._period, 1 / rate)
        first, last = hertz.searchsorted(subject.bins[0]), hertz.searchsorted(subject.bins[-1], "right")
        self._band = slice(first, last)
        powers, axes = np.linalg.eigh(subject.cross_spectrum * rate * self._period / 4)
        roots = axes * np.sqrt(np.maximum(powers, 0))[:, None] @ axes.conj().mT
        self._roots = np.tensordot(between(hertz[self._band], subject.bins), roots, 1).astype(np.complex64)
        real, imaginary = subject.patterns.reshape(2, -1, len(subject.channels))
        self._patterns = (real + 1j * imaginary).T.astype(np.complex64)
        self._carriers = self.flicker.carriers(np.arange(block)).astype(np.complex64)
        self._turns = 2 * np.pi * np.array(subject.frequencies) * self.flicker.block_seconds
        self._ramp = np.arange(1, block + 1, dtype=np.float32) / block

    def background(self, count: int, rng: np.random.Generator) -> Array:
        """Whole trials of Gaussian noise with the subject's cross-spectrum."""
        from scipy.fft import irfft

        bins, channels, _ = self._roots.shape
        spectrum = np.zeros((count, channels, self._band.stop), np.complex64)
        spectrum[..., self._band] = (self._roots @ normal(rng, bins, channels, 2 * count).view(np.complex64)).T
        return np.asarray(irfft(spectrum, self._period)[..., : self.blocks * self.flicker.block])

    def vary(self, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The (N,) size of the response, its first phase and the loudness of new trials."""
        variance = max(self.subject.power_spread**2, 1e-12)
        size = np.sqrt(rng.gamma(1 / variance, variance, count))
        phase, loudness = rng.standard_normal((2, count))
        return size, self.subject.phase_spread * phase, np.exp(self.subject.loudness_spread * loudness)

    def follow(self, levels: Array, aims: Array, seconds: float) -> Array:
        """Where the responses' `levels` are so much later, on their way to `aims`."""
        rise, linger = (math.exp(-seconds / time) for time in (self.subject.rise_seconds, self.subject.linger_seconds))
        return np.asarray(aims + (levels - aims) * np.where(aims > levels, rise, linger))

    def turned(self, phases: Array, rng: np.random.Generator) -> Array:
        """(N, K) phases, one block later."""
        step = self.subject.phase_wander * math.sqrt(self.flicker.block_seconds)
        return np.asarray((phases + self._turns + step * rng.standard_normal(phases.shape)) % (2 * np.pi))

    def response(self, before: Array, after: Array, phases: Array) -> Array:
        """One block that begins at (N, K) `phases`, in which the levels glide from `before` to `after`."""
        envelope = before.astype(np.float32)[..., None] + (after - before).astype(np.float32)[..., None] * self._ramp
        starts = np.exp(1j * phases[..., None] * np.arange(1, HARMONICS + 1)).astype(np.complex64)
        waves = starts[..., None] * self._carriers * envelope[:, :, None]
        return np.asarray((self._patterns @ waves.reshape(len(waves), self._patterns.shape[1], -1)).real)

    def trials(self, labels: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The response and the background in whole trials of the natural user, once the response has built up."""
        size, phase, loudness = self.vary(len(labels), rng)
        levels = (size * loudness)[:, None] * (labels[:, None] == np.arange(self.flicker.targets))
        phases, blocks = np.broadcast_to(phase[:, None], levels.shape), []
        for _ in range(self.blocks):
            blocks.append(self.response(levels, levels, phases))
            phases = self.turned(phases, rng)
        return np.concatenate(blocks, axis=2), loudness[:, None, None] * self.background(len(labels), rng)
