"""`copac` and `mappo` against `joint_ppo`, on the same games, seeds and budget. No paper reports this."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from coadapt._support.settings import Count, Names, Settings
from coadapt.analysis.statistics import estimate, show
from coadapt.experiments.curves import learning_curves
from coadapt.experiments.scenario import load_scenario
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._verdicts import exceeds

SEEDS = 5
TRAINERS = ("joint_ppo", "mappo", "copac")
LEAST = 0.02
"""The smallest gain that would be a reason to change trainer, as a share of joint_ppo's score."""


class StudySettings(Settings):
    scenarios: Names = ("motor_imagery", "snake", "cursor", "speller")
    reward: Literal["task", "errp"] = "errp"
    budget: float = Field(default=0.3, gt=0, le=100)
    """The share of each scenario's own steps."""
    episodes: Count = 32


def run(settings: StudySettings, setup: Setup) -> Findings:
    scenarios = {}
    for name, trainer, seed in itertools.product(settings.scenarios, TRAINERS, setup.seeds):
        base = load_scenario(name)
        changes: dict[str, Any] = {
            "steps": max(1, round(settings.budget * base.training.steps)),
            "snapshots": 1,
            "seed": seed,
        }
        changes |= {"trainer": trainer, "reward": settings.reward, "episodes": settings.episodes}
        scenarios[name, trainer, seed] = base.updated(changes)
    curves = dict(zip(scenarios, learning_curves([*scenarios.values()], setup.jobs, setup.progress), strict=True))

    checks, rows, records = [], [], []
    for name in settings.scenarios:
        score = load_scenario(name).game_class.score
        scores: dict[str, Any] = {
            "fixed pair": [scenarios[name, "joint_ppo", s].evaluate()[score]["mean"] for s in setup.seeds]
        }
        scores |= {t: [curves[name, t, s][-1][1][score]["mean"] for s in setup.seeds] for t in TRAINERS}
        steps = curves[name, "joint_ppo", setup.seeds[0]][-1][0]
        rows.append(
            {"scenario": name, "score": score, "steps": steps} | {t: show(estimate(v)) for t, v in scores.items()}
        )
        for trainer, values in scores.items():
            pairs = zip(setup.seeds, values, strict=True)
            records += [{"scenario": name, "trainer": trainer, "seed": seed, "score": value} for seed, value in pairs]
        checks += judge(name, scores)
    notes = ["All use the settings of each scenario, which were chosen for joint_ppo under the task reward."]
    return Findings(checks, {"scores": rows}, {"runs": records}, notes=notes)


def judge(scenario: str, scores: Mapping[str, Sequence[float]]) -> list[Check]:
    """From each trainer's score for each seed."""
    least = LEAST * abs(float(np.mean(scores["joint_ppo"])))
    rule = f"Holds if the interval of the paired gain over seeds lies above 0. Fails if it ends below {least:.3g}."
    gains = {trainer: estimate(np.subtract(scores[trainer], scores["joint_ppo"])) for trainer in TRAINERS[1:]}
    return [
        Check.judged(f"{scenario}: {trainer} beats joint_ppo", "untested", show(gain), exceeds(gain, least=least), rule)
        for trainer, gain in gains.items()
    ]
