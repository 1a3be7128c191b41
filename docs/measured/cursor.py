"""The scores on docs/cursor.md."""

import numpy as np

from docs.measured._scores import each, grid, learners, pairs, scored, table

SEEDS = (0, 1)
PAIRS = pairs(
    *(("natural", decoder) for decoder in ("random", "population_vector", "kalman", "smoothbatch")),
    ("feedback", "kalman"),
    ("natural", "oracle"),
)
POLICIES = {
    "random": {"decoder": "random"},
    'random, with `rewards="released"`': {"decoder": "random", "rewards": "released"},
    "blind: full speed around a circle of radius 0.3": {"decoder": "circling"},
    "least squares on the last two bins, with the true tuning": {"decoder": "least_squares"},
    "straight to the target that `-v0` shows": {"decoder": "straight"},
}
SETTINGS = {
    "scores": grid(
        "cursor", ["success_rate", "reach_time", "path_efficiency"], PAIRS, each("dynamics", "none", "moderate")
    ),
    "poor_start": grid(
        "cursor",
        ["success_rate"],
        each("decoder", "kalman", "refit", "retrospective"),
        {"success rate": {"decoder.shuffled": 1}},
        dynamics="none",
        trials=40,
    ),
    "training": grid("cursor", ["success_rate"], learners("both"), seeds=SEEDS),
    "view": grid("CursorControl-v0", ["success_rate", "return"], POLICIES, episodes=40),
}


def _full_speed(velocity):
    return velocity / np.maximum(np.linalg.norm(velocity, axis=1, keepdims=True), 1e-9)


def circling(game):
    def act(obs):
        x, y = (obs[:, game.layouts["decoder"]["cursor_position"]] - 0.5).T
        angle = np.arctan2(y, x) + 0.05 / 0.3
        return _full_speed(0.3 * np.c_[np.cos(angle), np.sin(angle)] - np.c_[x, y])

    return act


def least_squares(game):
    subject, spikes = game.subject, game.layouts["decoder"]["neural_state"]
    weights = np.linalg.pinv(subject.tuning)

    def act(obs):
        rates = obs[:, spikes].reshape(len(obs), len(subject.baseline), -1)[..., -2:].mean(axis=2) / 0.05
        return (rates - subject.baseline) @ weights

    return act


def straight(game):
    layout = game.layouts["decoder"]
    return lambda obs: _full_speed(obs[:, layout["target_position"]] - obs[:, layout["cursor_position"]])


def measure():
    return scored(SETTINGS, {policy.__name__: policy for policy in (circling, least_squares, straight)})


def scores(result):
    shown = {metric.replace("_", " "): ("`none`", metric) for metric in result.settings["scores"]["metrics"]}
    shown["success rate, `moderate`"] = "`moderate`", "success_rate"
    return table(result, "scores", "user | decoder", shown)


def poor_start(result):
    return table(result, "poor_start", "decoder")


def training(result):
    return table(result, "training", "who learns")


def view(result):
    return table(result, "view", "policy", digits={"return": 1})
