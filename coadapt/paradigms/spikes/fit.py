"""Fitting a population of tuned units to binned spikes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt.paradigms.spikes.bins import Bins
from coadapt.paradigms.spikes.population import BIN, Population
from coadapt.paradigms.spikes.subject import FASTEST, SpikeSubject
from coadapt.recordings import fitting
from coadapt.recordings.skill import believed

DIMENSIONS = 6
"""Rows of a fitted manifold, as in the typical subject."""
SIMULATED = 6000
"""Bins to fit a decoder on, and as many to score it on."""


def r_squared(intents: Array, decoded: Array) -> Array:
    """(2,): the share of the variance that is explained along x and along y."""
    explained: Array = require("sklearn.metrics", "data").r2_score(intents, decoded, multioutput="raw_values")
    return explained


def ridge(counts: Array, intents: Array) -> Any:
    """Ridge regression, with the penalty that predicts left-out bins best."""
    return require("sklearn.linear_model", "data").RidgeCV(np.logspace(0, 5, 11)).fit(counts, intents)


def steps_in(seconds: float) -> int:
    """The number of the game's steps that comes closest to a recorded bin."""
    return max(1, round(seconds / BIN))


def simulate(subject: SpikeSubject, intents: Array, seconds: float, rng: np.random.Generator) -> tuple[Array, ...]:
    """Counts from the cursor game's units for aims drawn from `intents`, the aims, and what is decoded of them.

    Counts are summed over as many steps as come closest to `seconds`. The decoder is fitted on other draws.
    """
    population, aims = Population(subject, "none", 0), rng.choice(intents, 2 * SIMULATED)
    counts = np.zeros((len(aims), len(subject.baseline)))
    for _ in range(steps_in(seconds)):
        counts += population.calibration(aims.astype(np.float32), rng)
    decoder = require("sklearn.linear_model", "data").Ridge().fit(counts[:SIMULATED], aims[:SIMULATED])
    return counts[SIMULATED:], aims[SIMULATED:], decoder.predict(counts[SIMULATED:])


def fit_spikes(bins: Bins, days: Sequence[Any] | None = None) -> fitting.Fit:
    """A subject whose simulated counts tell as much of the intent as held-out ones of `bins` do."""
    from scipy.optimize import brentq

    counts, seconds = bins.counts, bins.seconds
    speeds = np.linalg.norm(bins.intents, axis=1)
    intents = bins.intents / np.quantile(speeds[speeds > 0], 0.95)
    day = fitting.day_numbers(days, bins.origins, len(bins.files))
    validation, axes, half = _validate(bins, intents, day)
    recorded = float(axes.mean())

    level, levels = fitting.separate_days(counts, intents, day)
    design = np.c_[np.ones(len(intents)), intents]
    weights = np.linalg.lstsq(design, level)[0]
    residuals, rates = level - design @ weights, weights / seconds
    if np.abs(rates).max() > FASTEST:
        raise CoadaptError(
            f"In bins of {1000 * seconds:g} ms, a unit would fire over {FASTEST:g} spikes a second. "
            "Give counts, not rates, and the bins a second with --sfreq."
        )
    baseline, tuning = rates[0].clip(0), rates[1:]
    manifold, variability = _manifold(tuning, residuals, np.maximum(counts.mean(axis=0), seconds), seconds)
    unit = np.sqrt(np.maximum(baseline, 1) * BIN) * seconds / BIN
    plain = SpikeSubject(
        baseline=baseline,
        tuning=tuning,
        manifold=manifold,
        variability=variability,
        drift=fitting.drift_tables(levels, residuals, day, unit),
    )

    def score(scale: float) -> float:
        _, aims, decoded = simulate(plain.replace(tuning=scale * tuning), intents, seconds, np.random.default_rng(0))
        return float(r_squared(aims, decoded).mean())

    skill, scale = believed(recorded, (half / 2) ** 2), min(4.0, 0.999 * FASTEST / np.abs(tuning).max())
    if not skill:
        scale = 0.0
    elif score(scale) > skill:
        scale = float(brentq(lambda x: (score(x) if x else 0) - skill, 0, scale, xtol=0.005))
    source = {
        "description": f"fitted to {len(counts)} bins of {counts.shape[1]} units",
        "files": list(bins.files),
        "trials": {"bins": len(counts)},
        "channels": counts.shape[1],
        "method": {
            "bin_seconds": seconds,
            "decoder": "ridge regression on one bin",
            "validation": validation,
            "r2_by_axis": axes.tolist(),
            "separation_scale": scale,
        },
        "recorded": {"r2": {"mean": recorded, "ci95": [recorded - half, min(1.0, recorded + half)]}},
    }
    subject = plain.replace(tuning=scale * tuning, source=source)
    return fitting.Fit(subject, 0.0, score(1), bins.warnings, counts, intents)


def _validate(bins: Bins, intents: Array, day: Array) -> tuple[str, Array, float]:
    """The scheme's name, the held-out R2 along each axis, and half the 95% interval of their mean."""
    from scipy.special import stdtrit

    fold = fitting.blocks(bins.stretches)
    if bins.test.any() and not day.any():
        name, folds = "the file's training and test bins", [(~bins.test, bins.test)]
    else:
        name = f"{fitting.FOLDS} unshuffled folds" + " within each day" * bool(day.any())
        folds = [((day == d) & (fold != f), (day == d) & (fold == f)) for d in set(day) for f in set(fold)]
    decoded = np.full_like(intents, np.nan)
    for train, test in folds:
        decoded[test] = ridge(bins.counts[train], intents[train]).predict(bins.counts[test])
    held = ~np.isnan(decoded[:, 0])
    # Neighbouring bins resemble each other, so the interval goes by the spread between long parts.
    lost = (np.square(intents - decoded) / intents[held].var(axis=0)).mean(axis=1)
    parts = [lost[held & (fold == number)].mean() for number in range(fitting.FOLDS)]
    half = stdtrit(len(parts) - 1, 0.975) * np.std(parts, ddof=1) / np.sqrt(len(parts))
    return name, r_squared(intents[held], decoded[held]), float(half)


def _manifold(tuning: Array, residuals: Array, poisson: Array, seconds: float) -> tuple[Array, float]:
    """The tuning, then the largest shared variability at the same size; and the variability along these rows.

    `poisson` is the variance that each unit's count would have alone. Only what exceeds it is unmeant activity.
    """
    spread = np.sqrt(poisson)
    white, plane = residuals / spread, np.linalg.qr((tuning / spread).T)[0]
    # Half the bins choose the directions and the others measure them, or noise would pass for shared variability.
    rest = white[::2] - white[::2] @ plane @ plane.T
    shared = np.linalg.eigh(rest.T @ rest)[1][:, ::-1][:, : min(DIMENSIONS, len(spread)) - 2]
    shared = shared * np.where(shared.sum(axis=0) < 0, -1, 1)
    size = np.sqrt(np.square(tuning / spread).sum() / 2)
    excess = max(0.0, (white[1::2] @ np.c_[plane, shared]).var(axis=0).mean() - 1)
    manifold = np.r_[tuning, size * shared.T * spread].clip(-FASTEST, FASTEST)
    return manifold, float(np.sqrt(excess / (seconds * BIN)) / size)
