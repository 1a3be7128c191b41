"""The four arms of a co-adaptation experiment (nobody, the decoder, the user and both learning), and their controls."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypedDict

from coadapt.analysis import plots
from coadapt.analysis.statistics import Estimate, estimate
from coadapt.core.game import ROLES
from coadapt.experiments.run_folder import RunFolder
from coadapt.experiments.scenario import Scenario
from coadapt.experiments.training import Progress, train
from coadapt.rllib.startup import ray_running

LEARNING_ARMS = ("decoder", "user", "both")
LABELS = {"nobody": "nobody", "decoder": "decoder alone", "user": "user alone", "both": "both"}
_SIGNS = {"both": 1, "user": -1, "decoder": -1, "nobody": 1}

Pair = Mapping[str, Any]
"""An agent, or its file, for each role."""


class Swap(TypedDict):
    """The score of a user with a decoder that learned beside another user."""

    user_seed: int
    decoder_seed: int
    score: Estimate


def interaction(scores: Mapping[str, Estimate]) -> Estimate:
    """Both - user alone - decoder alone + nobody: the gain that neither side's own gain explains.

    The interval takes the arms as independent. They play the same episodes, whose shared luck cancels, so it errs wide.
    """
    total, halves = 0.0, []
    for arm, sign in _SIGNS.items():
        if arm not in scores or (mean := scores[arm]["mean"]) is None:
            return estimate([])
        total += sign * mean
        if (high := scores[arm]["ci95"][1]) is not None:
            halves.append(high - mean)
    if len(halves) < len(_SIGNS):
        return estimate([total])
    half = math.hypot(*halves)
    return {"mean": total, "ci95": [total - half, total + half]}


def next_seed(scenario: Scenario) -> int:
    """The seed of the pair that is trained to swap partners with."""
    return (scenario.seed + 1) % 2**31


def stored_pair(folder: RunFolder) -> Pair:
    return {role: folder.policy(role) for role in ROLES}


def swap_partners(scenario: Scenario, pairs: Mapping[int, Pair]) -> list[Swap]:
    """Each seed's user with each other seed's decoder, on the scenario's held-out episodes."""

    def score(user: int, decoder: int) -> Estimate:
        metrics = scenario.evaluate(user=pairs[user]["user"], decoder=pairs[decoder]["decoder"])
        return metrics[scenario.game_class.score]

    return [Swap(user_seed=u, decoder_seed=d, score=score(u, d)) for u in pairs for d in pairs if u != d]


def swap_label(swap: Swap) -> str:
    return f"user of seed {swap['user_seed']}, decoder of seed {swap['decoder_seed']}"


def train_arms(
    scenario: Scenario, out: Path, progress: Callable[[str], AbstractContextManager[Progress]]
) -> tuple[dict[str, dict[str, Any]], list[Swap]]:
    """The result of each arm that learns, trained into `out/ARM`, and the scores of swapped partners.

    Any result's `before` is the fourth arm. The pair to swap with is trained into `out/both_seed_N`.
    """
    scenario.match()
    other = next_seed(scenario)
    second = f"both_seed_{other}"
    runs: dict[str, dict[str, Any]] = {arm: {"learn": arm} for arm in LEARNING_ARMS}
    runs[second] = {"learn": "both", "seed": other}
    results = {}
    with ray_running():
        for name, changes in runs.items():
            with progress(name) as update:
                results[name] = train(scenario.updated(changes), out / name, progress=update)
    pairs = {scenario.seed: stored_pair(RunFolder(out / "both")), other: stored_pair(RunFolder(out / second))}
    return {arm: results[arm] for arm in LEARNING_ARMS}, swap_partners(scenario, pairs)


def draw_arms(results: Mapping[str, Mapping[str, Any]], swapped: Sequence[Swap], chance: float) -> Any:
    """Learning curves of the arms, beside their final scores and those of swapped partners."""
    both, grey = results["both"], "#555555"
    colours = {"nobody": grey} | {arm: plots.colour(index) for index, arm in enumerate(results)}
    drawing = plots.figure(9, 3.2)
    curves, bars = drawing.subplots(1, 2)
    curves.axhline(both["history"][0]["figures"]["score/baseline"], color=grey, linestyle="--", label="nobody")
    for arm, result in results.items():
        points = [(record["steps"] / 1000, record["figures"]["score/now"]) for record in result["history"]]
        curves.plot(*zip(*points, strict=True), color=colours[arm], label=LABELS[arm])
    curves.legend(frameon=False, ncols=2, loc="lower right", fontsize=9)
    plots.tidy(curves, xlabel="thousand steps", ylabel=both["score"], ylim=(0, 1), title="Who learns")

    scores = {"nobody": both["before"]} | {arm: result["after"] for arm, result in results.items()}
    rows = [(LABELS[arm], metrics[both["score"]], colours[arm]) for arm, metrics in scores.items()]
    rows += [(swap_label(swap).replace(", ", ",\n"), swap["score"], plots.colour(3)) for swap in swapped]
    labels, estimates, fills = zip(*rows, strict=True)
    drawn = bars.barh(labels, [value["mean"] for value in estimates], color=fills, height=0.65)
    bars.bar_label(drawn, fmt="%.2f", padding=3, backgroundcolor="white", zorder=0.5)
    bars.axvline(chance, color=grey, linestyle=":", linewidth=1, zorder=0.2)
    bars.axhline(len(scores) - 0.5, color=grey, linewidth=0.5)
    bars.invert_yaxis()
    plots.tidy(
        bars, xlabel=f"{both['score']} (dotted: chance)", xlim=(0, 1), title="Trained, and with partners swapped"
    )
    return drawing
