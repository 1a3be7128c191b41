"""The flags of the commands that read recordings."""

import argparse
import re
from typing import Any

from coadapt._support.errors import CoadaptError, unknown
from coadapt.recordings.datasets import Run, read_dataset
from coadapt.recordings.files import as_sources
from coadapt.recordings.layout import ASSUMED_SFREQ, ArrayFormat
from coadapt.recordings.loaded import some


def add_source_flags(parser: argparse.ArgumentParser) -> None:
    """The optional FILE arguments, and the flags that name a MOABB data set in their place."""
    parser.add_argument("files", nargs="*", metavar="FILE", help="recordings of one person, or a BIDS folder")
    add = parser.add_argument_group("a MOABB data set, in place of files").add_argument
    add("--dataset", metavar="NAME", help="such as PhysionetMI or BNCI2014_001; downloaded if it is not there yet")
    add("--subject-id", type=int, metavar="N", help="the person in that data set")
    add("--sessions", metavar="A,B", help="some of that person's sessions (default: all)")
    add("--accept-terms", action="store_true", help="accept the data set's licence, where its download asks for that")


def recording_sources(args: argparse.Namespace) -> list[Any]:
    """What `add_source_flags` was given, for `read_trials`."""
    if args.dataset is None:
        if args.subject_id is not None or args.sessions is not None:
            raise CoadaptError("--subject-id and --sessions are only for a data set: give --dataset NAME too.")
        if args.accept_terms:
            raise CoadaptError("--accept-terms is only for a data set: give --dataset NAME too.")
        if not args.files:
            raise CoadaptError("No recording was given: name a FILE, or give --dataset NAME --subject-id N.")
        return args.files
    if args.files:
        raise CoadaptError("Files and --dataset cannot be mixed: give one or the other.")
    if args.subject_id is None:
        raise CoadaptError(f"--dataset {args.dataset} needs a person: add --subject-id N.")
    return read_dataset(
        args.dataset, args.subject_id, args.sessions and args.sessions.split(","), accept_terms=args.accept_terms
    )


def add_test_flag(parser: argparse.ArgumentParser, purpose: str, *, required: bool) -> None:
    text = f"{purpose}; with --dataset, names of sessions or SESSION/RUN"
    parser.add_argument("--test", nargs="+", required=required, metavar="FILE", help=text)


def training_and_test(args: argparse.Namespace) -> tuple[list[Any], list[Any]]:
    """The recordings of `add_source_flags` and those of `--test`, which in a data set are taken from the former."""
    sources, tests = recording_sources(args), args.test or []
    if args.dataset is None:
        return as_sources(sources), as_sources(tests)
    if not sources[0].sustained:
        raise CoadaptError(f"{args.dataset} is a data set of {sources[0].paradigm}. Choose one of motor imagery.")

    def names(run: Run) -> set[str]:
        return {run.session, f"{run.session}/{run.name.rpartition(' run-')[2]}"}

    known = set().union(*map(names, sources))
    if absent := [name for name in tests if name not in known]:
        raise unknown("--test session or run", absent[0], known)
    if not (training := [run for run in sources if names(run).isdisjoint(tests)]):
        raise CoadaptError(f"--test leaves nothing to train on. Choose fewer of: {', '.join(sorted(known))}.")
    return training, [run for run in sources if names(run).intersection(tests)]


def add_array_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what the recordings do not say").add_argument
    add("--channels", metavar="A,B", help="the channels to use (default: all with brain signal)")
    add("--exclude", metavar="A,B", help="channels to leave out")
    add("--channel-names", metavar="A,B", help="new names for all channels, in the file's order")
    add("--unit", help="what the values really are: V, mV, uV, nV or a number of volts (default: inferred)")
    add("--resample", type=float, metavar="HZ", help="bring every recording to this rate")
    add("--labels", action="append", metavar="FILE", help="labels, with or without onsets; once for each recording")
    add("--cue", metavar="EVENT", help="the event that labels without onsets belong to (default: the one that fits)")
    add = parser.add_argument_group("MATLAB and NumPy arrays, CSV and XDF").add_argument
    add("--sfreq", type=float, metavar="HZ", help=f"sampling rate (default: the file's; {ASSUMED_SFREQ:g} for arrays)")
    add("--tmin", type=float, metavar="S", help="time of a trial's first sample (default: the file's, else 0)")
    add("--data-var", metavar="NAME", help="the array or stream with the signal (default: the only one)")
    add(
        "--label-var",
        metavar="NAME",
        help="the labels, trigger, marker column, stream or BCI2000 state; or index lists: A,B",
    )
    add("--marker-shift", type=float, metavar="S", help="seconds to add to XDF markers that are on another clock")
    add("--onset-var", metavar="NAME", help="the array with the events' onsets; or one for each class: A,B")
    add("--onset-unit", metavar="UNIT", help="of onsets in arrays and label files: s, ms, sample0 or sample1")
    add("--axes", metavar="A,B,C", help="such as samples,channels,trials (default: inferred from the sizes)")


def array_format(args: argparse.Namespace) -> dict[str, Any]:
    return {key: getattr(args, key) for key in ArrayFormat.model_fields}


def pair(text: str) -> tuple[float, float]:
    try:
        first, second = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' should be two numbers with a comma between") from None
    return first, second


def event_classes(text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    events: dict[str, str] = {}
    items = text.split(",")
    if len({item.rsplit("=", 1)[0].strip() for item in items}) < len(items):
        # These commas are inside names. Only the recording can tell where each name ends.
        items = re.findall(r"([^=]+(?:=[^,]*)?),?", text)
    for item in items:
        parts = [part.strip() for part in item.rsplit("=", 1)]
        if not all(parts):
            raise CoadaptError(f"--events '{text}' is not possible: write it like T1=left,T2=right.")
        if parts[0] in events:
            raise CoadaptError(f"--events names '{parts[0]}' twice: give each event one class.")
        events[parts[0]] = parts[-1]
    return events


def what_was_taken(report: dict[str, Any]) -> list[str]:
    """Lines that say which events, channels and rate a report rests on."""
    if "events" not in report:
        return []
    events = [event if event == name else f"{event}={name}" for event, name in report["events"].items()]
    labelled = f" (from --labels, on the events {some(on)})" if (on := report["labelled_events"]) else ""
    rate = f"{report['sfreq']:g} Hz" if report["sfreq"] else "none, since the files hold covariances"
    return [f"Events: {some(events, 40)}{labelled}", f"Channels: {', '.join(report['channel_names'])}", f"Rate: {rate}"]
