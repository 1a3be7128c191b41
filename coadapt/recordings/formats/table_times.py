"""A table's rate and gaps, from its time stamps, its packet counter and what it states."""

import re
from dataclasses import replace

import numpy as np

from coadapt._support.arrays import Array
from coadapt.recordings.formats.clock import Clock, gap_notes, read_clock

SLOWEST = 10
"""No EEG is sampled at fewer hertz."""
_LATE = 0.25
"""The seconds by which a counter may show a longer loss than the stamps do, and be believed."""
_UNITS = {"ms|msec|millis(econds)?": 1e-3, "[u\u03bc]s|micros(econds)?": 1e-6, "ns": 1e-9}


def second_in(title: str, stamps: Array, rate: float | None) -> float | None:
    """The seconds in one unit of these stamps. None if they do not advance, or may only count samples."""
    known = stamps[np.isfinite(stamps)]
    if not ((steps := np.diff(known)) > 0).any():
        return None
    for pattern, second in _UNITS.items():
        if re.search(rf"(\b|_)({pattern})\b", title.lower()):
            return second
    for second in (1, 1e-3, 1e-6, 1e-9):
        if 1e9 < np.median(known) * second < 4e9:  # since 1970
            return second
    if np.mean(steps == 1) > 0.9:
        return None
    usual = np.mean(np.clip(steps, 0, np.quantile(steps[steps > 0], 0.9))) * len(known) / len(stamps)
    # Without a stated rate, the unit is the one that gives 10 to 10,000 Hz.
    return min((1, 1e-3, 1e-6, 1e-9), key=lambda second: abs(np.log(usual * second * (rate or SLOWEST * 1000**0.5))))


def past_midnight(seconds: Array) -> Array:
    """Times of day that go on rising. A spreadsheet may have cut off the hours, and then they wrap each hour."""
    known = np.isfinite(seconds)
    seconds = seconds.copy()
    seconds[known] = np.unwrap(seconds[known], period=3600 if np.nanmax(seconds, initial=0) < 3600 else 86400)
    return seconds


def filled(stamps: Array) -> Array:
    """Stamps for every row, where only some rows of a packet have one."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) == len(stamps):
        return stamps
    rows, step = np.arange(len(stamps)), np.median(np.diff(stamps[known]) / np.diff(known))
    last = known[np.maximum(np.searchsorted(known, rows, "right") - 1, 0)]
    return stamps[last] + (rows - last) * step


def restarts(stamps: Array) -> Array:
    """The rows at which the times begin anew, as in a table of epochs."""
    steps = np.diff(stamps)
    back = np.flatnonzero(steps < -10 * np.median(np.abs(steps))) + 1
    return back[stamps[back] <= stamps[0] + 0.1 * (stamps[back - 1] - stamps[0])] if np.median(steps) > 0 else back[:0]


def counted(counter: Array) -> Array | None:
    """Each row's sample by a counter that may wrap around, so that lost samples are skipped. None if it is erratic."""
    if len(counter) < 3 or not np.isfinite(counter).all() or (counter % 1).any():
        return None
    if np.sum(np.diff(counter) < 0) >= 3:  # numbers that no turn has are not lost: a Ganglion goes from 0 to 101
        counter = np.unique(counter, return_inverse=True)[1]
    steps = np.diff(counter).astype(np.int64)
    moves = np.flatnonzero(steps)
    if not (steps > 0).any() or np.mean(steps[moves] == (step := int(np.median(steps[steps > 0])))) < 0.8:
        return None
    # Ending at its top is a wrap. Counters that go back from elsewhere were reset, or count within trials.
    back = np.flatnonzero(steps < 0)
    if len(back) and np.mean(counter[back] == counter.max()) >= 0.5:
        steps[back] += int(np.ptp(counter)) + step
    rows_in_packet = int(np.median(np.diff(moves))) if len(moves) > 1 else 1
    lost = np.maximum(np.round(steps / step).astype(np.int64) - 1, 0) * rows_in_packet
    return np.r_[0, np.cumsum(1 + lost)] if lost.sum() < 10 * len(counter) + 1e6 else None


def table_clock(name: str, stamps: Array | None, places: Array, stated: float | None) -> Clock:
    """The clock of rows that are the samples `places` by their counter. Without stamps, the rate must be stated."""
    skips = np.flatnonzero(np.diff(places) > 1) + 1
    if stamps is None:
        assert stated
        return Clock(stated, places / stated, skips, tuple(gap_notes(name, (np.diff(places)[skips - 1] - 1) / stated)))
    joins, steps = restarts(stamps), np.diff(stamps)
    if len(joins):
        steps[joins - 1] = np.median(steps)
        stamps = stamps[0] + np.r_[0, np.cumsum(steps)]
    stamps = _last_bunch_on_time(stamps)
    clock = read_clock(name, stamps, stated)
    if not len(skips):
        return replace(clock, gaps=np.union1d(clock.gaps, joins))
    if np.abs(steps * clock.sfreq - 1).max() < 0.5:  # stamps that were smoothed, and so hide the losses
        times, gaps = clock.times, skips
    else:
        # The counter knows short losses, which jitter hides, and the stamps know those longer than its wrap.
        moves = np.diff(places)
        garbled = moves > (np.maximum(steps, 0) + _LATE) * clock.sfreq + 1
        places = np.r_[0, np.cumsum(np.where(garbled, np.maximum(steps * clock.sfreq, 1).round(), moves))].astype(int)
        samples = np.arange(places[-1] + 1)
        last = np.searchsorted(places, samples, "right") - 1
        due = stamps[last] + (samples - places[last]) / clock.sfreq
        following = np.maximum(stamps[np.minimum(last + 1, len(stamps) - 1)], stamps[last])
        clock = read_clock(name, np.minimum(due, following), stated)
        times, gaps = clock.times[places], np.union1d(skips, np.searchsorted(places, clock.gaps))
    lasted = np.maximum(np.diff(times) - 1 / clock.sfreq, (np.diff(places) - 1) / clock.sfreq)[gaps - 1]
    notes = [*gap_notes(name, lasted), *(note for note in clock.notes if "--sfreq" in note)]
    return Clock(clock.sfreq, times, np.union1d(gaps, joins), tuple(notes))


def _last_bunch_on_time(stamps: Array) -> Array:
    """The file may end amid the rows that share a stamp, or nearly. They would then seem to follow a gap."""
    steps = np.diff(stamps)
    firsts = np.flatnonzero(steps > 0.1 * np.clip(steps, 0, np.quantile(steps, 0.999)).mean())[-9:] + 1
    if len(firsts) < 3 or (there := len(stamps) - firsts[-1]) >= (usual := np.median(np.diff(firsts))):
        return stamps
    early = (1 - there / usual) * min(np.median(np.diff(stamps[firsts])), stamps[-1] - stamps[firsts[-2]])
    return np.r_[stamps[: firsts[-1]], stamps[firsts[-1] :] - early]


def at_rate(clock: Clock, sfreq: float) -> Clock:
    """The clock with the rate that a person gave. Stamps that disagree are taken to run at the wrong speed."""
    times = clock.times[0] + (clock.times - clock.times[0]) * clock.sfreq / sfreq
    return Clock(sfreq, times, clock.gaps, tuple(note for note in clock.notes if "--sfreq" not in note))
