"""EDF and BDF. MNE reads them as if no record were missing, so pauses are taken from the records' own times."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from coadapt.recordings.formats.clock import Clock, gap_notes, mark_events, mark_gaps
from coadapt.recordings.loaded import Loaded

SUFFIXES = (".edf", ".bdf")
_ENTRY = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\x00]*)\x00")
"""An onset, perhaps a duration, and texts. Each record's first entry has no text, and gives the record's time."""


def is_paused(path: Path) -> bool:
    """Whether the file is EDF+D or BDF+D, whose records need not follow each other."""
    if path.suffix.lower() not in SUFFIXES:
        return False
    with path.open("rb") as file:
        return file.read(256)[195:197] == b"+D"


def cut_short(path: Path, raw: Any) -> list[str]:
    with path.open("rb") as file:
        header = file.read(256)
    try:
        promised = int(header[236:244]) * float(header[244:252])
    except ValueError:
        return []
    if abs((found := raw.n_times / raw.info["sfreq"]) - promised) <= 1e-3:
        return []
    if found > promised:
        return [f"{path.name} was not closed properly: its header does not count all its {found:g} s, which are used."]
    return [f"{path.name} is cut short: its header promises {promised:g} s, and the {found:g} s in it are used."]


def with_pauses(path: Path, raw: Any, *, own_events: bool) -> Loaded:
    """Mark the pauses, and put the events on their samples: the file's, or else those that `raw` has."""
    records, sfreq = _entries(path), raw.info["sfreq"]
    if not all(records):
        return Loaded(raw, [f"{path.name} may have pauses, but not all records have a time. Cues may be misplaced."])
    starts, length = np.array([float(record[0][0]) for record in records]), raw.n_times // len(records)
    pauses = np.diff(starts) - length / sfreq
    (paused,) = (np.abs(pauses) > max(0.5 / sfreq, 1e-3)).nonzero()
    times = ((starts - starts[0])[:, None] + np.arange(length) / sfreq).ravel()
    clock = Clock(sfreq, times, (paused + 1) * length, tuple(gap_notes(path.name, pauses[paused])))
    events = [(mark["onset"], mark["duration"], mark["description"]) for mark in raw.annotations]
    if own_events:
        events = [
            (float(onset) - starts[0], float(duration or 0), _decoded(text))
            for record in records
            for onset, duration, texts in record
            for text in filter(None, texts.split(b"\x14"))
        ]
    raw.set_annotations(None)
    mark_gaps(raw, clock.gaps)
    for onset, duration, text in events:
        if text.lower().startswith("bad"):
            begin, end = np.searchsorted(times, np.array([onset, onset + duration]) - 0.5 / sfreq)
            raw.annotations.append(begin / sfreq, (end - begin) / sfreq, text)
    cues = [event for event in events if not event[2].lower().startswith("bad")]
    outside = mark_events(path.name, raw, clock, [cue[0] for cue in cues], [cue[2] for cue in cues])
    return Loaded(raw, [*clock.notes, *outside], clock=clock)


def _entries(path: Path) -> list[list[tuple[bytes, bytes, bytes]]]:
    """The entries in the annotation signals of each whole record."""
    with path.open("rb") as file:
        count = int((header := file.read(256))[252:256])
        fields = file.read(256 * count)
        sizes = [int(fields[216 * count + 8 * at :][:8]) for at in range(count)]
        edges = np.r_[0, np.cumsum(sizes)] * (3 if header[0] == 255 else 2)
        noted = [at for at in range(count) if fields[16 * at : 16 * at + 16].strip().endswith(b"DF Annotations")]
        records = []
        while len(record := file.read(edges[-1])) == edges[-1]:
            records.append(_ENTRY.findall(b"".join(record[edges[at] : edges[at + 1]] + b"\0" for at in noted)))
    return records


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
