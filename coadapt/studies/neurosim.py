"""NeuroSim's Table 2 (Dhia 2026): PPO against a random agent on the three -v0 views."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from coadapt._support.settings import Count, Settings
from coadapt.analysis.statistics import estimate, show
from coadapt.experiments.benchmark import benchmark, draw_curves
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._verdicts import equivalent, exceeds

SEEDS = 5
TABLE_2 = {  # mean returns of PPO and of the random agent
    "coadapt/DecoderAdapt-v0": (121.11, 23.70),
    "coadapt/CursorControl-v0": (-89.99, -209.21),
    "coadapt/SpellerNav-v0": (-11.60, -5.55),
}
# The paper used Stable-Baselines3's defaults. These are the same values on RLlib.
PPO_DEFAULTS = {
    "lr": 3e-4,
    "gamma": 0.99,
    "gae_lambda": 0.95,
    "batch": 2048,
    "minibatch": 64,
    "epochs": 10,
    "num_envs": 16,
    "exploration": 1.0,
    "trainer.standardise": False,
}
NOTES = [
    "PPO is RLlib's with Stable-Baselines3's default settings, sampling 16 envs in place of one.",
    "DecoderAdapt: the confidence comes from a real LDA and the subject is far from perfectly separable, "
    "where NeuroSim's confidence is a bump on the true class.",
    "CursorControl-v0 shows the target, as NeuroSim does, so its score says nothing about decoding.",
    "SpellerNav: flashes alternate between rows and columns and the posterior is a true Bayesian update, "
    "where NeuroSim's six groups never change and cannot single out a symbol.",
]


class StudySettings(Settings):
    steps: Count = 20_000
    episodes: Count = 20
    rewards: Literal["paper", "released"] = "released"
    """Table 2 came from the release's reward weights, not from the paper's equations."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    changes = PPO_DEFAULTS | dict(settings) | {"snapshots": 5}
    agents = {"ppo": "ppo", "random": "random"}
    runs = benchmark(agents, [*TABLE_2], ["default"], setup.seeds, changes, jobs=setup.jobs, progress=setup.progress)[
        "runs"
    ]
    checks, rows = [], []
    for view, (their_ppo, their_random) in TABLE_2.items():
        name = view.removeprefix("coadapt/")
        ppo, random = ([r["metrics"]["return"] for r in runs if (r["view"], r["agent"]) == (view, a)] for a in agents)
        checks += judge(view, ppo, random)
        ours = {"PPO here": show(estimate(ppo)), "random here": show(estimate(random))}
        rows.append({"view": name, "PPO in Table 2": their_ppo, "random in Table 2": their_random, **ours})
    records = [{key: r[key] for key in ("view", "agent", "seed")} | r["metrics"] for r in runs]
    return Findings(checks, {"returns": rows}, {"runs": records}, {"curves": draw_curves(runs)}, NOTES)


def judge(view: str, ppo: Sequence[float], random: Sequence[float]) -> list[Check]:
    """From each seed's mean return with PPO and with the random agent."""
    name, (their_ppo, their_random) = view.removeprefix("coadapt/"), TABLE_2[view]
    gain, (sign, side) = np.subtract(ppo, random), (1, "above") if their_ppo > their_random else (-1, "below")
    return [
        Check.judged(
            f"{name}: PPO is {side} random",
            f"{their_ppo - their_random:+.1f}",
            show(estimate(gain)),
            exceeds(estimate(sign * gain)),
            f"Holds if the interval of the paired difference over seeds lies {side} 0, and fails on the other side.",
        ),
        Check.judged(
            f"{name}: random is within 10% of Table 2",
            f"{their_random:.1f}",
            show(estimate(random)),
            equivalent(estimate(random), 0.1 * abs(their_random), their_random),
            "Holds if the interval over seeds lies within that range, and fails if it lies outside.",
        ),
    ]
