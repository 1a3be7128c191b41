"""Fitting a subject to trials of flicker."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from coadapt._support.arrays import Array, one_hot
from coadapt.paradigms.ssvep.cca import correlations
from coadapt.paradigms.ssvep.filters import strongest
from coadapt.paradigms.ssvep.flicker import HARMONICS, Flicker
from coadapt.paradigms.ssvep.reading import Flickered
from coadapt.paradigms.ssvep.source import Source, between
from coadapt.paradigms.ssvep.subject import UNLOCKED, SSVEPSubject
from coadapt.recordings import fitting
from coadapt.recordings.skill import Score

SHORTER = (0.5, 1.0, 2.0)
"""The seconds of the parts of a trial on which CCA is scored, beside the whole."""
SIMULATED = 720
"""The trials on which each scale is tried, at up to 2,000 values a second. Larger ones are fewer."""


@dataclass(frozen=True)
class SSVEPFit(fitting.Fit):
    """`features` are the trials, in microvolts."""

    subject: SSVEPSubject


def fit_ssvep(read: Flickered, progress: Callable[[int, int], None] = lambda done, total: None) -> SSVEPFit:
    """A subject with the recording's background and responses, whom CCA decodes as well as it does the recording."""
    trials, flicker = read
    fitting.check_counts(trials)
    blocks, labels = trials.data.shape[2] // flicker.block, trials.labels
    eeg = 1e6 * trials.data[..., : blocks * flicker.block]
    eeg -= eeg.mean(axis=2, keepdims=True)
    loudness = _loudness(eeg)
    even = eeg / loudness[:, None, None]
    bins, spectrum = _background(even, labels, flicker, trials.band)
    progress(1, 3)

    patterns, variation = _responses(even, labels, flicker, bins, spectrum)
    plain = SSVEPSubject.parse(
        {
            "frequencies": flicker.frequencies,
            "rest": len(trials.classes) > flicker.targets,
            "channels": trials.channels,
            "sampling_rate": flicker.sfreq,
            "seconds": max(blocks * flicker.block_seconds, 0.5),
            "patterns": [patterns.real, patterns.imag],
            "bins": bins,
            "spectrum": spectrum.real + spectrum.imag,
            "loudness_spread": min(np.log(loudness).std(), 2),
            **variation,
        },
        "The fitted subject",
    )
    progress(2, 3)

    cued = labels < flicker.targets
    votes = _votes(eeg[cued], flicker)
    score = Score.of(labels[cued], votes[-1].argmax(axis=1))
    scale, uncorrected = _scale(plain, blocks, votes, labels[cued], score.above_chance)
    source = fitting.provenance(trials, "cca", "all trials with a target, since CCA is not trained", scale)
    source["recorded"] = {"accuracy": score.estimate}
    progress(3, 3)
    subject = plain.replace(patterns=scale * plain.patterns, source=source)
    return SSVEPFit(subject, score.chance, uncorrected, trials.warnings, eeg, labels)


def _loudness(eeg: Array) -> Array:
    """(N,): each trial's amplitude over the usual one, with every spatial direction counted alike."""
    products = eeg @ eeg.mT
    usual = (products / np.trace(products, axis1=1, axis2=2)[:, None, None]).mean(axis=0)
    logs = np.log((products * np.linalg.pinv(usual, 1e-8, hermitian=True)).sum(axis=(1, 2))) / 2
    return np.asarray(np.exp(logs - logs.mean()))


def _background(eeg: Array, labels: Array, flicker: Flicker, band: tuple[float, float]) -> tuple[Array, Array]:
    """Bins and the (F, C, C) cross-spectrum, by Welch's method. Each bin is from trials with no response near it."""
    from scipy.signal import get_window

    count, channels, samples = eeg.shape
    rate, residual = flicker.sfreq, eeg.copy()
    for label, carriers in enumerate(flicker.carriers(np.arange(samples))):
        waves = np.r_[carriers.real, carriers.imag]
        residual[labels == label] -= eeg[labels == label] @ np.linalg.pinv(waves) @ waves
    length = min(samples, round(2 * rate))
    taper, hertz = get_window("hann", length), np.fft.rfftfreq(length, 1 / rate)
    starts = np.linspace(0, samples - length, 1 + math.ceil(3 * (samples - length) / length)).astype(int)
    # Bins are half a hertz apart around alpha, and wider where the spectrum is smooth. They span the filter's slopes.
    edges, top = [max(band[0] - max(2, band[0] / 4), 0)], min(1.25 * band[1], hertz[-1], rate / 2)
    while edges[-1] < top:
        edges.append(edges[-1] + max(hertz[1], 0.04 * edges[-1]))
    bins = np.r_[edges[:-2], top]
    shares = between(hertz, bins)
    near = (np.abs(hertz[:, None, None] - flicker.hertz()) < 2 * hertz[1]).any(axis=2)
    # Where all targets lie close together, the small weight leaves what remains of their trials.
    weights = np.where(np.c_[near, np.zeros(len(hertz), bool)][:, labels], 0.01, 1.0)
    transforms = np.array([np.fft.rfft(residual[..., at : at + length] * taper)[..., hertz <= top] for at in starts])
    spectrum = np.empty((len(bins), channels, channels), complex)
    for index, share in enumerate(shares.T):
        (at,) = share.nonzero()
        weight = share[at] * weights[at].T
        rows = (transforms[..., at] * np.sqrt(weight)[:, None]).swapaxes(2, 3).reshape(-1, channels)
        spectrum[index] = rows.T @ rows.conj() / (len(starts) * weight.sum())
    spectrum *= 2 / (rate * np.square(taper).sum())
    # Few trials of many channels would leave directions that seem free of noise. So each bin is drawn toward the
    # covariance of the whole band, by as much as it lacks in independent samples.
    whole = np.trapezoid(spectrum.real, bins, axis=0)
    inverse, rank = np.linalg.pinv(whole, 1e-8, hermitian=True), np.linalg.matrix_rank(whole, rtol=1e-8)
    sizes = (spectrum.real * inverse).sum(axis=(1, 2)) / rank
    pull = (rank / (rank + count * samples / length * np.maximum(shares.sum(axis=0), 1)))[:, None, None]
    return bins, (1 - pull) * spectrum + pull * sizes[:, None, None] * whole


def _responses(
    eeg: Array, labels: Array, flicker: Flicker, bins: Array, spectrum: Array
) -> tuple[Array, dict[str, float]]:
    """The (K, H, C) complex patterns, and how the response varies between and within trials."""
    samples, hertz = eeg.shape[2], flicker.hertz()
    carriers = flicker.carriers(np.arange(samples)).conj()
    patterns = np.zeros((*hertz.shape, eeg.shape[1]), complex)
    # What noise gives to a coefficient 2 mean(x exp(-i w t)), which is an amplitude.
    noises = np.tensordot(between(hertz.ravel(), bins), spectrum, 1) * 2 * flicker.sfreq / samples
    courses: list[tuple[Array, Array]] = []
    locked = []
    for (target, harmonic), noise in zip(np.ndindex(hertz.shape), noises, strict=True):
        if not noise.any():
            continue
        own, wave = labels == target, carriers[target, harmonic]
        found = 2 * (eeg[own] @ wave.real + 1j * eeg[own] @ wave.imag) / samples
        signal, trials = found.T @ found.conj(), np.array(own.sum())
        weights, power, _ = strongest(signal / trials, noise, trials)
        mean = (found @ weights.conj()).mean()
        patterns[target, harmonic] = np.sqrt(power) * noise @ weights * np.exp(1j * np.angle(mean))
        if harmonic == 0:
            # A filter that has seen a trial would find a response in its noise.
            others = (signal - found[:, :, None] * found.conj()[:, None]) / (trials - 1)
            unseen = strongest(others, noise, trials - 1)[0]
            unseen = unseen * np.exp(1j * np.angle(np.vecdot(unseen, noise @ weights)))[:, None]
            behind = np.einsum("nc,nct->nt", unseen.conj(), eeg[own]), weights.conj() @ eeg[~own]
            attended, idle = (2 * (x * wave).reshape(len(x), -1, flicker.block).mean(axis=2) for x in behind)
            courses.append((attended, idle))
            locked.append(attended.mean(axis=1))
    wander = _phase_wander(courses, flicker.block_seconds)
    # A wandering phase leaves only this share of each harmonic's power in the coefficient of a whole trial.
    decay = np.maximum(np.square(wander * np.arange(1, HARMONICS + 1)) * samples / flicker.sfreq / 2, 1e-4)
    kept = 2 * (decay + np.expm1(-decay)) / decay**2
    return patterns / np.sqrt(kept)[:, None], {
        "power_spread": _power_spread(courses),
        "phase_wander": wander,
        "phase_spread": _phase_spread(locked, [idle.mean(axis=1) for _, idle in courses]),
    }


def _power_spread(courses: list[tuple[Array, Array]]) -> float:
    """From each target's (trials, blocks) amplitudes with and without a response.

    A response of power S over noise of power N has the variance S^2 spread^2 + 2 S N + var(noise).
    """
    excess = squares = 0.0
    for pair in courses:
        attended, idle = (np.abs(course.mean(axis=1)) ** 2 for course in pair)
        power = max(attended.mean() - idle.mean(), 0)
        weight = power / (power + idle.mean()) ** 3  # so that clear responses count alike, and faint ones little
        excess += weight * (attended.var(ddof=1) - idle.var(ddof=1) - 2 * power * idle.mean())
        squares += weight * power**2
    return math.sqrt(np.clip(excess / squares, 0, 2)) if squares else 0.0


def _phase_wander(courses: list[tuple[Array, Array]], step: float) -> float:
    """A phase that wanders makes the response's autocovariance fall as exp(-wander^2 lag / 2)."""
    lags = np.arange(1, courses[0][0].shape[1])

    def lagged(course: Array) -> Array:
        return np.array([(course[:, lag:] * course[:, :-lag].conj()).mean().real for lag in lags])

    found = sum((lagged(attended) - lagged(idle)) / np.mean(np.abs(attended) ** 2) for attended, idle in courses)
    wanders, weights = np.linspace(0, 2, 41), np.sqrt(lags[::-1])
    curves = np.exp(-np.outer(wanders**2 / 2, lags * step)) * weights
    return float(wanders[np.argmax((curves @ (found * weights) / np.linalg.norm(curves, axis=1)).round(9))])


def _phase_spread(attended: list[Array], idle: list[Array]) -> float:
    """From the share of the response's power that is left in the mean over trials, if that is beyond chance."""
    from scipy.special import gammainccinv

    powers = np.array([np.mean(np.abs(each) ** 2) for each in attended])
    means, counts = np.abs([each.mean() for each in attended]) ** 2, np.array([len(each) for each in attended])
    response = (powers - [np.mean(np.abs(each) ** 2) for each in idle]).sum()
    if response <= 0 or (counts * means / powers).sum() < gammainccinv(len(counts), 0.01):  # Rayleigh's test
        return UNLOCKED
    return math.sqrt(math.log(1 / np.clip(((counts * means - powers) / (counts - 1)).sum() / response, 1e-3, 1)))


def _votes(eeg: Array, flicker: Flicker) -> Array:
    """(lengths, N, K): the share of a trial's parts in which CCA picks each target. The whole trial comes last."""
    samples = eeg.shape[2]
    lengths = sorted({min(flicker.blocks(seconds) * flicker.block, samples) for seconds in SHORTER} | {samples})
    votes = []
    for length in lengths:
        starts = np.linspace(0, samples - length, min(math.ceil(samples / length), 6)).astype(int)
        picks = np.array([correlations(eeg[..., at : at + length], flicker).argmax(axis=1) for at in starts])
        votes.append(one_hot(picks, flicker.targets).mean(axis=0))
    return np.array(votes)


def _accuracy(votes: Array, labels: Array) -> Array:
    """Balanced, for each of the leading axes of (..., N, K) `votes`."""
    return np.asarray(votes[..., np.arange(len(labels)), labels] @ (1 / np.bincount(labels))[labels] / votes.shape[-1])


def _scale(subject: SSVEPSubject, blocks: int, votes: Array, labels: Array, clear: bool) -> tuple[float, float]:
    """The factor on the patterns at which CCA scores as on the recording, in the mean over lengths.

    Then its score on whole trials at the factor 1. Whole trials alone would not do: they are few, and often all right.
    """
    rng, count = np.random.default_rng(0), len(subject.frequencies)
    trials = SIMULATED * min(1, 2048 / (subject.sampling_rate * len(subject.channels))) ** 0.5
    meant = np.tile(np.arange(count), math.ceil(trials / count))
    response, background = Source(subject, blocks).trials(meant, rng)

    def simulated(scale: float) -> Array:
        return _accuracy(_votes(scale * response + background, subject.flicker), meant)

    pooled, found = votes.mean(axis=0), simulated(1)
    wanted, uncorrected = float(_accuracy(pooled, labels)), float(found[-1])
    shuffled = np.array([_accuracy(pooled, rng.permutation(labels)) for _ in range(400)])
    if (
        not clear and np.mean(shuffled >= wanted) > 0.025
    ):  # the patterns may be noise, and a subject would make them real
        return 0.0, uncorrected
    scale, low, high = 1.0, 0.0, 8.0
    for _ in range(8):
        if abs(found.mean() - wanted) < 0.004:
            break
        low, high = (scale, high) if found.mean() < wanted else (low, scale)
        guess = scale * (max(wanted - 1 / count, 0.01) / max(float(found.mean()) - 1 / count, 0.01)) ** 0.9
        scale = float(guess if low < guess < high else (low + high) / 2)
        found = simulated(scale)
    return scale, uncorrected
