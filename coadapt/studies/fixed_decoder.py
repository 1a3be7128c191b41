"""Merel et al. (2015): can co-adaptation beat the best fixed decoder, given a user who learns?"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from coadapt._support.errors import unknown
from coadapt._support.settings import Count, Names, Settings
from coadapt.analysis.statistics import above, estimate, show
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.paradigms.linear.agents import GradientDecoder
from coadapt.paradigms.motor_imagery.decoders import AdaptiveLDA
from coadapt.signals.discriminant import Discriminant
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._sittings import FITTING, Sittings

SEEDS = 10
CONDITIONS = {"stationary": "none", "drifting": "moderate"}
NOISE = 0.3
"""In the linear game."""
ADAPTIVE = ("co-adaptive from calibrated", "co-adaptive from best fixed")
NOTES = [
    "Decoders are fitted, chosen and scored on three separate streams of seeds. The claim fails if either "
    "co-adaptive arm's paired gain over the best fixed decoder has a 95% interval above 0.",
    "The paper's claim is for a stationary signal. The drifting rows test it outside its assumptions.",
    "The search tries the whole useful range of the linear game's one gain. In motor imagery it tries LDAs fitted to "
    "closed-loop sittings, so a better fixed decoder may exist.",
]


class StudySettings(Settings):
    games: Names = Field(default=("linear_v0", "motor_imagery_v0"), min_length=1)
    episodes: Count = 16
    """Sittings for each seed."""
    steps: Count = 300
    """In a sitting."""
    refits: Count = 4
    """Rounds in which the fixed LDA is refitted to users who learned with the one before."""


class Family(NamedTuple):
    """A game's decoders. `make(start)` is fixed, and `make(start, *rates)` adapts."""

    starts: dict[str, Any]
    rates: list[tuple[float, ...]]
    make: Callable[..., Any]


class _StartedLDA(AdaptiveLDA):
    """An LDA that starts from `model`, or without one from its calibration."""

    def __init__(self, model: Discriminant | None, rate: float = 0.0, class_rate: float = 0.0) -> None:
        super().__init__(rate, class_rate)
        self._first = model

    def start(self) -> None:
        super().start()
        self.model = self._first or self.model


def _linear(sittings: Sittings, settings: StudySettings) -> Family:
    starts = {"calibrated": 1.0} | {f"gain {gain:.2f}": float(gain) for gain in np.linspace(0, 2.5, 51)}
    rates: list[tuple[float, ...]] = [(rate,) for rate in (0.003, 0.01, 0.03, 0.1, 0.3)]
    return Family(starts, rates, lambda gain, rate=0.0: GradientDecoder(rate, gain=gain))


def _imagery(sittings: Sittings, settings: StudySettings) -> Family:
    def fitted(decoder: Any, user: str | None = None) -> Discriminant:
        """To all the trials of many sittings, so that it anticipates the user's learning and the usual drift."""
        match, seen = sittings.match(decoder, 4 * settings.episodes, user), []
        signal = match.game.layouts["decoder"]["signal"]
        play_episodes(
            match,
            evaluation_seed(sittings.seeds[0], FITTING),
            lambda *_: seen.append((match.obs["decoder"][:, signal], match.game.truth.copy())),
        )
        signals, labels = map(np.concatenate, zip(*seen, strict=True))
        return Discriminant(signals, labels)

    starts = {"calibrated": None, "fitted to the oracle user": fitted("lda", "oracle")}
    starts["fitted to a co-adapting pair"], model = fitted("adaptive_lda"), None
    for number in range(1, settings.refits + 1):
        model = starts[f"refit {number}"] = fitted(_StartedLDA(model))
    return Family(starts, [*itertools.product((0.003, 0.01, 0.03), (0.001, 0.01))], _StartedLDA)


def _arms(sittings: Sittings, family: Family) -> dict[str, tuple[str, Any]]:
    """Each arm's choice, in words and as a decoder."""
    starts, rates, make = family
    best = sittings.best({name: make(start) for name, start in starts.items()})
    arms = {"calibrated": ("", make(starts["calibrated"])), "best fixed": (best, make(starts[best]))}
    for arm, start in zip(ADAPTIVE, (starts["calibrated"], starts[best]), strict=True):
        chosen = sittings.best({each: make(start, *each) for each in rates})
        arms[arm] = "rate " + ", ".join(map(str, chosen)), make(start, *chosen)
    return arms


def run(settings: StudySettings, setup: Setup) -> Findings:
    games = {
        "linear_v0": (_linear, {"steps": settings.steps, "noise": NOISE}),
        "motor_imagery_v0": (_imagery, {"trials": settings.steps}),
    }
    for game in settings.games:
        if game not in games:
            raise unknown("game for this study", game, games)
    games = {game: games[game] for game in settings.games}
    checks: list[Check] = []
    rows, records = [], []
    for (game, (family, options)), (condition, dynamics) in itertools.product(games.items(), CONDITIONS.items()):
        sittings = Sittings(game, {**options, "dynamics": dynamics}, setup.seeds, settings.episodes)
        scores = {}
        for arm, (choice, decoder) in _arms(sittings, family(sittings, settings)).items():
            scores[arm], which = sittings.scores(decoder), {"game": game, "condition": condition, "arm": arm}
            rows.append(which | {"chosen": choice, "score": show(estimate(scores[arm]))})
            records += [which | {"seed": s, "score": float(v)} for s, v in zip(setup.seeds, scores[arm], strict=True)]
        gains = [scores[arm] - scores["best fixed"] for arm in ADAPTIVE]
        checks.append(
            Check(
                f"{game}, {condition}: co-adaptation does not beat the best fixed decoder",
                "no gain" if dynamics == "none" else "not claimed under drift",
                "{} points from calibrated, {} from best fixed".format(*(show(estimate(gain)) for gain in gains)),
                not any(above(estimate(gain)) for gain in gains),
            )
        )
        setup.progress(len(checks), len(games) * len(CONDITIONS))
    return Findings(checks, {"arms": rows}, {"runs": records}, notes=NOTES)
