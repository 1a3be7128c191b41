"""Fitting a motor-imagery subject to trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.paradigms.motor_imagery.subject import LOG_POWER_RESTING, MotorImagerySubject, class_manifold
from coadapt.recordings import fitting
from coadapt.recordings.csp import CSPDecoder, Moments
from coadapt.recordings.epochs import Trials
from coadapt.recordings.skill import Score, best_accuracy, separation_scale

BAND = (8.0, 30.0)
"""Hz: the mu and beta rhythms."""
WINDOW = (0.5, 2.5)
"""Seconds from the cue. The first half second holds the response to the cue itself."""
SLOW_CHANNELS = 32


@dataclass(frozen=True)
class ImageryFit(fitting.Fit):
    subject: MotorImagerySubject
    score: Score
    """Cross-validated on the recording."""
    power: Array
    """(N, C): the logarithm of each channel's power."""
    channels: tuple[str, ...]


def fit_motor_imagery(
    trials: Trials,
    components: int | None = None,
    days: Sequence[Any] | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> ImageryFit:
    """A subject whose classes are as separable as cross-validation finds those of `trials` to be.

    `components` is the number of spatial filters: by default two for each class. `days` names each file's day.
    `progress` hears of each decoder where one takes seconds: with over two classes and `SLOW_CHANNELS`.
    """
    fitting.check_counts(trials)
    if components is not None and components < 1:
        raise CoadaptError(f"components={components} is not possible: give 1 or more.")
    data, labels, count = Moments.of(trials.data), trials.labels, len(trials.classes)
    wanted = components or 2 * count
    if wanted > (most := len(labels) - count) and components:
        raise CoadaptError(f"components={components} is too many for {len(labels)} trials: give {most} at most.")
    day = fitting.day_numbers(days, trials.origins, len(trials.files), trials.sessions)
    validation, folds = fitting.splits(labels, trials.origins, day)
    decoder = CSPDecoder(data, labels, wanted)
    size, warnings = len(decoder.filters), list(trials.warnings)
    if components and size < components:
        raise CoadaptError(f"components={components} is not possible: the channels hold only {size} signals.")

    if len(trials.files) > 1 and days is None and validation != "leave one file out":
        warnings.append(
            "No file could be held out, because a class has nearly all its trials in one. "
            "The accuracy may reflect differences between the files, and not imagery."
        )
    predicted = np.empty_like(labels)
    for done, (train, held) in enumerate(folds, 2):
        predicted[held] = CSPDecoder(data.select(train), labels[train], size).predict(data.select(held))
        if count > 2 and len(trials.channels) > SLOW_CHANNELS:
            progress(done, len(folds) + 1)
    score = Score.of(labels, predicted)

    features, levels = fitting.separate_days(decoder.features(data), np.eye(count)[labels, 1:], day)
    means = np.array([features[labels == label].mean(axis=0) for label in range(count)])
    residuals = features - means[labels]
    covariance = fitting.shrunk_covariance(residuals)
    scale, centre = separation_scale(means, covariance, score.skill), means.mean(axis=0)
    subject = MotorImagerySubject(
        classes=trials.classes,
        features=tuple(f"CSP {number}" for number in range(1, size + 1)),
        patterns=centre + scale * (means - centre),
        covariance=covariance,
        manifold=class_manifold(means, covariance),
        resting=np.full(size, LOG_POWER_RESTING),
        drift=fitting.drift_tables(levels, residuals, day, residuals.std(axis=0)),
        source=fitting.provenance(trials, f"CSP({size}) log variance + LDA", validation, scale)
        | {"recorded": {"accuracy": score.estimate}},
    )
    power = data.samples * data.products.diagonal(axis1=1, axis2=2)
    shown = features, labels, score, np.log(power + 1e-12 * power.mean()), trials.channels
    return ImageryFit(subject, score.chance, best_accuracy(means, covariance), tuple(warnings), *shown)
