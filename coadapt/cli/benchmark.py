"""`coadapt benchmark`."""

import argparse
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import CoadaptError, require
from coadapt._support.plugins import load_file
from coadapt.analysis import statistics
from coadapt.cli._progress import progress_bar
from coadapt.cli._scenario_flags import add_flags, add_many_runs_flags, load_plugins, seeds, settings
from coadapt.cli._tables import table
from coadapt.core import view_game
from coadapt.experiments.benchmark import benchmark, save_benchmark
from coadapt.experiments.run_folder import results_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    lists: dict[str, Any] = {"nargs": "+", "metavar": "NAME"}
    parser.add_argument(
        "--agents", default=["random", "ppo"], help="random, ppo, sac, dqn, a run folder or FILE.py:NAME", **lists
    )
    parser.add_argument("--views", help="default: all", **lists)
    parser.add_argument("--dynamics", default=["default"], help="presets, or 'default' for each view's own", **lists)
    parser.add_argument("--steps", type=int, help="the training budget of each run (default: 100000)")
    parser.add_argument("--episodes", type=int, help="held-out episodes behind each run's score (default: 50)")
    add_many_runs_flags(parser, "5")
    add_flags(parser, agents=False)


def run(args: argparse.Namespace) -> dict[str, Any]:
    load_plugins(args)
    require("matplotlib", "train")
    agents, views, dynamics = (
        list(dict.fromkeys(name for text in given for name in text.split(",") if name))
        for given in (args.agents, args.views or view_game.views(), args.dynamics)
    )
    changes = {key: value for key in ("steps", "episodes", "subject") if (value := getattr(args, key)) is not None}
    with results_folder(args.out, Path("runs/benchmark"), args.overwrite) as out, progress_bar("runs") as update:
        entrants = {name: _entrant(name) for name in agents}
        chosen = seeds(args, 5)
        result = benchmark(
            entrants, views, dynamics, chosen, changes | settings(args.set), jobs=args.jobs, progress=update
        )
        save_benchmark(result, out)
    return {**result, "out": str(out)}


def _entrant(text: str) -> Any:
    file, _, name = text.rpartition(":")
    if not file.endswith(".py"):
        return text
    if not callable(found := getattr(load_file(file), name, None)):
        raise CoadaptError(f"{file} has no function or Agent class named '{name}'.")
    return found


def show(result: dict[str, Any], console: Console) -> None:
    rows = []
    for row in result["summary"]:
        task = next((row["metrics"][name] for name in ("accuracy", "success_rate") if name in row["metrics"]), None)
        scores = [statistics.show(value) if value else "" for value in (row["metrics"]["return"], task)]
        rows.append([row["view"].removeprefix("coadapt/"), row["dynamics"], row["agent"], *scores])
    console.print(table(["view", "dynamics", "agent", "return", "success"], rows))
    console.print("Interquartile means over seeds, with 95% bootstrap intervals.")
    console.print(f"JSON, CSV and learning curves: {result['out']}")
