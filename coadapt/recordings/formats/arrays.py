"""Signals stored as plain arrays in a MATLAB or NumPy file: whether they are continuous or cut into trials."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats import array_events
from coadapt.recordings.formats.array_facts import channel_names
from coadapt.recordings.formats.array_runs import read_runs
from coadapt.recordings.formats.array_trials import given_axes, read_cut
from coadapt.recordings.formats.devices import board_of
from coadapt.recordings.formats.onsets import is_whole, rises
from coadapt.recordings.formats.runs import Part, by_class, find_parts, unstacked
from coadapt.recordings.formats.variables import read_variables
from coadapt.recordings.layout import ArrayFormat, numbers_channels
from coadapt.recordings.loaded import Loaded, some

_MOST_CHANNELS = 512


def read_arrays(path: Path, form: ArrayFormat) -> Loaded:
    """`Epochs` whose events are named by the labels, or a `Raw` annotated with its events and the joins of its runs."""
    variables = read_variables(path)
    if form.data_var is not None and "," in form.data_var and form.data_var not in variables:
        variables = by_class(path, variables, form)
        form = form.model_copy(update={"label_var": "class"})
    parts, notes = find_parts(path, variables, form)
    runs = [_as_board(run, form) for part in parts for run in _continuous(path, part, form)]
    if not runs and (form.onset_var is not None or (form.onset_unit is not None and not form.labels)):
        raise CoadaptError(f"{path.name} is cut into trials already: leave out --onset-var and --onset-unit.")
    loaded = read_runs(path, runs, form, notes) if runs else read_cut(path, parts, form, notes)
    if len(parts) > 1 and not any(piece.isdigit() for piece in parts[0].name.split(".")):
        notes.append(f"In {path.name}, {some([p.name for p in parts])} are read as runs. Choose one with --data-var.")
    loaded.notes = list(dict.fromkeys(notes))
    return loaded


def _continuous(path: Path, part: Part, form: ArrayFormat) -> list[Part]:
    """The (channels, samples) runs in `part`. There are none if it holds trials."""
    data = part.data[None] if part.data.ndim == 1 else part.data
    given = None if form.axes is None else given_axes(form.axes, data.shape)
    if data.ndim > 2:
        if (runs := unstacked(part)) is None or _has_trial_labels(path, part, (len(runs),)):
            return []
        return [replace(run, data=run.data if len(run.data) < len(run.data.T) else run.data.T) for run in runs]
    if given is not None:
        return [replace(part, data=data.T if given[0] == "samples" else data)] if "channels" in given else []
    short, long = sorted(data.shape)
    names, run = channel_names(part, short), replace(part, data=data if len(data) == short else data.T)
    if short > _MOST_CHANNELS or (long < 10 * short and names is None):
        return []
    if names is None and part.onset_var is None and not _has_events(part, short, long):
        return [] if _has_trial_labels(path, part, data.shape) else [run]
    return [run]


def _as_board(run: Part, form: ArrayFormat) -> Part:
    """With the names, times and markers of a device, if the run has its rows, as BrainFlow's get_board_data gives."""
    if channel_names(run, len(run.data)) or (board := board_of(run.data[:, :50].T)) is None:
        return run
    rows = dict(zip(board.titles, run.data, strict=True))
    known = {title.lower(): rows[title] for title in ("Timestamp", "Marker", "Trigger") if title in rows}
    if not numbers_channels(form):
        known["ch_names"] = np.array(board.titles)
    return replace(run, variables=known | run.variables)


def _has_events(part: Part, short: int, long: int) -> bool:
    """Whether a table has a trigger or onsets beside it, and so is no table of one channel's trials."""
    for value in array_events.lists_of(part).values():
        if len(value) == long and array_events.is_trigger(value):
            if short <= 64 or np.mean(value[1:] != value[:-1]) < 0.1:
                return True
        elif len(value) < long / 2 and rises(value) and (value.max() > short or not is_whole(value)):
            return True
    return False


def _has_trial_labels(path: Path, part: Part, counts: tuple[int, ...]) -> bool:
    lists = {name: value for name, value in part.variables.items() if np.squeeze(value).ndim == 1}
    try:
        return array_events.trial_labels(path, replace(part, variables=lists), counts, []) is not None
    except CoadaptError:
        return part.label_var is None
