"""How the game scores a fitted subject, and the figure that sets it beside its recording."""

from typing import Any

import numpy as np

from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import estimate
from coadapt.core.episodes import evaluation_seed
from coadapt.core.paradigm import Played
from coadapt.paradigms.spikes.fit import r_squared, simulate, steps_in
from coadapt.paradigms.spikes.population import BIN


def play_spikes(fit: Any, seed: int) -> Played:
    subject, seconds = fit.subject, fit.subject.source["method"]["bin_seconds"]
    counts, aims, decoded = simulate(subject, fit.labels, seconds, np.random.default_rng(evaluation_seed(seed)))
    parts = zip(np.split(aims, 20), np.split(decoded, 20), strict=True)

    def draw(page: Page) -> None:
        both = (fit.features, fit.labels), (counts, aims)
        edges = np.arange(np.quantile(fit.features, 0.999) + 2) - 0.5
        page.distributions("spikes in a bin", *({"all units": x.ravel()} for x, _ in both), edges=edges)
        fano = ({"units": x.var(axis=0) / np.maximum(x.mean(axis=0), 1e-9)} for x, _ in both)
        page.distributions("variance over mean of a unit's counts", *fano)
        curves = []
        for (x, intents), length in zip(both, (seconds, steps_in(seconds) * BIN), strict=True):
            sector = np.round(np.arctan2(intents[:, 1], intents[:, 0]) / (np.pi / 4)) % 8
            blank = np.full(x.shape[1], np.nan)
            curves.append(np.array([x[sector == k].mean(0) if k in sector else blank for k in range(8)]) / length)
        depth = np.linalg.norm(subject.manifold[:2], axis=0) / np.sqrt(subject.baseline + 1)
        panels = {
            f"unit {unit + 1}": [("recorded", curves[0][:, unit], 0), ("simulated", curves[1][:, unit], 0)]
            for unit in np.argsort(-depth)[:6]
        }
        page.curves(45 * np.arange(8), panels, xlabel="direction meant (degrees)", ylabel="spikes a second")

    return {"r2": estimate([r_squared(*part).mean() for part in parts])}, draw
