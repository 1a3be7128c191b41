"""Does SmoothBatch recover control from a poor decoder, and at which half-lives? (Orsborn et al. 2012)"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.settings import Probability, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import above, estimate, ratio, show
from coadapt.studies._cursor import ONE_BATCH, by_the_clock, steps_in
from coadapt.studies._findings import Check, Findings, Setup

SEEDS = 24
POOR, CALIBRATED = "poor, fixed", "calibrated, fixed"
RECOVERED = 0.9
"""Control is back at this share of the calibrated decoder's targets a minute."""
NOTES = [
    f"Control is back at {RECOVERED:.0%} of the calibrated decoder's targets a minute. A check holds if the 95% "
    "interval of the last window lies above that.",
    "The labels are the user's true aim and the counts are linear in it, so recovery in the end is built in. Its "
    "speed and the cost of a short half-life emerge. The user does not learn.",
    ONE_BATCH,
]
Seconds = Annotated[float, Field(ge=0.5, le=3600)]


class StudySettings(Settings):
    subject: str = "typical"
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
    rates: dict[str, Array] = {}
    for name, decoder in decoders.items():
        rates[name] = _targets_a_minute(decoder, settings, setup)
        setup.progress(len(rates), len(decoders))

    ends, usual = settings.window * np.arange(1, settings.windows + 1), rates[CALIBRATED].mean(axis=0)
    shares = {name: ratio(rate[-1], usual) for name, rate in rates.items()}
    table = []
    for name, rate in rates.items():
        back = ends[rate.mean(axis=1) >= RECOVERED * usual.mean()]
        table.append(
            {"decoder": name, "back within, s": f"{back[0]:g}" if len(back) else "not back"}
            | {"targets a minute, last window": show(estimate(rate[-1]))}
            | {"targets a minute, throughout": show(estimate(rate.mean(axis=0)))}
        )
    checks = [
        Check(
            "the starting decoder is poor",
            "yes",
            f"{show(shares[POOR])} of calibrated",
            np.array(shares[POOR]["ci95"], float)[1] < 0.5,
        ),
        *(
            Check(
                f"control is back after {ends[-1]:g} s, {name}",
                "recovers",
                f"{show(shares[name])} of calibrated",
                above(shares[name], RECOVERED),
            )
            for name in adaptive
        ),
    ]
    records = [
        {"decoder": name, "seconds": float(ends[window]), "seed": setup.seeds[row], "targets_a_minute": float(value)}
        for name, rate in rates.items()
        for (window, row), value in np.ndenumerate(rate)
    ]
    return Findings(checks, {"recovery": table}, {"windows": records}, {"smoothbatch": _draw(rates, ends)}, NOTES)


def _targets_a_minute(decoder: Any, settings: StudySettings, setup: Setup) -> Array:
    """(windows, seeds)."""
    match, game = by_the_clock(decoder, setup, subject=settings.subject)
    acquired = [game.tally()[0]]
    for _ in range(settings.windows):
        for _ in range(steps_in(settings.window)):
            match.step({})
        acquired.append(game.tally()[0])
    return np.diff(acquired, axis=0) * (60 / settings.window)


def _draw(rates: dict[str, Array], ends: Array) -> Any:
    drawing = plots.figure(9, 4.2)
    axes = drawing.subplots()
    for index, (name, rate) in enumerate(rates.items()):
        plots.draw_curve(axes, ends / 60, [estimate(window) for window in rate], name, index)
    plots.tidy(axes, xlabel="minutes of use, at the window's end", ylabel="targets a minute")
    drawing.legend(loc="outside right center")
    return drawing
