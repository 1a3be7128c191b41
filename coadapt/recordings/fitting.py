"""What the fits of all paradigms share: their result, folds, noise, and the drift between days."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt.core.subject import Subject
from coadapt.recordings.epochs import Trials

FOLDS = 5
"""Also the fewest trials of a class, since each fold needs one."""

Split = tuple[Array, Array]
"""Masks of the trials to fit on and of those to score."""


@dataclass(frozen=True)
class Fit:
    """A fitted subject. Its `source` holds the method and the cross-validated score."""

    subject: Subject
    chance: float
    uncorrected: float
    """The score that the sample means would give, plugged in as they are."""
    warnings: tuple[str, ...]
    features: Array
    """(N, ...): the recording's features, to set beside simulated ones."""
    labels: Array
    """(N, ...): what was meant in each."""
    fitted: dict[str, str] = field(default_factory=dict, kw_only=True)
    """What this recording could tell, beyond what every one can."""
    assumed: dict[str, str] = field(default_factory=dict, kw_only=True)
    """What this one could not, though others can."""


def check_counts(trials: Trials) -> None:
    if len(trials.classes) < 2:
        raise CoadaptError(
            f"There is only the class '{trials.classes[0]}', and calibration needs two or more. "
            "Give --events or recordings with another."
        )
    name, fewest = min(trials.counts.items(), key=lambda item: item[1])
    if fewest < FOLDS:
        raise CoadaptError(
            f"Too few trials: class '{name}' has {fewest}, and each needs {FOLDS} or more. "
            "Add recordings, or choose the classes with --events."
        )


def day_numbers(days: Sequence[Any] | None, origins: Array, files: int, sessions: Sequence[str] = ()) -> Array:
    """(N,): each trial's day, from 0. `days` has a name for each file; None is one day.

    It may also be "each", or "sessions" for the files' own.
    """
    if days is None:
        return np.zeros_like(origins)
    if isinstance(days, str) and days not in ("each", "sessions"):
        days = [days]
    if days == "sessions" and not any(sessions):
        raise CoadaptError("These recordings name no sessions. Give --days a name for each file, or 'each'.")
    names = list(map(str, range(files) if days == "each" else sessions if days == "sessions" else days))
    if len(names) != files:
        raise CoadaptError(f"--days names {len(names)} days for {files} files: give one for each file, or 'each'.")
    if len(set(names)) < 2:
        raise CoadaptError("--days names a single day, and drift needs two or more. Leave it out, or add recordings.")
    numbers: Array = np.unique(names, return_inverse=True)[1][origins]
    return numbers


def blocks(groups: Array) -> Array:
    """(N,): the fold of each item, when every group is cut into consecutive parts of equal length."""
    fold = np.empty(len(groups), np.int64)
    for group in np.unique(groups):
        (at,) = (groups == group).nonzero()
        fold[at] = FOLDS * np.arange(len(at)) // len(at)
    return fold


def splits(labels: Array, origins: Array, day: Array) -> tuple[str, list[Split]]:
    """The scheme's name and its folds, which score each trial once.

    Trials that are close in time resemble each other, so folds are never shuffled. They never cross
    days either, or the subject would lose to drift once in its skill and again in the game.
    """
    count = labels.max() + 1
    files = [origins == origin for origin in np.unique(origins)]
    if not day.any() and all(np.bincount(labels[~held], minlength=count).min() >= 2 for held in files):
        return "leave one file out", [(~held, held) for held in files]
    folds = []
    for number in np.unique(day):
        (at,) = (today := day == number).nonzero()
        if np.bincount(labels[at], minlength=count).min() < FOLDS:
            raise CoadaptError(f"Each day needs {FOLDS} or more trials of every class. Check --days and --events.")
        for _, test in require("sklearn.model_selection", "data").StratifiedKFold(FOLDS).split(at, labels[at]):
            held = np.isin(np.arange(len(labels)), at[test])
            folds.append((today & ~held, held))
    return f"{FOLDS} unshuffled stratified folds" + " within each day" * bool(day.any()), folds


def reference_lda(features: Array, labels: Array, priors: Array | None = None) -> Any:
    """scikit-learn's LDA with Ledoit-Wolf shrinkage, fitted. Recordings are scored as others score them."""
    lda = require("sklearn.discriminant_analysis", "data").LinearDiscriminantAnalysis
    return lda(solver="lsqr", shrinkage="auto", priors=priors).fit(features, labels)


def shrunk_covariance(residuals: Array) -> Array:
    """Ledoit and Wolf's estimate, shrinking the correlations and keeping each feature's variance."""
    spread = residuals.std(axis=0)
    if spread.min() < 1e-9:
        raise CoadaptError("The trials of each class are all alike, so no noise can be fitted. Check the files.")
    correlation, _ = require("sklearn.covariance", "data").ledoit_wolf(residuals / spread)
    covariance: Array = (correlation + 1e-9 * np.eye(len(spread))) * np.outer(spread, spread)
    return covariance


def separate_days(features: Array, design: Array, day: Array) -> tuple[Array, Array]:
    """(N, D) features without each day's level, and those (days, D) levels, which sum to zero.

    They are regressed out together with the (N, K) `design`, so that a day rich in one class is not taken for drift.
    """
    days = np.eye(day.max() + 1)[day]
    levels = np.linalg.lstsq(np.c_[days, design], features)[0][: days.shape[1]]
    levels = levels - levels.mean(axis=0)
    return features - levels[day], levels


def drift_tables(levels: Array, residuals: Array, day: Array, unit: Array) -> tuple[dict[str, Any], ...]:
    """A `DayShift` as large as the difference between two of the days, less what sampling alone would give.

    `levels` are from `separate_days`, and `unit` is the game's unit of each feature.
    """
    if len(levels) < 2:
        return ()
    patterns = levels / unit / np.sqrt(len(levels) - 1)
    seen, sampling = np.square(patterns).sum(), (residuals / unit).var(axis=0).sum() * np.mean(1 / np.bincount(day))
    real = max(0.0, 1 - sampling / seen) if seen else 0.0
    return ({"model": "DayShift", "patterns": (np.sqrt(2 * real) * patterns).round(4).tolist()},)


def provenance(trials: Trials, decoder: str, validation: str, scale: float = 1.0) -> dict[str, Any]:
    """A subject's `source`, but for the recorded score."""
    return {
        "description": f"fitted to {len(trials.labels)} trials of {', '.join(trials.classes)}",
        "files": list(trials.files),
        "events": trials.events,
        "trials": trials.counts,
        "channels": len(trials.channels),
        "method": {
            "band": list(trials.band),
            "window": list(trials.window),
            "decoder": decoder,
            "validation": validation,
            "separation_scale": scale,
        },
    }
