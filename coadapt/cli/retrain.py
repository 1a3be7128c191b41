"""`coadapt retrain`: train a new policy for the decoder `learned`."""

import argparse
import shlex
import time
from pathlib import Path
from typing import Any, get_args

from rich.console import Console

from coadapt._support.errors import CoadaptError
from coadapt._support.outputs import new_file
from coadapt.cli._progress import progress_bar
from coadapt.paradigms.eeg_imagery.learned.game import Aim
from coadapt.studies._retraining import STEPS, retrain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, type=Path, metavar="F.npz", help="the policy file to write")
    add("--steps", type=int, default=STEPS, metavar="N", help=f"blocks of eight trials (default: {STEPS})")
    add("--aim", choices=get_args(Aim), default="today", help="today's accuracy (default), or the user's later skill")
    add("--seed", type=int, default=0, help="fixes everything (default: 0)")
    add("--overwrite", action="store_true", help="replace what is at --out already")


def run(args: argparse.Namespace) -> dict[str, Any]:
    out, start = new_file("--out", args.out, ".npz", overwrite=args.overwrite), time.perf_counter()
    if args.steps < 8 or not 0 <= args.seed < 2**31:
        raise CoadaptError("Give --steps 8 or more, and a --seed from 0 to 2,147,483,647.")
    try:  # now, and not after the training
        out.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CoadaptError(f"--out {out} is not possible: {error.strerror}.") from error
    with progress_bar("training") as update:
        retrain(args.steps, args.seed, args.aim, update).save(out)
    return {"out": str(out), "steps": args.steps, "aim": args.aim, "seconds": round(time.perf_counter() - start, 1)}


def show(result: dict[str, Any], console: Console) -> None:
    setting = shlex.quote(f"policy={result['out']}")
    console.print(f"Trained in {result['seconds']:.0f} s. Replay it with --calibrate --decoder learned --set {setting}")
