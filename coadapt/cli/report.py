"""`coadapt report`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import CoadaptError
from coadapt.cli._scenario_flags import add_plugin_flag, load_plugins
from coadapt.experiments.reports import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN|SWEEP", help="a folder that train, demo or sweep wrote")
    parser.add_argument("--out", type=Path, metavar="FILE.html", help="the page (default: report.html in the folder)")
    parser.add_argument("--no-train", action="store_true", help="train no missing arm, and no pair to swap with")
    parser.add_argument("--trainer", metavar="FILE.py", help="the run's own trainer file, to train those arms with")
    parser.add_argument("--jobs", type=int, metavar="N", help="arms trained at a time (default: one for each core)")
    add_plugin_flag(parser)


def run(args: argparse.Namespace) -> dict[str, Any]:
    if args.jobs is not None and args.jobs < 1:
        raise CoadaptError(f"--jobs {args.jobs} is not possible: give 1 or more.")
    if args.trainer is not None and not (args.trainer.endswith(".py") and Path(args.trainer).expanduser().is_file()):
        raise CoadaptError(f"There is no Python file at {args.trainer}. A built-in trainer needs no --trainer.")
    load_plugins(args)
    return report(args.folder, args.out, train=not args.no_train, trainer=args.trainer, jobs=args.jobs, say=_say)


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def show(result: dict[str, Any], console: Console) -> None:
    for note in result["notes"]:
        console.print(note)
    console.print(f"Wrote {result['out']}")
