"""Fitting a P300 subject to the responses to flashes."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from coadapt.paradigms.p300.game import SpellerOptions
from coadapt.paradigms.p300.matrix import GROUPS
from coadapt.paradigms.p300.subject import P300Subject
from coadapt.recordings import fitting
from coadapt.recordings.epochs import Trials
from coadapt.recordings.evoked import Evoked, EvokedFit

WINDOW = (0.0, 0.8)
"""Seconds from the event."""


def fit_p300(trials: Trials, days: Sequence[Any] | None = None) -> EvokedFit:
    """A subject whose flashes in the speller are as separable as cross-validation finds those of `trials`.

    Each channel gives one feature: its samples, weighted as in the decoder of all channels.
    """
    from scipy.optimize import brentq

    evoked = Evoked(trials, "target", "nontarget", days)
    samples, labels = evoked.samples, evoked.labels
    weights = fitting.reference_lda(samples.reshape(len(labels), -1), labels).coef_.reshape(samples.shape[1:])
    features = np.vecdot(samples, weights / np.linalg.norm(weights, axis=1, keepdims=True))
    features, levels = fitting.separate_days(features, labels, evoked.day)
    means = np.array([features[labels == label].mean(axis=0) for label in (0, 1)])
    residuals = features - means[labels]
    subject = P300Subject(
        features=evoked.channels,
        target=means[1],
        nontarget=means[0],
        covariance=fitting.shrunk_covariance(residuals),
        drift=fitting.drift_tables(levels, residuals, evoked.day, residuals.std(axis=0)),
    )
    most = 20 / subject.separation
    scale = brentq(lambda x: _speller_auc(subject, x) - evoked.area.skill, 0, most) if evoked.area.skill > 0.5 else 0.0
    scaled = subject.replace(target=means[0] + scale * (means[1] - means[0]))
    return evoked.result(scaled, scale, _speller_auc(subject, 1), features)


def _speller_auc(subject: P300Subject, scale: float) -> float:
    """One flash's AUC with the P300 scaled, in rounds of all rows and columns at the speller's default pace.

    A recording's targets were not fully rested either, so the refractory loss must not come on top of its score.
    """
    from scipy.special import ndtr

    first, second = np.array(list(combinations(range(GROUPS), 2))).T
    seconds = SpellerOptions.model_fields["flash_seconds"].default
    areas = []
    for gaps in (second - first, GROUPS + first - second[:, None]):
        rested = 1 - subject.refractory_depth * np.exp(-gaps * seconds / subject.refractory_seconds)
        areas.append(ndtr(rested * scale * subject.separation / np.sqrt(2)).mean())
    return float(np.mean(areas))
