"""Opening a recording in any format, and finding its channels and events."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.recordings.channels import IN_VOLTS, choose_channels, scale_of, tidy_channels, tidy_name
from coadapt.recordings.datasets import Run
from coadapt.recordings.formats import csv, variables, xdf
from coadapt.recordings.formats.bids import bids_files
from coadapt.recordings.formats.choice import read_file
from coadapt.recordings.formats.marker_columns import idle_codes
from coadapt.recordings.graz import not_cues, rejected
from coadapt.recordings.impostors import without_impostors
from coadapt.recordings.label_files import labelled_events
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.loaded import Loaded, annotated_spans, quiet_mne, reading, some

_NOT_A_CUE = re.compile(r"bad|edge|boundary$|new segment", re.IGNORECASE)
_JOINS = ("edge", "boundary", "new segment")
_ONLY_FOR = {
    ("marker_shift",): ("XDF", xdf.SUFFIXES),
    ("tmin", "axes", "onset_var"): ("MATLAB arrays and NumPy arrays", variables.SUFFIXES),
    ("data_var",): ("MATLAB arrays, NumPy arrays and XDF", variables.SUFFIXES + xdf.SUFFIXES),
    ("label_var",): (
        "MATLAB arrays, NumPy arrays, CSV, XDF and BCI2000",
        (*variables.SUFFIXES, *csv.SUFFIXES, *xdf.SUFFIXES, ".dat"),
    ),
    ("sfreq",): (
        "MATLAB arrays, NumPy arrays, CSV and XDF",
        variables.SUFFIXES + csv.SUFFIXES + xdf.SUFFIXES,
    ),
}


@dataclass(frozen=True)
class Recording:
    """One file, MNE object or run of a data set."""

    name: str
    """The file's name, without its folder."""
    signal: Any
    """An MNE `Raw` or `Epochs`, as it was read. It is never changed."""
    channels: list[str]
    """The channels to use, bad ones included, by their tidied names."""
    events: dict[str, Array]
    """For each event's name, its samples in a `Raw` or its rows in `Epochs`."""
    triggers: dict[str, Array]
    """The same for events that are used only on request, or if there are no others: a stim channel's codes."""
    assumed: tuple[str, ...] = ()
    """What the file does not say or says wrongly, as warnings."""
    kinds: dict[str, str] = field(default_factory=dict)
    """The type of every channel of `signal`, in order, by its tidied name."""
    unit: float | None = 1.0
    """The volts in one of the signal's values, as far as the file says."""
    scale: float = 1.0
    """The volts in one of the signal's values."""
    subject: str = ""
    session: str = ""
    optional: bool = False
    """Whether it came with a data set, and may be passed over if it has none of the chosen events."""
    task_seconds: float = np.inf
    """How long after its cue the person kept to the task, where a data set says so."""
    covariances: bool = False
    """Whether the epochs only stand in for covariances."""
    rejected: tuple[int, ...] = ()
    """The samples of events whose trials the file marks as rejected."""
    labelled: tuple[str, ...] = ()
    """The file's own events that a label file gave their classes to."""
    stimuli: dict[int, int] = field(default_factory=dict)
    """For the sample of each flash, the code of what flashed, where the events do not have to say it."""
    targets: Array | None = None
    """The samples of those flashes that the file marks as targets, likewise."""

    def picks(self, channels: Iterable[str]) -> list[int]:
        """Where these channels are in `signal`."""
        return list(map(list(self.kinds).index, channels))

    @property
    def bads(self) -> list[str]:
        names = zip(self.kinds, self.signal.ch_names, strict=True)
        return [name for name, original in names if original in self.signal.info["bads"]]

    def bad_samples(self) -> Array:
        """A mask of the samples of a `Raw` that are annotated as bad."""
        bad = np.zeros(self.signal.n_times, bool)
        for text, begin, end in annotated_spans(self.signal):
            if text.startswith("bad"):
                bad[begin:end] = True
        return bad

    def joins(self) -> Array:
        """The samples of a `Raw` that do not follow the one before in time: after a gap, a pause or a cut."""
        found = {begin for text, begin, _ in annotated_spans(self.signal) if text.startswith(_JOINS)}
        return np.array(sorted(found - {0, self.signal.n_times}), int)


def _is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def as_sources(recordings: Any) -> list[Any]:
    """One recording or several, as a list. A BIDS folder stands for the recordings in it."""
    single = _is_file(recordings) or hasattr(recordings, "info") or not isinstance(recordings, Iterable)
    sources = []
    for source in [recordings] if single else recordings:
        folder = _is_file(source) and Path(source).expanduser().is_dir()
        sources += (bids_files(Path(source).expanduser()) if folder else []) or [source]
    return sources


def open_recordings(recordings: Any, form: ArrayFormat) -> list[Recording]:
    """Open one recording or several, after checking that `form` has something to apply to."""
    if not (sources := as_sources(recordings)):
        raise CoadaptError("No recording was given: name at least one file.")
    suffixes = {suffix.lower() for source in sources if _is_file(source) for suffix in Path(source).suffixes}
    for keys, (formats, fitting) in _ONLY_FOR.items():
        for key in keys:
            if getattr(form, key) is not None and not suffixes & set(fitting):
                raise CoadaptError(f"--{key.replace('_', '-')} is only for {formats}: leave it out.")
    if form.labels is not None and len(form.labels) != len(sources):
        raise CoadaptError(
            f"There are {len(sources)} recordings and {len(form.labels)} label files. "
            "Give --labels once for each recording, in the same order."
        )
    if form.onset_unit is not None and form.labels is None and not suffixes & set(variables.SUFFIXES):
        raise CoadaptError("--onset-unit is only for --labels, MATLAB arrays and NumPy arrays: leave it out.")
    if form.cue is not None and form.labels is None:
        raise CoadaptError("--cue is only for --labels: choose events with --events.")
    opened = [open_recording(source, number, form) for number, source in enumerate(sources, 1)]
    known = {name for recording in opened for name in recording.kinds}
    for name in form.exclude or ():
        if tidy_name(name).lower() not in map(str.lower, known):
            raise unknown("channel", name, known)
    return [_scaled(one, form) for one in (opened if form.channels is not None else without_impostors(opened))]


def _scaled(recording: Recording, form: ArrayFormat) -> Recording:
    """With the scale of its electrodes, which counters and labels among the channels would falsify."""
    electrodes = sorted(recording.picks(own for own in recording.channels if recording.kinds[own] in IN_VOLTS))
    with quiet_mne(), reading(recording.name):
        scale, doubts = scale_of(recording.name, recording.signal, recording.unit, electrodes, form)
    return replace(recording, scale=scale, assumed=(*recording.assumed, *doubts))


def open_recording(source: Any, number: int = 1, form: ArrayFormat | None = None) -> Recording:
    """Open a path, a data set's run, or an MNE `Raw` or `Epochs`, which is then called by its `number`."""
    form, run = form or ArrayFormat(), source if isinstance(source, Run) else None
    with quiet_mne() as mne:
        if run is not None:
            name, loaded = run.name, Loaded(run.raw, unit=run.unit)
        elif isinstance(source, mne.io.BaseRaw | mne.BaseEpochs):
            name, loaded = f"recording {number}", Loaded(source)
        elif _is_file(source):
            name, loaded = Path(source).name, read_file(mne, Path(source).expanduser(), form)
        else:
            raise CoadaptError(f"A {type(source).__name__} is no recording: give a path, a Raw or Epochs.")
        names, kinds, notes = tidy_channels(name, loaded.signal, form)
        channels = choose_channels(name, names, kinds, form)
        with reading(name):
            if isinstance(signal := loaded.signal, mne.io.BaseRaw):
                stims = [own for own, kind in zip(signal.ch_names, kinds, strict=True) if kind == "stim"]
                events, triggers = _annotated(mne, signal), _triggered(mne, signal, stims)
                span = range(signal.first_samp, signal.last_samp + 1)
                if loaded.clock:  # a code that is first seen right after a gap began somewhere in it
                    triggers = {key: at - np.isin(at - span.start, loaded.clock.gaps) for key, at in triggers.items()}
            else:
                signal = loaded.signal = signal if signal.preload else signal.copy().load_data()
                rows = {str(key): np.flatnonzero(signal.events[:, 2] == code) for key, code in signal.event_id.items()}
                events, triggers, span = {key: at for key, at in rows.items() if len(at)}, {}, None
    if run is not None:
        events = run.cues(events)
    if not all(projector["active"] for projector in signal.info["projs"]):
        notes.append(f"{name} has projectors that are not applied, and is used without them. See MNE's apply_proj.")
    spoiled = rejected(triggers | events) if span else np.zeros(0, int)
    labelled: tuple[str, ...] = ()
    events, triggers = _cues_first(events, triggers, loaded.aside)
    triggers |= loaded.codes
    if form.labels:
        own = triggers | events
        path, cues = Path(form.labels[number - 1]).expanduser(), (triggers | events) if form.cue else events or triggers
        events, triggers = labelled_events(path, cues, loaded, form), {}
        signal = loaded.signal
        if span:
            places = {place for at in events.values() for place in at.tolist()}
            labelled = tuple(key for key, at in own.items() if places.issuperset(at.tolist()))
    elif span and not (events or triggers) and _is_file(source) and (beside := _event_file(Path(source).expanduser())):
        events, signal = labelled_events(beside, {}, loaded, form), loaded.signal
        notes.append(f"{name} holds no events, so they are read from {beside.name}. Give others with --labels.")
    if run is not None:
        triggers = {key: events.pop(key) for key in run.pauses if key in events}
    entities = dict(re.findall(r"(?:^|_)(sub|ses)-([^_.]+)", name))
    return Recording(
        name,
        signal,
        channels,
        events,
        triggers,
        assumed=(*loaded.notes, *notes),
        kinds=dict(zip(names, kinds, strict=True)),
        unit=loaded.unit,
        subject=run.subject if run else entities.get("sub", ""),
        session=run.session if run else entities.get("ses", ""),
        optional=run is not None,
        task_seconds=run.task_seconds if run else np.inf,
        covariances=loaded.covariances,
        rejected=tuple(spoiled.tolist()),
        labelled=labelled,
        stimuli=loaded.stimuli,
        targets=loaded.targets,
    )


def _event_file(recording: Path) -> Path | None:
    """The file beside it that MNE's conventions name for its events: `run1-eve.fif` for `run1_raw.fif`."""
    stem = Path(recording.name.removesuffix(".gz")).stem
    stems = stem, re.sub(r"[-_](raw|eeg|ieeg|meg)$", "", stem)
    names = (f"{each}{mark}eve.fif{end}" for each in stems for mark in "-_" for end in ("", ".gz"))
    return next((path for path in map(recording.with_name, names) if path.is_file()), None)


def no_channels(recording: Recording) -> str:
    """What to say of a recording without a channel to use."""
    held = some([f"{name} ({kind})" for name, kind in recording.kinds.items()])
    return f"{recording.name} has no EEG channel to use, only {held}. Choose some with --channels."


def _cues_first(
    events: dict[str, Array], triggers: dict[str, Array], aside: Iterable[str]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Events and triggers, after those that are known to be no cues have been moved among the latter."""
    first = events or triggers
    others = {
        key: first[key] for key in (*aside, *not_cues(first), *([] if events else idle_codes(triggers))) if key in first
    }
    if not others:
        return events, triggers
    return {key: at for key, at in first.items() if key not in others}, triggers | others


def _annotated(mne: Any, raw: Any) -> dict[str, Array]:
    names = sorted({str(name) for name in raw.annotations.description if not _NOT_A_CUE.match(name)})
    if not names:
        return {}
    codes = {name: code for code, name in enumerate(names, 1)}
    events, _ = mne.events_from_annotations(raw, codes, regexp=None)
    return {name: events[events[:, 2] == code, 0] for name, code in codes.items()}


def _triggered(mne: Any, raw: Any, stims: list[str]) -> dict[str, Array]:
    if not stims:
        return {}
    # BioSemi keeps the amplifier's state above the 16 bits of the code.
    mask = {"mask": 0xFFFF} if stims == ["Status"] else {}
    named = None if "stim" in raw.get_channel_types() else stims
    events = mne.find_events(raw, named, consecutive=True, shortest_event=1, initial_event=True, **mask)
    return {str(code): events[events[:, 2] == code, 0] for code in np.unique(events[:, 2])}
