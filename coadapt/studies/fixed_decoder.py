"""Merel et al. (2015): can co-adaptation beat the best fixed decoder, given a user who learns?"""

import itertools
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import unknown
from coadapt._support.settings import Count, Names, Settings
from coadapt.analysis.statistics import above, estimate, show
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.paradigms.linear.agents import GradientDecoder
from coadapt.paradigms.motor_imagery.decoders import AdaptiveLDA
from coadapt.signals.discriminant import Discriminant
from coadapt.signals.drift import RandomWalk
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._sittings import FITTING, MATTERS, Sittings, people
from coadapt.studies._verdicts import all_of, exceeds

SEEDS = 6
"""One for each person."""
CONDITIONS: dict[str, Any] = {"stationary": "none", "drifting": "moderate", "random walk": [RandomWalk()]}
NOISE = 0.3
"""In the linear game."""
ADAPTIVE = ("co-adaptive from calibrated", "co-adaptive from best fixed")
NOTES = [
    "Each seed is one person, and intervals are over people. Each one's decoders are fitted, chosen and scored on "
    "three separate streams of seeds.",
    "The paper's claim is for a stationary signal, and the other rows test it outside its assumptions. 'drifting' is "
    "the preset `moderate`, which fades alike in every sitting, so a fixed decoder can learn it. A random walk goes "
    "another way each time.",
    "The search covers the useful range of the linear game's one gain. In motor imagery it tries LDAs fitted to "
    "closed-loop sittings, so a better fixed decoder may exist. 'Chosen' is the commonest choice among the people.",
]


class StudySettings(Settings):
    games: Names = Field(default=("linear_v0", "motor_imagery_v0"), min_length=1)
    subject: str = "typical"
    """The model of the people who play motor imagery."""
    episodes: Count = 12
    """Scored sittings for each person."""
    steps: Count = 300
    """In a sitting."""
    refits: Count = 2
    """Rounds in which the fixed LDA is refitted to users who learned with the one before."""


class Family(NamedTuple):
    """A game's decoders. `make(start)` is fixed, and `make(start, *rates)` adapts."""

    starts: dict[str, Any]
    rates: list[tuple[float, ...]]
    make: Callable[..., Any]
    floor: float
    """The most that can be scored without a signal."""


class _StartedLDA(AdaptiveLDA):
    """An LDA that starts from `model`, or without one from its calibration."""

    def __init__(self, model: Discriminant | None, rate: float = 0.0, class_rate: float = 0.0) -> None:
        super().__init__(rate, class_rate)
        self._first = model

    def start(self) -> None:
        super().start()
        self.model = self._first or self.model


def _linear(sittings: Sittings, settings: StudySettings) -> Family:
    from scipy.optimize import minimize_scalar

    def loss(gain: float) -> float:
        return -sittings.trial(GradientDecoder(0.0, gain=float(gain)))

    gain = float(minimize_scalar(loss, bounds=(0, 2.5), options={"xatol": 0.03}).x)
    starts = {"calibrated": 1.0, f"gain {gain:.2f}": gain}
    rates: list[tuple[float, ...]] = [(rate,) for rate in (0.003, 0.01, 0.03, 0.1)]
    return Family(starts, rates, lambda gain, rate=0.0: GradientDecoder(rate, gain=gain), 0.0)


def _imagery(sittings: Sittings, settings: StudySettings) -> Family:
    def fitted(decoder: Any, user: str | None = None) -> Discriminant:
        """To all the trials of many sittings, so that it anticipates the user's learning and the usual drift."""
        match, seen = sittings.match(decoder, 4 * settings.episodes, user), []
        signal = match.game.layouts["decoder"]["signal"]
        play_episodes(
            match,
            evaluation_seed(sittings.seed, FITTING),
            lambda *_: seen.append((match.obs["decoder"][:, signal], match.game.truth.copy())),
        )
        signals, labels = map(np.concatenate, zip(*seen, strict=True))
        return Discriminant(signals, labels)

    starts = {"calibrated": None, "fitted to the oracle user": fitted("lda", "oracle")}
    starts["fitted to a co-adapting pair"], model = fitted("adaptive_lda"), None
    for number in range(1, settings.refits + 1):
        model = starts[f"refit {number}"] = fitted(_StartedLDA(model))
    rates: list[tuple[float, ...]] = [(0.003, 0.001), (0.01, 0.001), (0.01, 0.01), (0.03, 0.01)]
    return Family(starts, rates, _StartedLDA, 100 / len(sittings.options["subject"].classes))


def _arms(sittings: Sittings, family: Family) -> dict[str, tuple[str, Any]]:
    """Each arm's choice, in words and as a decoder."""
    starts, rates, make, _ = family
    best = sittings.best({name: make(start) for name, start in starts.items()})
    arms = {"calibrated": ("", make(starts["calibrated"])), "best fixed": (best, make(starts[best]))}
    for arm, start in zip(ADAPTIVE, (starts["calibrated"], starts[best]), strict=True):
        chosen = sittings.best({each: make(start, *each) for each in rates})
        arms[arm] = "rate " + ", ".join(map(str, chosen)), make(start, *chosen)
    return arms


def judge(game: str, condition: str, scores: Mapping[str, Array], floor: float) -> Check:
    """From each arm's scores, one for each person."""
    gains = [scores[arm] - scores["best fixed"] for arm in ADAPTIVE]
    works = any(above(estimate(values), floor + MATTERS) for values in scores.values())
    verdict = all_of(*(exceeds(estimate(-gain), -MATTERS) for gain in gains))
    measured = "{} points from calibrated, {} from best fixed".format(*(show(estimate(gain)) for gain in gains))
    return Check.judged(
        f"{game}, {condition}: co-adaptation does not beat the best fixed decoder",
        "no gain" if condition == "stationary" else "not claimed under drift",
        measured if works else f"{measured}; no arm is clearly above the floor",
        verdict if works else "inconclusive",
        f"Holds if both co-adaptive arms' gains have a 95% interval below {MATTERS:g} point, and fails if either's is "
        "above. Inconclusive unless some arm beats a decoder without a signal by as much.",
        built_in=(game, condition) == ("linear_v0", "stationary"),
    )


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
    cohorts = {game: people(game, setup.seeds, settings.subject) for game in games}
    for (game, (search, options)), (condition, dynamics) in itertools.product(games.items(), CONDITIONS.items()):
        which = {"game": game, "condition": condition}
        played: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for done, (seed, person) in enumerate(zip(setup.seeds, cohorts[game], strict=True), 1):
            sittings = Sittings(game, {**options, "dynamics": dynamics, "subject": person}, seed, settings.episodes)
            family = search(sittings, settings)
            for arm, (choice, decoder) in _arms(sittings, family).items():
                played[arm].append(
                    which | {"arm": arm, "seed": seed, "score": sittings.score(decoder), "chosen": choice}
                )
            setup.progress(len(checks) * len(setup.seeds) + done, len(games) * len(CONDITIONS) * len(setup.seeds))
        scores = {arm: np.array([run["score"] for run in runs]) for arm, runs in played.items()}
        for arm, runs in played.items():
            commonest = statistics.mode(run["chosen"] for run in runs)
            rows.append(which | {"arm": arm, "chosen": commonest, "score": show(estimate(scores[arm]))})
            records += runs
        checks.append(judge(game, condition, scores, family.floor))
    return Findings(checks, {"arms": rows}, {"runs": records}, notes=NOTES)
