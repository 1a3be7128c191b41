"""`coadapt compare`: from a recording to a simulated study of decoders, and its page."""

import argparse
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import CoadaptError
from coadapt.analysis import statistics
from coadapt.cli._progress import progress_bar
from coadapt.cli._recording_flags import (
    add_array_flags,
    add_source_flags,
    array_format,
    event_classes,
    pair,
    recording_sources,
)
from coadapt.cli._scenario_flags import add_address_flag, add_plugin_flag, agent_name, load_plugins, settings, value_of
from coadapt.cli._tables import table
from coadapt.experiments.comparison import compare
from coadapt.experiments.comparison.design import DAYS, decoder_classes
from coadapt.experiments.comparison.findings import USABLE, replay_command
from coadapt.experiments.comparison.folder import ComparisonFolder
from coadapt.experiments.comparison.plan import kind_of
from coadapt.experiments.comparison.report import marked, standing
from coadapt.experiments.run_folder import unused


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, usual = parser.add_argument, kind_of(None).comparer
    many: dict[str, Any] = {"action": "append", "default": []}
    add_source_flags(parser)
    add(
        "--subject", metavar="FILE|NAME", help="a fitted or built-in subject; may be repeated, or given as FILE", **many
    )
    add("--cohort", type=int, metavar="N", help="N relatives of the subject (default: typical), from weak to strong")
    add("--decoders", metavar="A,B", help=f"names, or FILE.py:NAME (default: {','.join(usual.decoders)})")
    add("--rates", metavar="A,B", help=f"values of {usual.rate} (default: {','.join(f'{r:g}' for r in usual.rates)})")
    add("--errp", metavar="HIT,REJECT", help="a detector's rates or name, or none (default: two real ones)", **many)
    add("--grid", metavar="KEY=A,B", help="try each value of a decoder's setting; may be repeated", **many)
    add("--set", metavar="KEY=VALUE", help="a setting of the decoders, the user or the game; may be repeated", **many)
    add("--days", type=int, metavar="N", help=f"simulated days after the calibration (default: {DAYS})")
    add("--people", type=int, metavar="N", help="simulated people (default: 20, and fewer above 24 channels)")
    add("--seed", type=int, help="fixes everything (default: 0)")
    add("--out", type=Path, metavar="DIR", help="where results go (default: a new folder under runs/)")
    add("--resume", action="store_true", help="play only what --out lacks")
    add("--overwrite", action="store_true", help="replace results that are in --out already")
    add("--jobs", type=int, metavar="N", help="plays at a time; 1 needs no Ray (default: one for each core)")
    add("--paradigm", help=f"for a plugin's (default: {kind_of(None).name})")
    add_address_flag(parser)
    add_plugin_flag(parser)
    add = parser.add_argument_group("fitting the recordings, as in calibrate").add_argument
    add("--events", metavar="EVENT=CLASS,...", help="such as T1=left,T2=right (default: each event a class)")
    add("--band", type=pair, action="append", metavar="LOW,HIGH", help="in Hz; may be repeated (default: 8,30)")
    add("--window", type=pair, metavar="START,END", help="seconds from the event (default: 0.5,2.5)")
    add("--components", type=int, metavar="N", help="spatial filters (default: two for each class)")
    add("--recorded-days", metavar="A,A,B,...", help="each file's day, 'each' or 'sessions': fit how days differ")
    add_array_flags(parser)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _decoders(args: argparse.Namespace) -> dict[str, Any] | None:
    """Each is looked up as soon as its file is loaded, since two files may use one name."""
    if args.decoders is None:
        return None
    texts, kind = [text.strip() for text in args.decoders.split(",")], kind_of(args.paradigm)
    named_first = sorted(texts, key=lambda text: ".py:" in text)
    found = {text: decoder_classes({text: agent_name(text)}, kind)[text] for text in named_first}
    return {text: found[text] for text in texts}


def run(args: argparse.Namespace) -> dict[str, Any]:
    load_plugins(args)
    if args.resume and len(args.files) == 1 and ComparisonFolder(args.files[0]).plan_file.is_file():
        args.out = Path(args.files.pop())
    if args.resume and args.out is None:
        raise CoadaptError("--resume needs the comparison's folder: add --out DIR.")
    recorded = args.files or args.dataset or args.subject_id is not None or args.sessions
    sources = recording_sources(args) if recorded else None
    if sources and args.dataset and not sources[0].sustained:
        raise CoadaptError(f"{args.dataset} is a data set of {sources[0].paradigm}. Choose one of motor imagery.")
    reading = {
        "events": event_classes(args.events),
        "arrays": {key: value for key, value in array_format(args).items() if value is not None} or None,
        "days": args.recorded_days,
        **{key: getattr(args, key) for key in ("band", "window", "components")},
    }
    same = ("cohort", "days", "people", "seed", "paradigm", "resume", "overwrite", "jobs", "address")
    with progress_bar("plays") as update:
        return compare(
            sources,
            out=args.out or unused(Path("runs/compare")),
            subjects=args.subject or None,
            decoders=_decoders(args),
            rates=None if args.rates is None else _listed(value_of(args.rates)),
            errp=[each for each in args.errp if each != "none"] if args.errp else None,
            grid={key: _listed(values) for key, values in settings(args.grid, "--grid").items()} or None,
            settings=settings(args.set) or None,
            reading=reading,
            progress=update,
            **{key: getattr(args, key) for key in same},
        )


def show(result: dict[str, Any], console: Console) -> None:
    best = result["ranking"][0]
    if not result["at_chance"]:
        rows = (
            [
                marked(row),
                standing(row, best),
                f"{row['score']['mean']:.3f}",
                "" if row is best else statistics.show(row["behind"]),
                f"{row['share_above_70']:.0%}",
            ]
            for row in result["ranking"]
        )
        console.print("{people} simulated people, {days} days of {trials} trials".format(**result))
        console.print(table(["arm", "", result["metric"], "behind the best", f"above {USABLE}"], rows))
    for line in result["summary"]:
        console.print(line)
    for warning in result["warnings"]:
        console.print(f"Warning: {warning}", style="yellow")
    if not result["at_chance"]:
        console.print(f"Check it on a real later day:\n  {replay_command(best)}")
    console.print(f"The page: {result['page']}")
