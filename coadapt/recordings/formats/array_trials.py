"""Arrays that are cut into trials, as `Epochs`: which axis is which, and each trial's label."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt.recordings.formats import array_events
from coadapt.recordings.formats.array_facts import NO_RATE, channel_names, numbered, stored_rate, time_axis
from coadapt.recordings.formats.event_files import count_labels
from coadapt.recordings.formats.onsets import words
from coadapt.recordings.formats.runs import Part
from coadapt.recordings.layout import ASSUMED_SFREQ, ArrayFormat
from coadapt.recordings.loaded import Loaded, label_name, some

AXES = ("trials", "channels", "samples")


def read_cut(path: Path, parts: list[Part], form: ArrayFormat, notes: list[str]) -> Loaded:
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
    if len({(each[1].shape[1:], stored_rate(each[0])) for each in found}) > 1:
        raise CoadaptError(
            f"The runs of {path.name} differ in shape or rate. Choose one, as in --data-var {part.name}."
        )
    if len(found) > 1:
        data = np.concatenate([each[1] for each in found])
        labels = None if labels is None else np.concatenate([np.asarray(each[2]) for each in found])
    names = channel_names(part, data.shape[1]) or numbered(data.shape[1])
    if covariances:
        return Loaded(_as_epochs(path, data, labels, names, data.shape[2], 0.0), notes, None, covariances=True)
    rate = form.sfreq or stored_rate(part)
    sfreq, start = time_axis(part, data.shape[2], rate) or (rate, None)
    if sfreq is None:
        notes.append(NO_RATE)
    if form.tmin is None and start is None:
        notes.append("The trials are assumed to start at the event: give --tmin if they do not.")
    tmin = (start or 0.0) if form.tmin is None else form.tmin
    return Loaded(_as_epochs(path, data, labels, names, sfreq or ASSUMED_SFREQ, tmin), notes, None)


def given_axes(text: str, shape: tuple[int, ...]) -> list[str]:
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
        axes = given_axes(form.axes, data.shape)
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
    stated = [at for at in everywhere if at != first and channel_names(part, shape[at])]
    timed = [at for at in everywhere if at != first and time_axis(part, shape[at], None)]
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
