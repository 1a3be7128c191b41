"""Müller et al. (2017): beside a user who learns, middling decoder rates beat both slow and fast ones."""

from typing import Any

from coadapt._support.settings import Count, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import above, estimate, show
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._sittings import Sittings

SEEDS = 10
RATES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6)
CONDITIONS: dict[str, dict[str, dict[str, Any]]] = {
    "linear_v0": {"clean": {}, "noisy": {"noise": 0.3}},
    "motor_imagery_v0": {"stationary": {}, "drifting": {"dynamics": "moderate"}},
}
NOTES = [
    "The middling rate is the best of the five inner ones on sittings that are not scored. The claim holds if its "
    "paired gain over both the slowest and the fastest rate has a 95% interval above 0.",
    "Built in: a fast rule follows noise, and a slow one lags. Whether the best rate lies inside the range, and "
    "where, is not. Neither game is the paper's own model.",
]


class StudySettings(Settings):
    episodes: Count = 16
    """Sittings for each seed."""
    steps: Count = 300
    """In a sitting."""


def _decoder(game: str, rate: float) -> dict[str, Any]:
    if game == "linear_v0":
        return {"name": "gradient_decoder", "rate": rate}
    return {"name": "adaptive_lda", "rate": rate, "class_rate": rate}


def run(settings: StudySettings, setup: Setup) -> Findings:
    checks: list[Check] = []
    rows, records, drawing = [], [], plots.figure(9, 3.4)
    for axes, (game, conditions) in zip(drawing.subplots(1, 2), CONDITIONS.items(), strict=True):
        length, score = ("steps", "payoff") if game == "linear_v0" else ("trials", "accuracy")
        for index, (condition, options) in enumerate(conditions.items()):
            sittings = Sittings(game, options | {length: settings.steps}, setup.seeds, settings.episodes)
            middling = sittings.best({rate: _decoder(game, rate) for rate in RATES[1:-1]})
            scores = {rate: sittings.scores(_decoder(game, rate)) for rate in RATES}
            slow, fast = (scores[middling] - scores[rate] for rate in (RATES[0], RATES[-1]))
            checks.append(
                Check(
                    f"{game}, {condition}: a middling rate is best",
                    "beats slow and fast",
                    f"rate {middling}: {show(estimate(slow))} points over slow, {show(estimate(fast))} over fast",
                    above(estimate(slow)) and above(estimate(fast)),
                )
            )
            which = {"game": game, "condition": condition}
            rows.append(which | {str(rate): round(float(values.mean()), 2) for rate, values in scores.items()})
            records += [
                which | {"rate": rate, "seed": seed, "score": float(value)}
                for rate, values in scores.items()
                for seed, value in zip(setup.seeds, values, strict=True)
            ]
            plots.draw_curve(axes, RATES, [estimate(values) for values in scores.values()], condition, index)
            setup.progress(len(checks), sum(map(len, CONDITIONS.values())))
        plots.tidy(axes, title=game, xscale="log", xlabel="decoder's rate", ylabel=f"{score} (%)")
        axes.legend(frameon=False)
    return Findings(checks, {"score_by_rate": rows}, {"runs": records}, {"rates": drawing}, NOTES)
