"""The user `human` beside four studies of real people, two of which it was not fitted to."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Count, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, show
from coadapt.core.agents.human import Mechanism
from coadapt.core.population import Population, load_population
from coadapt.paradigms.motor_imagery import forecast
from coadapt.paradigms.motor_imagery.people import simulate_scores
from coadapt.paradigms.motor_imagery.population_fit import Study, beside, fit_population
from coadapt.recordings.formats import delimited
from coadapt.recordings.scores import Scores, read_scores
from coadapt.studies import _mechanisms, _pace
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._verdicts import Verdict, equivalent, exceeds

SEEDS = 2
TRIALS = {"stieger2021": 150, "dreyer2023": 40, "netbci": 30}
"""Behind each accuracy. The built-in population is fitted to the first two."""
MECHANISMS: tuple[Mechanism, ...] = ("feedback", "practice")
BOUNDS = {"mean": 0.03, "spread between": 0.03, "share": 0.1, "spread from": 0.02}
"""How far a figure of the fitted studies may be off, by how its title begins."""
GAIN = 0.03
"""The same for a gain in the studies that nothing was fitted to."""
EARLY, LATE = 3, 7
"""The forecast is of these sessions, from those before."""


class StudySettings(Settings):
    population: str | None = None
    """A file, in place of the built-in population."""
    people: int = Field(default=1000, ge=4, le=50_000)
    """Simulated for each seed."""
    forecast_people: int = Field(default=forecast.PEOPLE, ge=4, le=50_000)
    folds: int = Field(default=0, ge=0, le=29)
    """With 2 or more, each person's forecast is from a population that was fitted afresh without them."""
    course_people: int = Field(default=100, ge=2, le=10_000)
    course_days: Count = 3
    pace_days: Count = 10
    pilot_days: int = Field(default=25, ge=4, le=100)


def judge_fit(name: str, figures: Mapping[str, tuple[Array, Array]]) -> list[Check]:
    checks = []
    for title, (real, model) in figures.items():
        bound, gaps = next(b for start, b in BOUNDS.items() if title.startswith(start)), np.abs(real - model)
        measured = f"{model.mean():.3f}; off by {gaps.mean():.3f} on average and {gaps.max():.3f} at most"
        rule = f"Comes true if it is off by {bound} or less on average. It was fitted, so that is no evidence."
        verdict: Verdict = "holds" if gaps.mean() <= bound else "fails"
        claim = f"{name}: {title}, within {bound}"
        checks.append(Check.judged(claim, f"{real.mean():.3f}", measured, verdict, rule, built_in=True))
    return checks


def judge_gain(claim: str, real: Array, model: float, bound: float = GAIN) -> Check:
    """`real` has each person's gain."""
    rule = f"Holds if the interval over people lies within {bound} of the model's, and fails if wholly outside."
    verdict = equivalent(estimate(real), bound, model)
    return Check.judged(f"{claim}, within {bound}", show(estimate(real)), f"{model:.3f}", verdict, rule)


def judge_forecast(real: Array, predicted: Array, plain: Array) -> list[Check]:
    """From (people, sessions) accuracies, their (3, people, sessions) forecasts, and the plain guess."""
    ours, theirs = (np.square(real - guess).mean(axis=1) for guess in (predicted[0], plain))
    covered = estimate(((predicted[1] <= real) & (real <= predicted[2])).mean(axis=1))
    return [
        Check.judged(
            "forecast: its RMSE is within 5% of that of the mean curve plus the person's offset",
            f"{np.sqrt(theirs.mean()):.4f}",
            f"{np.sqrt(ours.mean()):.4f}",
            exceeds(estimate(1.05**2 * theirs - ours)),
            "Holds if the interval over people of the gap in squared error bears it out, and fails if it cannot.",
        ),
        Check.judged(
            "forecast: the 80% interval covers 70 to 90%",
            "0.8",
            show(covered),
            equivalent(covered, 0.1, 0.8),
            "Holds if the interval over people lies in that range, and fails if wholly outside.",
        ),
    ]


def judge_courses(scores: Mapping[tuple[Mechanism, str], Array]) -> list[Check]:
    """From each person's last day, by mechanism and course."""
    checks = []
    for (mechanism, course), values in scores.items():
        if course != "steady":
            cost = estimate(scores[mechanism, "steady"] - values)
            claim = f"by {mechanism}: days with a {course} decoder leave less skill than with a steady one"
            rule = "Holds if the interval over people lies above 0, and fails if it ends below 0.01."
            verdict = exceeds(cost, least=0.01)
            checks.append(
                Check.judged(
                    claim, "untested", show(cost), verdict, rule, built_in=course == "sham" or mechanism == "practice"
                )
            )
    return checks


def _forecasts(studies: list[Study], population: Population, settings: StudySettings, seed: int) -> list[Check]:
    table = studies[0].scores.sessions[:, :LATE]
    real = table[~np.isnan(table).any(axis=1)]
    predicted, fold = np.empty((3, *real.shape)), np.arange(len(real)) % max(settings.folds, 1)
    for number in np.unique(fold):
        if settings.folds > 1:
            rest = Scores("the other folds", ("",) * int((fold != number).sum()), real[fold != number, :, None])
            # From round numbers, since the built-in population has seen everyone.
            start = Population(capacity=0.5, alike=1, trials=150, at_once=0.5, kept=0.95, form=0.3, wobble=0.1)
            population = fit_population([Study(rest, studies[0].trials), studies[1]], start, people=600, rounds=4)
        simulated = simulate_scores(population, settings.forecast_people, LATE, seed=seed)[..., 0]
        for person in np.flatnonzero(fold == number):
            predicted[:, person] = forecast.later_sessions(real[person, : EARLY - 1], simulated)
    others = (real.sum(axis=0) - real) / (len(real) - 1)
    plain = others + (real - others)[:, : EARLY - 1].mean(axis=1, keepdims=True)
    return judge_forecast(real[:, EARLY - 1 :], predicted[..., EARLY - 1 :], plain[:, EARLY - 1 :])


def _pilots(path: Path) -> dict[str, Array]:
    """Each pilot's Fisher score on each day of training, over that of their first two days."""
    (_, header), *rows = delimited.read_rows(path)
    try:
        columns = dict(zip(header, np.array([cells for _, cells in rows if all(cells)], float).T, strict=True))
        score, curves = (columns["fisher_medial"] + columns["fisher_lateral"]) / 2, {}
        for pilot in np.unique(columns["pilot"]):
            own = columns["pilot"] == pilot
            days = np.array([score[own & (columns["day"] == day)].mean() for day in np.unique(columns["day"][own])])
            curves[f"pilot {pilot:g}"] = days / days[:2].mean()
    except (KeyError, ValueError) as error:
        raise CoadaptError(
            f"{path} needs numbers in the columns pilot, day, fisher_medial and fisher_lateral."
        ) from error
    return curves


def _growth(curve: Array) -> float:
    """Over the last third of the days."""
    return float(curve[-max(len(curve) // 3, 1) :].mean())


def run(settings: StudySettings, setup: Setup) -> Findings:
    from scipy.special import ndtri

    folder, population = setup.recordings("learning"), load_population(settings.population)
    studies = [Study(read_scores(folder / f"{name}.csv"), trials) for name, trials in TRIALS.items()]
    drawing = plots.figure(12, 3.3)
    panels, checks, curves = drawing.subplots(1, 4), [], []
    for number, (name, study, axes) in enumerate(zip(TRIALS, studies, panels, strict=False)):
        own = population.as_in(number) if number < len(population.source.get("studies", ())[:2]) else population
        real, lines = study.scores.accuracy, {}
        for mechanism in MECHANISMS:
            lines[mechanism] = np.concatenate([study.simulate(own, settings.people, s, mechanism) for s in setup.seeds])
        model = lines["feedback"]
        if name == "netbci":
            for claim, axis in (
                ("from the first session to the last", 2),
                ("from a session's first run to its last", 1),
            ):
                gains = [np.diff(np.nanmean(x, axis=axis)[:, [0, -1]])[:, 0] for x in (real, model)]
                checks.append(judge_gain(f"{name}: the gain {claim}", gains[0], float(gains[1].mean())))
        else:
            checks += judge_fit(name, beside(real, model))
        points = real.reshape(len(real), -1)[:, : len(beside(real, model)["mean"][0])]
        x = np.arange(1, points.shape[1] + 1)
        plots.draw_curve(axes, x, [estimate(column) for column in points.T], "people", 6)
        for index, (mechanism, values) in enumerate(lines.items()):
            mean = values.reshape(len(values), -1).mean(axis=0)[: len(x)]
            axes.plot(x, mean, color=plots.colour(index), label=f"human, by {mechanism}")
            curves.append({"study": name, "mechanism": mechanism, "first": float(mean[0]), "last": float(mean[-1])})
        axes.xaxis.get_major_locator().set_params(integer=True)
        title = f"{name}, {'not fitted' if name == 'netbci' else 'fitted'}"
        plots.tidy(axes, title=title, xlabel="run" if real.shape[2] > 1 else "session", ylabel="accuracy")
        setup.progress(number + 1, 6)
    panels[0].legend(frameon=False, loc="lower right")

    pilots, seed = _pilots(folder / "perdikis2018.csv"), setup.seeds[0]
    for index, mechanism in enumerate(MECHANISMS):
        accuracy = simulate_scores(population, settings.people, settings.pilot_days, seed=seed, mechanism=mechanism)
        separation = ndtri(accuracy[..., 0].clip(0.005, 0.995)).mean(axis=0)
        separation /= separation[:2].mean()
        panels[3].plot(np.arange(1, len(separation) + 1), separation, color=plots.colour(index))
        if mechanism == "feedback":
            growths = np.array([*map(_growth, pilots.values())])
            checks.append(
                judge_gain("perdikis2018: the factor by which separability grows", growths, _growth(separation), 0.25)
            )
    for curve, style in zip(pilots.values(), (".-", ".--"), strict=False):
        panels[3].plot(np.arange(1, len(curve) + 1), curve, style, color=plots.colour(6))
    plots.tidy(
        panels[3], title="perdikis2018, not fitted", xlabel="day", ylabel="separability over the first two days'"
    )
    setup.progress(4, 6)

    checks += _forecasts(studies, population, settings, seed)
    setup.progress(5, 6)
    sizes = population, settings.course_people, settings.course_days
    courses = {
        (mechanism, course): np.concatenate([_mechanisms.last_day(course, mechanism, *sizes, s) for s in setup.seeds])
        for mechanism in MECHANISMS
        for course in _mechanisms.COURSES
    }
    last: list[dict[str, Any]] = [
        {"mechanism": mechanism} | {course: float(courses[mechanism, course].mean()) for course in _mechanisms.COURSES}
        for mechanism in MECHANISMS
    ]
    sizes = population, 2 * settings.course_people, settings.pace_days
    paced = {
        (scenario, arm): np.concatenate([_pace.days_of(scenario, arm, *sizes, s) for s in setup.seeds])
        for scenario in _pace.SCENARIOS
        for arm in _pace.ARMS
    }
    arms = [
        {"scenario": scenario} | {arm: show(estimate(paced[scenario, arm][:, -1])) for arm in _pace.ARMS}
        for scenario in _pace.SCENARIOS
    ]
    notes = [
        "netbci's decoder was recalibrated in each session, and its task was imagery against rest. Here the decoder is "
        "fixed, and untrained skill is that of stieger2021.",
        "The two pilots were chosen for their ability, and are set beside the mean of the whole population.",
    ]
    if settings.folds < 2:
        notes.append("The forecast's population has seen these people. Set folds=3 to fit it without them.")
    tables = {"mean_accuracy": curves, "last_day_after_each_course": last, "last_day_of_each_arm": arms}
    drawings = {"human_learning": drawing, "human_pace": _pace.draw(paced)}
    return Findings(checks + judge_courses(courses), tables, figures=drawings, notes=notes)
