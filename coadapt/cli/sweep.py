"""`coadapt sweep`."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import CoadaptError
from coadapt.analysis import statistics
from coadapt.cli._progress import progress_bar
from coadapt.cli._scenario_flags import (
    add_address_flag,
    add_flags,
    add_many_runs_flags,
    agent_name,
    apply_flags,
    load_plugins,
    seeds,
    settings,
    value_of,
)
from coadapt.cli._tables import cell, table, tensorboard_command
from coadapt.experiments import Scenario, load_scenario
from coadapt.experiments.run_folder import unused
from coadapt.experiments.scenario import absolute
from coadapt.experiments.sweeps import Plan, Range, sweep
from coadapt.experiments.sweeps.folder import SweepFolder

SHOWN = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="a name or a .toml file; with --resume, the sweep's folder"
    )
    many: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument("--grid", metavar="KEY=A,B,...", help="try each value; may be repeated", **many)
    parser.add_argument("--search", metavar="KEY=LOW:HIGH[:log]", help="let Optuna choose; may be repeated", **many)
    parser.add_argument("--points", type=int, metavar="N", help="how many points a search tries (default: 20)")
    parser.add_argument(
        "--learn",
        choices=["nobody", "user", "decoder", "both"],
        help="who RLlib trains in each trial (default: nobody, unless a training setting is given)",
    )
    parser.add_argument("--trainer", metavar="NAME|FILE.py", help="how to train (default: the scenario's)")
    parser.add_argument("--steps", type=int, help="the training budget of each trial")
    parser.add_argument("--metric", help="what to rank by (default: the game's score)")
    parser.add_argument("--minimise", action="store_true", help="lower is better")
    parser.add_argument("--resume", action="store_true", help="run only the trials that are missing or failed")
    add_address_flag(parser)
    add_many_runs_flags(parser, "1")
    add_flags(parser)


def run(args: argparse.Namespace) -> dict[str, Any]:
    load_plugins(args)
    file = args.trainer if args.trainer and args.trainer.endswith(".py") else None
    if args.resume and SweepFolder(args.scenario).plan_file.is_file():
        out = Path(args.scenario)
        scenario, plan = SweepFolder(out).read()
        if args.grid or args.search or args.set or args.seeds or args.steps or args.learn or args.points:
            raise CoadaptError(f"The sweep in {out} resumes with its own settings: leave the others out.")
    else:
        scenario, plan = _described(args, file)
        out = args.out or unused(Path("runs/sweep"))
    with progress_bar("trials") as update:
        options = {key: getattr(args, key) for key in ("resume", "overwrite", "address", "jobs")}
        result = sweep(scenario, plan, out, trainer=file, progress=update, **options)
    if not result["points"] and result["failed"]:
        raise CoadaptError(f"Every trial in {out} failed. The first: {result['failed'][0]['error']}")
    return {**result, "trained": plan.train, "out": str(out)}


def _described(args: argparse.Namespace, file: str | None) -> tuple[Scenario, Plan]:
    scenario = apply_flags(load_scenario(args.scenario), args, "steps")
    if args.learn not in (None, "nobody"):
        scenario = scenario.updated({"learn": args.learn})
    if args.trainer and not file:
        scenario = scenario.updated({"trainer.name": args.trainer})
    grid = {
        key: [_value(scenario, key, v) for v in (x if isinstance(x, list) else [x])]
        for key, x in settings(args.grid, "--grid").items()
    }
    search = {key: _range(key, str(text)) for key, text in settings(args.search, "--search").items()}
    if not (grid or search or args.seeds):
        raise CoadaptError("There is nothing to sweep: give --grid KEY=A,B or --search KEY=LOW:HIGH.")
    if args.points is not None and not search:
        raise CoadaptError("--points changes nothing without --search.")
    keys = [*grid, *search, *settings(args.set), *(key for key in ("steps", "trainer") if getattr(args, key))]
    asked = any(scenario.locate(key)[0] in ("training", "trainer") for key in keys)
    plan = {"grid": grid, "search": search, "seeds": seeds(args, 1), "metric": args.metric, "minimise": args.minimise}
    plan |= {
        "train": asked if args.learn is None else args.learn != "nobody",
        "points": 20 if args.points is None else args.points,
    }
    return scenario, Plan.parse(plan, "sweep")


def _value(scenario: Scenario, key: str, value: Any) -> Any:
    """Files are named in full, so that the sweep resumes from any folder."""
    if isinstance(value, str) and key in ("user", "decoder"):
        value = agent_name(value)
    return str(absolute(value)) if scenario.is_file(key, value) else value


def _range(key: str, text: str) -> Range:
    parts = text.split(":")
    if len(parts) < 2 or parts[2:] not in ([], ["log"]):
        raise CoadaptError(f"--search {key}={text} is not possible: write LOW:HIGH or LOW:HIGH:log.")
    return Range.parse(
        {"low": value_of(parts[0]), "high": value_of(parts[1]), "log": len(parts) == 3}, f"--search {key}"
    )


def show(result: dict[str, Any], console: Console) -> None:
    points = result["points"]
    keys = [*points[0]["values"]] if points else []
    rows = (
        [
            *(cell(p["values"][key]).removeprefix(f"{Path.cwd()}/") for key in keys),
            p["seeds"],
            statistics.show(p["score"]),
        ]
        for p in points[:SHOWN]
    )
    console.print(table([*keys, "seeds", f"{result['metric']} [95% interval]"], rows))
    if len(points) > SHOWN:
        console.print(f"These are the best {SHOWN} of {len(points)} points.")
    for trial in result["failed"]:
        console.print(f"Failed: {trial['values']}, seed {trial['seed']}: {trial['error']}")
    kind = "trained with RLlib" if result["trained"] else "with no RLlib training"
    console.print(f"{result['trials']} trials {kind}, all in {Path(result['out']) / 'results.csv'}")
    console.print(f"A page: coadapt report {shlex.quote(result['out'])}")
    console.print(f"Its HParams tab: {tensorboard_command(result['out'])}")
