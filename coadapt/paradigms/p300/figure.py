"""How the game scores a fitted subject, and the figure that sets it beside its recording."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import estimate
from coadapt.core.episodes import evaluation_seed
from coadapt.core.paradigm import Played
from coadapt.paradigms.p300.fit import USUAL_PACE
from coadapt.paradigms.p300.game import Speller
from coadapt.paradigms.p300.matrix import GROUPS, MEMBERS
from coadapt.paradigms.p300.subject import P300Subject
from coadapt.recordings import evoked
from coadapt.recordings.fitting import reference_lda
from coadapt.recordings.skill import Area


def play_rounds(subject: P300Subject, pace: float, games: int, rounds: int, seed: int) -> tuple[Array, Array, Array]:
    """The natural user's responses (games, flashes, D) to shuffled rounds, their groups, and the symbols meant."""
    game = Speller(games, subject=subject, flash_seconds=pace, max_flashes=GROUPS * rounds + 1)
    game.reset(evaluation_seed(seed))
    order = game.rng.permuted(np.tile(np.arange(GROUPS), (games, rounds, 1)), axis=2).reshape(games, -1)
    signals = []
    for groups in order.T:
        game.advance(None, groups)
        signals.append(game.signal)
    return np.stack(signals, axis=1), order, game.truth


def play_p300(fit: Any, seed: int) -> Played:
    pace, names = fit.subject.source["method"].get("flash_seconds", USUAL_PACE), ("non-target", "target")
    signals, groups, meant = play_rounds(fit.subject, pace, 200, 12, seed)
    lit = MEMBERS[groups, meant[:, None]].astype(np.int64)
    train, test = np.split(signals.reshape(lit.size, -1), 2)
    taught, labels = np.split(lit.ravel(), 2)
    evidence = reference_lda(train, taught).decision_function(test)
    parts = zip(np.split(labels, 20), np.split(evidence, 20), strict=True)

    def draw(page: Page) -> None:
        order = fit.strongest()
        groups = evoked.by_class(fit.features, fit.labels, names), evoked.by_class(evidence, labels, names)
        page.distributions("held-out evidence (s.d. of non-targets)", *groups)
        groups = (
            evoked.by_class(fit.channel_features[:, order[0]], fit.labels, names),
            evoked.by_class(test[:, order[0]], labels, names),
        )
        page.distributions(f"the feature of {fit.channels[order[0]]} (s.d. of non-targets)", *groups)
        panels = {fit.channels[c]: [(f"recorded {names[k]}", 1e6 * fit.waves[k, c], k) for k in (0, 1)] for c in order}
        page.curves(fit.times, panels, xlabel="seconds from the flash", ylabel="µV")

    return {"auc": estimate([Area.of(y, x, [y >= 0]).auc for y, x in parts])}, draw
