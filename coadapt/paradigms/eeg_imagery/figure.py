"""How simulated sittings score a fitted subject, and the figure that sets it beside its recording."""

import numpy as np

from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import estimate
from coadapt.core.episodes import evaluation_seed
from coadapt.core.paradigm import Played
from coadapt.paradigms.eeg_imagery import spd
from coadapt.paradigms.eeg_imagery.fit import EEGFit, simulated_accuracy
from coadapt.paradigms.eeg_imagery.source import Source


def play_eeg_imagery(fit: EEGFit, seed: int) -> Played:
    subject = fit.subject

    def draw(page: Page) -> None:
        source, names = Source(subject), subject.classes
        vectors, labels = source.block(300 * len(names), np.random.default_rng(seed))
        both = (fit.features, fit.labels), (vectors, labels)
        groups = ({name: x[y == k, 0] for k, name in enumerate(names)} for x, y in both)
        page.distributions("log power of the first source, on the trials it was chosen from", *groups)
        page.distributions("Riemannian distance from the mean", *({"all": np.linalg.norm(x, axis=1)} for x, _ in both))
        power = np.concatenate(
            [
                spd.congruent(subject.mixing, source.matrices(part)).diagonal(axis1=2, axis2=3).sum(axis=1)
                for part in np.array_split(vectors, 10)
            ]
        )
        maps = {}
        for title, logs, y in (("recorded", fit.power, fit.labels), ("simulated", np.log(power + 1e-30), labels)):
            means = np.array([logs[y == k].mean(axis=0) for k in range(len(names))])
            maps[title] = 10 / np.log(10) * (means - means.mean(axis=0))
        page.maps(maps, names, subject.channels, "band power against the mean of the classes (dB); ERD is blue")

    scores = simulated_accuracy(subject, fit.taught, seed=evaluation_seed(seed))
    return {"accuracy": estimate(scores.mean(axis=1))}, draw
