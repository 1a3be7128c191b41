"""Which decoders keep control through 60 days of drifting tuning? (Wilson et al.'s public simulator)"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.settings import Count, Magnitude, Probability, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import above, estimate, ratio, show
from coadapt.paradigms.spikes.adaptive_decoders import Retrospective, SmoothBatch
from coadapt.paradigms.spikes.decoders import VelocityKalman
from coadapt.paradigms.spikes.game import Cursor
from coadapt.paradigms.spikes.population import BIN
from coadapt.studies._cursor import ONE_BATCH, by_the_clock, steps_in
from coadapt.studies._findings import Check, Findings, Setup

SEEDS = 24
FIXED, SUPERVISED, INFERRED = "gain tuning only", "supervised", "retrospective"
DECODERS = {FIXED: VelocityKalman, SUPERVISED: SmoothBatch, INFERRED: Retrospective}
PUBLISHED = {FIXED: 9.49, SUPERVISED: 1.53, INFERRED: 1.89}
"""Mean trial times in seconds, on day 60 at 0.91 retained."""
LOST, KEPT = 2.0, 1.5
"""Control is lost above, and kept below, these multiples of the trial time on day 0."""
NOTES = [
    f"Control is lost if trials take over {LOST:g} times as long as on day 0, and kept if under {KEPT:g} times, by "
    "the 95% interval. Timeouts count in full.",
    "The published times are for day 60 at 0.91 retained, with 192 units, 20 ms steps, a 200 ms delay and smoothing "
    "of 0.94. Here are 96 units (`typical`), 50 ms steps, a 150 ms loop and a Kalman filter: compare orderings.",
    "Tuning keeps its size while it turns, so the fixed decoder's failure and the supervised one's success are built "
    "in. That inferred targets are enough emerges.",
    ONE_BATCH,
]
Seconds = Annotated[float, Field(ge=1, le=3600)]


class StudySettings(Settings):
    subject: str = "typical"
    retained: Probability = 0.91
    """The correlation of each day's tuning with that of the day before."""
    test_days: tuple[Count, ...] = Field(default=(5, 15, 30, 60), min_length=1)
    """Day 0, that of the calibration, is tested as well."""
    practice: Seconds = 30.0
    """Seconds of use a day, from which the adaptive decoders learn."""
    gains: tuple[Magnitude, ...] = Field(default=(0.7, 0.35, 1.0, 1.4, 2.8), min_length=1)
    """Before a test, each user keeps the one that acquires most targets. The earliest wins a tie."""
    tuning: Seconds = 20.0
    """Seconds for which each gain is tried."""
    trials: int = Field(default=10, ge=1, le=1000)
    """In a test."""
    timeout: float = Field(default=10.0, ge=1, le=50)
    """In seconds."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    days = sorted({0, *settings.test_days})
    options = {"subject": settings.subject, "trial_steps": steps_in(settings.timeout)}
    tests: dict[str, list[dict[str, Array]]] = {name: [] for name in DECODERS}
    for arm, (name, kind) in enumerate(DECODERS.items()):
        decoder = kind()
        match, game = by_the_clock(decoder, setup, carry_drift=True, tuning_retained=settings.retained, **options)
        for day in range(days[-1] + 1):
            if day:
                match.reset()
            if day and name != FIXED:
                for _ in range(steps_in(settings.practice)):
                    match.step({})
            if day in days:
                tests[name].append(tune_and_test(game, decoder, settings))
            setup.progress(arm * (days[-1] + 1) + day + 1, len(DECODERS) * (days[-1] + 1))

    times = {name: np.array([test["trial_time"] for test in series]) for name, series in tests.items()}
    table = [
        {"decoder": name, "day 0, s": show(estimate(time[0])), f"day {days[-1]}, s": show(estimate(time[-1]))}
        | {"success rate": show(estimate(tests[name][-1]["success_rate"])), "published, s": PUBLISHED[name]}
        for name, time in times.items()
    ]
    records = [
        {"decoder": name, "day": day, "seed": seed} | {key: float(value[row]) for key, value in test.items()}
        for name, series in tests.items()
        for day, test in zip(days, series, strict=True)
        for row, seed in enumerate(setup.seeds)
    ]
    figures = {"long_term_drift": _draw(times, days)}
    return Findings(_checks(times), {"trial_times": table}, {"tests": records}, figures, NOTES)


def tune_and_test(game: Cursor, decoder: VelocityKalman, settings: StudySettings) -> dict[str, Array]:
    """With learning off, find each user's best gain, and then score it on new trials."""

    def step(gain: float | Array) -> None:
        decoder.act(game.observe("decoder"))
        game.advance(None, (gain * decoder.estimate).clip(-1, 1).astype(np.float32))

    reaches, acquired = game.reaches, []
    for gain in settings.gains:
        reaches.begin(game.all_rows)
        for _ in range(steps_in(settings.tuning)):
            step(gain)
        acquired.append(reaches.successes.copy())
    best = np.array(settings.gains)[np.argmax(acquired, axis=0)]
    reaches.begin(game.all_rows)
    steps, successes = np.zeros((2, game.num_envs))
    while (running := reaches.finished < settings.trials).any():
        step(best[:, None])
        steps += running
        successes[running] = reaches.successes[running]
    return {"gain": best, "trial_time": BIN * steps / settings.trials, "success_rate": successes / settings.trials}


def _checks(times: dict[str, Array]) -> list[Check]:
    checks = []
    for name, time in times.items():
        slowing = ratio(time[-1], time[0])
        low, high = np.array(slowing["ci95"], float)
        checks.append(
            Check(
                f"{name} {'loses' if name == FIXED else 'keeps'} control",
                f"{PUBLISHED[name]} s",
                f"{time[-1].mean():.2f} s, {show(slowing)} times day 0",
                low > LOST if name == FIXED else high < KEPT,
            )
        )
    cost, published = ratio(times[INFERRED][-1], times[SUPERVISED][-1]), PUBLISHED[INFERRED] / PUBLISHED[SUPERVISED]
    claim = "retrospective is slower than supervised"
    return [*checks, Check(claim, f"{published:.2f} times", f"{show(cost)} times", above(cost, 1))]


def _draw(times: dict[str, Array], days: list[int]) -> Any:
    drawing = plots.figure(8, 4.2)
    axes = drawing.subplots()
    for index, (name, time) in enumerate(times.items()):
        plots.draw_curve(axes, days, [estimate(day) for day in time], name, index)
        axes.plot(60, PUBLISHED[name], "D", color=plots.colour(index), markerfacecolor="none")
    axes.plot([], [], "D", color="grey", markerfacecolor="none", label="published")
    plots.tidy(axes, xlabel="days since calibration", ylabel="mean trial time, s", ylim=(0, None))
    drawing.legend(loc="outside right center")
    return drawing
