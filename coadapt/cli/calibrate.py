"""`coadapt calibrate`: fit a simulated subject to recordings."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import CoadaptError
from coadapt._support.outputs import new_file
from coadapt.analysis import statistics
from coadapt.analysis.calibration_page import SCORES
from coadapt.cli._progress import progress_bar
from coadapt.cli._recording_flags import (
    add_array_flags,
    add_source_flags,
    array_format,
    event_classes,
    pair,
    recording_sources,
    what_was_taken,
)
from coadapt.cli._scenario_flags import add_plugin_flag, load_plugins
from coadapt.cli._tables import table
from coadapt.core.registry import DEFAULT, calibrators
from coadapt.experiments.calibration import calibrate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_source_flags(parser)
    add("--paradigm", help=f"one of: {', '.join(calibrators())} (default: the data set's, else {DEFAULT})")
    add("--events", metavar="EVENT=CLASS,...", help="such as T1=left,T2=right (default: each event a class)")
    add("--out", required=True, type=Path, metavar="F.npz", help="the subject file to write, with a figure F.png")
    add("--no-figure", action="store_true", help="write only the subject")
    add("--overwrite", action="store_true", help="replace those files if they exist")
    add("--band", type=pair, action="append", metavar="LOW,HIGH", help="pass band in Hz; eeg_imagery takes several")
    add("--window", type=pair, metavar="START,END", help="seconds from the event (default: by paradigm)")
    add("--components", type=int, metavar="N", help="spatial filters (default: two for each class)")
    add("--days", metavar="A,A,B,...", help="each file's day, 'each' or 'sessions': also fit drift")
    add("--reach", type=float, help="how far the person can learn to modulate (default: by paradigm)")
    add("--credit", metavar="TEXT", help="the recordings' authors and terms, stored in the subject")
    add("--seed", type=int, default=0, help="for the simulated play; the fit needs none (default: 0)")
    add_plugin_flag(parser)
    add_array_flags(parser)


def run(args: argparse.Namespace) -> dict[str, Any]:
    load_plugins(args)
    out = new_file("--out", args.out, ".npz", overwrite=args.overwrite)
    figure = None if args.no_figure else new_file("--out", out.with_suffix(".png"), ".png", overwrite=args.overwrite)
    sources = recording_sources(args)
    own = sources[0].paradigm if args.dataset else None
    kinds = calibrators()
    if own and args.paradigm in kinds and kinds[args.paradigm].moabb != kinds[own].moabb:
        raise CoadaptError(f"{args.dataset} is a data set of {own}, not of {args.paradigm}. Leave --paradigm out.")
    with progress_bar("fitting") as update:
        subject, report = calibrate(
            sources,
            args.paradigm or own or DEFAULT,
            events=event_classes(args.events),
            arrays=array_format(args),
            band=args.band,
            window=args.window,
            components=args.components,
            days=args.days,
            figure=figure,
            reach=args.reach,
            credit=args.credit,
            seed=args.seed,
            progress=update,
        )
    subject.save(out)
    return {**report, "out": str(out), "figure": figure and str(figure)}


def show(result: dict[str, Any], console: Console) -> None:
    method, kind, (metric,) = result["method"], calibrators()[result["paradigm"]], result["recorded"]
    if "window" in method:
        counts = ", ".join(f"{count} {name}" for name, count in result["classes"].items())
        console.print(f"{result['trials']} trials ({counts}), {result['channels']} channels")
        band = " and ".join("{:g} to {:g} Hz".format(*each) for each in method.get("bands", [method["band"]]))
        console.print("{}, {:g} to {:g} s, {}".format(band, *method["window"], method["decoder"]))
    elif "bin_seconds" in method:
        length = f"{1000 * method['bin_seconds']:g} ms"
        console.print(f"{result['trials']} bins of {length}, {result['channels']} units, {method['decoder']}")
    for line in what_was_taken(result):
        console.print(line, soft_wrap=False)
    rows = [
        ("recorded", statistics.show(result["recorded"][metric]), method["validation"]),
        ("simulated", statistics.show(result["simulated"][metric]), kind.played),
        ("uncorrected", f"{result['uncorrected']:.3f}", "what the sample means would give"),
        ("chance", f"{result['chance']:.3f}", ""),
    ]
    console.print(table(["", f"{SCORES.get(metric, metric)} [95% interval]", "how"], rows))
    reach = f" (reach is set to {result['reach']:g})" if "reach" in result["assumed"] else ""
    for title, key in (("Fitted:", "fitted"), (f"A recording cannot tell these, so vary them{reach}:", "assumed")):
        console.print(title)
        for name, meaning in result[key].items():
            console.print(f"  {name}: {meaning}")
    console.print()
    for warning in result["warnings"]:
        console.print(f"Warning: {warning}", style="yellow")
    console.print(f"Wrote {' and '.join(filter(None, (result['out'], result['figure'])))}. Try it with")
    drift = " --set dynamics=fitted" if result["drift"] else ""
    console.print(f"  coadapt evaluate {kind.use.format(shlex.quote(result['out']))}{drift}", soft_wrap=True)
