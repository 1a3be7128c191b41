"""Does `copac` learn more than PPO or a bandit from a few hundred noisy verdicts? No paper reports this."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from coadapt._support.arrays import Array
from coadapt._support.settings import Count, Probability, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import above, estimate, show
from coadapt.core.cohort import sample_cohort
from coadapt.rllib.parallel import parallel_map
from coadapt.rllib.settings import Width
from coadapt.rllib.startup import ray_running
from coadapt.studies._few_trials_arms import ARMS, BLIND, BLOCK, BOTH, COPACS, NOISY, TRUE, Protocol, Run, candidates
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._sittings import MATTERS, STRENGTH
from coadapt.studies._verdicts import exceeds

SEEDS = 16
"""One person for each."""
LEAST = MATTERS / 100
_ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, int) else value)
Budget = Annotated[int, Field(ge=BLOCK, le=100_000, multiple_of=BLOCK)]


class StudySettings(Settings):
    trials: Annotated[tuple[Budget, ...], Field(min_length=1), _ONE_OR_MORE] = (300, 600, 1000)
    """The budgets. Settings are chosen, and claims judged, by the mean accuracy over them."""
    errp: tuple[Probability, Probability] = (0.8, 0.8)
    calibration: int = Field(default=10, ge=2, le=10_000)
    """Cued trials of each class, for `lda` and for the critic."""
    hidden: Annotated[tuple[Width, ...], _ONE_OR_MORE] = ()
    """By default actors and critics are linear, as `linucb` and `lda` are."""
    tried: int = Field(default=12, ge=1, le=1000)
    """Settings that each learner tries."""
    tuning: int = Field(default=4, ge=1, le=1000)
    """People on whom it tries them. None of them is scored."""
    subject: str = "typical"
    """The model of the cohort."""
    episodes: Count = 40
    """Held-out episodes behind each score."""


def cohorts(settings: StudySettings, seeds: Sequence[int]) -> tuple[list[tuple[Any, int]], ...]:
    """The people to tune on, with odd seeds, and those to score, with even ones.

    All calibrations draw the same noise. Turning each person's patterns fully keeps them from sharing its luck.
    """
    groups = [2 * (seeds[0] + index) + 1 for index in range(settings.tuning)], [2 * seed for seed in seeds]
    given: dict[str, Any] = {"strength": STRENGTH, "similarity": 0.0, "like": settings.subject}
    return tuple(
        list(zip(sample_cohort("motor_imagery", len(group), seed=group[0], **given), group, strict=True))
        for group in groups
    )


def run(settings: StudySettings, setup: Setup) -> Findings:
    budgets = sorted(set(settings.trials))
    at = [budget // BLOCK - 1 for budget in budgets]
    protocol = Protocol(budgets[-1], settings.errp, settings.calibration, settings.hidden, settings.episodes)
    tuners, people = cohorts(settings, setup.seeds)
    tried = {name: candidates(arm.learner, settings.tried) for name, arm in ARMS.items()}
    total, done = sum(len(each) * len(tuners) + len(people) for each in tried.values()), 0

    def play(name: str, points: Sequence[Mapping[str, Any]], group: Sequence[tuple[Any, int]]) -> Array:
        """(points, people, blocks)."""
        nonlocal done
        runs, found = [Run(protocol, ARMS[name], point, *person) for point in points for person in group], {}
        for index, accuracies in parallel_map(Run.accuracies, runs, setup.jobs):
            found[index], done = accuracies, done + 1
            setup.progress(done, total)
        return np.reshape([found[index] for index in range(len(runs))], (len(points), len(group), -1))

    curves, chosen, tuning = {}, [], []
    with ray_running():  # once for all arms
        for name, points in tried.items():
            means = play(name, points, tuners)[..., at].mean(axis=(1, 2))
            best = points[means.argmax()]
            curves[name] = play(name, [best], people)[0]
            chosen.append({"arm": name, "settings": _listed(best), "best": means.max(), "median": np.median(means)})
            pairs = zip(points, means, strict=True)
            tuning += [{"arm": name, "settings": _listed(point), "accuracy": mean} for point, mean in pairs]

    scores = {name: curve[:, at].mean(axis=1) for name, curve in curves.items()}
    rows = [
        {"arm": name}
        | {f"{budget} trials": show(estimate(curve[:, place])) for budget, place in zip(budgets, at, strict=True)}
        | {"gain over noisy PPO": "" if name == NOISY else show(estimate(scores[name] - scores[NOISY]))}
        for name, curve in curves.items()
    ]
    records = [
        {"arm": name, "seed": setup.seeds[person], "trials": (block + 1) * BLOCK, "accuracy": accuracy}
        for name, curve in curves.items()
        for (person, block), accuracy in np.ndenumerate(curve)
    ]
    notes = [
        f"Each learner tried {settings.tried} settings on {len(tuners)} people. Intervals: over {len(people)} others.",
        f"The calibration is {settings.calibration} labelled trials of each class, on top of the trials of play.",
        "Nothing drifts, the user does not learn, and verdicts err independently at rates that copac is told.",
    ]
    tables, long = {"accuracy": rows, "chosen": chosen}, {"runs": records, "tuning": tuning}
    return Findings(judge(scores), tables, long, {"few_trials": _draw(curves)}, notes)


def judge(scores: Mapping[str, Array]) -> list[Check]:
    """From each arm's accuracy for each person."""
    rule = f"Holds if the interval of the paired gain over people lies above 0. Fails if it ends below {LEAST:g}."
    room = above(estimate(scores[TRUE] - scores[NOISY]))

    def beats(claim: str, arm: str, other: str, needs_room: bool = False) -> Check:
        gain = estimate(scores[arm] - scores[other])
        verdict = exceeds(gain, least=LEAST)
        if needs_room and not room and verdict == "fails":
            verdict = "inconclusive"
        control = " It cannot fail unless the true reward beats the noisy one." * needs_room
        return Check.judged(claim, "untested", show(gain), verdict, rule + control)

    return [
        beats("There is something to win: PPO does better with the true reward", TRUE, NOISY),
        *(beats(f"{name}: beats PPO with the noisy reward", name, NOISY, needs_room=True) for name in COPACS),
        beats(f"{BOTH}: beats linucb, which has no calibration", BOTH, "linucb"),
        beats(f"{BOTH}: beats lda with the same calibration", BOTH, "lda"),
        beats(f"{BOTH}: beats itself with a blind detector", BOTH, BLIND),
    ]


def _listed(point: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={value:g}" for name, value in point.items())


def _draw(curves: Mapping[str, Array]) -> Any:
    drawing = plots.figure(12, 4.6)
    level, *gains = drawing.subplots(1, 3)
    gains[1].sharey(gains[0])
    trials = BLOCK * np.arange(1, curves[NOISY].shape[1] + 1)
    level.plot(trials, curves[NOISY].mean(axis=0), "k--", label=NOISY)
    for index, name in enumerate(name for name in curves if name != NOISY):
        level.plot(trials, curves[name].mean(axis=0), ".-", color=plots.colour(index), label=name)
        paired = [estimate(column) for column in (curves[name] - curves[NOISY]).T]
        plots.draw_curve(gains[ARMS[name].calibration], trials, paired, name, index)
    plots.tidy(level, title="all arms", xlabel="trials of play", ylabel="held-out accuracy")
    for axes, title in zip(gains, ("without the calibration", "with the calibration"), strict=True):
        axes.axhline(0, color="black", linestyle="--")
        plots.tidy(axes, title=title, xlabel="trials of play", ylabel="gain over PPO with the noisy reward")
    drawing.legend(*level.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return drawing
