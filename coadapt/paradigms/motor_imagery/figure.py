"""How the game scores a fitted subject, and the figure that sets it beside its recording."""

from typing import Any

import numpy as np

from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import estimate
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.match import Match
from coadapt.core.paradigm import Played
from coadapt.paradigms.motor_imagery.game import MotorImagery


def play_imagery(fit: Any, seed: int) -> Played:
    subject = fit.subject

    def draw(page: Page) -> None:
        signal, labels = MotorImagery(subject=subject).calibration(2000, np.random.default_rng(seed))
        features = signal * np.sqrt(np.diag(subject.covariance)) + subject.patterns.mean(axis=0)
        both = (fit.features, fit.labels), (features, labels)
        for index in (0, min(1, len(subject.features) - 1)):
            groups = ({name: x[y == k, index] for k, name in enumerate(subject.classes)} for x, y in both)
            page.distributions(f"{subject.features[index]}: log power, on the trials it was fitted to", *groups)
        # A subject has no electrodes, so its features are carried to them by regression.
        spread = np.linalg.lstsq(fit.features - fit.features.mean(axis=0), fit.power - fit.power.mean(axis=0))[0]
        maps = {}
        for title, power, y in (("recorded", fit.power, fit.labels), ("simulated", features @ spread, labels)):
            means = np.array([power[y == k].mean(axis=0) for k in range(len(subject.classes))])
            maps[title] = 10 / np.log(10) * (means - means.mean(axis=0))
        page.maps(maps, subject.classes, fit.channels, "band power against the mean of the classes (dB); ERD is blue")

    match = Match(MotorImagery(100, subject=subject), {"user": "natural", "decoder": "lda"})
    return {"accuracy": estimate(play_episodes(match, evaluation_seed(seed, 0))["accuracy"])}, draw
