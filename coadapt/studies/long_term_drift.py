"""Which decoders keep control through 60 days of drifting tuning? (Wilson et al.'s public simulator)"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.settings import Count, Magnitude, Probability
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, ratio, show
from coadapt.core.subject import Subject
from coadapt.paradigms.spikes.adaptive_decoders import Retrospective, SmoothBatch
from coadapt.paradigms.spikes.decoders import VelocityKalman
from coadapt.paradigms.spikes.game import Cursor
from coadapt.paradigms.spikes.population import BIN
from coadapt.studies._cursor import COHORT, CohortSettings, by_the_clock, steps_in, under
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._gated import gated
from coadapt.studies._verdicts import Verdict, exceeds

SEEDS = 4
"""Each seed is a person."""
FIXED, SUPERVISED, INFERRED = "gain tuning only", "supervised", "retrospective"
DECODERS = {FIXED: VelocityKalman, SUPERVISED: SmoothBatch, INFERRED: Retrospective}
PUBLISHED = {FIXED: 9.49, SUPERVISED: 1.53, INFERRED: 1.89}
"""Mean trial times in seconds, on day 60 at 0.91 retained."""
LOST, KEPT = 2.0, 1.5
"""Control is lost above, and kept below, these multiples of the trial time on day 0."""
SLOWER = 0.1
"""The least slowing that would matter: under half of the published 24%."""
NOTES = [
    "Timeouts count in full. Feedback comes one timeout late, so the end of a day's practice is learned the next day.",
    "The published times are for day 60 at 0.91 retained, with 192 units, 20 ms steps, a 200 ms delay and smoothing "
    "of 0.94. Here are 96 units (`typical`), 50 ms steps, a 150 ms loop and a Kalman filter: compare orderings.",
    "Tuning turns away from the calibration, so the fixed decoder's failure is built in. Whether a day's practice "
    "keeps up, with true or inferred targets, emerges.",
    COHORT,
]
Seconds = Annotated[float, Field(ge=1, le=3600)]


class StudySettings(CohortSettings):
    repeats: Count = 6
    """Courses of drift for each person, which are averaged."""
    retained: Probability = 0.91
    """The correlation of each day's tuning with that of the day before."""
    test_days: tuple[Count, ...] = Field(default=(30, 60), min_length=1)
    """Day 0, that of the calibration, is tested as well."""
    practice: Seconds = 15.0
    """Seconds of use a day, from which the adaptive decoders learn."""
    gains: tuple[Magnitude, ...] = Field(default=(0.7, 0.35, 1.0, 1.4, 2.8), min_length=1)
    """Before a test, each user keeps the one that acquires most targets. The earliest wins a tie."""
    tuning: Seconds = 10.0
    """Seconds for which each gain is tried."""
    trials: int = Field(default=10, ge=1, le=1000)
    """In a test."""
    timeout: float = Field(default=10.0, ge=1, le=50)
    """In seconds."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    days = sorted({0, *settings.test_days})
    people = settings.people(setup)
    tests: dict[str, dict[str, Array]] = {}  # for each decoder, each measure's (days, people) values
    for arm, name in enumerate(DECODERS):
        courses = []
        for seed, person in people.items():
            courses.append(_follow(name, person, seed, days, settings))
            setup.progress(arm * len(people) + len(courses), len(DECODERS) * len(people))
        tests[name] = {key: np.column_stack([course[key] for course in courses]) for key in courses[0]}

    times = {name: test["trial_time"] for name, test in tests.items()}
    table = [
        {"decoder": name, "day 0, s": show(estimate(time[0])), f"day {days[-1]}, s": show(estimate(time[-1]))}
        | {"success rate": show(estimate(tests[name]["success_rate"][-1])), "published, s": PUBLISHED[name]}
        for name, time in times.items()
    ]
    records = [
        {"decoder": name, "day": day, "seed": seed} | {key: float(value[row, column]) for key, value in test.items()}
        for name, test in tests.items()
        for row, day in enumerate(days)
        for column, seed in enumerate(people)
    ]
    figures = {"long_term_drift": _draw(times, days)}
    return Findings(judge(times), {"trial_times": table}, {"tests": records}, figures, NOTES)


def _follow(name: str, person: Subject, seed: int, days: list[int], settings: StudySettings) -> dict[str, Array]:
    """One person with one decoder: each measure on each test day, averaged over the courses of drift."""
    decoder, tests = DECODERS[name](), []
    options = {"carry_drift": True, "tuning_retained": settings.retained, "trial_steps": steps_in(settings.timeout)}
    match, game = by_the_clock(decoder, person, seed, settings.repeats, **options)
    for day in range(days[-1] + 1):
        if day:
            match.reset()
        if day and name != FIXED:
            for _ in range(steps_in(settings.practice)):
                match.step({})
        if day in days:
            tests.append(tune_and_test(game, decoder, settings))
    return {key: np.array([test[key].mean() for test in tests]) for key in tests[0]}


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


def judge(times: dict[str, Array]) -> list[Check]:
    """From each decoder's (days, people) trial times. The fixed decoder's loss shows that there is signal and drift."""

    def check(name: str, verb: str, verdict: Verdict, rule: str) -> Check:
        measured = f"{times[name][-1].mean():.2f} s, {show(slowing[name])} times day 0"
        built_in = name == FIXED and verdict == "holds"
        return Check.judged(
            f"{name} {verb} control", f"{PUBLISHED[name]} s", measured, verdict, rule, built_in=built_in
        )

    slowing = {name: ratio(time[-1], time[0]) for name, time in times.items()}
    rule = f"Holds if the interval is above {LOST:g} times day 0, and fails if below."
    lost = check(FIXED, "loses", exceeds(slowing[FIXED], LOST), rule)
    proviso = "Inconclusive unless the fixed decoder loses control."
    rule = f"Holds if the interval is below {KEPT:g} times day 0, and fails if above. {proviso}"
    kept = [check(name, "keeps", gated(under(slowing[name], KEPT), lost), rule) for name in (SUPERVISED, INFERRED)]

    cost, published = ratio(times[INFERRED][-1], times[SUPERVISED][-1]), PUBLISHED[INFERRED] / PUBLISHED[SUPERVISED]
    claim, verdict = "retrospective is slower than supervised", gated(exceeds(cost, 1, least=SLOWER), lost)
    rule = f"Holds if the interval is above 1. Fails if it rules out {1 + SLOWER:g}. {proviso}"
    return [lost, *kept, Check.judged(claim, f"{published:.2f} times", f"{show(cost)} times", verdict, rule)]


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
