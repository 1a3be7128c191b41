"""Spike counts and velocities from the Units table and a behavioural time series of an NWB file."""

import re
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.recordings.loaded import some

_VELOCITY = re.compile(r"vel|/ ?s(ec(ond)?)?$|per second", re.IGNORECASE)
_POSITION = re.compile(r"pos|xy", re.IGNORECASE)
_NOT_THE_MOVEMENT = re.compile(r"eye|gaze|pupil|target|joint|muscle|force|acc|emg", re.IGNORECASE)


def read_nwb(path: Path, series: str | None, seconds: float) -> tuple[list[tuple[Array, Array]], list[str]]:
    """Stretches of (bins, units) counts with their (bins, 2) mean velocities, and what deserves a warning.

    A stretch ends where the behaviour has a gap or NaN, a unit was not observed, or the file marks time as invalid.
    """
    pynwb = require("pynwb", "nwb")
    if not path.is_file():
        raise CoadaptError(f"There is no recording at {path}. Check the path.")
    try:
        with warnings.catch_warnings(action="ignore"), pynwb.NWBHDF5IO(str(path), "r") as io:
            return _binned(path, pynwb, io.read(), series, seconds)
    except CoadaptError:
        raise
    except Exception as error:  # on a damaged file, the readers raise errors of every kind
        reason = textwrap.shorten(str(error), 120, placeholder="")
        raise CoadaptError(f"Cannot read {path} ({reason}). Give an intact file of NWB 2.") from error


def _binned(
    path: Path, pynwb: Any, file: Any, name: str | None, seconds: float
) -> tuple[list[tuple[Array, Array]], list[str]]:
    if file.units is None or "spike_times" not in file.units.colnames:
        raise CoadaptError(
            f"{path.name} has no Units table with spike times. Give a file of sorted or threshold units."
        )
    names, chosen = _behaviour(path, pynwb, file, name)
    times = np.asarray(chosen[0].get_timestamps(), float)
    if any(not np.array_equal(other.get_timestamps(), times) for other in chosen[1:]):
        raise CoadaptError(f"In {path.name}, {names} have different times. Name one series with --label-var.")
    values = np.column_stack([np.asarray(each.data[:], float) * each.conversion for each in chosen])
    if values.shape[1] < 2 or len(values) != len(times) or len(times) < 2:
        raise CoadaptError(
            f"In {path.name}, {names} has the shape {values.shape} and {len(times)} times. Name a series of x and y "
            "with --label-var, or one for each: --label-var X,Y."
        )
    notes = [f"In {path.name}, only the first two columns of {names} are used, as x and y."] * (values.shape[1] > 2)
    position = not _is_velocity(chosen[0]) and _is_position(pynwb, chosen[0])
    if position:
        notes.append(f"In {path.name}, the velocity is taken from the positions in {names}. Or give --label-var.")
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order, :2]
    step = np.median(np.diff(times))
    whole = np.isfinite(values).all(axis=1) & np.isfinite(times)
    times, values = times[whole], values[whole]
    # A few lost samples are bridged, as long as no bin is left without one.
    breaks = np.flatnonzero(np.diff(times) > max(1.9 * step, seconds / 2))
    spans = np.column_stack([times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]]]) if len(times) else np.zeros((0, 2))
    recorded = np.ptp(spans, axis=1).sum()
    for allowed in _observed(file):
        spans = _overlap(spans, allowed)
    edges = [low + seconds * np.arange(int((high - low) / seconds + 1e-6) + 1) for low, high in spans]
    if not (edges := [each for each in edges if len(each) > 1]):
        raise CoadaptError(
            f"In {path.name}, {names} has no values while all units are observed. Name another series with --label-var."
        )
    if (used := np.ptp(spans, axis=1).sum()) < 0.99 * recorded:
        notes.append(f"{path.name}: left out {recorded - used:.3g} s that are invalid, or without some of the units.")
    every = np.concatenate(edges)
    track = values if position else cumulative_trapezoid(values, times, axis=0, initial=0)
    places = np.column_stack([np.interp(every, times, column) for column in track.T])
    spikes = (np.sort(file.units.get_unit_spike_times(row)) for row in range(len(file.units)))
    before = np.column_stack([np.searchsorted(own, every).astype(np.int32) for own in spikes])
    cuts = np.cumsum([len(each) for each in edges])[:-1]
    pairs = zip(np.split(before, cuts), np.split(places, cuts), strict=True)
    return [(np.diff(counts, axis=0), np.diff(at, axis=0) / seconds) for counts, at in pairs], notes


def _behaviour(path: Path, pynwb: Any, file: Any, name: str | None) -> tuple[str, list[Any]]:
    """The series that `name` asks for, or else the only velocity, or else the only position."""
    found = {_place(item): item for item in file.objects.values() if isinstance(item, pynwb.TimeSeries)}
    names = [key.rpartition("/")[2] for key in found]
    short = {own if names.count(own) == 1 else key: item for own, (key, item) in zip(names, found.items(), strict=True)}
    if name is not None:
        asked = [name] if name in found | short else [part.strip() for part in name.split(",")]
        if absent := [part for part in asked if part not in found | short]:
            raise unknown(f"{path.name} time series", absent[0], short)
        return name, [(found | short)[part] for part in asked]
    planar = {key: item for key, item in short.items() if np.shape(item.data)[1:] in ((2,), (3,))}
    moving = sorted(key for key, item in planar.items() if not _NOT_THE_MOVEMENT.search(_place(item)))
    fitting = [key for key in moving if _is_velocity(planar[key])]
    fitting = fitting or [key for key in moving if _is_position(pynwb, planar[key])]
    if len(fitting) == 1:
        return fitting[0], [planar[fitting[0]]]
    if not short:
        raise CoadaptError(f"{path.name} has no time series of behaviour. Give a file with a velocity or a position.")
    example = next(iter(fitting or moving or sorted(planar)), None) or ",".join(sorted(short)[:2])
    raise CoadaptError(
        f"The movement in {path.name} could be {some(fitting or sorted(short), 12)}. "
        f"Name its velocity or position, as in --label-var {example}."
    )


def _place(item: Any) -> str:
    parent = item.parent
    return item.name if parent is None or parent.parent is None else f"{_place(parent)}/{item.name}"


def _is_velocity(series: Any) -> bool:
    return bool(_VELOCITY.search(_place(series)) or _VELOCITY.search(series.unit))


def _is_position(pynwb: Any, series: Any) -> bool:
    return isinstance(series, pynwb.behavior.SpatialSeries) or bool(_POSITION.search(_place(series)))


def _observed(file: Any) -> list[Array]:
    """Lists of (start, stop), in all of which a moment must lie to be used."""
    lists = {}
    if "obs_intervals" in file.units.colnames:
        for row in range(len(file.units)):
            if len(own := np.asarray(file.units.get_unit_obs_intervals(row), float).reshape(-1, 2)):
                lists[own.tobytes()] = _merged(own)
    if file.invalid_times is not None and len(file.invalid_times):
        invalid = _merged(np.column_stack([file.invalid_times[key].data[:] for key in ("start_time", "stop_time")]))
        lists[b""] = np.r_[-np.inf, invalid.ravel(), np.inf].reshape(-1, 2)
    return list(lists.values())


def _merged(spans: Array) -> Array:
    spans = spans[np.argsort(spans[:, 0])]
    ends = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > ends[:-1] + 1e-9
    return np.column_stack([spans[np.r_[True, apart], 0], ends[np.r_[apart, True]]])


def _overlap(spans: Array, others: Array) -> Array:
    """The time that two ordered lists of separate (start, stop) share."""
    shared = [
        np.clip(others[np.searchsorted(others[:, 1], low, "right") : np.searchsorted(others[:, 0], high)], low, high)
        for low, high in spans
    ]
    return np.concatenate([np.zeros((0, 2)), *shared])
