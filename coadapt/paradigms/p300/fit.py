"""Fitting a P300 subject to the responses to flashes."""

import dataclasses
import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.paradigms.p300.game import SpellerOptions
from coadapt.paradigms.p300.matrix import GROUPS
from coadapt.paradigms.p300.refractory import Loss, fit_loss
from coadapt.paradigms.p300.subject import P300Subject
from coadapt.recordings import fitting
from coadapt.recordings.epochs import Trials
from coadapt.recordings.evoked import Evoked, EvokedFit
from coadapt.recordings.flashes import Flashes
from coadapt.recordings.skill import Z95

WINDOW = (0.0, 0.8)
"""Seconds from the event."""
USUAL_PACE: float = SpellerOptions.model_fields["flash_seconds"].default
_FIELDS = P300Subject.model_fields
USUAL_LOSS = Loss(_FIELDS["refractory_depth"].default, _FIELDS["refractory_seconds"].default, np.inf)


def fit_p300(trials: Trials | Flashes, days: Sequence[Any] | None = None) -> EvokedFit:
    """A subject whose flashes in the speller are as separable as cross-validation finds those of `trials`.

    Each channel gives one feature: its samples, weighted as in the decoder of all channels. `Flashes` may also tell
    the refractory loss. Those of a row and column speller are matched at their own pace, and others at the game's.
    """
    flashes, trials = (trials, trials.trials) if isinstance(trials, Flashes) else (None, trials)
    evoked = Evoked(trials, "target", "nontarget", days)
    samples, labels = evoked.samples, evoked.labels
    weights = fitting.reference_lda(samples.reshape(len(labels), -1), labels).coef_.reshape(samples.shape[1:])
    features = np.vecdot(samples, weights / np.linalg.norm(weights, axis=1, keepdims=True))
    features, levels = fitting.separate_days(features, labels, evoked.day)
    means = np.array([features[labels == label].mean(axis=0) for label in (0, 1)])
    residuals = features - means[labels]
    loss = USUAL_LOSS if flashes is None else _loss(flashes, evoked)
    subject = P300Subject(
        features=evoked.channels,
        target=means[1],
        nontarget=means[0],
        covariance=fitting.shrunk_covariance(residuals),
        refractory_depth=loss.depth,
        refractory_seconds=loss.seconds,
        drift=fitting.drift_tables(levels, residuals, evoked.day, residuals.std(axis=0)),
    )
    pace = flashes.pace if flashes is not None and flashes.codes is not None else None
    scale = scale_for(subject, evoked.area.skill, pace or USUAL_PACE)
    fit = evoked.result(scaled(subject, scale), scale, speller_auc(subject, pace or USUAL_PACE), features)
    fitted, assumed = _account(loss)
    if pace:
        fit.subject.source["method"]["flash_seconds"] = pace
        fitted["pace"] = f"the AUC is matched at the recording's, so to play that give --set flash_seconds={pace:.3g}"
    return dataclasses.replace(fit, fitted=fitted, assumed=assumed)


def _loss(flashes: Flashes, evoked: Evoked) -> Loss:
    targets = flashes.labels == evoked.rare
    if (gaps := flashes.gaps(targets)) is None or not flashes.pace:
        return USUAL_LOSS
    start, end = flashes.trials.window
    evidence = np.empty(len(evoked.labels))
    for fold in np.unique(evoked.fold):  # each had a decoder of its own, with a scale of its own
        own = evoked.evidence[evoked.fold == fold]
        evidence[evoked.fold == fold] = own / (own.std() or 1)
    lags = math.ceil((end - start) / flashes.pace)
    return fit_loss(evidence, flashes.kept, evoked.fold, targets, gaps, lags, USUAL_LOSS)


def _account(loss: Loss) -> tuple[dict[str, str], dict[str, str]]:
    """What of the refractory loss was fitted, and what assumed."""
    if not loss.told:
        kept = f"kept at {loss.depth:g} and {loss.seconds:g} s"
        why = "these flashes are too few, too weak, too far apart or untimed"
        return {}, {"refractory_depth, refractory_seconds": f"how the P300 recovers between targets, {kept}: {why}"}
    low, high = np.clip([loss.depth - Z95 * loss.error, loss.depth + Z95 * loss.error], 0, 1)
    depth = {"refractory_depth": f"{loss.depth:.2f} [{low:.2f}, {high:.2f}], from targets that follow others closely"}
    if loss.seconds_interval is None:
        return depth, {"refractory_seconds": f"how fast the P300 recovers between targets, kept at {loss.seconds:g} s"}
    return depth | {"refractory_seconds": "{:.2f} [{:.2f}, {:.2f}]".format(loss.seconds, *loss.seconds_interval)}, {}


def scaled(subject: P300Subject, scale: float) -> P300Subject:
    return subject.replace(target=subject.nontarget + scale * (subject.target - subject.nontarget))


def scale_for(subject: P300Subject, auc: float, pace: float) -> float:
    """The factor on the P300 at which flashes `pace` seconds apart have this AUC.

    A recording's targets were not fully rested either, so the refractory loss must not come on top of its score.
    """
    from scipy.optimize import brentq

    def surplus(scale: float) -> float:
        return speller_auc(subject, pace, scale) - auc

    most = 20 / subject.separation / _rested(subject, pace)[0].mean()
    return 0.0 if auc <= 0.5 else most if surplus(most) <= 0 else float(brentq(surplus, 0, most))


def speller_auc(subject: P300Subject, pace: float, scale: float = 1.0) -> float:
    """One flash's AUC with the P300 scaled, in shuffled rounds of all rows and columns."""
    from scipy.special import ndtr

    separation = scale * subject.separation
    return float(np.mean([ndtr(rested * separation / np.sqrt(2)).mean() for rested in _rested(subject, pace)]))


def _rested(subject: P300Subject, pace: float) -> list[Array]:
    """The equally likely sizes of a round's second target, and those of its first."""
    first, second = np.array(list(combinations(range(GROUPS), 2))).T
    gaps = (second - first, GROUPS + first - second[:, None])
    return [1 - subject.refractory_depth * np.exp(-gap * pace / subject.refractory_seconds) for gap in gaps]
