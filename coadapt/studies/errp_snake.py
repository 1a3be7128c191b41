"""The snake of Xavier Fidêncio et al. (2025): is imagery learned at two seconds a turn, amid injected errors?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Count, Probability, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import above, estimate, show
from coadapt.experiments.calibration import calibrate
from coadapt.experiments.evaluation import evaluate
from coadapt.paradigms.motor_imagery.snake import CUED_PACE, ONSET
from coadapt.recordings.skill import Score
from coadapt.signals.errp_waveform import WaveformDetector
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._sittings import people
from coadapt.studies._verdicts import equivalent, exceeds

SEEDS = 21
"""One for each person, as many as the paper analysed."""
USABLE = 70.0
"""The accuracy, in percent, that is customarily asked of a two-class interface."""
MATTERS = 3.0
"""The smallest difference that would matter, in points: less than the standard error of one run of 120 turns."""
NOTES = [
    "Each seed is one person, and intervals are over people. Scores are the decoder's own accuracy in the last run, "
    "in percent; injected errors do not count against it.",
    "The paper's snake followed its path whatever the person imagined, and its bandit learned afterwards from the "
    "labels. Here the bandit steers, so an injected error also misleads it.",
    "Built in: what a faster pace costs, and how strong the people are. The learning user's pace is fitted to no "
    "human data. That errors raise a potential at all is assumed, and so is not tested.",
]


class StudySettings(Settings):
    subject: str = "typical"
    """The model of the cohort."""
    decoder: str = "neuralucb"
    pace: float = Field(default=2.0, gt=ONSET, lt=CUED_PACE)
    """Seconds for each turn."""
    injected_errors: Probability = 0.05
    trials: Count = 120
    """Turns in a run."""
    runs: Count = 5
    """Both sides keep what they learn. The last run is scored."""
    episodes: Count = 4
    """Independent repeats of all runs, for each person and arm."""


def _arms(setup: Setup) -> tuple[dict[str, dict[str, Any]], str]:
    """How each arm differs from the paper's, and a note on the recorded detector."""
    arms: dict[str, dict[str, Any]] = {
        "perfect": {},
        "blind": {"errp": (0.5, 0.5)},
        "no injected errors": {"injected_errors": 0.0},
        "slow": {"pace": CUED_PACE},
        "learning user": {"user": "learning"},
    }
    try:
        folder = setup.recordings("errp")
    except CoadaptError:
        return arms, "The arm with a recorded detector was left out: give the parent of a folder 'errp' with --data."
    detector = WaveformDetector(calibrate(folder / "errp_epochs.mat", "errp").subject)
    return arms | {"recorded": {"errp": detector}}, (
        f"The recorded detector is fitted to one set of epochs, and serves everybody. It catches {detector.caught:.3f} "
        f"of errors and passes {detector.passed:.3f} of good turns, at the recording's share of errors."
    )


def judge(scores: Mapping[str, Array]) -> list[Check]:
    """From each arm's accuracies in percent, one for each person. The arm "recorded" may be missing."""

    def gain(claim: str, published: str, arm: str, base: str, *, built_in: bool = False) -> Check:
        difference = estimate(scores[arm] - scores[base])
        return Check.judged(
            claim,
            published,
            f"{arm} - {base} = {show(difference)} points",
            exceeds(difference, least=MATTERS),
            f"Holds if the 95% interval is above 0. Otherwise fails if it ends below {MATTERS:g} points.",
            built_in=built_in,
        )

    weak = scores["perfect"] < USABLE
    share = Score(float(weak.mean()), 0.5, len(weak))
    cost = estimate(scores["no injected errors"] - scores["perfect"])
    works = above(estimate(scores["no injected errors"] - scores["blind"]), MATTERS)
    control = f"Inconclusive unless the arm without injected errors beats the blind one by {MATTERS:g} points."
    checks = [
        gain("A bandit learns at this pace from a perfect detector", "in 5 of 8 chosen people", "perfect", "blind"),
        Check.judged(
            f"Most people stay below {USABLE:g}% at this pace",
            "ineffective for most of 21",
            f"{weak.sum()} of {len(weak)}; {np.sum(scores['slow'] < USABLE)} at {CUED_PACE:g} s a turn",
            exceeds({"mean": share.accuracy, "ci95": [*share.interval]}, 0.5) if works else "inconclusive",
            f"Holds if Wilson's 95% interval for their share is above a half, and fails if it is below. {control}",
            built_in=True,  # by the range of strengths in the cohort
        ),
        gain("A slower pace is decoded better", "suggested", "slow", "perfect", built_in=True),
        gain("People can learn the imagery at this pace", "left open", "learning user", "perfect"),
        Check.judged(
            "Injected errors do not hinder the bandit",
            "not tested",
            f"they cost {show(cost)} points",
            equivalent(cost, MATTERS) if works else "inconclusive",
            f"Holds if the 95% interval is within {MATTERS:g} points of 0, and fails if it is wholly outside. "
            + control,
        ),
    ]
    if "recorded" in scores:
        checks.append(gain("A bandit learns from the recorded detector", "left open", "recorded", "blind"))
    return checks


def run(settings: StudySettings, setup: Setup) -> Findings:
    cohort, (arms, note) = people("snake_v0", setup.seeds, settings.subject), _arms(setup)
    paper = settings.model_dump(exclude={"subject", "runs"})
    paper |= {"days": settings.runs, "carry_drift": True, "reward": "errp", "errp": (1.0, 1.0)}
    records: list[dict[str, Any]] = []
    for seed, person in zip(setup.seeds, cohort, strict=True):
        for arm, changes in arms.items():
            metrics = evaluate("snake_v0", subject=person, seed=seed, **paper | changes)
            means = {name: metrics[name]["mean"] for name in ("accuracy", "fruit_per_minute")}
            records.append({"arm": arm, "seed": seed, "strength": person.source["strength"]} | means)
            setup.progress(len(records), len(cohort) * len(arms))

    def column(arm: str, key: str) -> Array:
        return np.array([record[key] for record in records if record["arm"] == arm])

    scores = {arm: 100 * column(arm, "accuracy") for arm in arms}
    rows = [
        {
            "arm": arm,
            "accuracy": show(estimate(values)),
            "usable": f"{np.sum(values >= USABLE)} of {len(values)}",
            "fruit_per_minute": show(estimate(column(arm, "fruit_per_minute"))),
        }
        for arm, values in scores.items()
    ]
    figures = {"people": _draw(column("perfect", "strength"), scores)}
    return Findings(judge(scores), {"arms": rows}, {"runs": records}, figures, [*NOTES, note])


def _draw(strengths: Array, scores: Mapping[str, Array]) -> Any:
    drawing = plots.figure(8, 3.8)
    axes = drawing.subplots()
    axes.axhline(USABLE, color="grey", linestyle=":", linewidth=1)
    for index, (arm, values) in enumerate(scores.items()):
        axes.plot(strengths, values, ".-", color=plots.colour(index), linewidth=1, label=arm)
    plots.tidy(axes, xlabel="person's signal, as a multiple of the model's", ylabel="accuracy in the last run (%)")
    drawing.legend(loc="outside right upper", frameon=False)
    return drawing
