"""`coadapt replay`: stream recorded trials to a decoder, after a calibration or with error potentials alone."""

import argparse
import sys
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import CoadaptError, require
from coadapt.analysis import plots, statistics
from coadapt.analysis.tables import write_csv
from coadapt.cli._progress import progress_bar
from coadapt.cli._recording_flags import (
    add_array_flags,
    add_source_flags,
    add_test_flag,
    array_format,
    event_classes,
    pair,
    training_and_test,
    what_was_taken,
)
from coadapt.cli._scenario_flags import add_plugin_flag, agent_name, load_plugins, settings
from coadapt.cli._tables import cell, metrics_table, table
from coadapt.experiments.replay.scoring import draw_errors, replay
from coadapt.experiments.replay.stream import PERFECT
from coadapt.experiments.run_folder import results_folder, versions, write_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_source_flags(parser)
    add_test_flag(parser, "the recordings that follow, and are scored", required=False)
    add("--events", metavar="EVENT=CLASS,...", help="such as 1=left,2=right (default: each event a class)")
    add("--calibrate", action="store_true", help="fit the decoder to the first files, with their labels")
    add("--paradigm", help="whose decoder it is, where several have it; implies --calibrate")
    decoders = "linucb (default), neuralucb or refit_lda; with --calibrate, a paradigm's, such as csp_lda or mdm"
    add("--decoder", metavar="AGENT", help=f"{decoders}; or FILE.py:NAME")
    add(
        "--band",
        type=pair,
        action="append",
        metavar="LOW,HIGH",
        help="with --calibrate; may be repeated (default: by paradigm)",
    )
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a decoder's setting, or errp; may be repeated")
    add("--errp", default=PERFECT, metavar="HIT,REJECT", help="the detector's two rates, or its name (default: 1,1)")
    add("--freeze", action="store_true", help="stop learning before the test files")
    add("--search", type=int, nargs="?", const=20, default=0, metavar="N", help="try N settings (20) on training files")
    add("--window", type=pair, metavar="START,END", help="seconds from the event (default: by paradigm)")
    add("--repeats", type=int, default=3, metavar="N", help="passes with other random draws (default: 3)")
    add("--seed", type=int, default=0, help="fixes everything (default: 0)")
    add("--out", type=Path, metavar="DIR", help="where results go (default: a new folder under runs/)")
    add("--overwrite", action="store_true", help="replace results that are in --out already")
    add_plugin_flag(parser)
    add_array_flags(parser)


def run(args: argparse.Namespace) -> dict[str, Any]:
    load_plugins(args)
    require("matplotlib", "data")
    changes = {key.removeprefix("decoder."): value for key, value in settings(args.set).items()}
    if "name" in changes:
        raise CoadaptError("--set name is not possible: choose the decoder with --decoder.")
    args.calibrate = args.calibrate or args.paradigm is not None
    if not (args.test or args.calibrate):
        raise CoadaptError("Name the recordings to score with --test FILE.")
    name = agent_name(args.decoder) if args.decoder else None if args.calibrate else "linucb"
    training, test = training_and_test(args)
    with results_folder(args.out, Path("runs/replay"), args.overwrite) as out, progress_bar("replay") as update:
        errors, report = replay(
            training,
            test,
            {"name": name, **changes},
            events=event_classes(args.events),
            arrays=array_format(args),
            progress=update,
            **{
                key: getattr(args, key)
                for key in ("calibrate", "paradigm", "band", "window", "errp", "freeze", "search", "repeats", "seed")
            },
        )
        drawing, split = plots.figure(6.4, 4), 0 if args.calibrate else report["trials"]["train"]
        axes = drawing.subplots()
        draw_errors(axes, {report["decoder"]["name"]: errors}, split, len(report["classes"]))
        axes.legend(frameon=False, loc="upper left")
        plots.save(drawing, out / "errors.png")
        rows = [
            {"trial": trial + 1, "part": "train" if trial < split else "test", "accumulated_errors": total}
            for trial, total in enumerate(errors.cumsum(axis=1).mean(axis=0).tolist())
        ]
        write_csv(out / "errors.csv", rows)
        for title in report["tables"]:
            write_csv(out / f"{title}.csv", [_flat(row) for row in report[title]])
        report["files"] = {
            part: [run.name if args.dataset else str(run) for run in runs]
            for part, runs in (("train", training), ("test", test))
        }
        write_json(out / "replay.json", report | {"versions": versions()})
    for warning in report["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    return report | {"out": str(out)}


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """A table's row, with three columns for each estimate."""
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if isinstance(value, dict):
            flat[key], (flat[f"{key}_low"], flat[f"{key}_high"]) = value["mean"], value["ci95"] or (None, None)
        else:
            flat[key] = value
    return flat


def _shown(value: Any) -> str:
    return statistics.show(value) if hasattr(value, "keys") else cell(value)


def show(result: dict[str, Any], console: Console) -> None:
    decoder, trials = dict(result["decoder"]), result["trials"]
    console.print(decoder.pop("name"), *(f"{key}={value}" for key, value in decoder.items()))
    for line in what_was_taken(result):
        console.print(line, soft_wrap=False)
    if result["search"]:
        console.print(f"Those are the best of {len(result['search'])} settings, by the training trials.")
    if not result["calibrated"] or (result["errp"] and decoder.get("refit") == "errp" and not result["freeze"]):
        console.print(
            "The detector catches {:.0%} of errors and passes {:.0%} of right choices.".format(*result["errp"])
        )
    if result["calibrated"]:
        console.print(
            metrics_table({f"{trials['test']} test trials, after {trials['train']} to calibrate": result["metrics"]})
        )
    else:
        test = f"{trials['test']} test trials, {'frozen' if result['freeze'] else 'still learning'}"
        console.print(
            metrics_table({f"{trials['train']} training trials": result["training"], test: result["metrics"]})
        )
    for title in result["tables"]:
        console.print(table(list(result[title][0]), ([*map(_shown, row.values())] for row in result[title])))
    for note in result["notes"]:
        console.print(note, soft_wrap=False)
    repeats = statistics.show(statistics.estimate(result["repeats"]))
    console.print(f"Test accuracy over repeats: {repeats}. Always choosing the commonest class: {result['chance']:.3f}")
    console.print(f"Accumulated errors: {Path(result['out']) / 'errors.png'}")
