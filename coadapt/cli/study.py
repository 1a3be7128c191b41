"""`coadapt study`."""

import argparse
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import require
from coadapt.cli._progress import progress_bar
from coadapt.cli._scenario_flags import add_flags, add_many_runs_flags, load_plugins, seeds, settings
from coadapt.cli._tables import cell, table
from coadapt.experiments.run_folder import results_folder
from coadapt.studies._findings import Setup
from coadapt.studies._running import STUDIES, run_study, study_module


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help=", ".join(STUDIES))
    parser.add_argument("--data", type=Path, metavar="DIR", help="real recordings (default: $COADAPT_DATA)")
    add_many_runs_flags(parser, "the study's")
    add_flags(parser, agents=False)


def run(args: argparse.Namespace) -> dict[str, Any]:
    load_plugins(args)
    chosen = seeds(args, study_module(args.name).SEEDS)
    require("matplotlib", "train")
    changes = settings(args.set) | ({"subject": args.subject} if args.subject else {})
    with results_folder(args.out, Path("runs") / args.name, args.overwrite) as out, progress_bar(args.name) as update:
        return run_study(args.name, out, Setup(chosen, args.jobs, args.data, update), changes) | {"out": str(out)}


def show(result: dict[str, Any], console: Console) -> None:
    for title, rows in result["tables"].items():
        console.print(title.replace("_", " ").capitalize())
        console.print(table([*rows[0]], ([cell(row.get(key)) for key in rows[0]] for row in rows)))
    rows = ([check["claim"], check["published"], check["measured"], _verdict(check)] for check in result["checks"])
    console.print(table(["claim", "published", "measured", "verdict"], rows))
    for note in result["notes"]:
        console.print(f"- {note}")
    console.print(f"{len(result['seeds'])} seeds, {result['seconds']:.0f} s. Tables and figures: {result['out']}")


def _verdict(check: dict[str, Any]) -> str:
    if check["verdict"] != "by construction":
        return str(check["verdict"])
    return f"{'holds' if check['holds'] else 'does not hold'}, by construction"
