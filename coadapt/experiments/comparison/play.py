"""One arm's days with a batch of simulated people."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.settings import construct
from coadapt.core.agents.agent import Agent
from coadapt.core.agents.human import Human
from coadapt.core.episodes import evaluation_seed
from coadapt.core.match import Match
from coadapt.core.subject import Subject
from coadapt.experiments.comparison.plan import FRESH, Plan, Play, includes, kind_of
from coadapt.signals.errp import Detector, as_detector


class _Apart(Detector):
    """A detector with random numbers of its own. With the game's, its arm would get other days than the rest."""

    def __init__(self, detector: Detector, seed: int) -> None:
        self.caught, self.passed = detector.caught, detector.passed
        self._detector, self._rng = detector, np.random.default_rng([seed, 3])

    def detect(self, error: Array, gain: float, rng: np.random.Generator, judged: Array | None = None) -> Array:
        return self._detector.detect(error, gain, self._rng, judged)


def make_decoder(cls: type[Agent], settings: Mapping[str, Any]) -> Agent:
    return construct(cls, {key: value for key, value in settings.items() if key != "errp"}, cls.name)


def play_days(plan: Plan, play: Play, subject: Subject, decoder: type[Agent]) -> Array:
    """(people, days): the scores. Every arm and assumption gets the same people, days, cues and noise."""
    kind, settings, people = kind_of(plan.paradigm), plan.arms[play.arm].settings, plan.batch(play.stage)
    seed = evaluation_seed(plan.seed, 2 * play.subject + (play.stage == FRESH))
    user, options = plan.user, kind.comparer.options(people) | plan.options
    if play.stage in plan.stages:
        assumption = plan.assumptions[plan.stages.index(play.stage)]
        user, options = user | assumption.user, options | assumption.options
    if not includes(settings, kind.comparer.labels):  # under this reward, no label reaches the decoder
        options |= {"reward": "errp", "errp": _Apart(as_detector(settings.get("errp", (0.5, 0.5))), seed)}
    game = kind.replayer.game(people, **options, subject=subject, carry_drift=True)
    match = Match(game, {"user": {"name": Human.name, **user}, "decoder": make_decoder(decoder, settings)})
    match.reset(seed)
    scores = np.empty((people, plan.days))
    for day in range(plan.days):
        for _ in range(game.max_steps):
            match.step({})
        scores[:, day] = game.metrics()[game.score]
        match.restart(game.all_rows)
    return scores
