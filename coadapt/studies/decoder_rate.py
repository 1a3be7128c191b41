"""Müller et al. (2017): beside a user who learns, middling decoder rates beat both slow and fast ones."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.settings import Count, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, show
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._sittings import MATTERS, Sittings, people
from coadapt.studies._verdicts import all_of, exceeds

SEEDS = 8
"""One for each person."""
RATES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6)
CONDITIONS: dict[str, dict[str, dict[str, Any]]] = {
    "linear_v0": {"clean": {}, "noisy": {"noise": 0.3}},
    "motor_imagery_v0": {"stationary": {}, "drifting": {"dynamics": "moderate"}},
}
NOTES = [
    "Each seed is one person, and intervals are over people. The middling rate is the best of the five inner ones for "
    "all of them together, on sittings that are not scored.",
    "Built in: a fast rule follows noise, and a slow one lags. Whether the best rate lies inside the range, and "
    "where, is not. Neither game is the paper's own model.",
]


class StudySettings(Settings):
    subject: str = "typical"
    """The model of the people who play motor imagery."""
    episodes: Count = 16
    """Scored sittings for each person. As many others choose the rate."""
    steps: Count = 300
    """In a sitting."""


def _decoder(game: str, rate: float) -> dict[str, Any]:
    if game == "linear_v0":
        return {"name": "gradient_decoder", "rate": rate}
    return {"name": "adaptive_lda", "rate": rate, "class_rate": rate}


def judge(where: str, choosing: Array, scores: Array) -> Check:
    """From two (rates, people) arrays of scores, on separate sittings."""
    middling = 1 + int(choosing[1:-1].mean(axis=1).argmax())
    slow, fast = (estimate(scores[middling] - scores[end]) for end in (0, -1))
    return Check.judged(
        f"{where}: a middling rate is best",
        "beats slow and fast",
        f"rate {RATES[middling]}: {show(slow)} points over slow, {show(fast)} over fast",
        all_of(exceeds(slow, least=MATTERS), exceeds(fast, least=MATTERS)),
        "Holds if the gains over the slowest and the fastest rate both have a 95% interval above 0. Otherwise fails "
        f"if one that does not ends below {MATTERS:g} point.",
    )


def run(settings: StudySettings, setup: Setup) -> Findings:
    checks: list[Check] = []
    rows, records, drawing = [], [], plots.figure(9, 3.4)
    cohorts = {game: people(game, setup.seeds, settings.subject) for game in CONDITIONS}
    for axes, (game, conditions) in zip(drawing.subplots(1, 2), CONDITIONS.items(), strict=True):
        length, score = ("steps", "payoff") if game == "linear_v0" else ("trials", "accuracy")
        for index, (condition, options) in enumerate(conditions.items()):
            everyone = [
                Sittings(game, options | {length: settings.steps, "subject": person}, seed, settings.episodes)
                for seed, person in zip(setup.seeds, cohorts[game], strict=True)
            ]
            played = [[one.each(_decoder(game, rate), 2 * one.episodes) for one in everyone] for rate in RATES]
            choosing, scores = np.mean(np.split(np.array(played), 2, axis=2), axis=3)
            checks.append(judge(f"{game}, {condition}", choosing, scores))
            which, by_rate = {"game": game, "condition": condition}, dict(zip(RATES, scores, strict=True))
            rows.append(which | {str(rate): round(float(values.mean()), 2) for rate, values in by_rate.items()})
            records += [
                which | {"rate": rate, "seed": seed, "score": float(value)}
                for rate, values in by_rate.items()
                for seed, value in zip(setup.seeds, values, strict=True)
            ]
            plots.draw_curve(axes, RATES, [estimate(values - scores[0]) for values in scores], condition, index)
            setup.progress(len(checks), sum(map(len, CONDITIONS.values())))
        plots.tidy(axes, title=game, xscale="log", xlabel="decoder's rate", ylabel=f"{score} over slowest (points)")
        axes.legend(frameon=False)
    return Findings(checks, {"score_by_rate": rows}, {"runs": records}, {"rates": drawing}, NOTES)
