"""Which column of a table holds the events, and at which samples they are."""

import re
from dataclasses import dataclass

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats.clock import Clock, sample_places
from coadapt.recordings.formats.columns import Role, Table
from coadapt.recordings.formats.delimited import is_number, to_number
from coadapt.recordings.formats.marker_columns import Cues, column_cues
from coadapt.recordings.formats.table_body import Cells
from coadapt.recordings.loaded import label_name


@dataclass(frozen=True)
class Markers:
    """A column that has `names[codes]` in its rows."""

    title: str
    codes: Array
    names: list[str]

    @property
    def marked(self) -> Array:
        return ~np.isin(self.names, ("", "0"))[self.codes]


def choose_markers(table: Table, has_label_file: bool) -> tuple[Markers | None, list[str]]:
    """The column that was asked for, or else the only one with events among the likeliest, and any warnings."""
    if table.asked is not None:
        return _markers(table, table.asked), []
    spare = table.having(Role.SPARE_MARKER)
    named, unnamed = [at for at in spare if at not in table.guessed], [at for at in spare if at in table.guessed]
    if not table.device.knows_its_eeg:
        unnamed += table.having(Role.TEXT)
    for group in (table.having(Role.MARKER), named, unnamed):
        found = [_markers(table, at) for at in group if table.body.cells[at] is not Cells.UNREAD]
        found = [one for one in found if one.marked.any() and (group is not unnamed or np.ptp(one.codes))]
        if group is unnamed and (joined := _one_hot(found)) is not None:
            found = [joined]
        if len(found) == 1:
            guess = f"{table.name} has no column named as markers, so the events are those of '{found[0].title}'."
            sure = group is not unnamed or has_label_file
            return found[0], [] if sure else [f"{guess} If they are elsewhere, give --label-var or --labels."]
        if found:
            choice = (
                f"In {table.name}, {' or '.join(one.title for one in found)} could hold the markers. "
                f'Name one, as in --label-var "{found[-1].title}", or give --labels FILE.'
            )
            if group is unnamed or has_label_file:
                return None, [choice]
            raise CoadaptError(choice)
    return None, []


def _one_hot(columns: list[Markers]) -> Markers | None:
    """Several columns of 0 and 1 as one, if each stands for a class: no row has two of them set."""
    if len(columns) < 2 or any({*one.names} - {"", "0", "1"} for one in columns):
        return None
    marked = np.array([one.marked for one in columns])
    if marked.sum(axis=0).max() > 1:
        return None
    titles = [one.title for one in columns]
    return Markers(", ".join(titles), np.where(marked.any(axis=0), marked.argmax(axis=0) + 1, 0), ["", *titles])


def _markers(table: Table, at: int) -> Markers:
    codes, texts = table.body.coded(at)
    device = table.device
    texts = ["" if re.match(device.no_cue, text, re.IGNORECASE) else text for text in texts]
    texts = [label_name(re.sub(f"^({device.marker_prefix})", "", text, flags=re.IGNORECASE)) for text in texts]
    names, merged = np.unique(texts, return_inverse=True)
    return Markers(table.titles[at], merged[codes], names.tolist())


def find_events(
    table: Table, markers: Markers, sampled: Array, stamps: Array | None, clock: Clock, trials: Array | None
) -> Cues:
    """The events, by their samples. `sampled` marks the rows that are samples, and `stamps` has every row's time."""
    names, device = np.array(markers.names), table.device
    sample_of = np.minimum(np.cumsum(sampled) - sampled, len(clock.times) - 1)
    if not (device.joiner or markers.marked[~sampled].any()):
        where = f"column {markers.title} of {table.name}"
        return column_cues(where, markers.codes[sampled], markers.names, sample_places(clock), clock.sfreq, trials)

    # Each of these cells is an event of its own, or several, even if the cell above is the same.
    rows = np.flatnonzero(np.where(sampled, markers.marked, names[markers.codes] != ""))
    dates = [table.body.coded(at) for at in table.having(Role.MARKER_TIME)]
    samples, words, times = [], [], []
    for row in rows:
        cell = markers.names[markers.codes[row]]
        parts = cell.split(device.joiner) if device.joiner else [cell]
        given = dates[0][1][dates[0][0][row]].split(device.joiner) if dates else []
        if len(given) == len(parts) and all(map(is_number, given)):
            times += list(map(to_number, given))
        else:
            times += [np.nan if sampled[row] or stamps is None else stamps[row]] * len(parts)
        words += [label_name(part) for part in parts]
        samples += [sample_of[row]] * len(parts)
    timed = clock.samples(np.nan_to_num(times, nan=-np.inf))
    if stamps is not None:
        # A row with a time of its own outside the signal is no trial. A date on another clock says nothing.
        outside = (timed < 0) & np.isfinite(times) & (not dates)
    else:
        timed[:], outside = -1, np.zeros(len(timed), bool)
    cues = Cues(np.where(timed >= 0, timed, samples).astype(int)[~outside], np.array(words)[~outside].tolist())
    if outside.any():
        cues.notes.append(f"{table.name}: left out {outside.sum()} of {len(outside)} markers, outside the EEG.")
    return cues
