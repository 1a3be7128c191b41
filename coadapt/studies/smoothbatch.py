"""Does SmoothBatch recover control from a poor decoder, and at which half-lives? (Orsborn et al. 2012)"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.settings import Count, Probability
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, ratio, show
from coadapt.core.subject import Subject
from coadapt.studies._cursor import COHORT, CohortSettings, by_the_clock, steps_in, under
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._gated import gated
from coadapt.studies._verdicts import exceeds

SEEDS = 6
"""Each seed is a person."""
POOR, CALIBRATED = "poor, fixed", "calibrated, fixed"
RECOVERED = 0.9
"""Control is back at this share of the calibrated decoder's targets a minute."""
NOTES = [
    "The labels are the user's true aim and the counts are linear in it, so recovery in the end is built in. Its "
    "speed and the cost of a short half-life emerge. The user does not learn.",
    COHORT,
]
Seconds = Annotated[float, Field(ge=0.5, le=3600)]


class StudySettings(CohortSettings):
    repeats: Count = 8
    """Sittings by each person with each decoder, which are averaged."""
    half_lives: tuple[Seconds, ...] = Field(default=(1.0, 5.0, 15.0, 60.0, 120.0, 300.0), min_length=1)
    """In seconds."""
    batch: Seconds = 5.0
    """Seconds between refits."""
    shuffled: Probability = 1.0
    """The share of the units whose tuning the starting decoder has mixed up."""
    window: float = Field(default=30.0, ge=2, le=600)
    """Seconds over which targets are counted."""
    windows: int = Field(default=20, ge=2, le=40)


def run(settings: StudySettings, setup: Setup) -> Findings:
    poor = {"name": "kalman", "shuffled": settings.shuffled}
    adaptive = {
        f"half-life {life:g} s": poor
        | {"name": "smoothbatch", "half_life": steps_in(life), "batch": steps_in(settings.batch)}
        for life in sorted(settings.half_lives)
    }
    decoders = {**adaptive, POOR: poor, CALIBRATED: {"name": "kalman"}}
    people, rates = settings.people(setup), {}
    for name, decoder in decoders.items():
        rates[name] = np.column_stack([_targets_a_minute(decoder, p, seed, settings) for seed, p in people.items()])
        setup.progress(len(rates), len(decoders))

    ends, usual = settings.window * np.arange(1, settings.windows + 1), rates[CALIBRATED].mean(axis=0)
    table = []
    for name, rate in rates.items():
        back = ends[rate.mean(axis=1) >= RECOVERED * usual.mean()]
        table.append(
            {"decoder": name, "back within, s": f"{back[0]:g}" if len(back) else "not back"}
            | {"targets a minute, last window": show(estimate(rate[-1]))}
            | {"targets a minute, throughout": show(estimate(rate.mean(axis=0)))}
        )
    records = [
        {"decoder": name, "seconds": float(ends[window]), "seed": list(people)[row], "targets_a_minute": float(value)}
        for name, rate in rates.items()
        for (window, row), value in np.ndenumerate(rate)
    ]
    checks = judge(rates, ends[-1])
    return Findings(checks, {"recovery": table}, {"windows": records}, {"smoothbatch": _draw(rates, ends)}, NOTES)


def judge(rates: dict[str, Array], seconds: float) -> list[Check]:
    """The control and then each half-life's claim, from each decoder's (windows, people) targets a minute."""
    shares = {name: ratio(rate[-1], rates[CALIBRATED].mean(axis=0)) for name, rate in rates.items()}
    measured = {name: f"{show(share)} of calibrated" for name, share in shares.items()}
    rule = "Holds if the last window's interval is below half of calibrated, and fails if above."
    poor = Check.judged("the starting decoder is poor", "yes", measured[POOR], under(shares[POOR], 0.5), rule)
    rule = (
        f"Holds if the last window's interval is above {RECOVERED:g} of calibrated, and fails if below. "
        "Inconclusive unless the start is poor."
    )
    checks = [poor]
    for name in rates:
        if name not in (POOR, CALIBRATED):
            claim, verdict = f"control is back after {seconds:g} s, {name}", exceeds(shares[name], RECOVERED)
            checks.append(Check.judged(claim, "recovers", measured[name], gated(verdict, poor), rule))
    return checks


def _targets_a_minute(decoder: Any, person: Subject, seed: int, settings: StudySettings) -> Array:
    """In each window, over the person's sittings."""
    match, game = by_the_clock(decoder, person, seed, settings.repeats)
    acquired = [game.tally()[0]]
    for _ in range(settings.windows):
        for _ in range(steps_in(settings.window)):
            match.step({})
        acquired.append(game.tally()[0])
    return np.diff(np.mean(acquired, axis=1)) * (60 / settings.window)


def _draw(rates: dict[str, Array], ends: Array) -> Any:
    drawing = plots.figure(9, 4.2)
    axes = drawing.subplots()
    for index, (name, rate) in enumerate(rates.items()):
        plots.draw_curve(axes, ends / 60, [estimate(window) for window in rate], name, index)
    plots.tidy(axes, xlabel="minutes of use, at the window's end", ylabel="targets a minute")
    drawing.legend(loc="outside right center")
    return drawing
