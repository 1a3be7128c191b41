"""`coadapt neuromorphic`: train and test the spiking actor-critic decoder on recordings, block by block."""

import argparse
import sys
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import CoadaptError
from coadapt.analysis import statistics
from coadapt.analysis.tables import write_csv
from coadapt.cli._progress import progress_bar
from coadapt.cli._recording_flags import add_array_flags, array_format, event_classes
from coadapt.cli._scenario_flags import settings
from coadapt.cli._tables import table
from coadapt.experiments.run_folder import results_folder, versions, write_json
from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.pseudo_online import pseudo_online


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="continuous training recordings of one person, in order")
    add("--test", nargs="+", required=True, metavar="FILE", help="the recordings that follow, and are scored")
    add("--events", metavar="EVENT=MEANING,...", help="idle, walk, satisfied, unsatisfied or pause (default: by name)")
    add("--approach", metavar="A,B", help="some of TA1, TA2, TA3 and TA4 (default: all that the labels allow)")
    add("--positions", type=Path, metavar="FILE", help="a table of name, x, y and z (default: the recording's)")
    add("--load", type=Path, metavar="FILE", help="continue from a saved decoder")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting, such as spiking=false")
    add("--repeats", type=int, metavar="N", help="decoders with other random weights (default: 3)")
    add("--seed", type=int, help="fixes everything (default: 0)")
    add("--out", type=Path, metavar="DIR", help="where results go (default: a new folder under runs/)")
    add("--overwrite", action="store_true", help="replace results that are in --out already")
    add_array_flags(parser)


def run(args: argparse.Namespace) -> dict[str, Any]:
    if args.load and (args.repeats, args.seed) != (None, None):
        raise CoadaptError("A loaded decoder keeps its random weights: leave out --repeats and --seed.")
    repeats, seed = 3 if args.repeats is None else args.repeats, args.seed or 0
    if not 1 <= repeats <= 100:
        raise CoadaptError(f"--repeats {repeats} is not possible: give 1 to 100.")
    with results_folder(args.out, Path("runs/neuromorphic"), args.overwrite) as out, progress_bar("days") as update:
        replayed = pseudo_online(
            args.files,
            args.test,
            events=event_classes(args.events),
            arrays=array_format(args),
            positions=args.positions,
            approaches=args.approach and [name.strip().upper() for name in args.approach.split(",")],
            settings={key.removeprefix("decoder."): value for key, value in settings(args.set).items()},
            seeds=range(seed, seed + repeats),
            decoder=NeuromorphicDecoder.load(args.load) if args.load else None,
            progress=update,
        )
        for approach, decoder in replayed.decoders.items():
            decoder.save(out / f"{approach}.npz")
        write_csv(out / "blocks.csv", replayed.blocks)
        report = replayed.report | {"files": {"train": args.files, "test": args.test}}
        write_json(out / "neuromorphic.json", report | {"versions": versions()})
    for warning in report["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    return report | {"out": str(out)}


def show(result: dict[str, Any], console: Console) -> None:
    console.print(
        f"{len(result['channels'])} channels at {result['sfreq']:g} Hz, blocks of {result['block']} samples, "
        f"wavelets up to {result['frequencies'][-1]:g} Hz."
    )
    if rates := result["firing_rates"]:
        console.print(f"Mean firing rate of a day: {min(rates):.1f} to {max(rates):.1f} Hz.")
    console.print(f"Balanced accuracy, mean [95% interval] over seeds ({len(result['seeds'])}). Chance is 0.5.")
    names = ["approach", "experiment", "file"]
    scored = [who for who in ("actor", "corrected", "critic") if who in result["results"][0]]
    rows = (
        [*(row[name] for name in names), *(statistics.show(row[who]["balanced_accuracy"]) for who in scored)]
        for row in result["results"]
    )
    console.print(table(names + scored, rows))
    console.print(f"F-scores, each block's outputs and the decoders are in {result['out']}")
