"""Pink, muscle, blink and mains noise, for feature vectors and for waveforms.

Amplitudes are multiples of `Context.scale`, so they mean the same in volts as in z-scores. A feature
vector is one sample per step. Waveforms continue from one step to the next without a seam.
"""

import functools
from abc import abstractmethod
from typing import Literal

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.settings import Magnitude, Positive, Probability, checked
from coadapt.signals.model import Context, SignalModel, over_time

# One white input through one-pole filters a decade apart, weighted by the root of their corner
# frequencies (radians per sample), has a 1/f spectrum between the outer corners.
_CORNERS = np.array([3.0, 0.3, 0.03, 0.003])
_POLES = np.exp(-_CORNERS)
_STATE_COVARIANCE = 1 / (1 - np.outer(_POLES, _POLES))
_WEIGHTS = (1 - _POLES) / np.sqrt(_CORNERS)
_WEIGHTS /= np.sqrt(_WEIGHTS @ _STATE_COVARIANCE @ _WEIGHTS)
_PIECE = 64
"""Waveforms are filtered this many samples at a time."""


@functools.cache
def _pink_matrix(samples: int) -> Array:
    """All the filters as one product: from white samples and the states before them, to pink ones and those after."""
    white, state = np.hsplit(np.eye(samples + len(_POLES)), [samples])
    pink = []
    for sample in white.T:
        state = _POLES * state + sample[:, None]
        pink.append(state @ _WEIGHTS)
    return np.column_stack([*pink, state]).astype(np.float32)


class _Noise(SignalModel):
    stage = "noise"
    lasting = False


class PinkNoise(_Noise):
    """Noise of standard deviation `amplitude` whose power falls as 1/f, independent across channels.

    In a waveform it is background EEG. In a feature vector the frequency axis runs across steps:
    features wax and wane over tens to hundreds of trials, as with arousal.
    """

    @checked
    def __init__(self, amplitude: Magnitude = 0.2) -> None:
        self.amplitude = amplitude

    def start(self, context: Context) -> None:
        self._state = np.zeros((len(_POLES), *context.shape), np.float32)
        self._poles = _POLES.astype(np.float32)[:, None, None]
        self._weights = (self.amplitude * _WEIGHTS).astype(np.float32)

    def reset(self, rows: Rows, context: Context) -> None:
        white = context.normal(len(_POLES), len(rows), context.shape[1])
        self._state[:, rows] = np.tensordot(np.linalg.cholesky(_STATE_COVARIANCE), white, 1)

    def apply(self, signal: Array, context: Context) -> Array:
        white = context.normal(*signal.shape)
        if signal.ndim == 2:
            self._state *= self._poles
            self._state += white
            noise = (self._weights @ self._state.reshape(len(_POLES), -1)).reshape(signal.shape)
        else:
            pieces = [self._filter(white[..., at : at + _PIECE]) for at in range(0, white.shape[-1], _PIECE)]
            noise = np.concatenate(pieces, axis=-1)
        return signal + over_time(context.scale, signal) * noise

    def _filter(self, white: Array) -> Array:
        samples = white.shape[-1]
        joined = np.concatenate([white, self._state.transpose(1, 2, 0)], axis=-1)
        joined = (joined.reshape(-1, joined.shape[-1]) @ _pink_matrix(samples)).reshape(joined.shape)
        self._state[:] = joined[..., samples:].transpose(2, 0, 1)
        return np.asarray(self.amplitude * joined[..., :samples])


class _Artifact(_Noise):
    """Events that spoil a share `probability` of feature vectors, or of a waveform's duration."""

    probability: float
    seconds: tuple[float, float]

    def start(self, context: Context) -> None:
        games = context.shape[0]
        # Each game's present or next event: samples since its onset (negative before it), its
        # length in samples, and its size.
        self._age, self._length, self._size = np.zeros(games), np.ones(games), np.zeros(games)

    def reset(self, rows: Rows, context: Context) -> None:
        if context.sfreq is not None:
            self._age[rows] = self._length[rows] = 1
            self._schedule(rows, context)

    def _schedule(self, rows: Rows, context: Context) -> None:
        assert context.sfreq is not None
        mean_gap = np.mean(self.seconds) * (1 / max(self.probability, 1e-12) - 1)
        self._age[rows] -= self._length[rows] + context.sfreq * context.rng.exponential(mean_gap, len(rows))
        self._length[rows] = context.sfreq * context.rng.uniform(*self.seconds, len(rows))
        self._size[rows] = self._sizes(len(rows), context)

    def apply(self, signal: Array, context: Context) -> Array:
        noise = np.zeros(signal.shape, np.float32)
        if signal.ndim == 2:
            (rows,) = (context.rng.random(len(signal)) < self.probability).nonzero()
            if not len(rows):
                return signal
            peak = np.full((len(rows), 1), 0.5)
            noise[rows] = self._sizes(len(rows), context)[:, None] * self._shape(peak, context)[..., 0]
        else:
            self._add_events(noise, context)
        return signal + over_time(context.scale, signal) * noise

    def _add_events(self, noise: Array, context: Context) -> None:
        samples = noise.shape[-1]
        (rows,) = (self._age + samples > 0).nonzero()
        while len(rows):
            phase = (self._age[rows, None] + np.arange(samples)) / self._length[rows, None]
            envelope = self._size[rows, None] * ((phase >= 0) & (phase < 1))
            noise[rows] += envelope[:, None] * self._shape(phase, context)
            rows = rows[self._age[rows] + samples >= self._length[rows]]
            self._schedule(rows, context)
            rows = rows[self._age[rows] + samples > 0]
        self._age += samples

    @abstractmethod
    def _sizes(self, count: int, context: Context) -> Array:
        """The amplitudes of `count` new events."""

    @abstractmethod
    def _shape(self, phase: Array, context: Context) -> Array:
        """(events, C, T) values of size 1, for (events, T) phases that run from 0 to 1 in an event."""


class EMGNoise(_Artifact):
    """Muscle tension: white noise of standard deviation `amplitude` on all channels at once.

    In a waveform it comes in bursts of 50 to 250 ms. In a feature vector it scatters one step's values.
    """

    seconds = (0.05, 0.25)

    @checked
    def __init__(self, probability: Probability = 0.05, amplitude: Magnitude = 2.0) -> None:
        self.probability = probability
        self.amplitude = amplitude

    def _sizes(self, count: int, context: Context) -> Array:
        return np.full(count, self.amplitude)

    def _shape(self, phase: Array, context: Context) -> Array:
        return context.normal(len(phase), context.shape[1], phase.shape[1])


class BlinkNoise(_Artifact):
    """Eye blinks: a positive deflection that fades from the first (frontal) channel to 10% at the last.

    In a waveform it is a Gaussian bump of 150 to 400 ms. In a feature vector it is that bump's peak,
    for one step. The peak is drawn uniformly from the range `amplitude`.
    """

    seconds = (0.15, 0.4)

    @checked
    def __init__(self, probability: Probability = 0.03, amplitude: tuple[Magnitude, Magnitude] = (3.0, 8.0)) -> None:
        self.probability = probability
        self.amplitude = sorted(amplitude)

    def _sizes(self, count: int, context: Context) -> Array:
        return context.rng.uniform(self.amplitude[0], self.amplitude[1], count)

    def _shape(self, phase: Array, context: Context) -> Array:
        fade = 0.1 ** (np.arange(context.shape[1]) / max(context.shape[1] - 1, 1))
        return fade[:, None] * np.exp(-0.5 * (6 * (phase[:, None] - 0.5)) ** 2)


class LineNoise(_Noise):
    """Mains hum of peak `amplitude`, with a fixed random phase on each channel.

    In a waveform it is a sine at `frequency` Hz. Feature vectors are not locked to the mains, so each
    meets the sine at a random moment: two fixed patterns across channels, with changing weights.
    """

    @checked
    def __init__(self, amplitude: Magnitude = 0.1, frequency: Positive = 50.0) -> None:
        self.amplitude = amplitude
        self.frequency = frequency

    def start(self, context: Context) -> None:
        if context.sfreq is not None and self.frequency >= context.sfreq / 2:
            raise CoadaptError(
                f"LineNoise at {self.frequency:g} Hz needs more than {2 * self.frequency:g} samples a "
                f"second; the signal has {context.sfreq:g}."
            )
        self._phase = np.zeros(context.shape, np.float32)
        self._cycles = 0.0

    def reset(self, rows: Rows, context: Context) -> None:
        self._phase[rows] = context.rng.uniform(0, 2 * np.pi, (len(rows), context.shape[1]))

    def apply(self, signal: Array, context: Context) -> Array:
        if context.sfreq is None:
            cycles = context.rng.random((len(signal), 1), dtype=np.float32)
        else:
            per_sample = self.frequency / context.sfreq
            cycles = ((self._cycles + per_sample * np.arange(signal.shape[-1])) % 1).astype(np.float32)
            self._cycles = (self._cycles + per_sample * signal.shape[-1]) % 1
        hum = np.sin(over_time(self._phase, signal) + 2 * np.pi * cycles)
        return signal + over_time(self.amplitude * context.scale, signal) * hum


# Pink amplitude, EMG probability and amplitude, blink probability, line amplitude. The probabilities
# are NeuroSim's. Its amplitudes are in volts, so these are ours: they roughly double at each level.
_LEVELS = {
    "low": (0.1, 0.02, 1.0, 0.01, 0.05),
    "medium": (0.2, 0.05, 2.0, 0.03, 0.1),
    "high": (0.4, 0.10, 3.0, 0.06, 0.2),
}


def noise_models(level: Literal["low", "medium", "high"] = "medium") -> list[SignalModel]:
    """All four kinds of noise at one level."""
    if level not in _LEVELS:
        raise unknown("noise level", level, _LEVELS)
    pink, emg_probability, emg, blink_probability, line = _LEVELS[level]
    return [PinkNoise(pink), EMGNoise(emg_probability, emg), BlinkNoise(blink_probability), LineNoise(line)]
