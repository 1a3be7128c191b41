"""The flags of the commands that read tables of scores."""

import argparse
import sys

import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt.paradigms.motor_imagery.population_fit import Study
from coadapt.recordings.scores import read_scores

SESSION = 150


def add_score_flags(parser: argparse.ArgumentParser, files: int | str) -> None:
    add = parser.add_argument
    add("files", nargs=files, metavar="SCORES.csv", help="two-class accuracy by subject, session and optionally run")
    text = f"behind each accuracy; once, or once for each table (default: {SESSION} a session)"
    add("--trials", type=int, action="append", metavar="N", help=text)
    add("--population", metavar="FILE", help="from 'coadapt population' (default: the built-in one)")
    add("--seed", type=int, default=0, help="fixes the simulated people (default: 0)")
    add("--overwrite", action="store_true", help="replace what is at --out already")


def studies_of(args: argparse.Namespace) -> list[Study]:
    given = args.trials or [None]
    if len(given) not in (1, len(args.files)) or not all(trials is None or 4 <= trials <= 5000 for trials in given):
        raise CoadaptError("--trials is not possible as given: give 4 to 5000, once or once for each table.")
    if args.seed < 0:
        raise CoadaptError(f"--seed {args.seed} is not possible: give a whole number, 0 or more.")
    tables = list(zip(map(read_scores, args.files), given * len(args.files), strict=False))
    for scores, _ in tables:
        if (mean := np.nanmean(scores.accuracy)) < 0.42:
            doubt = (
                f"{scores.name} averages {mean:.2f}, well below the chance of two classes, which is what is simulated."
            )
            print(f"Warning: {doubt}", file=sys.stderr)
    return [Study(scores, trials or max(round(SESSION / scores.accuracy.shape[2]), 4)) for scores, trials in tables]
