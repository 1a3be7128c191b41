"""`coadapt surrogate`: fit a conditional VAE to recordings, and make epochs or a subject from it."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt._support.errors import CoadaptError
from coadapt._support.outputs import new_file
from coadapt._support.storage import write_atomically
from coadapt.analysis import plots, statistics
from coadapt.cli._progress import progress_bar
from coadapt.cli._recording_flags import (
    add_array_flags,
    add_source_flags,
    add_test_flag,
    array_format,
    event_classes,
    pair,
    training_and_test,
)
from coadapt.cli._tables import table
from coadapt.paradigms.motor_imagery import surrogate_checks as judging
from coadapt.paradigms.motor_imagery.fit import BAND, WINDOW
from coadapt.paradigms.motor_imagery.surrogate import as_subject
from coadapt.recordings import Trials, read_trials
from coadapt.recordings.surrogate import Surrogate, SurrogateSettings, as_epochs

ACTIONS = {
    "fit": ("fit a surrogate to recordings, and judge it", ".npz"),
    "generate": ("write a surrogate's epochs to an MNE epochs file", "-epo.fif"),
    "subject": ("make a motor-imagery subject whose trials come from a surrogate", ".npz"),
}
"""What each does, and how the name of its output ends."""
JUDGED_EPOCHS = 500
"""Generated epochs of each class behind the spectra and the decoders."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    for name, (text, ending) in ACTIONS.items():
        action = actions.add_parser(name, help=text, description=text)
        add = action.add_argument
        add("--out", required=True, type=Path, metavar=f"F{ending}", help="the file to write")
        add("--overwrite", action="store_true", help="replace files that exist")
        add("--seed", type=int, default=0, help="fixes every random draw (default: 0)")
        add("--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object on stdout")
        if name == "fit":
            _add_fit_flags(action)
            continue
        add("surrogate", type=Path, metavar="SURROGATE.npz", help="a file that 'surrogate fit' wrote")
        count = 100 if name == "generate" else 1000
        add("--per-class", type=int, default=count, metavar="N", help="epochs of each class (default: %(default)s)")
        if name == "generate":
            add("--classes", metavar="A,B", help="the classes to generate (default: all)")


def _add_fit_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_source_flags(parser)
    add_test_flag(parser, "other recordings, to test decoders trained on generated epochs", required=False)
    add("--figure", type=Path, metavar="F.png", help="draw the recorded and the generated spectra")
    add("--events", metavar="EVENT=CLASS,...", help="such as T1=left,T2=right (default: each event a class)")
    add("--band", type=pair, default=BAND, metavar="LOW,HIGH", help="pass band in Hz (default: 8,30)")
    add("--window", type=pair, default=WINDOW, metavar="START,END", help="seconds from the event (default: 0.5,2.5)")
    for name, field in SurrogateSettings.model_fields.items():
        if name != "seed":
            text = f"{field.description} (default: %(default)s)".replace("`", "")
            add(f"--{name.replace('_', '-')}", type=type(field.default), default=field.default, help=text)
    add_array_flags(parser)


def run(args: argparse.Namespace) -> dict[str, Any]:
    out = new_file("--out", args.out, ACTIONS[args.action][1], overwrite=args.overwrite)
    inputs = [*args.files, *(args.test or ())] if args.action == "fit" else [args.surrogate]
    if out.resolve() in [Path(path).expanduser().resolve() for path in inputs]:
        raise CoadaptError(f"--out {out} is also read by this command. Choose another --out.")
    report = _fit(args, out) if args.action == "fit" else _make(args, out)
    return {"action": args.action, **report, "out": str(out)}


def _read(args: argparse.Namespace) -> tuple[Trials, Trials | None]:
    (training, held), arrays = training_and_test(args), array_format(args)
    if args.labels and len(args.labels) != len(training) + len(held):
        raise CoadaptError("Give --labels once for each recording, in order, with those of --test last.")

    def read(sources: list[Any], events: Any, part: slice) -> Trials:
        own = arrays | {"labels": args.labels and args.labels[part]}
        return read_trials(sources, events, band=args.band, window=args.window, arrays=own)

    trials = read(training, event_classes(args.events), slice(len(training)))
    return trials, judging.held_out(read(held, trials.events, slice(len(training), None)), trials) if held else None


def _fit(args: argparse.Namespace, out: Path) -> dict[str, Any]:
    figure = args.figure and new_file("--figure", args.figure, ".png", overwrite=args.overwrite)
    surrogate = Surrogate(**{name: getattr(args, name) for name in SurrogateSettings.model_fields})
    trials, test = _read(args)
    with progress_bar("fitting", "loss") as update:
        surrogate.fit(trials, update)
    generated = surrogate.generate(JUDGED_EPOCHS, seed=args.seed)
    surrogate.save(out)
    report: dict[str, Any] = {
        "classes": trials.counts,
        "settings": surrogate.settings.model_dump(),
        "history": surrogate.history,
        "spectra": judging.spectral_match(generated, trials),
        "warnings": list(dict.fromkeys(trials.warnings + (test.warnings if test else ()))),
    }
    if test:
        report["test_trials"] = len(test.labels)
        report["trained_on"] = {
            "recorded": judging.accuracies(trials, test),
            "generated": judging.accuracies(generated, test),
        }
    if figure:
        plots.save(judging.spectra_figure(trials, {args.variant: generated}), figure)
        report["figure"] = str(figure)
    return report


def _make(args: argparse.Namespace, out: Path) -> dict[str, Any]:
    surrogate = Surrogate.load(args.surrogate.expanduser())
    if args.action == "subject":
        subject = as_subject(surrogate, args.per_class, seed=args.seed)
        subject.save(out)
        return {"classes": dict.fromkeys(subject.classes, args.per_class)}
    classes = None if args.classes is None else [name.strip() for name in args.classes.split(",")]
    trials = surrogate.generate(args.per_class, classes, seed=args.seed)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / "generated-epo.fif"
        as_epochs(trials).save(draft, verbose="error")
        write_atomically(out, draft.read_bytes())
    return {"classes": trials.counts}


def show(result: dict[str, Any], console: Console) -> None:
    counts = ", ".join(f"{count} {name}" for name, count in result["classes"].items())
    if result["action"] != "fit":
        use = f" Use it with --subject {result['out']}" if result["action"] == "subject" else ""
        console.print(f"Wrote {result['out']} from generated epochs ({counts}).{use}")
        return
    loss, spectra = result["history"]["loss"], result["spectra"]
    console.print(f"Fitted a {result['settings']['variant']} surrogate to {counts}")
    console.print(f"Loss: {loss[0]:.1f} in the first pass, {loss[-1]:.1f} in the last")
    console.print(f"Generated power: {spectra['power_ratio']:.2f} of the recorded, ", end="")
    console.print(f"with an RMS error of {spectra['error_db']:.1f} dB in the spectra")
    if "trained_on" in result:
        console.print(f"Accuracy [95% interval] on {result['test_trials']} held-out recorded trials:")
        rows = [(name, *map(statistics.show, scores.values())) for name, scores in result["trained_on"].items()]
        console.print(table(["trained on", *judging.DECODERS], rows))
    for warning in result["warnings"]:
        console.print(f"Warning: {warning}", style="yellow")
    console.print(f"Wrote {' and '.join(result[key] for key in ('out', 'figure') if key in result)}")
