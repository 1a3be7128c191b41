"""`coadapt forecast`: people's first sessions, and what may follow."""

import argparse
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import require
from coadapt.analysis import plots
from coadapt.analysis.tables import write_csv
from coadapt.cli._score_flags import add_score_flags, studies_of
from coadapt.cli._tables import table
from coadapt.core.population import load_population
from coadapt.experiments.run_folder import results_folder
from coadapt.paradigms.motor_imagery.forecast import PEOPLE, check_horizon, draw_forecasts, forecast
from coadapt.paradigms.motor_imagery.people import simulate_scores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_score_flags(parser, 1)
    add("--sessions", type=int, required=True, metavar="N", help="the last session to forecast")
    add("--out", type=Path, metavar="DIR", help="where the table and the plot go (default: a new folder under runs/)")


def run(args: argparse.Namespace) -> dict[str, Any]:
    require("matplotlib", "data")
    ((scores, trials),), population = studies_of(args), load_population(args.population)
    check_horizon(scores, args.sessions)
    with results_folder(args.out, Path("runs/forecast"), args.overwrite) as out:
        runs = scores.accuracy.shape[2]
        simulated = simulate_scores(population, PEOPLE, args.sessions, runs, trials, seed=args.seed).mean(axis=2)
        rows = forecast(scores, simulated)
        write_csv(out / "forecast.csv", rows)
        plots.save(draw_forecasts(scores, rows), out / "forecast.png")
    return {"forecasts": rows, "trials": runs * trials, "out": str(out)}


def show(result: dict[str, Any], console: Console) -> None:
    rows = (
        [r["subject"], r["session"], f"{r['mean']:.2f}", f"{r['p10']:.2f} to {r['p90']:.2f}"]
        for r in result["forecasts"]
    )
    console.print(table(["subject", "session", "accuracy", "80% interval"], rows))
    console.print(f"For two classes and {result['trials']} trials a session. The table and a plot: {result['out']}")
