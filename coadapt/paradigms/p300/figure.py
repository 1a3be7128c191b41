"""How the game scores a fitted subject, and the figure that sets it beside its recording."""

from typing import Any

import numpy as np

from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import estimate
from coadapt.core.episodes import evaluation_seed
from coadapt.core.paradigm import Played
from coadapt.paradigms.p300.game import Speller
from coadapt.paradigms.p300.matrix import GROUPS, MEMBERS
from coadapt.recordings import evoked
from coadapt.recordings.fitting import reference_lda
from coadapt.recordings.skill import Area


def play_p300(fit: Any, seed: int) -> Played:
    games, names = 200, ("non-target", "target")
    game = Speller(games, subject=fit.subject)
    game.reset(evaluation_seed(seed))
    rounds = game.rng.permuted(np.tile(np.arange(GROUPS), (games, 12, 1)), axis=2).reshape(games, -1)
    seen = []
    for groups in rounds.T:
        game.advance(None, groups)
        seen.append((game.signal, MEMBERS[groups, game.truth].astype(np.int64)))
    signals, lit = (np.stack(part, axis=1) for part in zip(*seen, strict=True))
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
