"""Figure 5 of Shin, Suma and He (2022): the bin's width, carry-over and the speed cap, in the 1-D task."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis import plots
from coadapt.analysis.statistics import Estimate, estimate, show
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.paradigms.smr.decoders import BurgDecoder
from coadapt.paradigms.smr.mouse import VARIED
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._smr_sessions import NOTE, SessionSettings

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
NOTES = [
    NOTE,
    "The levels are chosen from the lists in the authors' launcher. The gain, 300 px/s for one z, is ours.",
    "The bin never holds more than BW seconds, so NT = 24 and NT = 48 differ only by chance.",
    "As in the paper, a slope is least squares over all runs. `within` pairs the runs of each subject, "
    "and so can find smaller effects.",
]


class StudySettings(SessionSettings):
    subject: str = "perturbed"
    """Whose encoding all subjects have."""


def _slopes(levels: Array, values: Array) -> tuple[Estimate, Estimate]:
    """For (runs, subjects) values: the pooled slope, and the mean of the subjects' own slopes."""
    from scipy.stats import linregress, t

    fit = linregress(levels.repeat(values.shape[1]), values.ravel())
    half = float(t.ppf(0.975, values.size - 2) * np.nan_to_num(fit.stderr))
    slope = float(fit.slope)
    return {"mean": slope, "ci95": [slope - half, slope + half]}, estimate(np.polyfit(levels, values, 1)[0])


def _check(parameter: str, metric: str, slope: Any) -> Check:
    sign, published = EFFECTS.get((parameter, metric), (0, "not significant"))
    low, high = slope["ci95"]
    verb = ("does not change", "raises", "lowers")[sign]
    return Check(
        f"{parameter.upper()} {verb} {METRICS[metric]}", published, show(slope), (low > 0) - (high < 0) == sign
    )


def run(settings: StudySettings, setup: Setup) -> Findings:
    decoder = BurgDecoder()
    match = settings.match([settings.subject], "1d", decoder)
    played: list[dict[str, Any]] = []
    for seed in setup.seeds:
        for number, change in enumerate(SESSION):
            decoder.configure(**DEFAULTS | change)
            metrics = play_episodes(match, None if number else evaluation_seed(seed))
            played.append({"seed": seed, **DEFAULTS, **change, **metrics})
            setup.progress(len(played), len(SESSION) * len(setup.seeds))

    checks, table, drawing = [], [], plots.figure(9, 6.5)
    panels = drawing.subplots(len(METRICS), len(UNITS), sharex="col", sharey="row")
    for column, (parameter, (step, unit)) in enumerate(UNITS.items()):
        runs = [r for r in played if all(r[key] == DEFAULTS[key] for key in DEFAULTS if key != parameter)]
        levels = np.array([r[parameter] for r in runs])
        for axes, (metric, title) in zip(panels[:, column], METRICS.items(), strict=True):
            values = np.array([r[metric] for r in runs])
            pooled, within = _slopes(levels / step, values)
            checks.append(_check(parameter, metric, pooled))
            label = {"parameter": parameter.upper(), "per": f"{step} {unit}", "metric": title}
            table.append(label | {"slope": show(pooled), "within": show(within)})
            means = [estimate(values[levels == level].mean(axis=0)) for level in np.unique(levels)]
            plots.draw_curve(axes, np.unique(levels), means, title, column)
            plots.tidy(axes, ylabel="" if column else title, xticks=np.unique(levels))
        axes.set_xlabel(f"{parameter.upper()} ({unit})")
    records = [
        {"snr": snr} | {key: r[key] for key in ("seed", *DEFAULTS)} | {m: float(r[m][subject]) for m in METRICS}
        for r in played
        for subject, snr in enumerate(settings.snrs())
    ]
    return Findings(checks, {"slopes": table}, {"runs": records}, {"parameters": drawing}, NOTES)
