"""Fitting a subject to the covariances of trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.paradigms.eeg_imagery import spd
from coadapt.paradigms.eeg_imagery.classifiers import SpatialLDA, TangentLogistic, Whitened, csp_filters
from coadapt.paradigms.eeg_imagery.source import Source
from coadapt.paradigms.eeg_imagery.subject import EEGImagerySubject, assumed_spectrum
from coadapt.recordings import fitting
from coadapt.recordings.covariances import Covariances
from coadapt.recordings.skill import Score

REFERENCES = {"csp_lda": SpatialLDA(), "tangent_lr": TangentLogistic()}
"""The decoders whose mean cross-validated accuracy the subject is scaled to."""
MOST_FACTORS = 32
SIMULATED = 3000
"""The trials on which each scale is tried."""


@dataclass(frozen=True)
class EEGFit(fitting.Fit):
    """`features` are the trials' tangent vectors."""

    subject: EEGImagerySubject
    power: Array
    """(N, C): the logarithm of each channel's power."""
    taught: int
    """The trials that the decoders of a fold were fitted to."""


def _some(trials: Whitened, rows: Any) -> Whitened:
    part = Whitened(trials.covariances[rows])
    part.vectors = trials.vectors[rows]
    return part


def _choices(trials: Whitened, labels: Array, train: Any, test: Any) -> Array:
    """(decoders, test trials)."""
    taught, tested, choices = _some(trials, train), _some(trials, test), []
    for decoder in REFERENCES.values():
        state = decoder.fit(taught, labels[train], labels.max() + 1)
        choices.append(decoder.scores({key: values[None] for key, values in state.items()}, tested).argmax(axis=1))
    return np.array(choices)


def simulated_accuracy(subject: EEGImagerySubject, taught: int, gain: float = 1.0, seed: int = 0) -> Array:
    """(sittings, decoders): in sittings of the natural user whose first `taught` trials calibrate."""
    source, rng, scores = Source(subject), np.random.default_rng(seed), []
    # Many short sittings, since a short calibration's luck counts for much. Large matrices get fewer trials.
    budget = SIMULATED * min(1, (22**2 / subject.spread.size) ** 0.5)
    tested = max(taught // 2, 60)
    for _ in range(max(3, round(budget / (taught + tested)))):
        vectors, labels = source.block(taught + tested, rng, gain)
        first = np.r_[np.unique(labels, return_index=True)[1], : len(labels)]  # so that no class goes untaught
        first = first[np.sort(np.unique(first, return_index=True)[1])]
        trials = Whitened(source.matrices(vectors))
        trials.vectors = vectors
        scores.append((_choices(trials, labels, first[:taught], first[taught:]) == labels[first[taught:]]).mean(axis=1))
    return np.array(scores)


def fit_eeg_imagery(
    read: Covariances,
    components: int | None = None,
    days: Sequence[Any] | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> EEGFit:
    """A subject whose classes are as separable as cross-validation finds those of the recording to be.

    The classes differ within `components` spatial directions of each band: by default two for each class. `days` names
    each file's day.
    """
    trials = read.trials
    fitting.check_counts(trials)
    if components is not None and components < 1:
        raise CoadaptError(f"components={components} is not possible: give 1 or more.")
    labels, count = trials.labels, len(trials.classes)
    day = fitting.day_numbers(days, trials.origins, len(trials.files), trials.sessions)
    validation, folds = fitting.splits(labels, trials.origins, day)
    mixing, sources, centres = _sources(read.matrices, labels, day)
    progress(1, 4)

    predicted = np.empty((len(REFERENCES), len(labels)), int)
    for train, test in folds:
        predicted[:, test] = _choices(sources, labels, train, test)
    scores = dict(zip(REFERENCES, (Score.of(labels, each) for each in predicted), strict=True))
    score = Score(float(np.mean([s.accuracy for s in scores.values()])), 1 / count, scores["csp_lda"].trials)
    progress(2, 4)

    size, vectors = mixing.shape[2], sources.vectors
    means = np.array([vectors[labels == label].mean(axis=0) for label in range(count)])
    residuals = vectors - means[labels]
    # Real classes differ in a few spatial directions. Elsewhere the difference of the sample means is noise, and
    # would favour decoders that read everything over those that look for the few.
    leading = np.arange(size) < (components or 2 * count)
    within = spd.to_vectors(np.broadcast_to(np.outer(leading, leading), sources.covariances.shape[1:])) > 0
    patterns = (means - means.mean(axis=0)) * within
    noise = _variability(residuals, count)
    slow = _slow_change(residuals, noise, day)
    spectrum = assumed_spectrum(read.bands) if read.spectrum is None else read.spectrum._asdict()
    plain = EEGImagerySubject(
        classes=trials.classes,
        channels=trials.channels,
        bands=read.bands,
        mixing=mixing,
        patterns=spd.to_matrices(patterns, size),
        spread=spd.to_matrices(noise[0], size),
        factors=spd.to_matrices(noise[1], size),
        manifold=spd.to_matrices(patterns, size),
        trials=len(labels),
        sampling_rate=read.sampling_rate,
        seconds=trials.window[1] - trials.window[0],
        **slow,
        **spectrum,
        **(_days(centres, vectors, residuals, labels, day, patterns) if day.any() else {}),
    )
    plain = plain.replace(manifold=spd.to_matrices(_manifold(Source(plain)), size))
    progress(3, 4)

    taught = round(np.mean([train.sum() for train, _ in folds]))
    scale, uncorrected = _scale(plain, taught, score)
    source = fitting.provenance(trials, " and ".join(REFERENCES), validation, scale)
    source["method"] |= {
        "bands": [list(band) for band in read.bands],
        "rank": size,
        "days": int(day.max()) + 1,
        "decoders": {name: each.estimate for name, each in scores.items()},
    }
    source["recorded"] = {"accuracy": score.estimate}
    subject = plain.replace(patterns=scale * plain.patterns, source=source)
    progress(4, 4)
    power = read.matrices.diagonal(axis1=2, axis2=3).sum(axis=1)
    shown = vectors, labels, np.log(power + 1e-12 * power.mean()), taught
    return EEGFit(subject, score.chance, uncorrected, trials.warnings, *shown)


def _sources(covariances: Array, labels: Array, day: Array) -> tuple[Array, Whitened, Array]:
    """The (B, C, R) mixing, the trials of its sources with each day's mean taken out, and those means."""
    basis = spd.subspace(covariances)
    covariances = spd.congruent(basis.T, covariances)
    centres = np.array([spd.mean(covariances[day == number]) for number in range(day.max() + 1)])
    root, whitening = spd.roots(spd.mean(centres))
    centres = spd.congruent(whitening, centres)
    white = spd.congruent((spd.roots(centres)[1] @ whitening)[day], covariances)
    logs = spd.Spectrum(white).log()  # in plain means, a few artifacts would choose the sources
    means = spd.exp(np.array([logs[labels == label].mean(axis=0) for label in range(labels.max() + 1)]))
    axes = np.array([np.linalg.qr(csp_filters(band, len(basis.T)).T)[0] for band in means.swapaxes(0, 1)])
    mixing = basis @ root @ axes
    # Decompositions leave each sign open, and a stored policy depends on it.
    signs = np.where(np.exp(np.linspace(0, 1, len(basis))) @ mixing < 0, -1, 1)[:, None]
    return mixing * signs, Whitened(spd.congruent((axes * signs).mT, white)), spd.congruent((axes * signs).mT, centres)


def _variability(residuals: Array, classes: int) -> tuple[Array, Array]:
    """Each entry's own (P,) standard deviation, and (F, P) factors: probabilistic PCA of the correlations."""
    freedom = len(residuals) - classes
    deviation = np.sqrt(np.square(residuals).sum(axis=0) / freedom)
    if deviation.max() < 1e-6:
        raise CoadaptError("The trials of each class are all alike, so no noise can be fitted. Check the files.")
    deviation = np.maximum(deviation, 1e-3 * deviation.max())
    _, singular, axes = np.linalg.svd(residuals / deviation / np.sqrt(freedom), full_matrices=False)
    values, ratio = singular**2, len(deviation) / freedom
    # Noise alone gives eigenvalues up to (1 + sqrt(ratio))^2 times its variance, and adds to every larger one. With
    # no more factors than an eighth of the trials, the factors cannot hold the trials themselves.
    most, noise, count = min(MOST_FACTORS, len(residuals) // 8, len(deviation) - 1), 1.0, 0
    for _ in range(10):
        count = min(int((values > noise * (1 + np.sqrt(ratio)) ** 2).sum()), most)
        sizes = np.maximum(values[:count] - noise * (1 + ratio), 0)
        noise = 1 - sizes.sum() / len(deviation)
    factors = np.sqrt(sizes)[:, None] * axes[:count]
    factors *= np.where(factors.sum(axis=1, keepdims=True) < 0, -1, 1)
    return deviation * np.sqrt(np.maximum(1 - np.square(factors).sum(axis=0), 0.02)), deviation * factors


def _slow_change(residuals: Array, noise: tuple[Array, Array], sitting: Array) -> dict[str, Any]:
    """The shares of variance that last from trial to trial, and for how long, from the autocorrelation."""
    spread, factors = noise
    weights = np.linalg.lstsq((factors / spread).T, (residuals / spread).T)[0].T
    causes = np.c_[(residuals - weights @ factors) / spread, weights]
    lags = np.arange(1, max(2, min(40, len(causes) // 4)))
    alike = [sitting[lag:] == sitting[:-lag] for lag in lags]
    lagged = np.array(
        [(causes[lag:] * causes[:-lag])[same].mean(axis=0) for lag, same in zip(lags, alike, strict=True)]
    )
    lagged /= np.maximum(np.square(causes).mean(axis=0), 1e-12)
    parts = np.c_[lagged[:, : len(spread)].mean(axis=1), lagged[:, len(spread) :]]
    overall = parts @ np.r_[np.square(spread).sum(), np.square(factors).sum(axis=1)]
    times = np.geomspace(2, 100, 30)
    curves = np.exp(-lags / times[:, None])
    best = np.argmax((curves @ overall) / np.linalg.norm(curves, axis=1))
    shares = (curves[best] @ parts / (curves[best] @ curves[best])).clip(0, 0.9)
    return {"slow_share": float(shares[0]), "slow_factors": shares[1:], "slow_trials": float(times[best])}


def _days(
    centres: Array, vectors: Array, residuals: Array, labels: Array, day: Array, patterns: Array
) -> dict[str, Any]:
    """How two days differ, less what sampling alone would give."""
    logs, each = spd.to_vectors(spd.Spectrum(centres).log()), np.mean(1 / np.bincount(day))
    identity = spd.to_vectors(np.broadcast_to(np.eye(centres.shape[-1]), centres.shape[1:]))

    def variances(rows: Array) -> Array:
        """In log gain, and in all else."""
        gain = rows @ identity / identity.sum()
        return np.array([gain.var(ddof=1), (rows - np.outer(gain, identity)).var(axis=0, ddof=1).sum()])

    gain, rest = 2 * np.maximum(variances(logs) - each * variances(residuals), 0)
    # A trial's agreement with its class's mean. The mean of that on a day is in proportion to the day's form.
    agreement = np.vecdot(vectors, patterns[labels])
    forms = np.bincount(day, agreement) / np.bincount(day)
    form = 2 * max(forms.var(ddof=1) - each * agreement.var(), 0) / max(agreement.mean() ** 2, 1e-12)
    return {
        "day_distance": float(np.sqrt(rest / residuals.var(axis=0).sum())),
        "day_gain": float(np.sqrt(gain)),
        "day_form": float(min(np.sqrt(form), 1)),
    }


def _manifold(source: Source) -> Array:
    """(M, P): the differences between the classes, then two directions of the largest variability.

    Each row is one standard deviation long, and they are orthogonal once the variability is whitened.
    """
    count, rows = len(source.patterns), list[Array]()
    own = np.eye(1, len(source.spread)), np.eye(1, len(source.spread), len(source.spread) - 1)
    for direction in np.concatenate([source.patterns[:-1], source.factors[:2], *own]).astype(float):
        rest = direction - sum((source.solve(row) @ direction) * row for row in rows)
        length = np.sqrt(max(source.solve(rest) @ rest, 0))
        if len(rows) <= count and length > 1e-3 * np.sqrt(source.solve(direction) @ direction):
            rows.append(rest / length)
    return np.array(rows)


def _scale(subject: EEGImagerySubject, taught: int, score: Score) -> tuple[float, float]:
    """The factor on the patterns at which simulated folds score what is believed of the real ones; the score at 1."""
    from scipy.special import ndtri

    def accuracy(scale: float) -> float:
        return float(simulated_accuracy(subject, taught, scale).mean())

    def separation(value: float) -> float:
        """Nearly proportional to the scale."""
        return float(ndtri(min(value, 0.9995)) - ndtri(score.chance))

    uncorrected = found = accuracy(1)
    if not score.above_chance:  # the patterns may be noise, and a simulated person would make them real
        return 0.0, uncorrected
    scale, low, high = 1.0, 0.0, 8.0
    for _ in range(8):
        if abs(found - score.skill) < 0.003:
            break
        low, high = (scale, high) if found < score.skill else (low, scale)
        guess = scale * (separation(score.skill) / max(separation(found), 0.02)) ** 0.75
        scale = guess if low < guess < high else (low + high) / 2
        found = accuracy(scale)
    return scale, uncorrected
