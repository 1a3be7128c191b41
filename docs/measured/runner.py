"""The scores on docs/runner.md."""

from unittest import mock

import numpy as np

from coadapt.experiments import load_scenario
from coadapt.games.runner_v0 import Runner
from coadapt.paradigms.ecog import decoders
from docs.measured._scores import each, grid, learners, pairs, scored, table

SEEDS = (0, 1, 2)
METRICS = ["accuracy"]
PAIRS = pairs(
    ("floor", "natural", "random"),
    ("classical", "natural", "lda"),
    ("spiking", "natural", "neuromorphic"),
    ("user learns", "learning", "lda"),
    ("full effort", "oracle", "lda"),
)
CRITIC = {
    "`lda`, calibrated with labels": {},
    "`copac`, trained with none": {"learn": "decoder", "trainer": "copac", "steps": 40_000, "snapshots": 1},
}
GRIDS = {
    "scores": grid("runner", METRICS, PAIRS, each("dynamics", "none", "mild", "full"), episodes=16),
    "training": grid("runner", METRICS, learners("both"), seeds=SEEDS, episodes=16),
    "chance": grid(
        "runner", METRICS, each("decoder", "lda", "linucb", "refit_lda"), dynamics="none", signal_gain=0, episodes=16
    ),
    "critic": grid("runner", METRICS, CRITIC, reward="errp", errp="neuromorphic", episodes=8),
}
SETTINGS = GRIDS | {"calibrations": {"count": 20, "episodes": 16}}


def recalibrated(seed):
    """`lda` under `mild`, after another cued session, on other episodes."""
    scenario = load_scenario("runner").updated({"seed": seed, "episodes": SETTINGS["calibrations"]["episodes"]})
    with mock.patch.object(decoders, "CALIBRATION_SEED", 1000 + seed), mock.patch.object(decoders, "_FITTED", {}):
        return {"accuracy": scenario.evaluate()["accuracy"]["mean"]}


def measure():
    detector = Runner(reward="errp", errp="neuromorphic").detector
    return scored(GRIDS) | {
        "calibrations": [recalibrated(seed) for seed in range(SETTINGS["calibrations"]["count"])],
        "rates": [{"caught": detector.caught, "passed": detector.passed}],
    }


def scores(result):
    return table(result, "scores", " | user | decoder")


def calibrations(result):
    values = [row["accuracy"] for row in result.rows("calibrations")]
    yield "other calibrations", "mean accuracy", "lowest", "highest"
    yield str(len(values)), *(f"{summary(values):.2f}" for summary in (np.mean, min, max))


def training(result):
    return table(result, "training", "who learns")


def chance(result):
    return table(result, "chance", "decoder")


def rates(result):
    row = result.row("rates")
    yield "errors caught", "correct outcomes passed"
    yield f"{row['caught']:.2f}", f"{row['passed']:.2f}"


def critic(result):
    return table(result, "critic", "decoder")
