"""Signals stored as plain arrays in a MATLAB or NumPy file: cut into trials, or continuous with a trigger."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.recordings.formats.variables import read_variables
from coadapt.recordings.layout import ASSUMED_SFREQ, ArrayFormat
from coadapt.recordings.loaded import Loaded, label_name, make_raw, mark_triggers

AXES = ("trials", "channels", "samples")
_RATE_NAMES = ("fs", "sfreq", "srate", "fsample", "sampling_rate", "samplerate")
_CHANNEL_NAMES = ("ch_names", "channels", "channel_names", "chan_names", "clab")
_MOST_CHANNELS = 512
_A_SIGNAL = "a 3-D array of trials or a 2-D signal"
_LABELS = "a list with one label for each trial, or a trigger for each sample"

Variables = dict[str, Array]


def read_arrays(path: Path, form: ArrayFormat) -> Loaded:
    """`Epochs` whose events are named by the labels, or a `Raw` annotated by its trigger."""
    variables = read_variables(path)
    numeric = {name: value for name, value in variables.items() if value.dtype.kind in "iuf" and value.size}
    signals = {name: value for name, value in numeric.items() if 1 <= value.ndim <= 3}
    if form.data_var is None:
        rank = max((value.ndim for value in signals.values()), default=0)
        signals = {name: value for name, value in signals.items() if value.ndim == rank > 1}
    data = _pick(path, variables, signals, form.data_var, "--data-var", _A_SIGNAL)
    # Beside `runs.2.X`, look at `runs.2.y` and not at the other runs.
    if run := re.match(r"(.*?\.)\d+\.", form.data_var or ""):
        variables = {k: v for k, v in variables.items() if k.startswith(run[0]) or not k.startswith(run[1])}
    data = data[None] if data.ndim == 1 else data
    labels = _labels(path, variables, data, form)
    if form.axes is None and (roots := _covariance_roots(path, data, labels)) is not None:
        epochs = _as_epochs(path, roots, labels, _channel_names(variables, roots.shape[1]), roots.shape[2], 0.0)
        return Loaded(epochs, [], None, covariances=True)
    data = _arranged(path, data, labels, form.axes)

    notes, rate = [], form.sfreq or _stored_rate(variables)
    sfreq, start = _time_axis(variables, data.shape[-1], rate) or (rate, None)
    if sfreq is None:
        notes.append(f"The arrays have no sampling rate, so {ASSUMED_SFREQ:g} Hz is assumed: give --sfreq.")
    names = _channel_names(variables, data.shape[-2])
    if data.ndim == 2:
        raw = make_raw(data, names, sfreq or ASSUMED_SFREQ)
        if labels is not None:
            mark_triggers(raw, labels)
        return Loaded(raw, notes, None)

    if form.tmin is None and start is None:
        notes.append("The trials are assumed to start at the event: give --tmin if they do not.")
    tmin = (start or 0.0) if form.tmin is None else form.tmin
    return Loaded(_as_epochs(path, data, labels, names, sfreq or ASSUMED_SFREQ, tmin), notes, None)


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


def _pick(path: Path, variables: Variables, fitting: Variables, name: str | None, flag: str, what: str) -> Array:
    held = ", ".join(f"{key} {value.shape}" for key, value in list(variables.items())[:12]) or "no arrays"
    if name is not None:
        if name not in variables:
            raise unknown(f"{path.name} variable", name, variables)
        if name not in fitting:
            raise CoadaptError(f"{flag} {name} is not {what}. {path.name} holds {held}.")
        return fitting[name]
    if not fitting:
        mend = "Save one in it, or give --labels FILE" if flag == "--label-var" else f"Name it with {flag}"
        raise CoadaptError(f"{path.name} needs {what}, and holds {held}. {mend}.")
    if len(fitting) > 1:
        raise CoadaptError(f"In {path.name}, {' or '.join(list(fitting)[:8])} could be {what}. Name one with {flag}.")
    return next(iter(fitting.values()))


def _labels(path: Path, variables: Variables, data: Array, form: ArrayFormat) -> Array | None:
    """One label for each trial or sample, or None if they come from elsewhere."""
    vectors = {name: np.squeeze(value) for name, value in variables.items() if np.squeeze(value).ndim == 1}
    lists = {name: value for name, value in vectors.items() if len(value) in data.shape}
    if form.label_var is not None and "," in form.label_var:
        names = [name.strip() for name in form.label_var.split(",")]
        chosen = {name: _pick(path, variables, variables, name, "--label-var", "") for name in names}
        if (labels := _from_indices(chosen, data.shape)) is None:
            raise CoadaptError(
                f"--label-var {form.label_var} is not possible: these lists must number every trial of "
                f"{path.name} {data.shape} once."
            )
        return labels
    if form.label_var is None:
        if form.labels:
            return None
        # Times and channel names are lists too, but do not repeat.
        lists = {name: value for name, value in lists.items() if len(np.unique(value)) < len(value)}
        indices = {name: value for name, value in vectors.items() if _are_indices(value)}
        if not lists and (labels := _from_indices(indices, data.shape)) is not None:
            return labels
        if not lists and data.ndim == 2:
            return None
    return _pick(path, variables, lists, form.label_var, "--label-var", _LABELS)


def _are_indices(value: Array) -> bool:
    if value.dtype.kind not in "iuf" or not value.size:
        return False
    return bool(value.min() >= 0 and (value == value.round()).all() and len(np.unique(value)) == value.size)


def _from_indices(lists: Variables, shape: tuple[int, ...]) -> Array | None:
    """Labels from a list of trials for each class, if together they count from 0 or 1 along an axis."""
    if len(lists) < 2 or not all(map(_are_indices, lists.values())):
        return None
    every = np.concatenate([value.ravel() for value in lists.values()]).astype(int)
    if len(every) not in shape or every.min() > 1 or (np.diff(np.sort(every)) != 1).any():
        return None
    names = [re.sub(r"^(idx|ind|index|indices)_|_(idx|ind|index|indices)$", "", n.rpartition(".")[2]) for n in lists]
    return np.repeat(names, [value.size for value in lists.values()])[np.argsort(every)]


def _arranged(path: Path, data: Array, labels: Array | None, axes: str | None) -> Array:
    """The array as (trials, channels, samples), or as (channels, samples) if it is continuous."""
    if axes is None:
        given = _inferred_axes(path, data.shape, labels)
    else:
        given = [axis.strip().lower() for axis in axes.split(",")]
        if not (len(given) == len(set(given) & set(AXES)) == data.ndim and "samples" in given):
            raise CoadaptError(
                f"--axes {axes} is not possible: name the {data.ndim} axes of {data.shape} in order, from "
                f"{','.join(AXES)}."
            )
        if labels is not None and data.shape[given.index("trials" if "trials" in given else "samples")] != len(labels):
            raise CoadaptError(
                f"--axes {axes} does not fit the shape {data.shape} and {len(labels)} labels of {path.name}."
            )
    data = data.transpose([given.index(axis) for axis in AXES if axis in given])
    return data if "channels" in given else data[:, None]


def _inferred_axes(path: Path, shape: tuple[int, ...], labels: Array | None) -> list[str]:
    short, *_, long = sorted(range(len(shape)), key=shape.__getitem__)
    names: dict[int, str] = {}
    if len(shape) == 2:
        # A trigger rests at 0 or holds its value, where the labels of trials change all the time.
        held = labels is None or (len(labels) == shape[long] and np.mean(labels[1:] != labels[:-1]) < 0.1)
        if held and shape[short] <= _MOST_CHANNELS and shape[long] >= 10 * shape[short]:
            names = {short: "channels", long: "samples"}
        elif labels is not None and not held and shape.count(len(labels)) == 1:
            first = shape.index(len(labels))
            if shape[1 - first] > 64:  # fewer could as well be channels
                names = {first: "trials", 1 - first: "samples"}
    elif labels is not None and shape.count(len(labels)) == 1:
        first = shape.index(len(labels))
        channels, samples = sorted({0, 1, 2} - {first}, key=shape.__getitem__)
        if shape[samples] >= 3 * shape[channels]:
            names = {first: "trials", channels: "channels", samples: "samples"}
    if not names:
        example = ",".join(AXES) if len(shape) == 3 else "samples,channels or trials,samples"
        raise CoadaptError(f"The axes {shape} in {path.name} are ambiguous. Give their order, like --axes {example}.")
    return [names[axis] for axis in range(len(shape))]


def _last(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _stored_rate(variables: Variables) -> float | None:
    rates = {
        float(value.item())
        for name, value in variables.items()
        if _last(name) in _RATE_NAMES and value.size == 1 and value.dtype.kind in "iuf" and 1 <= value.item() <= 1e6
    }
    return rates.pop() if len(rates) == 1 else None


def _time_axis(variables: Variables, samples: int, rate: float | None) -> tuple[float, float] | None:
    """The rate and the first time in seconds, from evenly spaced times in s or ms that agree with `rate`."""
    for name, value in variables.items():
        if re.match(r"t$|time", _last(name)) and value.shape == (samples,) and value.dtype.kind in "iuf":
            times = value.astype(float)
            step = (times[-1] - times[0]) / max(samples - 1, 1)
            if not (step > 0 and np.allclose(np.diff(times), step, rtol=0.05, atol=0)):
                continue
            if step == 1 and times[0] >= 0 and rate != 1000:  # may merely count the samples
                continue
            second = 1000 if step > 0.1 else 1  # no EEG is sampled below 10 Hz
            if rate is None or np.isclose(rate, second / step, rtol=0.01):
                return rate or round(second / step, 3), times[0] / second
    return None


def _channel_names(variables: Variables, count: int) -> list[str]:
    for name, value in variables.items():
        if _last(name) in _CHANNEL_NAMES and value.dtype.kind == "U" and value.size == count:
            return [str(item).strip() for item in value.flat]
    return [f"channel {number + 1}" for number in range(count)]
