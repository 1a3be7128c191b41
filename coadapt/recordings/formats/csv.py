"""Recordings in CSV: any table with a row for each sample, as the devices in `devices.py` or a script save it."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt.recordings.formats import table_times
from coadapt.recordings.formats.clock import Clock, mark_gaps
from coadapt.recordings.formats.columns import Role, Table
from coadapt.recordings.formats.delimited import is_number
from coadapt.recordings.formats.flash_columns import flashes_in
from coadapt.recordings.formats.marker_columns import Cues
from coadapt.recordings.formats.stored import stored_raw
from coadapt.recordings.formats.table_body import Cells
from coadapt.recordings.formats.table_events import Markers, choose_markers, find_events
from coadapt.recordings.formats.table_header import split_table
from coadapt.recordings.layout import VOLTS, ArrayFormat
from coadapt.recordings.loaded import Loaded, some

SUFFIXES = (".csv", ".tsv", ".txt")
_STATED_UNIT = re.compile(r"\s*[(\[](\w?V)[)\]]$", re.IGNORECASE)


def read_csv(path: Path, form: ArrayFormat) -> Loaded:
    """A `Raw` annotated by the marker column, or `Epochs` if the times begin anew with each trial."""
    table = Table(path, *split_table(path), form.label_var)
    markers, notes = choose_markers(table, form.labels is not None)
    if table.guessed:
        shown = some([f"{table.titles[at]} ({what})" for at, what in table.guessed.items()])
        notes.append(f"{path.name} has columns whose values are not EEG: {shown}. --channels chooses others.")
    unread = [at for at in table.having(Role.TEXT) if table.body.cells[at] is Cells.UNREAD]
    if late := [table.titles[at] for at in unread if is_number(next(reversed(table.body.words[at])))]:
        notes.append(f"In {path.name}, {some(late)} has no numbers in the first rows, and is left out.")
    sampled = _sampled(table, markers)
    stamps = _stamps(table, sampled, form.sfreq or table.header.rate)
    own = None if stamps is None else table_times.filled(stamps[sampled])
    clock = _clock(table, sampled, own, form.sfreq)
    if stamps is None and not form.sfreq and table.device.rate == clock.sfreq:
        notes.append(
            f"{path.name} has no times, and is read at {table.device.name}'s {clock.sfreq:g} Hz. If not, give --sfreq."
        )
    restarts = np.zeros(0, int) if own is None else table_times.restarts(own)
    trials = _trials(table, sampled, restarts)

    if markers is not None:
        cues = find_events(table, markers, sampled, stamps, clock, trials)
    else:
        rows = np.zeros(0, int) if trials is None else trials
        cues = Cues(rows, ["trial"] * len(rows))
    if form.sfreq and form.sfreq != clock.sfreq:
        clock = table_times.at_rate(clock, form.sfreq)
    raw, unit = _raw(table, sampled, clock.sfreq)
    notes += [*clock.notes, *cues.notes, *_mark_lost(table, sampled, raw)]

    if own is not None and len(restarts) and np.array_equal(cues.rows, starts := np.r_[0, restarts]):
        if not np.ptp(np.diff(np.r_[starts, len(own)])) and not len(raw.annotations) and not clock.notes:
            return Loaded(_epochs(raw, cues.names, own[0]), notes, unit)
        cues.rows = starts + np.maximum(np.round(-own[starts] * clock.sfreq).astype(int), 0)
    mark_gaps(raw, clock.gaps)
    if cues.names:
        raw.annotations.append(cues.rows / clock.sfreq, np.zeros(len(cues.names)), cues.names)
    stimuli, targets = flashes_in(table, sampled)
    return Loaded(raw, notes, unit, clock=clock, stimuli=stimuli, targets=targets)


def _sampled(table: Table, markers: Markers | None) -> Array:
    """Which rows are samples, and not there only for a marker or another sensor."""
    rows, eeg, step = table.body.rows, table.having(Role.EEG) or table.channels, 1 << 13
    there = np.concatenate([~np.isnan(rows.read(at, at + step)) for at in range(0, rows.length, step)])
    filled = np.asarray(there[:, eeg].any(axis=1))
    if filled.sum() < 2:
        raise CoadaptError(f"{table.name} has fewer than two rows of samples. Give a whole recording.")
    if table.device.rows_for_others or filled.all():
        return filled
    foreign = there[:, [at for at in table.channels if not there[filled, at].any()]].any(axis=1)
    if markers is not None and markers.marked.any() and not filled[markers.marked].any():
        foreign |= (np.array(markers.names) != "")[markers.codes]
    return filled | ~foreign


def _stamps(table: Table, sampled: Array, rate: float | None) -> Array | None:
    """Every row's time in seconds, from the first column that tells it."""
    for at in sorted(table.having(Role.TIME), key=lambda at: at in table.guessed):
        values = table.body.column(at)
        if table.body.cells[at] is Cells.DATES:
            values = table_times.past_midnight(values)
            second = 1.0 if (np.diff(values[sampled & np.isfinite(values)]) > 0).any() else None
        else:
            second = table_times.second_in(table.titles[at], values[sampled], rate)
        if second:
            return values * second
    return None


def _clock(table: Table, sampled: Array, stamps: Array | None, asked: float | None) -> Clock:
    # Times that rise by 1 may be milliseconds or samples: either way, they show what is lost.
    counters = table.having(Role.COUNTER) + (table.having(Role.TIME) if stamps is None else [])
    counts = (table_times.counted(table.body.column(at)[sampled]) for at in counters)
    places = next((found for found in counts if found is not None), np.arange(sampled.sum()))
    if not (rate := asked or table.header.rate) and stamps is None:
        raise CoadaptError(f"{table.name} has no column of times, in s or ms, that tells its rate. Give --sfreq HZ.")
    clock = table_times.table_clock(table.name, stamps, places, rate)
    if clock.sfreq < table_times.SLOWEST and not asked:
        raise CoadaptError(
            f"{table.name} has {clock.sfreq:.2g} rows a second, too few for EEG. "
            f"{table.device.too_slow or 'Save every sample.'} If its times are wrong, give --sfreq HZ."
        )
    return clock


def _trials(table: Table, sampled: Array, restarts: Array) -> Array | None:
    """The samples at which trials begin, by a column that numbers them or by times that begin anew."""
    for at in table.having(Role.TRIAL):
        numbers = table.body.column(at)[sampled]
        if 0 < len(changes := np.flatnonzero(np.diff(numbers)) + 1) < len(numbers) / 4:
            return np.r_[0, changes]
    return np.r_[0, restarts] if len(restarts) else None


def _raw(table: Table, sampled: Array, sfreq: float) -> tuple[Any, float | None]:
    """The channels, in one unit, and the volts in it if the file or its device says."""
    names = [table.channel_name(at) for at in table.channels]
    units = [VOLTS.get(found[1].lower()) if (found := _STATED_UNIT.search(name)) else None for name in names]
    unit = next(filter(None, units), table.device.unit)
    gains = np.array([own / unit if own and unit else 1 for own in units])
    # A name such as EOG later gives an `eeg` channel its own type.
    open_layout = not table.device.knows_its_eeg
    kinds = [
        "eeg" if table.roles[at] is Role.EEG or (open_layout and at not in table.guessed) else "misc"
        for at in table.channels
    ]
    info = require("mne", "data").create_info([_STATED_UNIT.sub("", name) for name in names], sfreq, kinds)
    return stored_raw(table.body.rows, table.channels, gains, np.flatnonzero(sampled), info), unit


def _mark_lost(table: Table, sampled: Array, raw: Any) -> list[str]:
    """Annotate as bad the samples that the device says it made up."""
    lost = np.zeros(raw.n_times, bool)
    for at in table.having(Role.ZERO_IF_LOST):
        lost |= table.body.column(at)[sampled] == 0
    for at in table.having(Role.SET_IF_LOST):
        lost |= table.body.column(at)[sampled] > 0
    if not lost.any() or lost.all():  # a column that is never set to valid is not in use
        return []
    begins, ends = np.flatnonzero(np.diff(np.r_[False, lost, False])).reshape(-1, 2).T / raw.info["sfreq"]
    raw.annotations.append(begins, ends - begins, ["BAD_lost"] * len(begins))
    return [f"{table.name} marks {lost.sum()} samples as lost and filled in. Trials that hold one are left out."]


def _epochs(raw: Any, labels: list[str], tmin: float) -> Any:
    names, codes = np.unique(labels, return_inverse=True)
    data = raw.get_data().reshape(len(raw.ch_names), len(labels), -1).swapaxes(0, 1)
    events = np.c_[np.arange(len(labels)) * data.shape[2], np.zeros_like(codes), codes + 1]
    event_id = {name: code for code, name in enumerate(names.tolist(), 1)}
    return require("mne", "data").EpochsArray(data, raw.info, events, tmin, event_id)
