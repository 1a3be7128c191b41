"""What the variables beside a signal say of its rate, its times and its channels."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt.recordings.channels import standard_names
from coadapt.recordings.formats.clock import Clock, read_clock
from coadapt.recordings.formats.onsets import is_whole, words
from coadapt.recordings.formats.runs import TIME, Part
from coadapt.recordings.layout import ASSUMED_SFREQ, ArrayFormat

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
NO_RATE = f"The arrays have no sampling rate, so {ASSUMED_SFREQ:g} Hz is assumed: give --sfreq."


def _key(name: str) -> str:
    return words(name).replace(" ", "")


def stored_rate(part: Part) -> float | None:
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


def time_axis(part: Part, samples: int, rate: float | None) -> tuple[float, float] | None:
    """The rate and the first time in seconds, from evenly spaced times in s or ms that agree with `rate`."""
    for times in _time_lists(part, samples):
        step = (times[-1] - times[0]) / (samples - 1)
        if step > 0 and np.allclose(np.diff(times), step, rtol=0.05, atol=0) and not _counts(times, rate):
            second = 1000 if step > 0.1 else 1  # no EEG is sampled below 10 Hz
            if rate is None or np.isclose(rate, second / step, rtol=0.01):
                return rate or round(second / step, 3), times[0] / second
    return None


def clock_of(path: Path, run: Part, form: ArrayFormat) -> Clock | None:
    """The clock of a continuous run, if a variable or its first row has the times of its samples in s or ms."""
    rate, total = stored_rate(run), run.data.shape[1]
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


def channel_names(part: Part, count: int) -> list[str] | None:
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


def numbered(count: int) -> list[str]:
    return [f"channel {number + 1}" for number in range(count)]
