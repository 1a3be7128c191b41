"""How good must an ErrP detector be? The final score of an online decoder over a grid of the detector's rates."""

import itertools
from typing import Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.settings import Count, Probability, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import above, estimate, ratio, show
from coadapt.core.catalog import game_class
from coadapt.experiments.evaluation import evaluate
from coadapt.signals.errp import DETECTORS
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._sittings import people
from coadapt.studies._verdicts import exceeds

SEEDS = 1
"""More seeds give the same people more episodes."""
USERS = ("natural", "learning")
PERFECT, BLIND = (1.0, 1.0), (0.5, 0.5)
Rates = tuple[float, float]
Scores = dict[Rates, Array]
"""One score for each person."""
LEAST = 0.1
"""The smallest share of a perfect detector's gain that would count as learning."""


class StudySettings(Settings):
    game: str = "motor_imagery_v0"
    """One that the `learning` user plays."""
    decoder: str = "linucb"
    subject: str = "typical"
    """The model of the cohort."""
    people: int = Field(default=6, ge=1, le=1000)
    dynamics: str = "none"
    rates: tuple[Probability, ...] = Field(default=(0.6, 0.7, 0.8, 0.9, 1.0), min_length=2)
    trials: Count = 300
    """In a day."""
    days: Count = 2
    """Both sides keep what they learn. The last day is scored."""
    episodes: int = Field(default=4, ge=2)
    """For each person and seed."""
    share: Probability = 0.85
    """A detector is good enough if it gives this share of a perfect one's gain over a blind one."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    rates, metric = sorted(set(settings.rates)), game_class(settings.game).score
    points = list(dict.fromkeys([*itertools.product(rates, rates), PERFECT, BLIND, *DETECTORS.values()]))
    options = settings.model_dump(exclude={"rates", "share", "people", "subject"})
    options |= {"reward": "errp", "carry_drift": True}
    cohort = people(settings.game, range(setup.seeds[0], setup.seeds[0] + settings.people), settings.subject)

    def play(user: str, point: Rates, person: int) -> float:
        seeds = [seed * len(cohort) + person for seed in setup.seeds]
        runs = [evaluate(user=user, errp=point, subject=cohort[person], seed=seed, **options) for seed in seeds]
        return float(np.array([run[metric]["mean"] for run in runs]).mean())

    scores: dict[str, Scores] = {user: {} for user in USERS}
    records = []
    for user, point in itertools.product(USERS, points):
        scores[user][point] = np.array([play(user, point, person) for person in range(len(cohort))])
        score = estimate(scores[user][point])
        interval = dict(zip(("low", "high"), score["ci95"], strict=True))
        records.append({"user": user, "caught": point[0], "passed": point[1], metric: score["mean"], **interval})
        setup.progress(len(records), len(USERS) * len(points))

    named = {"blind": BLIND, **DETECTORS, "perfect": PERFECT}
    detectors = [
        {"detector": name, "caught": point[0], "passed": point[1]}
        | {f"{user} user": show(estimate(scores[user][point])) for user in USERS}
        for name, point in named.items()
    ]
    needed = [
        {"caught": caught}
        | {f"least passed, {user} user": _least(scores[user], caught, rates, settings.share) for user in USERS}
        for caught in rates
    ]
    checks = [
        check for user in USERS for name in DETECTORS for check in judge(user, name, scores[user], settings.share)
    ]
    notes = [
        f"Xavier Fidêncio et al. (2025) assume a perfect detector. Intervals are over {len(cohort)} people.",
        f"Needed: the least rate that gives {settings.share:.0%} of a perfect detector's gain over a blind one.",
        "Verdicts err independently of each other and of the signal. The learning user sees the true outcome, and "
        "its pace is fitted to no human data.",
    ]
    figures = {"quality": _draw(scores, rates, f"{metric} of {settings.decoder} on day {settings.days}")}
    return Findings(checks, {"detectors": detectors, "needed": needed}, {"grid": records}, figures, notes)


def judge(user: str, name: str, scores: Scores, share: float) -> list[Check]:
    """Whether the detector `name` teaches at all, and whether it gives `share` of what a perfect one does."""
    gain, full = (scores[point] - scores[BLIND] for point in (DETECTORS[name], PERFECT))
    works, part = above(estimate(full)), ratio(gain, full)
    control = "Inconclusive unless a perfect detector beats a blind one."
    return [
        Check.judged(
            f"{name} is enough to learn from, {user} user",
            "left open",
            f"{show(estimate(gain))} over a blind detector",
            exceeds(part, least=LEAST) if works else "inconclusive",
            f"Holds if its share of a perfect detector's gain has a 95% interval above 0. Otherwise fails if that ends "
            f"below {LEAST:.0%}. {control}",
            built_in=works,  # any two rates that add up to more than 1 keep the best choice best
        ),
        Check.judged(
            f"{name} gives {share:.0%} of a perfect detector's gain, {user} user",
            "left open",
            f"a share of {show(part)}",
            exceeds(part, share) if works else "inconclusive",
            f"Holds if the share's 95% interval is above {share:g}, and fails if it is below. {control}",
        ),
    ]


def _share(scores: Scores, point: Rates) -> float:
    gain, full = (float(np.mean(scores[each] - scores[BLIND])) for each in (point, PERFECT))
    return gain / full if full > 0 else 0.0


def _least(scores: Scores, caught: float, rates: list[float], share: float) -> float | str:
    return next((passed for passed in rates if _share(scores, (caught, passed)) >= share), "none")


def _draw(scores: dict[str, Scores], rates: list[float], label: str) -> Any:
    grids = np.array(
        [[[scores[user][caught, passed].mean() for passed in rates] for caught in rates] for user in USERS]
    )
    drawing = plots.figure(10.5, 5)
    panels = drawing.subplots(1, len(USERS))
    for axes, user, grid in zip(panels, USERS, grids, strict=True):
        mesh = axes.pcolormesh(rates, rates, grid, shading="nearest", vmin=grids.min(), vmax=grids.max())
        for (row, column), value in np.ndenumerate(grid):
            ink = "black" if mesh.norm(value) > 0.55 else "white"
            axes.text(rates[column], rates[row], f"{value:.2f}", ha="center", va="center", color=ink, fontsize=9)
        for (name, (caught, passed)), marker in zip(DETECTORS.items(), itertools.cycle("o^sD")):
            axes.plot(passed, caught, marker, color="white", markeredgecolor="black", markersize=9, label=name)
        plots.tidy(axes, title=f"{user} user", xlabel="right choices passed", ylabel="errors caught")
    drawing.colorbar(mesh, ax=panels, label=label)
    drawing.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(DETECTORS))
    return drawing
