"""NeuroSim's Tables 3 and 4 (Dhia 2026), and the same transfer for policies and on real recordings."""

import contextlib
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.settings import Count, Names, Settings
from coadapt.analysis.statistics import estimate, show
from coadapt.core.cohort import sample_cohort
from coadapt.paradigms.motor_imagery.baselines import BASELINES, fit_baseline
from coadapt.paradigms.motor_imagery.synthetic import BAND, WINDOW, synthetic_cohort, synthetic_trials
from coadapt.recordings.epochs import Trials
from coadapt.recordings.skill import Score
from coadapt.recordings.trials import read_trials
from coadapt.rllib.startup import ray_running
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._transfer import METHODS, leave_one_subject_out
from coadapt.studies._verdicts import equivalent, exceeds

SEEDS = 10
TABLE_3 = {"mean": 0.862, "sd": 0.050, "min": 0.750, "max": 0.925}
TABLE_4 = (0.93, 0.95, 0.83, 0.92, 0.97, 0.94, 0.97, 0.95, 0.93)
NEAR = 0.05
"""How close a mean must come to the published one: Table 3's spread over seeds."""
NOTES = [
    "The paper defines neither its SNR nor its generator. Here SNR is the power of the resting mu rhythms over all "
    "other power, imagery halves one rhythm's power, and heads share half the variance of their random mixing. "
    "Accuracy follows from these choices, so neither a match nor a miss says much about the paper.",
    "No held-out label is used but to score. '_aligned' methods use the held-out recordings' mean covariance, and "
    "'lda' and 'policy' their mean log band power. 'csp_lda' and 'riemann' use nothing.",
]
Row = dict[str, Any]


class StudySettings(Settings):
    epochs: int = Field(default=200, ge=20, le=10_000)
    """For each seed of Table 3. Each subject of Table 4 has half as many."""
    subjects: int = Field(default=9, ge=2, le=100)
    """In Table 4's cohort."""
    sampled: int = Field(default=4, ge=2, le=100)
    """In the cohort from `sample_cohort`."""
    components: Count = 6
    methods: Names = Field(default=METHODS, min_length=1)
    repeats: Count = 2
    """Transfer runs for this many of the seeds, each with new synthetic cohorts and policies."""
    steps: Count = 20_000
    """For each policy."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    for method in settings.methods:
        if method not in METHODS:
            raise unknown("method", method, METHODS)
    notes, real = list(NOTES), {}
    try:
        real = _real_cohort(setup)
    except CoadaptError as error:
        notes.append(f"The rows for real recordings are left out. {error}")
    within = [row for seed in setup.seeds for row in _within(settings, seed)]
    with ray_running() if "policy" in settings.methods else contextlib.nullcontext():
        folds = list(_folds(settings, setup, real))

    own = {name: [row["accuracy"] for row in within if row["method"] == name] for name in BASELINES}
    table_3 = [{"method": "csp_lda, published", **TABLE_3}]
    table_3 += [{"method": name, **_spread(values)} for name, values in own.items()]
    published = {"cohort": "epochs", "method": "csp_lda, published", "on": "trials", **_spread(TABLE_4)}
    tables = {"within_subject": table_3, "transfer": [published | {"range_over_seeds": None}, *_summary(folds)]}
    checks = judge(own["csp_lda"], _grid(folds, "epochs", "csp_lda", "accuracy"))
    return Findings(checks, tables, {"seeds": within, "folds": folds}, notes=notes)


def _real_cohort(setup: Setup) -> dict[str, Trials]:
    folder = setup.recordings("bci4_2b")
    files = sorted(folder.glob("B????[TE].mat"))
    if len(names := sorted({path.name[:3] for path in files})) < 2:
        raise CoadaptError(f"{folder} needs files like B0101T.mat for two or more subjects.")
    return {
        name: read_trials(
            [path for path in files if path.name.startswith(name)],
            {"1": "left", "2": "right"},
            band=BAND,
            window=WINDOW,
            arrays={"sfreq": 250, "tmin": 0},
        )
        for name in names
    }


def _within(settings: StudySettings, seed: int) -> Iterator[Row]:
    trials, half = synthetic_trials(settings.epochs, seed=seed), settings.epochs // 2
    for name in BASELINES:
        decoder = fit_baseline(name, trials.data[:half], trials.labels[:half], settings.components)
        score = Score.of(trials.labels[half:], decoder.predict(trials.data[half:]))
        yield {"method": name, "seed": seed, "accuracy": score.accuracy}


def _folds(settings: StudySettings, setup: Setup, real: dict[str, Trials]) -> Iterator[Row]:
    seeds, methods = setup.seeds[: settings.repeats], settings.methods
    for done, seed in enumerate(seeds):
        cohorts: dict[str, tuple[Any, list[str]]] = {
            "epochs": (synthetic_cohort(settings.subjects, settings.epochs // 2, seed=seed), list(methods)),
            # On real trials, only a policy depends on the seed.
            "bci4_2b": (real, [name for name in methods if real and (name == "policy" or not done)]),
            "sampled": (sample_cohort(size=settings.sampled, seed=seed), [m for m in methods if m in METHODS[-2:]]),
        }
        for index, (title, (cohort, chosen)) in enumerate(cohorts.items(), 1):
            for method in chosen:
                folds = leave_one_subject_out(
                    cohort, method, components=settings.components, steps=settings.steps, seed=seed
                )
                yield from ({"cohort": title, "method": method, "seed": seed} | fold._asdict() for fold in folds)
            setup.progress(done * len(cohorts) + index, len(seeds) * len(cohorts))


def _spread(values: Any) -> dict[str, float]:
    figures = np.mean(values), np.std(values), np.min(values), np.max(values)
    return {name: round(float(value), 3) for name, value in zip(TABLE_3, figures, strict=True)}


def _grid(folds: list[Row], cohort: str, method: str, key: Literal["accuracy", "simulated"]) -> Any:
    """(seeds, subjects) scores, with no rows if there are none."""
    rows = [row for row in folds if (row["cohort"], row["method"]) == (cohort, method) and row[key] is not None]
    return np.array([[row[key] for row in rows if row["seed"] == seed] for seed in {row["seed"]: 0 for row in rows}])


def _summary(folds: list[Row]) -> Iterator[Row]:
    for cohort, method in dict.fromkeys((row["cohort"], row["method"]) for row in folds):
        grids = {"trials": _grid(folds, cohort, method, "accuracy"), "game": _grid(folds, cohort, method, "simulated")}
        for place, grid in grids.items():
            if len(grid):
                seeds = round(float(np.ptp(grid.mean(axis=1))), 3) if len(grid) > 1 else None
                yield {"cohort": cohort, "method": method, "on": place, **_spread(grid), "range_over_seeds": seeds}


def judge(within: list[float], held_out: Array) -> list[Check]:
    """From CSP + LDA's accuracies: one for each person of Table 3, and (cohorts, subjects) by rising SNR, if any."""
    checks = [_near("Table 3: CSP + LDA within a subject", TABLE_3["mean"], within)]
    if not len(held_out):
        return checks
    margins = held_out[:, 1:].min(axis=1) - held_out[:, 0]
    return [
        *checks,
        _near("Table 4: CSP + LDA on a held-out subject", float(np.mean(TABLE_4)), held_out.ravel()),
        Check.judged(
            "The lowest SNR has the lowest accuracy",
            "in 1 of 1 cohorts",
            f"in {(margins >= 0).sum()} of {len(margins)}, by {show(estimate(margins))}",
            exceeds(estimate(margins)),
            "Holds if the interval over cohorts of its margin below the worst other subject lies above 0. "
            "Fails if it lies below 0.",
        ),
    ]


def _near(what: str, published: float, values: Any) -> Check:
    ours = estimate(values)
    rule = "Agrees if the interval over people lies within that range, which our definition of SNR decides."
    verdict = equivalent(ours, NEAR, published)
    return Check.judged(f"{what}, to within {NEAR}", f"{published:.3f}", show(ours), verdict, rule, built_in=True)
