"""From a time stamp for each sample to the true rate, the gaps, and the sample of each marker.

Samples stay side by side as the file has them. A gap is a join, which no filter and no trial crosses.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import minimum_filter1d

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.loaded import Clock

__all__ = ["Clock", "gap_notes", "mark_events", "mark_gaps", "read_clock", "sample_places"]

GAP = "EDGE gap"
"""The annotation on the first sample after a gap. MNE's own filters stop at it too."""
_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048])
_CATCH_UP = 2.0
"""The seconds in which samples that are only late are back on time. After a loss, they never are."""


def read_clock(name: str, stamps: Any, nominal: float | None = None) -> Clock:
    """The clock behind stamps in seconds, which may jitter, come in bunches, skip, or belie the `nominal` rate."""
    stamps = np.asarray(stamps, float)
    steps = np.diff(stamps)
    if not (np.isfinite(stamps).all() and (steps > 0).any()):
        raise CoadaptError(f"The time stamps of {name} are missing or do not advance. Give its rate with --sfreq.")
    gaps = _long_steps(steps)
    if _are_bunches(steps, gaps):
        stamps = np.repeat(stamps[np.r_[gaps - 1, -1]], np.diff(np.r_[0, gaps, len(stamps)]))
        gaps = _long_steps(steps := np.diff(stamps))
    period = _period(stamps, np.arange(len(stamps)), gaps) or np.ptp(stamps) / len(steps)
    for _ in range(4):
        # Of samples that arrive together, only the last is on time.
        prompt = np.flatnonzero(np.r_[(steps > period / 2) | (steps < -_CATCH_UP), True])
        period = _period(stamps, prompt, gaps) or period
        lag = stamps[prompt] - stamps[0] - prompt * period
        width = max(round(_CATCH_UP / period * len(prompt) / len(stamps)), 8)
        earlier, gaps = gaps, prompt[_lasting_rises(lag, width, period)] + 1
        if np.array_equal(earlier, gaps):
            break
    times = stamps[0] + np.arange(len(stamps)) * period
    for begin, end in itertools.pairwise([0, *gaps, len(stamps)]):
        low, high = np.searchsorted(prompt, (begin, end))
        blocks = np.array_split(np.arange(low, high), max((high - low) // width, 1))
        knots = [(prompt[block].mean(), np.median(lag[block])) for block in blocks]
        times[begin:end] += np.interp(np.arange(begin, end), *np.transpose(knots))
    sfreq = _rounded(1 / period, nominal)
    notes = gap_notes(name, times[gaps] - times[gaps - 1] - period)
    if nominal and sfreq != nominal:
        notes.append(
            f"{name} says {nominal:g} Hz, but its time stamps show {sfreq:g} Hz, which is used. "
            f"If the stamps are wrong, give --sfreq {nominal:g}."
        )
    return Clock(sfreq, times, gaps, tuple(notes))


def gap_notes(name: str, seconds: Array) -> list[str]:
    """A warning about gaps of these lengths. One below zero is a clock that was set back."""
    notes, lost = [], seconds[seconds >= 0]
    if len(lost):
        held = "a gap of" if len(lost) == 1 else f"{len(lost)} gaps, in all"
        notes.append(f"{name} has {held} {lost.sum():.3g} s. Trials that a gap touches are left out.")
    if len(lost) < len(seconds):
        notes.append(f"The clock of {name} jumps back by {-seconds.min():.3g} s. Trials across a jump are left out.")
    return notes


def sample_places(clock: Clock) -> Array:
    """The number of each sample, counting those that were lost."""
    places = np.arange(len(clock.times))
    lost = np.r_[0, np.maximum(np.round(np.diff(clock.times) * clock.sfreq).astype(int) - 1, 0)]
    return places + np.cumsum(np.isin(places, clock.gaps) * lost)


def mark_gaps(raw: Any, gaps: Any) -> None:
    """Mark joins on a `Raw`, each by the first sample after it. Trials that one touches are left out and counted."""
    _annotate(raw, np.asarray(gaps), [GAP] * len(gaps))


def mark_events(name: str, raw: Any, clock: Clock, times: Any, words: Sequence[str]) -> list[str]:
    """Annotate markers, given by their times on the `clock`. Returns a warning if some lie outside the signal."""
    samples = clock.samples(times)
    inside = samples >= 0
    _annotate(raw, samples[inside], [word for word, kept in zip(words, inside, strict=True) if kept])
    early = int(np.sum(~inside & (np.asarray(times) < clock.times[0])))
    sides = {"before the EEG starts": early, "after the EEG ends": int(np.sum(~inside)) - early}
    shown = " and ".join(f"{count} {side}" for side, count in sides.items() if count)
    return [f"{name}: left out {np.sum(~inside)} of {len(inside)} markers, {shown}."] if shown else []


def _annotate(raw: Any, samples: Array, words: list[str]) -> None:
    if words:
        raw.annotations.append(raw.first_time + samples / raw.info["sfreq"], np.zeros(len(words)), words)


def _long_steps(steps: Array) -> Array:
    """A first guess at the gaps: steps well over the usual one, which for bunches is that between them."""
    rising = np.sort(steps[steps > 0])
    spent = np.cumsum(np.minimum(rising, rising[int(0.999 * (len(rising) - 1))].clip(max=0.25)))
    usual = rising[np.searchsorted(spent, spent[-1] / 3)]
    spread = np.median(np.abs(rising[rising > usual / 4] - usual))
    return np.flatnonzero((steps > 1.5 * usual + 5 * spread) | (steps < -_CATCH_UP)) + 1


def _are_bunches(steps: Array, gaps: Array) -> bool:
    """Whether these gaps are what short bunches leave between them when they are dated back at too high a rate."""
    if len(gaps) < 20 or (step := np.median(steps)) <= 0:
        return False
    sizes = np.diff(gaps)
    missing = steps[gaps[1:] - 1] / step - 1
    low, usual, high = np.quantile(missing / sizes, (0.25, 0.5, 0.75))
    lost = usual < 0.5 and np.median(np.abs(missing - missing.round())) < 0.05  # a few whole samples
    return bool(np.quantile(sizes, 0.9) * step < 0.6 and high - low < 0.5 * usual and not lost)


def _period(stamps: Array, used: Array, gaps: Array) -> float | None:
    """The slope of the `used` stamps, by least squares with a level of its own between each two gaps."""
    stretch = np.searchsorted(gaps, used, "right")
    index = used - (np.bincount(stretch, used) / np.maximum(np.bincount(stretch), 1))[stretch]
    slope = index @ (stamps[used] - stamps[np.r_[0, gaps]][stretch]) / max(index @ index, 1e-12)
    return float(slope) if slope > 0 else None


def _lasting_rises(lag: Array, width: int, period: float) -> Array:
    """The places after which the stamps' `lag` rises and stays up for `width` of them, or the clock is set back."""
    resets = np.flatnonzero(np.diff(lag) < -_CATCH_UP)
    resets = resets[[lag[at + 1] < lag[max(at - width, 0) : at + 1].min() - _CATCH_UP / 2 for at in resets]]
    parts = np.split(lag, resets + 1)
    floor = np.concatenate([minimum_filter1d(part, width, mode="nearest", origin=-(width // 2)) for part in parts])
    rises = np.diff(floor)
    jitter, worst = np.quantile(lag - floor, (0.9, 0.999))
    found = np.flatnonzero(rises > max(0.6 * period, jitter))
    # The last few stamps before a gap or the end have no time left in which to catch up.
    hurried = np.diff(np.r_[found, len(lag)]) <= width // 4
    return np.union1d(found[~hurried | (rises[found] > 1.5 * worst)], resets)


def _rounded(measured: float, nominal: float | None) -> float:
    usual = _USUAL_RATES[np.argmin(np.abs(_USUAL_RATES - measured))]
    for rate, tolerance in ((nominal, 0.01), (round(measured), 1e-5), (usual, 0.01), (round(measured), 1e-3)):
        if rate and abs(measured / rate - 1) <= tolerance:
            return float(rate)
    return float(f"{measured:.6g}")
