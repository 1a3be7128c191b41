"""`coadapt evaluate`."""

import argparse
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt.cli._scenario_flags import add_flags, apply_flags, load_plugins
from coadapt.cli._tables import metrics_table, tensorboard_command
from coadapt.experiments.online import check_free, log_sittings
from coadapt.experiments.run_folder import load_pair


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SCENARIO|DIR", help="a scenario, for its fixed pair; or a run, for its own")
    parser.add_argument("--episodes", type=int, help="how many to play (default: the scenario's)")
    parser.add_argument(
        "--tensorboard",
        type=Path,
        metavar="DIR",
        help="also write curves over the sitting and the days to a new folder",
    )
    add_flags(parser)


def run(args: argparse.Namespace) -> dict[str, Any]:
    load_plugins(args)
    scenario = apply_flags(load_pair(args.source), args, "episodes")
    if args.tensorboard is not None:
        check_free(args.tensorboard.expanduser())
    result = {
        "game": scenario.game,
        **scenario.agents,
        "episodes": scenario.evaluation.episodes,
        "seed": scenario.seed,
        "metrics": scenario.evaluate(),
    }
    if args.tensorboard is not None:
        log_sittings(scenario, args.tensorboard.expanduser())
        result["tensorboard"] = str(args.tensorboard.expanduser())
    return result


def show(result: dict[str, Any], console: Console) -> None:
    console.print(f"{result['game']}: user {result['user']['name']}, decoder {result['decoder']['name']}")
    console.print(metrics_table({f"{result['episodes']} episodes": result["metrics"]}))
    if "tensorboard" in result:
        console.print(f"See the curves: {tensorboard_command(result['tensorboard'])}")
