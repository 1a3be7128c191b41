"""`coadapt population`: fit the people of the user `human` to tables of scores."""

import argparse
import shlex
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from coadapt._support.errors import CoadaptError
from coadapt._support.outputs import new_file
from coadapt.cli._progress import progress_bar
from coadapt.cli._score_flags import add_score_flags, studies_of
from coadapt.cli._tables import table
from coadapt.core.population import load_population
from coadapt.paradigms.motor_imagery.population_fit import beside, fit_population


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_score_flags(parser, "+")
    parser.add_argument("--out", required=True, type=Path, metavar="F.json", help="the population file to write")
    parser.add_argument("--rounds", type=int, default=3, metavar="N", help="steps of the fit (default: 3)")


def run(args: argparse.Namespace) -> dict[str, Any]:
    out, studies = new_file("--out", args.out, ".json", overwrite=args.overwrite), studies_of(args)
    if not 0 <= args.rounds <= 100:
        raise CoadaptError(f"--rounds {args.rounds} is not possible: give 0 to 100.")
    with progress_bar("fitting") as update:
        start = load_population(args.population)
        population = fit_population(studies, start, rounds=args.rounds, seed=args.seed, progress=update)
    population.save(out)
    rows = []
    for number, study in enumerate(studies):
        simulated = study.simulate(population.as_in(number), 2000, args.seed + 1)
        for name, (real, model) in beside(study.scores.accuracy, simulated).items():
            rows.append(
                {
                    "file": study.scores.name,
                    "figure": name,
                    "table": float(np.mean(real)),
                    "fitted": float(np.mean(model)),
                }
            )
    return {"population": population.model_dump(), "fit": rows, "out": str(out)}


def show(result: dict[str, Any], console: Console) -> None:
    fields = {name: value for name, value in result["population"].items() if name != "source"}
    console.print(", ".join(f"{name}={value:.3g}" for name, value in fields.items()), soft_wrap=False)
    rows = ([row["file"], row["figure"], f"{row['table']:.3f}", f"{row['fitted']:.3f}"] for row in result["fit"])
    console.print(table(["file", "figure", "in the table", "in new simulated people"], rows))
    console.print(f"Use it with --user human --set {shlex.quote('user.population=' + result['out'])}")
