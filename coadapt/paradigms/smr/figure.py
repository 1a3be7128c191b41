"""How the game scores a fitted subject, and the figure that sets it beside its recording."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import estimate
from coadapt.core.episodes import evaluation_seed
from coadapt.core.paradigm import Played
from coadapt.paradigms.smr.features import LAPLACIANS
from coadapt.paradigms.smr.fit import MARGIN, decide, levels, stream_epochs
from coadapt.paradigms.smr.game import SMRCursor
from coadapt.paradigms.smr.options import frames
from coadapt.paradigms.smr.trials import DIRECTIONS, SIDES

STREAMS, EPOCHS = 20, 10
"""The EEG cursor's games for each direction, and the trials that each gives."""


def _log_power(fit: Any, sides: Array, seed: int) -> Array:
    """(streams, sides, epochs, 2), from games whose user holds one direction."""
    method = fit.subject.source["method"]
    seconds = EPOCHS * (method["window"][1] - method["window"][0]) + 2 * MARGIN + 0.2
    game = SMRCursor(STREAMS * len(sides), subject=fit.subject, task="2d", dynamics="none", trials=1000)
    game.reset(evaluation_seed(seed))
    game.steer(np.tile(DIRECTIONS[sides], (STREAMS, 1)))
    parts = []
    for _ in range(frames(seconds)):
        game.advance(None, np.zeros((game.num_envs, 2)))
        parts.append(game.features.laplacians @ game.eeg)
    epochs = stream_epochs(np.concatenate(parts, axis=-1), method["band"], method["window"])
    return np.log(epochs.var(axis=-1)).reshape(STREAMS, len(sides), -1, 2)


def play_smr(fit: Any, seed: int) -> Played:
    sides = np.unique(fit.labels)
    power = _log_power(fit, sides, seed)
    labels = np.broadcast_to(sides[:, None], power.shape[:3])
    right = np.zeros(labels.shape)
    for axis, taught in fit.taught.items():
        held = labels // 2 == axis
        right[held] = decide(taught[0], taught[1], power[held]) == labels[held] % 2

    def draw(page: Page) -> None:
        both = []
        for x, y in ((fit.features, fit.labels), (power.reshape(-1, 2), labels.ravel())):
            level = np.mean([x[y == side].mean(axis=0) for side in sides], axis=0)
            both.append({side: 10 / np.log(10) * (x[y == side] - level) for side in sides})
        velocity, panels = np.linspace(-1, 1, 41), {}
        for site, name in enumerate(LAPLACIANS):
            groups = ({SIDES[side]: x[:, site] for side, x in group.items()} for group in both)
            page.distributions(f"{name}: band power against the mean of the classes (dB)", *groups)
        for axis in np.unique(sides // 2):
            amplitudes = fit.subject.amplitudes(np.outer(velocity, np.eye(2)[axis]))
            for site, name in enumerate(LAPLACIANS):
                recorded = levels(fit.features, fit.labels, axis)[:, site]
                panels[f"{name}, {('left to right', 'down to up')[axis]}"] = [
                    ("recorded at the scalp, over its largest", np.interp(velocity, [-1, 0, 1], recorded), 0),
                    ("simulated source", amplitudes[:, 2 * site + axis], 1),
                ]
        page.curves(velocity, panels, xlabel="velocity meant", ylabel="amplitude", ylim=(0, 1.05))

    return {"accuracy": estimate(right.mean(axis=(1, 2)))}, draw
