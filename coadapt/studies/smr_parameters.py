"""Figure 5 of Shin, Suma and He (2022): the bin's width, carry-over and the speed cap, in the 1-D task."""

import itertools
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis import plots
from coadapt.analysis.statistics import Estimate, estimate, show
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.paradigms.smr.decoders import BurgDecoder
from coadapt.paradigms.smr.mouse import VARIED
from coadapt.paradigms.smr.trials import EDGE
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._gated import gated
from coadapt.studies._smr_sessions import NOTE, SessionSettings, control_check
from coadapt.studies._verdicts import equivalent, exceeds

SEEDS = 1
"""Each seed is one session by every subject."""
DEFAULTS = {"bw": 60, "nt": 0, "cv": 250}
SESSION = [{name: value} for name, values in VARIED.items() for value in sorted(values, key=DEFAULTS[name].__eq__)]
"""The ten runs, in order. The one at the defaults, the last of BW, counts for all three parameters."""
UNITS = {"bw": (100, "s"), "nt": (24, "trials"), "cv": (100, "px/s")}
"""Slopes are given for a step of this size."""
METRICS = {"success_rate": "PTC", "decision_time": "decision time", "integrated_distance": "integrated distance"}
EFFECTS = {("cv", "success_rate"): (1, "p = 0.0001"), ("cv", "decision_time"): (-1, "p < 0.0001")}
"""The sign and p value of the two slopes that were significant in the paper's simulator."""
ARITHMETIC = ("cv", "decision_time")
"""A faster cursor reaches some bar sooner, whatever steers it."""
NEGLIGIBLE = 0.1
"""A change over a parameter's whole range is no effect if it is under this share of the metric's scale."""
NOTES = [
    NOTE,
    "The levels are chosen from the lists in the authors' launcher. The gain, 300 px/s for one z, is ours.",
    "The bin never holds more than BW seconds, so NT = 24 and NT = 48 differ only by chance.",
    "As in the paper, `slope` is least squares over all runs. `within` is the mean of the subjects' own slopes. "
    "Verdicts go by that, times the parameter's range, with intervals over subjects.",
]


class StudySettings(SessionSettings):
    subject: str = "perturbed"
    """The model of the cohort."""


def _slopes(levels: Array, values: Array) -> tuple[Estimate, Estimate]:
    """For (runs, subjects) values: the pooled slope, and the mean of the subjects' own slopes."""
    from scipy.stats import linregress, t

    fit = linregress(levels.repeat(values.shape[1]), values.ravel())
    half = float(t.ppf(0.975, values.size - 2) * np.nan_to_num(fit.stderr))
    slope = float(fit.slope)
    return {"mean": slope, "ci95": [slope - half, slope + half]}, estimate(np.polyfit(levels, values, 1)[0])


def _series(played: list[dict[str, Any]], parameter: str, metric: str) -> tuple[Array, Array]:
    """The levels and the (runs, subjects) values of the runs that keep the other parameters at their defaults."""
    runs = [r for r in played if all(r[key] == DEFAULTS[key] for key in DEFAULTS if key != parameter)]
    return np.array([r[parameter] for r in runs]), np.array([r[metric] for r in runs])


def judge(played: list[dict[str, Any]], feedback: float) -> list[Check]:
    """The nine claims and then the control, from each run's parameters and its metrics for every subject."""
    control, checks = control_check(np.array([r["pvc"] for r in played]), 0.5), []
    scales = {"success_rate": 1.0, "decision_time": feedback, "integrated_distance": EDGE}
    for parameter, metric in itertools.product(UNITS, METRICS):
        levels, values = _series(played, parameter, metric)
        changes, bound = np.polyfit(levels, values, 1)[0] * np.ptp(levels), NEGLIGIBLE * scales[metric]
        sign, published = EFFECTS.get((parameter, metric), (0, "not significant"))
        if sign:
            verdict = exceeds(estimate(sign * changes), least=bound)
            side = "above" if sign > 0 else "below"
            rule = f"Holds if the interval is {side} 0. Fails if it rules out {sign * bound:.3g}."
        else:
            verdict = equivalent(estimate(changes), bound)
            rule = f"Holds if the interval is within {bound:.3g} of 0. Fails if it is wholly outside that."
        claim = f"{parameter.upper()} {('does not change', 'raises', 'lowers')[sign]} {METRICS[metric]}"
        measured = f"{show(estimate(changes))} from {levels.min():g} to {levels.max():g} {UNITS[parameter][1]}"
        verdict = gated(verdict, control)
        built_in = (parameter, metric) == ARITHMETIC and verdict == "holds"
        checks.append(Check.judged(claim, published, measured, verdict, rule, built_in=built_in))
    return [*checks, control]


def run(settings: StudySettings, setup: Setup) -> Findings:
    decoder, people = BurgDecoder(), settings.cohort(settings.subject, setup.seeds[0])
    match = settings.match(people, "1d", decoder)
    played: list[dict[str, Any]] = []
    for seed in setup.seeds:
        for number, change in enumerate(SESSION):
            decoder.configure(**DEFAULTS | change)
            metrics = play_episodes(match, None if number else evaluation_seed(seed))
            played.append({"seed": seed, **DEFAULTS, **change, **metrics})
            setup.progress(len(played), len(SESSION) * len(setup.seeds))

    table, drawing = [], plots.figure(9, 6.5)
    panels = drawing.subplots(len(METRICS), len(UNITS), sharex="col", sharey="row")
    for column, (parameter, (step, unit)) in enumerate(UNITS.items()):
        for axes, (metric, title) in zip(panels[:, column], METRICS.items(), strict=True):
            levels, values = _series(played, parameter, metric)
            pooled, within = _slopes(levels / step, values)
            label = {"parameter": parameter.upper(), "per": f"{step} {unit}", "metric": title}
            table.append(label | {"slope": show(pooled), "within": show(within)})
            means = [estimate(values[levels == level].mean(axis=0)) for level in np.unique(levels)]
            plots.draw_curve(axes, np.unique(levels), means, title, column)
            plots.tidy(axes, ylabel="" if column else title, xticks=np.unique(levels))
        axes.set_xlabel(f"{parameter.upper()} ({unit})")
    records = [
        {"snr": person.snr}
        | {key: r[key] for key in ("seed", *DEFAULTS)}
        | {m: float(r[m][subject]) for m in (*METRICS, "pvc")}
        for r in played
        for subject, person in enumerate(people)
    ]
    checks = judge(played, settings.feedback)
    return Findings(checks, {"slopes": table}, {"runs": records}, {"parameters": drawing}, NOTES)
