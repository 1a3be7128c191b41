"""How simulated sittings score a fitted subject, and the figure that sets it beside its recording."""

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import estimate
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.match import Match
from coadapt.core.paradigm import Played
from coadapt.paradigms.ssvep.cca import correlations
from coadapt.paradigms.ssvep.decoders import CCA
from coadapt.paradigms.ssvep.fit import SSVEPFit
from coadapt.paradigms.ssvep.game import LONGEST, SSVEP
from coadapt.paradigms.ssvep.source import Source

PANELS = 6


def play_ssvep(fit: SSVEPFit, seed: int) -> Played:
    subject, flicker = fit.subject, fit.subject.flicker

    def draw(page: Page) -> None:
        from scipy.signal import periodogram

        labels = np.tile(fit.labels, -(-300 // len(fit.labels)))
        source = Source(subject, fit.features.shape[2] // flicker.block)
        both = (fit.features, fit.labels), (np.add(*source.trials(labels, np.random.default_rng(seed))), labels)
        for samples in (fit.features.shape[2], 2 * flicker.block):
            groups = []
            for eeg, meant in both:
                found, own = correlations(eeg[..., :samples], flicker), meant[:, None] == np.arange(flicker.targets)
                groups.append({"the target meant": found[own], "other targets": found[~own]})
            page.distributions(f"canonical correlation in {samples / flicker.sfreq:.2g} s", *groups)

        values, axes = np.linalg.eigh(subject.covariance)
        kept = values > 1e-8 * values[-1]
        whitening = (axes[:, kept] / np.sqrt(values[kept])).T
        panels: dict[str, list[tuple[str, Array, int]]] = {}
        for label in np.unique(np.linspace(0, fit.labels.max(), PANELS).round().astype(int)):
            for index, (title, (eeg, meant)) in enumerate(zip(("recorded", "simulated"), both, strict=True)):
                hertz, power = periodogram(whitening @ eeg[meant == label], flicker.sfreq)
                shown = (subject.bins[0] <= hertz) & (hertz <= subject.bins[-1])
                decibels = 10 * np.log10(power.mean(axis=(0, 1))[shown] + 1e-12)
                panels.setdefault(flicker.names[label], []).append((title, decibels, index))
        page.curves(hertz[shown], panels, xlabel="Hz", ylabel="whitened power (dB)")

    game = SSVEP(30, subject=subject, rest=0, trials=20, timeout=min(subject.seconds, LONGEST), calibration=2)
    played = play_episodes(Match(game, {"user": "natural", "decoder": CCA()}), evaluation_seed(seed))
    return {"accuracy": estimate(played["accuracy"])}, draw
