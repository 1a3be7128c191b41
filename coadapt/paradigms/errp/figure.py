"""How the detector scores a fitted subject, and the figure that sets it beside its recording."""

from typing import Any

import numpy as np

from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import estimate
from coadapt.core.episodes import evaluation_seed
from coadapt.core.paradigm import Played
from coadapt.recordings import evoked
from coadapt.recordings.fitting import reference_lda
from coadapt.signals import WaveformDetector


def play_errp(fit: Any, seed: int) -> Played:
    from scipy.special import ndtr, ndtri

    detector, rng = WaveformDetector(fit.subject), np.random.default_rng(evaluation_seed(seed))
    count, names = 300, ("correct", "error")
    labels = np.repeat([0, 1], count)
    flags = np.array([detector.classify(detector.epochs(labels, rng)) for _ in range(20)]).reshape(-1, 2, count)
    alarms, hits = ((flags.sum(axis=2) + 0.5) / (count + 1)).T
    # The evidence is Gaussian with one variance, so one point of the ROC curve gives the area under it.
    areas = ndtr((ndtri(hits) - ndtri(alarms)) / np.sqrt(2))

    def draw(page: Page) -> None:
        order, many = fit.strongest(), np.tile([0, 1], 1000)
        epochs, others = (detector.epochs(many, rng) for _ in range(2))
        step = max(1, round(fit.subject.sampling_rate / evoked.FEATURE_RATE))
        train, test = (block[..., ::step].reshape(len(many), -1) for block in (others, epochs))
        evidence = reference_lda(train, many).decision_function(test)
        groups = evoked.by_class(fit.features, fit.labels, names), evoked.by_class(evidence, many, names)
        page.distributions("held-out evidence (s.d. of correct outcomes)", *groups)
        recorded, simulated = 1e6 * (fit.waves[1] - fit.waves[0]), epochs[1::2].mean(0) - epochs[::2].mean(0)
        feature = np.vecdot(epochs[:, order[0]], recorded[order[0]])
        groups = (
            evoked.by_class(fit.channel_features[:, order[0]], fit.labels, names),
            evoked.by_class(feature, many, names),
        )
        page.distributions(f"likeness to the mean ErrP at {fit.channels[order[0]]} (s.d.)", *groups)
        panels = {fit.channels[c]: [("recorded", recorded[c], 2), ("simulated", simulated[c], 2)] for c in order}
        page.curves(fit.times, panels, xlabel="seconds from the feedback", ylabel="error less correct (µV)")

    return {"auc": estimate(areas), "caught": estimate(hits), "passed": estimate(1 - alarms)}, draw
