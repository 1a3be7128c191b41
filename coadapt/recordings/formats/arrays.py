"""Signals stored as plain arrays in a MATLAB or NumPy file: cut into trials, or continuous with their events."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt.recordings.channels import standard_names
from coadapt.recordings.formats import array_events
from coadapt.recordings.formats.array_events import Marks
from coadapt.recordings.formats.array_layouts import Layout, layout_of
from coadapt.recordings.formats.clock import Clock, mark_gaps, read_clock
from coadapt.recordings.formats.devices import board_of
from coadapt.recordings.formats.event_files import count_labels
from coadapt.recordings.formats.onsets import is_whole, rises, words
from coadapt.recordings.formats.runs import TIME, Part, by_class, find_parts, held, unstacked
from coadapt.recordings.formats.variables import read_variables
from coadapt.recordings.layout import ASSUMED_SFREQ, ArrayFormat, numbers_channels
from coadapt.recordings.loaded import Loaded, label_name, make_raw, some

AXES = ("trials", "channels", "samples")
_RATE_NAMES: tuple[str, ...] = (
    "fs",
    "sf",
    "sr",
    "sfreq",
    "srate",
    "fsample",
    "samplingrate",
    "samplerate",
    "sampfreq",
    "samplefreq",
)
_RATE_NAMES += ("samplingfreq", "samplingfrequency", "samplefrequency", "fshz", "rate")
_CHANNEL_NAMES = ("chnames", "channels", "channelnames", "channames", "clab", "chans", "channellabels", "electrodes")
_MOST_CHANNELS = 512
_GRAZ_CUE, _GRAZ_TRIAL = 2.0, 6.0
"""The seconds to the cue and to the end of the task in BNCI 2014-001, the shortest trial of its kind."""
_NO_RATE = f"The arrays have no sampling rate, so {ASSUMED_SFREQ:g} Hz is assumed: give --sfreq."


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
    loaded = _read_runs(path, runs, form, notes) if runs else _read_trials(path, parts, form, notes)
    if len(parts) > 1 and not any(piece.isdigit() for piece in parts[0].name.split(".")):
        notes.append(f"In {path.name}, {some([p.name for p in parts])} are read as runs. Choose one with --data-var.")
    loaded.notes = list(dict.fromkeys(notes))
    return loaded


def _continuous(path: Path, part: Part, form: ArrayFormat) -> list[Part]:
    """The (channels, samples) runs in `part`. There are none if it holds trials."""
    data = part.data[None] if part.data.ndim == 1 else part.data
    given = None if form.axes is None else _given_axes(form.axes, data.shape)
    if data.ndim > 2:
        if (runs := unstacked(part)) is None or _has_trial_labels(path, part, (len(runs),)):
            return []
        return [replace(run, data=run.data if len(run.data) < len(run.data.T) else run.data.T) for run in runs]
    if given is not None:
        return [replace(part, data=data.T if given[0] == "samples" else data)] if "channels" in given else []
    short, long = sorted(data.shape)
    names, run = _channel_names(part, short), replace(part, data=data if len(data) == short else data.T)
    if short > _MOST_CHANNELS or (long < 10 * short and names is None):
        return []
    if names is None and part.onset_var is None and not _has_events(part, short, long):
        return [] if _has_trial_labels(path, part, data.shape) else [run]
    return [run]


def _as_board(run: Part, form: ArrayFormat) -> Part:
    """With the names, times and markers of a device, if the run has its rows, as BrainFlow's get_board_data gives."""
    if _channel_names(run, len(run.data)) or (board := board_of(run.data[:, :50].T)) is None:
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


def _read_runs(path: Path, runs: list[Part], form: ArrayFormat, notes: list[str]) -> Loaded:
    clocks = [_clock(path, run, form) for run in runs]
    rates = {
        form.sfreq or (clock.sfreq if clock else _stored_rate(run)) for run, clock in zip(runs, clocks, strict=True)
    }
    if len(rates - {None}) > 1:
        raise CoadaptError(f"The runs of {path.name} differ in rate. Choose one, as in --data-var {runs[0].name}.")
    stated = next(iter(rates - {None}), None)
    layout = layout_of(runs[0], len(runs[0].data), stated)
    sfreq = stated or layout.sfreq or ASSUMED_SFREQ
    if stated is None:
        known = f"{path.name} has no sampling rate, and is read at the {sfreq:g} Hz of {layout.title}. Or give --sfreq."
        notes.append(known if layout.sfreq else _NO_RATE)
    marks = [
        array_events.find_marks(path, run, run.data, sfreq, clock, form)
        for run, clock in zip(runs, clocks, strict=True)
    ]
    kept = [at for at, own in enumerate(marks) if own is not None and len(own.samples)] or list(range(len(runs)))
    if idle := [run.name for at, run in enumerate(runs) if at not in kept]:
        notes.append(f"{path.name}: left out {some(idle)}, without events.")
    edges = np.cumsum([0, *(runs[at].data.shape[1] for at in kept)])
    data = runs[kept[0]].data if len(kept) == 1 else np.concatenate([runs[at].data for at in kept], 1, dtype=float)
    names = _channel_names(runs[kept[0]], len(data)) or (None if numbers_channels(form) else layout.names.split())
    raw = make_raw(data, names or _numbered(len(data)), sfreq)
    if layout.names and (rows := [name for name in raw.ch_names if name in ("time", "flash", "target")]):
        raw.set_channel_types(dict.fromkeys(rows, "misc"))
    mark_gaps(raw, edges[1:-1])
    loaded = Loaded(raw, notes, layout.unit, clock=clocks[kept[0]] if len(kept) == 1 else None)
    found = []
    for at, begin, end in zip(kept, edges, edges[1:], strict=False):
        if (clock := clocks[at]) is not None:
            mark_gaps(raw, begin + clock.gaps)
            notes += clock.notes
        if (own := marks[at]) is not None:
            notes += own.notes
            found.append((own, range(begin, end)))
    if not found and not form.labels and array_events.lists_of(runs[0]):
        notes.append(
            f"{path.name} has no events that are plain to see among {held(runs[0].variables)}. Name a trigger with "
            "--label-var, or onsets with --onset-var, or give --labels FILE."
        )
    if found:
        if form.label_var is None or found[0][0].listed:  # a trigger that was asked for may code something else
            array_events.name_classes(runs[kept[0]], [own for own, _ in found])
        steps = np.concatenate([np.diff(np.sort(own.samples)) for own, _ in found])
        spacing = float(np.median(steps)) / sfreq if len(steps) else np.inf
        delay = _cue_delay(path, layout, spacing, form, notes) if found[0][0].listed else 0.0
        _annotate(path, loaded, found, delay, form)
    return loaded


def _cue_delay(path: Path, layout: Layout, spacing: float, form: ArrayFormat, notes: list[str]) -> float:
    """The seconds from a listed onset to the event. Onsets are `spacing` seconds apart."""
    if form.tmin is not None:
        return -form.tmin
    if layout.cue is None:
        # From 2 s on, the usual window meets the task whether the cue comes after 2 or 3 s, or at once and lasts 5 s.
        delay = _GRAZ_CUE if spacing >= _GRAZ_TRIAL else 0.0
        notes.append(
            f"{path.name} is laid out like {layout.title}, where an onset is often the start of a trial, 2 or 3 s "
            f"before the cue. With onsets {spacing:.2g} s apart, the cue is taken to come {delay:g} s after each. "
            f"For another delay, such as {_GRAZ_CUE - delay:g} s, give --tmin {delay - _GRAZ_CUE:g}."
        )
        return delay
    if layout.cue:
        notes.append(
            f"{path.name} is laid out like {layout.title}, so time counts from the cue, {layout.cue:g} s after the "
            "start of a trial. To count from the start, give --tmin 0."
        )
    return layout.cue


def _annotate(path: Path, loaded: Loaded, found: list[tuple[Marks, range]], delay: float, form: ArrayFormat) -> None:
    """Put the events of each run on the samples that it has in the joined signal."""
    raw, sfreq = loaded.signal, loaded.signal.info["sfreq"]
    lost = {"outside the signal": 0, "without a label": 0}
    for marks, span in found:
        samples = marks.samples + round(delay * sfreq)
        inside = (marks.samples >= 0) & (samples >= 0) & (samples < len(span))
        unlabelled = np.isin(marks.codes, ("nan", ""))
        kept = inside & (~unlabelled | bool(form.labels))
        lost["outside the signal"] += np.sum(~inside)
        lost["without a label"] += np.sum(inside & ~kept)
        names, codes = np.where(unlabelled, "unlabelled", marks.names)[kept], np.array(marks.codes)[kept]
        places = span.start + samples[kept]
        raw.annotations.append(places / sfreq, np.zeros(len(places)), names)
        if marks.stimuli is not None:
            loaded.stimuli |= dict(zip(places.tolist(), marks.stimuli[kept].tolist(), strict=True))
        for code in map(str, np.unique(codes[codes != names])):
            loaded.codes[code] = np.r_[loaded.codes.get(code, places[:0]), places[codes == code]]
        for start in marks.samples[marks.rejected & inside] if marks.rejected is not None else ():
            end = marks.samples[marks.samples > start].min(initial=len(span))
            raw.annotations.append((span.start + start) / sfreq, (end - start) / sfreq, "BAD artifact")
    total = sum(len(marks.samples) for marks, _ in found)
    loaded.notes += [f"{path.name}: left out {count} of {total} events, {why}." for why, count in lost.items() if count]


def _read_trials(path: Path, parts: list[Part], form: ArrayFormat, notes: list[str]) -> Loaded:
    counts = {count_labels(Path(file).expanduser()) for file in form.labels or ()}
    found = []
    for part in parts:
        data, axes = _flattened(path, part, form)
        if "classes" in (axes or ()) or part.label_var is not None or not form.labels:
            data, axes, labels = _labelled(path, part, data, axes, notes)
            if labels is None:
                continue
        else:
            labels = None
        if axes is None and (roots := _covariance_roots(path, data, labels)) is not None:
            found.append((part, roots, labels, True))
        else:
            found.append((part, _arranged(path, part, data, axes, labels, counts), labels, False))
    if not found:
        raise array_events.no_labels(path, parts[0])
    if idle := [part.name for part in parts if all(part is not each[0] for each in found)]:
        notes.append(f"{path.name}: left out {some(idle)}, without labels.")
    part, data, labels, covariances = found[0]
    if len({(each[1].shape[1:], _stored_rate(each[0])) for each in found}) > 1:
        raise CoadaptError(
            f"The runs of {path.name} differ in shape or rate. Choose one, as in --data-var {part.name}."
        )
    if len(found) > 1:
        data = np.concatenate([each[1] for each in found])
        labels = None if labels is None else np.concatenate([np.asarray(each[2]) for each in found])
    names = _channel_names(part, data.shape[1]) or _numbered(data.shape[1])
    if covariances:
        return Loaded(_as_epochs(path, data, labels, names, data.shape[2], 0.0), notes, None, covariances=True)
    rate = form.sfreq or _stored_rate(part)
    sfreq, start = _time_axis(part, data.shape[2], rate) or (rate, None)
    if sfreq is None:
        notes.append(_NO_RATE)
    if form.tmin is None and start is None:
        notes.append("The trials are assumed to start at the event: give --tmin if they do not.")
    tmin = (start or 0.0) if form.tmin is None else form.tmin
    return Loaded(_as_epochs(path, data, labels, names, sfreq or ASSUMED_SFREQ, tmin), notes, None)


def _given_axes(text: str, shape: tuple[int, ...]) -> list[str]:
    """The axes that `--axes` names. Those of length 1 may be left out, and are called '' here."""
    given = [axis.strip().lower() for axis in text.split(",")]
    if len(shape) > 3 and len(given) == sum(size > 1 for size in shape):
        names = iter(given)
        given = [next(names) if size > 1 else "" for size in shape]
    if len(given) == len(shape):
        given = ["" if size == 1 and axis not in AXES else axis for axis, size in zip(given, shape, strict=True)]
        once = [axis for axis in given if axis not in ("", "trials")]
        if len(set(once) & {*AXES, "classes"}) == len(once) and "samples" in given:
            return given
    raise CoadaptError(
        f"--axes {text} is not possible: name the {len(shape)} axes of {shape} in order, from {','.join(AXES)} and "
        "classes. Only trials may repeat."
    )


def _flattened(path: Path, part: Part, form: ArrayFormat) -> tuple[Array, list[str] | None]:
    """The array without the axes of length 1 that networks add, and the names of the others if they are known."""
    data = np.atleast_2d(part.data)
    if form.axes is not None:
        axes = _given_axes(form.axes, data.shape)
        return data.squeeze(tuple(at for at, axis in enumerate(axes) if not axis)), list(filter(None, axes))
    while data.ndim > 3 and 1 in data.shape:
        data = data.squeeze(data.shape.index(1))
    if data.ndim <= 3:
        return data, None
    # Runs or blocks of trials have a table of labels.
    sizes = {value.shape for value in part.variables.values() if value.ndim == 2}
    for at, rest in ((0, data.shape[2:]), (2, data.shape[:2])):
        if data.ndim == 4 and data.shape[at : at + 2] in sizes and max(rest) >= 3 * min(rest):
            inner = ["channels", "samples"][:: 1 if rest[0] < rest[1] else -1]
            return data, [*inner[:at], "trials", "trials", *inner[at:]]
    example = ["trials"] * data.ndim
    example[longest := int(np.argmax(data.shape))] = "samples"
    example[longest - 1 if longest else 1] = "channels"
    example[example.index("trials")] = "classes"
    raise CoadaptError(
        f"The axes {data.shape} in {path.name} are ambiguous. Give their order, like --axes {','.join(example)}."
    )


def _labelled(
    path: Path, part: Part, data: Array, axes: list[str] | None, notes: list[str]
) -> tuple[Array, list[str] | None, Array | None]:
    """The label of each trial, in the order that merging the axes of trials and classes gives."""
    outer = [(axis, size) for axis, size in zip(axes or (), data.shape, strict=False) if axis in ("trials", "classes")]
    shape = tuple(size for _, size in outer)
    if axes is not None and "classes" in axes:
        return data, axes, 1 + np.indices(shape)[[axis for axis, _ in outer].index("classes")].ravel()
    if len(outer) > 1:
        flat = {name: value.ravel() if value.shape == shape else value for name, value in part.variables.items()}
        return data, axes, array_events.trial_labels(path, replace(part, variables=flat), (int(np.prod(shape)),), notes)
    return data, axes, array_events.trial_labels(path, part, data.shape, notes)


def _arranged(
    path: Path, part: Part, data: Array, axes: list[str] | None, labels: Array | None, counts: set[int]
) -> Array:
    """The array as (trials, channels, samples). `counts` says how many labels the label files have."""
    given = axes or _inferred_axes(path, part, data.shape, counts if labels is None else {len(labels)})
    order = sorted(range(data.ndim), key=lambda at: AXES.index(given[at].replace("classes", "trials")))
    channels = data.shape[given.index("channels")] if "channels" in given else 1
    arranged = data.transpose(order).reshape(-1, channels, data.shape[given.index("samples")])
    if labels is not None and len(arranged) != len(labels):
        raise CoadaptError(
            f"--axes {','.join(given)} does not fit the shape {data.shape} and {len(labels)} labels of {path.name}."
        )
    return arranged


def _inferred_axes(path: Path, part: Part, shape: tuple[int, ...], counts: set[int]) -> list[str]:
    everywhere = range(len(shape))
    trials = [at for at in everywhere if shape[at] in counts]
    if len(trials) > 1 and words(part.name) == "trial":  # FieldTrip's order is fixed
        trials = trials[:1]
    first = trials[0] if trials else 0
    *channels, samples = sorted(set(everywhere) - {first}, key=shape.__getitem__)
    stated = [at for at in everywhere if at != first and _channel_names(part, shape[at])]
    timed = [at for at in everywhere if at != first and _time_axis(part, shape[at], None)]
    if channels and len(stated) == 1:
        channels, (samples,) = stated, set(everywhere) - {first, *stated}
    elif channels and len(timed) == 1:
        channels, samples = list(set(everywhere) - {first, *timed}), timed[0]
    names = {first: "trials", samples: "samples"} | dict.fromkeys(channels, "channels")
    guess = [names[at] for at in everywhere]
    # In a table, 64 or fewer could as well be channels.
    clear = (
        1 in (len(stated), len(timed)) or shape[samples] >= 3 * shape[channels[0]] if channels else shape[samples] > 64
    )
    if len(trials) != 1 or not clear:
        example = ",".join(guess)
        if not channels:
            example += f", or for a continuous signal --axes {example.replace('trials', 'channels')}"
        raise CoadaptError(f"The axes {shape} in {path.name} are ambiguous. Give their order, like --axes {example}.")
    return guess


def _covariance_roots(path: Path, data: Array, labels: Array | None) -> Array | None:
    """If `data` holds a symmetric matrix for each trial: (N, C, 2 C) samples that have those covariances."""
    if data.ndim != 3:
        return None
    for matrices in (data, np.moveaxis(data, 2, 0)):
        count, rows, columns = matrices.shape
        if rows != columns or rows < 2 or (labels is not None and len(labels) != count):
            continue
        finite = np.isfinite(matrices).all(axis=(1, 2), keepdims=True)
        matrices = np.where(finite, matrices, 0).astype(float)
        size = np.abs(matrices).max(axis=(1, 2), keepdims=True)
        if size.any() and (np.abs(matrices - matrices.mT) <= 1e-4 * size).all():
            values, directions = np.linalg.eigh(matrices)
            if len(odd := np.flatnonzero(values[:, 0] < -1e-3 * size.ravel())):
                raise CoadaptError(
                    f"{path.name} holds symmetric matrices, and number {odd[0] + 1} is no covariance: it has a "
                    "negative eigenvalue. Give the covariances themselves, not their logarithms."
                )
            root = np.where(finite, directions * np.sqrt(rows * values.clip(0))[:, None], np.nan)
            return np.concatenate([root, -root], axis=2)
    return None


def _as_epochs(path: Path, data: Array, labels: Array | None, names: list[str], sfreq: float, tmin: float) -> Any:
    if labels is None:
        labels = np.full(len(data), "trial")
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        raise CoadaptError(f"{path.name} has labels that are NaN or infinite. Take those trials out.")
    classes, codes = np.unique([label_name(label) for label in labels.tolist()], return_inverse=True)
    events = np.column_stack([np.arange(len(codes)) * data.shape[2], np.zeros_like(codes), codes + 1])
    mne = require("mne", "data")
    info = mne.create_info(names, sfreq, "eeg")
    event_id = {str(name): code for code, name in enumerate(classes, 1)}
    return mne.EpochsArray(np.asarray(data, float), info, events, tmin, event_id)


def _key(name: str) -> str:
    return words(name).replace(" ", "")


def _stored_rate(part: Part) -> float | None:
    rates = {
        name: float(value.flat[0])
        for name, value in part.variables.items()
        if _key(name) in _RATE_NAMES and value.size and value.dtype.kind in "iuf"
        if 1 <= value.flat[0] <= 1e6 and not np.ptp(value)
    }
    nearest = {rates[name] for name in part.nearest(list(rates))}
    return nearest.pop() if len(nearest) == 1 else None


def _time_lists(part: Part, samples: int) -> list[Array]:
    """The variables that could give each sample its time."""
    lists = {n: np.squeeze(v) for n, v in part.variables.items() if v.size == samples > 1 and v.dtype.kind in "iuf"}
    return [value.astype(float) for name, value in lists.items() if value.ndim == 1 and TIME.match(words(name))]


def _counts(times: Array, rate: float | None) -> bool:
    return bool(times[-1] - times[0] == len(times) - 1 and times[0] >= 0 and rate != 1000)


def _time_axis(part: Part, samples: int, rate: float | None) -> tuple[float, float] | None:
    """The rate and the first time in seconds, from evenly spaced times in s or ms that agree with `rate`."""
    for times in _time_lists(part, samples):
        step = (times[-1] - times[0]) / (samples - 1)
        if step > 0 and np.allclose(np.diff(times), step, rtol=0.05, atol=0) and not _counts(times, rate):
            second = 1000 if step > 0.1 else 1  # no EEG is sampled below 10 Hz
            if rate is None or np.isclose(rate, second / step, rtol=0.01):
                return rate or round(second / step, 3), times[0] / second
    return None


def _clock(path: Path, run: Part, form: ArrayFormat) -> Clock | None:
    """The clock of a continuous run, if a variable or its first row has the times of its samples in s or ms."""
    rate, total = _stored_rate(run), run.data.shape[1]
    row = [run.data[0]] if total > 64 and (np.diff(run.data[0, :64]) > 0).all() and not is_whole(run.data[0]) else []
    for times in _time_lists(run, total) + [row for row in row if len(run.data) > 1 and (np.diff(row) > 0).all()]:
        if not (np.isfinite(times).all() and times[-1] > times[0]) or _counts(times, form.sfreq or rate):
            continue
        stride = min(64, total - 1)  # past the bunches in which samples arrive
        step = np.median(times[stride:] - times[:-stride]) / stride
        second = 1000 if step > 0.1 else 1
        if step > 0 and 0.4 < step / second * (form.sfreq or rate or np.clip(second / step, 10, 1e5)) < 2.5:
            clock = read_clock(path.name, times / second, None if form.sfreq else rate)
            return replace(clock, sfreq=form.sfreq) if form.sfreq else clock
    return None


def _channel_names(part: Part, count: int) -> list[str] | None:
    """A list of as many distinct words, if it is named for channels or holds an electrode's name."""
    lists = {
        name: [str(item).strip() for item in value.flat]
        for name, value in part.variables.items()
        if value.dtype.kind == "U" and value.size == count and name != part.label_var
    }
    named = [name for name in lists if _key(name) in _CHANNEL_NAMES]
    distinct = [name for name, items in lists.items() if len(set(items)) == count]
    named = named or [name for name in distinct if _key(name) in ("label", "labels")]
    named = named or [n for n in distinct if any(item.lower() in standard_names() for item in lists[n])]
    return lists[part.nearest(named)[0]] if named else None


def _numbered(count: int) -> list[str]:
    return [f"channel {number + 1}" for number in range(count)]
