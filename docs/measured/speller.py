"""The scores on docs/speller.md."""

import numpy as np

from docs.measured._scores import PRESETS, each, grid, learners, pairs, scored, table

SEEDS = (0, 1)
METRICS = ["symbols_per_minute", "accuracy", "flashes_per_symbol"]
PAIRS = pairs(
    ("floor", "natural", "random"),
    ("", "natural", "fixed_repetitions"),
    ("classical", "natural", "dynamic_stopping"),
    ("", "natural", "information_gain"),
    ("", "paced", "dynamic_stopping"),
    ("", "paced", "information_gain"),
    ("ceiling", "oracle", "oracle"),
)
POLICIES = {"random": {"decoder": "random"}, "random flashes, and a commit above 0.9": {"decoder": "until_sure"}}
SETTINGS = {
    "scores": grid("speller", METRICS, PAIRS, each("dynamics", *PRESETS), episodes=200),
    "training": grid("speller", METRICS, learners("both"), seeds=SEEDS),
    "view": grid("SpellerNav-v1", ["return"], POLICIES, each("rewards", "paper", "released"), episodes=10_000),
}


def until_sure(game):
    rng, posterior = np.random.default_rng(SEEDS[0]), game.layouts["decoder"]["posterior"]
    return lambda obs: np.c_[rng.integers(6, size=len(obs)), obs[:, posterior].max(axis=1) > 0.9]


def measure():
    return scored(SETTINGS, {"until_sure": until_sure})


def scores(result):
    shown = {preset: (preset, "symbols_per_minute") for preset in result.settings["scores"]["columns"]}
    shown |= {"accuracy": ("`none`", "accuracy"), "flashes": ("`none`", "flashes_per_symbol")}
    return table(result, "scores", " | user | decoder", shown, {"symbols_per_minute": 1, "flashes_per_symbol": 1})


def training(result):
    return table(result, "training", "who learns", digits={"symbols_per_minute": 1, "flashes_per_symbol": 1})


def view(result):
    return table(result, "view", "return of the policy", digits=1)
