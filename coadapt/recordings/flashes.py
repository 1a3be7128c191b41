"""A run of flashes: the responses to them, and when each came and what it lit."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.cues import event_classes, find_cues
from coadapt.recordings.epochs import Span, Trials
from coadapt.recordings.files import Recording, open_recordings
from coadapt.recordings.flash_marks import CLASSES, with_flashes
from coadapt.recordings.formats import variables
from coadapt.recordings.formats.runs import find_parts
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.trials import cut_recordings, with_waveforms


@dataclass(frozen=True)
class Flashes:
    """F flashes in their order. One whose response was left out still counts: the person saw it."""

    trials: Trials
    kept: Array
    """(N,): the flash of each trial."""
    labels: Array
    """(F,): indices into the trials' classes."""
    origins: Array
    """(F,): indices into the trials' files."""
    codes: Array | None
    """(F,): what flashed, by the file's own numbers, if every recording says."""
    intervals: Array | None
    """(F,): seconds since the flash before, and infinity where a recording begins or was joined. None for epochs."""

    @property
    def pace(self) -> float | None:
        """The usual seconds from one flash to the next."""
        known = np.zeros(0) if self.intervals is None else self.intervals[np.isfinite(self.intervals)]
        return float(np.median(known)) if len(known) else None

    def gaps(self, targets: Array) -> Array | None:
        """(F,): seconds since the last of the flashes in the mask `targets`, or infinity."""
        if self.intervals is None:
            return None
        gaps, since = np.empty(len(targets)), np.inf
        for at, (interval, target) in enumerate(zip(self.intervals, targets, strict=True)):
            gaps[at] = since = since + interval
            since = 0.0 if target else since
        return gaps


def read_flashes(
    recordings: Any,
    events: Mapping[Any, str] | None = None,
    *,
    band: Span | None,
    window: Span,
    arrays: Mapping[str, Any] | None = None,
) -> Flashes:
    """`read_trials`, with the flashes' times and codes. Codes and target marks give the classes in `CLASSES`."""
    form = ArrayFormat.parse(arrays or {}, "recordings")
    return cut_flashes(open_recordings(recordings, form), form, events, band, window)


def cut_flashes(
    opened: list[Recording], form: ArrayFormat, events: Mapping[Any, str] | None, band: Span | None, window: Span
) -> Flashes:
    """The work of `read_flashes`, on recordings that are open."""
    marked = [one for recording in with_waveforms(opened) if (one := with_flashes(recording, events))]
    shown = {}
    if len(marked) == len(opened):
        shown = {str(event): str(name) for event, name in (events or {}).items()}
        opened, events = marked, dict(zip(CLASSES, CLASSES, strict=True))
    trials = cut_recordings(opened, form, events, band, window)
    assert trials.places is not None
    # Recordings that gave no trial are passed over.
    waiting = iter(zip(opened, event_classes(opened, events)[1], strict=True))
    kept, codes, intervals = [], [], []
    labels: list[Array] = []
    for origin, name in enumerate(trials.files):
        recording, meaning = next(pair for pair in waiting if pair[0].name == name)
        places, own = find_cues(recording, {event: trials.classes.index(kind) for event, kind in meaning.items()})
        kept.append(sum(map(len, labels)) + np.searchsorted(places, trials.places[trials.origins == origin]))
        labels.append(own)
        codes.append(np.array([recording.stimuli.get(place, -1) for place in places.tolist()]))
        intervals.append(intervals_of(recording, places))
    every, times = np.concatenate(codes), np.concatenate(intervals)
    return Flashes(
        replace(trials, events=shown) if shown else trials,
        np.concatenate(kept),
        np.concatenate(labels),
        np.repeat(np.arange(len(labels)), list(map(len, labels))),
        None if (every < 0).any() else every,
        None if np.isnan(times).any() else times,
    )


def intervals_of(recording: Recording, places: Array) -> Array:
    """As in `Flashes`, but NaN for epochs."""
    if not hasattr(raw := recording.signal, "n_times"):
        return np.full(len(places), np.nan)
    stretch = np.searchsorted(recording.joins(), places - raw.first_samp, "right")
    return np.where(np.diff(stretch, prepend=-1) == 0, np.diff(places, prepend=0) / raw.info["sfreq"], np.inf)


def open_parts(train: list[Any], test: list[Any], form: ArrayFormat) -> tuple[list[Recording], int]:
    """The training and then the test recordings, and how many are the former.

    Without `test`, or with the same files again, each file must hold a run called `train` and one called `test`.
    """
    if test and [*map(_identity, train)] != [*map(_identity, test)]:
        return open_recordings(train + test, form), len(train)
    pairs = [[_open_run(source, form, name) for name in _own_runs(source, form)] for source in train]
    return [pair[part] for part in (0, 1) for pair in pairs], len(pairs)


def _identity(source: Any) -> Any:
    return Path(source).expanduser().resolve() if isinstance(source, str | os.PathLike) else id(source)


def _own_runs(source: Any, form: ArrayFormat) -> list[str]:
    path, names = _identity(source), []
    if isinstance(path, Path) and path.suffix.lower() in variables.SUFFIXES:
        names = [part.name for part in find_parts(path, variables.read_variables(path), form)[0]]
    found = [[name for name in names if re.search(word, name, re.IGNORECASE)] for word in ("train", "test")]
    if [*map(len, found)] != [1, 1] or found[0] == found[1]:
        name = path.name if isinstance(path, Path) else "The recording"
        raise CoadaptError(f"{name} does not hold a training run and a test run. Give another recording with --test.")
    return [names[0] for names in found]


def _open_run(source: Any, form: ArrayFormat, name: str) -> Recording:
    (recording,) = open_recordings([source], form.model_copy(update={"data_var": name}))
    return replace(recording, name=f"{recording.name} ({name})")
