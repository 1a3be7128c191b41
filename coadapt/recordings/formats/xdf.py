"""XDF, as Lab Streaming Layer records it: one stream of EEG, and streams of markers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.recordings.formats.clock import Clock, mark_events, mark_gaps, read_clock
from coadapt.recordings.formats.devices import board_of
from coadapt.recordings.formats.stored import Rows, stored_raw
from coadapt.recordings.layout import VOLTS, ArrayFormat, numbers_channels
from coadapt.recordings.loaded import Loaded, label_name, some

SUFFIXES = (".xdf", ".xdfz")
_XDF_UNITS = VOLTS | {"volts": 1.0, "millivolts": 1e-3, "microvolts": 1e-6, "microvolt": 1e-6}
_MARKERS = ("marker", "event", "trig", "trg", "stim", "status")
"""How the types of streams and channels that hold events begin."""
_NOTHING = ("", "0", "nan")


@dataclass(frozen=True)
class _Stream:
    info: Any
    stamps: Array
    values: Any
    """`Rows` of numbers, or a list of strings for each sample."""

    def __getitem__(self, key: str) -> str:
        return str(_field(self.info, key) or "")

    @property
    def rate(self) -> float:
        return float(self["nominal_srate"] or 0)

    @property
    def numeric(self) -> bool:
        return isinstance(self.values, Rows)

    @property
    def is_markers(self) -> bool:
        """By its type; else if it has no rate and repeats a few values, unlike the positions of a mouse."""
        if not self.numeric or self["type"].lower().startswith(_MARKERS):
            return True
        if self.rate or self["type"].lower() == "eeg":
            return False
        return len(np.unique(self.values.read(0, min(len(self.stamps), 10_000)))) <= 256

    def described(self, key: str) -> list[str]:
        """This field of each channel, or ''."""
        channels, count = (_field(self.info, "desc", "channels") or {}).get("channel") or [], int(self["channel_count"])
        return [str(_field(channel, key) or "") for channel in channels] if len(channels) == count else [""] * count


def read_xdf(path: Path, form: ArrayFormat) -> Loaded:
    streams = _load(path)
    eeg = _signal(path, streams, form.data_var)
    names = [label or f"channel {at + 1}" for at, label in enumerate(eeg.described("label"))]
    if not any(eeg.described("label")) and not numbers_channels(form) and (board := board_of(eeg.values.read(0, 50))):
        names = board.titles
    kinds = [_kind(kind.lower()) for kind in eeg.described("type")]
    others = {stream["name"] for stream in streams if stream is not eeg}
    if form.label_var is None:
        markers = [stream for stream in streams if stream is not eeg and stream.is_markers]
    elif form.label_var in others:
        markers = [stream for stream in streams if stream is not eeg and stream["name"] == form.label_var]
    elif form.label_var in names:
        markers = []
        kinds = [
            "stim" if n == form.label_var else k.replace("stim", "misc") for n, k in zip(names, kinds, strict=True)
        ]
    else:
        raise unknown(f"{path.name} stream or channel", form.label_var, [*others, *names])

    # Markers go by the stamps of the samples, since an amplifier's true rate is not its nominal one.
    clock = read_clock(path.name, eeg.stamps, form.sfreq or eeg.rate)
    notes = [note for note in clock.notes if not (form.sfreq and "--sfreq" in note)]
    info = require("mne", "data").create_info(names, form.sfreq or clock.sfreq, kinds)
    raw = stored_raw(eeg.values, list(range(len(names))), np.ones(len(names)), np.arange(len(eeg.stamps)), info)
    mark_gaps(raw, clock.gaps)
    for stream in markers:
        notes += _mark(f"{path.name}, stream '{stream['name']}'", raw, clock, stream, form.marker_shift or 0)
    units = {unit.lower() for unit, kind in zip(eeg.described("unit"), kinds, strict=True) if kind == "eeg"}
    return Loaded(raw, notes, _XDF_UNITS.get(units.pop()) if len(units) == 1 else None, clock=clock)


def _field(element: Any, *keys: str) -> Any:
    """A nested field of an XDF header, in which every level is a list."""
    for key in keys:
        element = ((element or {}).get(key) or [None])[0]
    return element


def _load(path: Path) -> list[_Stream]:
    """The streams that have samples. Numbers are taken from pyxdf as it reads them, or it would hold them twice."""
    numbers: dict[int, Rows] = {}

    def store(values: Any, stamps: Array, header: Any, number: int) -> tuple[Any, Array, Any]:
        if isinstance(values, list):
            return values, stamps, header
        if number not in numbers:
            numbers[number] = Rows(values.shape[1])
        numbers[number].append(values)
        return np.empty((len(values), 0)), stamps, header

    # pyxdf's own smoothing draws one line through gaps of up to 500 samples, which moves every marker.
    streams, _ = require("pyxdf", "data").load_xdf(path, on_chunk=store, dejitter_timestamps=False)
    return [
        _Stream(one["info"], one["time_stamps"], numbers.get(one["info"]["stream_id"], one["time_series"]))
        for one in streams
        if len(one["time_stamps"])
    ]


def _signal(path: Path, streams: list[_Stream], name: str | None) -> _Stream:
    signals = [stream for stream in streams if stream.numeric and (name or not stream.is_markers)]
    if name is None:
        signals = [stream for stream in signals if stream["type"].lower() == "eeg"] or signals
    names = [stream["name"] for stream in signals]
    # Two amplifiers of one make share a name.
    names = [f"{own}#{names[: at + 1].count(own)}" if names.count(own) > 1 else own for at, own in enumerate(names)]
    if not signals:
        held = some([stream["name"] for stream in streams]) or "none"
        raise CoadaptError(f"{path.name} has no stream of EEG with samples. Its streams are: {held}.")
    if name is None and len(signals) > 1:
        raise CoadaptError(
            f"{path.name} needs one stream of EEG, and has: {some(names)}. Name it, as in --data-var '{names[0]}'."
        )
    if name is not None and name not in names:
        raise unknown(f"{path.name} stream", name, names)
    return signals[0 if name is None else names.index(name)]


def _kind(stated: str) -> str:
    if stated.startswith(_MARKERS):
        return "stim"
    return "eeg" if stated in ("", "exg") else stated if stated in ("eeg", "ecog", "eog", "ecg", "emg") else "misc"


def _mark(name: str, raw: Any, clock: Clock, stream: _Stream, shift: float) -> list[str]:
    """Annotate the markers of a stream, and return the warnings."""
    times, words, notes = _markers(name, stream)
    times = times + shift
    if len(times) and (clock.samples(times) < 0).all():
        return [
            f"{name} is on another clock than the EEG, or was sent outside it: its {len(times)} markers run from "
            f"{times.min():.1f} to {times.max():.1f} s, and the EEG from {clock.times[0]:.1f} to "
            f"{clock.times[-1]:.1f} s. Give the seconds to add to the markers' times; the first would be on the first "
            f"sample with --marker-shift={shift + clock.times[0] - times.min():.3f}."
        ]
    return notes + mark_events(name, raw, clock, times, words)


def _markers(name: str, stream: _Stream) -> tuple[Array, list[str], list[str]]:
    """The times and names of a stream's events, and the warnings."""
    times = stream.stamps
    values = np.nan_to_num(stream.values.read(0, len(times))) if stream.numeric else np.array(stream.values, object)
    idle = (values == 0 if stream.numeric else np.isin(values, _NOTHING)).all(axis=1)
    steady = stream.rate > 0 and len(times) > 1 and np.median(np.diff(times)) < 2 / stream.rate
    # A stream that keeps its rate is a trigger line: it rests at 0, or repeats its state until the next one.
    changed = np.r_[True, (values[1:] != values[:-1]).any(axis=1)]
    if steady and (idle.mean() > 0.5 or changed.mean() < 0.2 or stream.rate > 20):
        times, values = times[changed & ~idle], values[changed & ~idle]
    columns = [[_word(value) for value in column] for column in values.T.tolist()]
    # A channel that never changes names no class, and neither does one that counts or times the trials.
    telling = [at for at, column in enumerate(columns) if 1 < len(set(column)) <= max(len(column) / 2, 2)]
    telling = telling or [at for at, column in enumerate(columns) if len(set(column)) > 1][:1] or [0]
    words = ["/".join(filter(None, parts)) for parts in zip(*(columns[at] for at in telling), strict=True)]
    notes = []
    if len(columns) > 1:
        taken = " and ".join(str(at + 1) for at in telling)
        notes.append(f"{name} has {len(columns)} channels. Its events are named by channel {taken}.")
    return times[[bool(word) for word in words]], [word for word in words if word], notes


def _word(value: object) -> str:
    """In a marker, a comma is no decimal mark."""
    return value.strip() if isinstance(value, str) and "," in value else label_name(value)
