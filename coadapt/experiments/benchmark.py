"""Agents x views x dynamics presets x seeds, summarised by interquartile means."""

import inspect
import itertools
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt.analysis import plots
from coadapt.analysis.statistics import interquartile_mean
from coadapt.analysis.tables import write_csv
from coadapt.core.view_game import view_name
from coadapt.envs import FlattenDictActionWrapper, ObservationFlattener
from coadapt.experiments.curves import Curve, Progress, learning_curves
from coadapt.experiments.run_folder import versions, write_json
from coadapt.experiments.scenario import Scenario, load_scenario

MOST_RUNS = 10_000
TRAINED = {"ppo": {}, "sac": {"trainer.name": "sac"}, "dqn": {"trainer.name": "dqn"}}
"""The entrants that RLlib trains, and what each changes in a view's scenario."""


def benchmark(
    agents: Mapping[str, Any],
    views: Sequence[str],
    dynamics: Sequence[str] = ("default",),
    seeds: Sequence[int] = range(5),
    settings: Mapping[str, Any] | None = None,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Play every agent on every view, preset and seed, and return the `runs` and their `summary`.

    `agents` maps a label to `"ppo"`, `"sac"` or `"dqn"`, to anything that can be a decoder, or to a
    function `learn(env, steps, seed)` that trains on a flattened env and returns or yields policies. A policy
    maps a batch of flat observations to flat actions. `settings` are scenario keys, such as `steps`.
    """
    count = len(agents) * len(views) * len(dynamics) * len(seeds)
    if not 0 < count <= MOST_RUNS:
        raise CoadaptError(f"A benchmark of {count} runs is not possible: it needs 1 to {MOST_RUNS}.")
    cells: dict[tuple[str, str, str, int], Scenario] = {}
    for view, preset in itertools.product(map(view_name, views), dynamics):
        changes = {"snapshots": 5, "episodes": 50, "dynamics": None if preset == "default" else preset}
        scenario = load_scenario(view).updated(changes | dict(settings or {}))
        for label, agent in agents.items():
            seated = {} if _is_trained(agent) or _is_learner(agent) else {"decoder": agent}
            scenario.match(**seated)  # fail now, not later
            own = TRAINED[agent] if _is_trained(agent) else {}
            cells |= {(view, preset, label, seed): scenario.updated({**own, "seed": seed}) for seed in seeds}

    report = progress or (lambda done, total: None)
    curves: dict[tuple[str, str, str, int], Curve] = {}
    for key, scenario in cells.items():
        if not _is_trained(agent := agents[key[2]]):
            curves[key] = _own_curve(agent, scenario) if _is_learner(agent) else [(0, scenario.evaluate(decoder=agent))]
            report(len(curves), len(cells))
    if rest := [key for key in cells if key not in curves]:
        trained = learning_curves(
            [cells[key] for key in rest], jobs, lambda done, _: report(len(curves) + done, len(cells))
        )
        curves |= dict(zip(rest, trained, strict=True))
    runs = [
        {
            **dict(zip(("view", "dynamics", "agent", "seed"), key, strict=True)),
            "steps": curves[key][-1][0],
            "metrics": {name: value["mean"] for name, value in curves[key][-1][1].items()},
            "curve": [[steps, metrics["return"]["mean"]] for steps, metrics in curves[key]],
        }
        for key in cells
    ]
    return {"summary": [_summary(group) for group in _groups(runs)], "runs": runs, "settings": dict(settings or {})}


def _is_trained(agent: Any) -> bool:
    return isinstance(agent, str) and agent in TRAINED


def _is_learner(agent: Any) -> bool:
    return inspect.isfunction(agent) and len(inspect.signature(agent).parameters) >= 3


class _StepCounter(gym.Wrapper[Any, Any, Any, Any]):
    steps = 0

    def step(self, action: Any) -> Any:
        self.steps += 1
        return self.env.step(action)


def _own_curve(learn: Callable[..., Any], scenario: Scenario) -> Curve:
    """The steps on the curve are those that the learner really took, whatever its budget was."""
    env = _StepCounter(
        ObservationFlattener(FlattenDictActionWrapper(gym.make(gym.spec(scenario.game), **scenario.game_options)))
    )
    env.reset(seed=scenario.seed)
    result = learn(env, scenario.training.steps, scenario.seed)
    curve: Curve = []
    for policy in result if inspect.isgenerator(result) else [result]:
        if not callable(policy):
            raise CoadaptError(
                f"{learn.__name__} must give a function from observations to actions, not {policy!r:.60}."
            )
        curve.append((env.steps, scenario.evaluate(decoder=lambda obs, policy=policy: policy(obs))))
    if not curve:
        raise CoadaptError(f"{learn.__name__} yielded no policy.")
    return curve


def _groups(runs: Sequence[Mapping[str, Any]]) -> list[list[Mapping[str, Any]]]:
    """The runs that differ only in their seed."""
    groups = defaultdict(list)
    for run in runs:
        groups[run["view"], run["dynamics"], run["agent"]].append(run)
    return list(groups.values())


def _summary(group: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    metrics = {name: interquartile_mean([run["metrics"][name] for run in group]) for name in group[0]["metrics"]}
    return {key: group[0][key] for key in ("view", "dynamics", "agent", "steps")} | {"metrics": metrics}


def save_benchmark(result: Mapping[str, Any], out: Path) -> None:
    """Write `benchmark.json`, `summary.csv`, `runs.csv`, `curves.csv` and `curves.png`."""
    write_json(out / "benchmark.json", {**result, "versions": versions()})
    names = ("view", "dynamics", "agent")
    summary = [
        {key: row[key] for key in names} | {"metric": name, "iqm": e["mean"], "low": e["ci95"][0], "high": e["ci95"][1]}
        for row in result["summary"]
        for name, e in row["metrics"].items()
    ]
    write_csv(out / "summary.csv", summary)
    labels = [{key: run[key] for key in (*names, "seed")} for run in result["runs"]]
    pairs = list(zip(labels, result["runs"], strict=True))
    write_csv(out / "runs.csv", [label | {"steps": run["steps"], **run["metrics"]} for label, run in pairs])
    write_csv(out / "curves.csv", [label | {"steps": s, "return": r} for label, run in pairs for s, r in run["curve"]])
    plots.save(draw_curves(result["runs"]), out / "curves.png")


def draw_curves(runs: Sequence[Mapping[str, Any]]) -> Any:
    """A panel for each view and preset: the interquartile mean over seeds, with its interval."""
    views, presets, agents = (list(dict.fromkeys(run[key] for run in runs)) for key in ("view", "dynamics", "agent"))
    drawing = plots.figure(max(3.0 * len(views), 4.5), 2.8 * len(presets))
    grid = drawing.subplots(len(presets), len(views), squeeze=False)
    for group in _groups(runs):
        first = group[0]
        axes = grid[presets.index(first["dynamics"]), views.index(first["view"])]
        points = min(len(run["curve"]) for run in group)
        curves = np.array([run["curve"][:points] for run in group])
        estimates = [interquartile_mean(returns) for returns in curves[..., 1].T]
        plots.draw_curve(
            axes, curves[..., 0].mean(0) / 1000, estimates, Path(first["agent"]).name, agents.index(first["agent"])
        )
        title = f"{first['view'].removeprefix('coadapt/')}, {first['dynamics']}"
        plots.tidy(axes, xlabel="thousand steps", ylabel="return")
        axes.set_title(title, fontsize=10)
    grid[0, 0].legend(frameon=False)
    return drawing
