"""Filtering a recording and cutting it into trials, a part at a time so that long ones fit in memory."""

import bisect
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.epochs import Span
from coadapt.recordings.files import Recording
from coadapt.recordings.loaded import annotated_spans, quiet_mne, reading, some

BLOCK = 1 << 22
"""The values that are filtered at once."""


def cut_trials(
    recording: Recording, channels: list[str], places: Array, band: Span | None, window: Span, sfreq: float
) -> tuple[Array, Array]:
    """The filtered trials at the rate `sfreq`, in volts, and the indices into `places` of those that were kept."""
    start, length = round(window[0] * sfreq), round((window[1] - window[0]) * sfreq)
    shown = f"The window {window[0]:g} to {window[1]:g} s"
    signal = recording.signal
    with quiet_mne() as mne, reading(recording.name):
        if isinstance(signal, mne.io.BaseRaw):
            data, usable = _from_raw(mne, recording, channels, places, band, start, length, sfreq)
        else:
            first = start - round(signal.times[0] * sfreq)
            if not 0 <= first <= round(len(signal.times) * sfreq / signal.info["sfreq"]) - length:
                doubts = [note for note in recording.assumed if "--sfreq" in note or "--tmin" in note]
                raise CoadaptError(
                    f"{shown} reaches outside the epochs of {recording.name}, which span {signal.tmin:g} to "
                    f"{signal.tmax:g} s. {' '.join(['Choose a window inside them.', *doubts])}"
                )
            data, usable = _from_epochs(mne, recording, channels, places, band, first, length, sfreq)
    if usable.any():
        # In a flat stretch, only rounding errors are left.
        size = np.ptp(data, axis=2).max(axis=1)
        usable &= size > 1e-6 * np.median(size[usable])
    if not usable.any():
        raise CoadaptError(
            f"{shown} leaves no trial of {recording.name}: all are flat, hold NaN, are marked as bad, touch a "
            "gap or reach outside the recording. Choose another window, or leave that file out."
        )
    data *= recording.scale
    return data if usable.all() else data[usable], np.flatnonzero(usable)


def _from_raw(
    mne: Any,
    recording: Recording,
    channels: list[str],
    places: Array,
    band: Span | None,
    start: int,
    length: int,
    sfreq: float,
) -> tuple[Array, Array]:
    raw = recording.signal
    rate, total = raw.info["sfreq"], raw.n_times
    ratio = sfreq / rate
    if max(length, abs(start)) > total * ratio:
        return np.zeros(0), np.zeros(len(places), bool)
    firsts = np.round((places - raw.first_samp) * ratio).astype(int) + start
    usable = (firsts >= 0) & (firsts + length <= round(total * ratio))
    data, spoiled = np.zeros((len(places), len(channels), length)), recording.bad_samples()
    at = 0
    for part in _filtered_parts(mne, recording, channels, band, sfreq, spoiled):
        for trial in np.flatnonzero(usable & (firsts < at + part.shape[1]) & (firsts + length > at)):
            first = firsts[trial]
            begin, end = max(first, at), min(first + length, at + part.shape[1])
            data[trial, :, begin - first : end - first] = part[:, begin - at : end - at]
        at += part.shape[1]
    before = np.r_[0, np.cumsum(spoiled)]
    begins, ends = (np.clip(np.round(edge / ratio).astype(int), 0, total) for edge in (firsts, firsts + length))
    # Past a join, the time since the cue is unknown. A cue that fell into a gap lies on the last sample before it.
    cues, joins = places - raw.first_samp, recording.joins()
    usable &= np.searchsorted(joins, np.minimum(begins, cues), "right") == np.searchsorted(
        joins, np.maximum(ends, cues + 2)
    )
    return data, usable & (before[ends] == before[begins])


def _edges(recording: Recording) -> list[int]:
    """The samples between which the signal is filtered alone: where recordings were joined, or acquisition paused."""
    edges = {0, recording.signal.n_times, *recording.joins().tolist()}
    for text, begin, end in annotated_spans(recording.signal):
        if text.startswith("bad_acq_skip"):
            edges |= {begin, end}
    return sorted(edges)


def _filtered_parts(
    mne: Any, recording: Recording, channels: list[str], band: Span | None, sfreq: float, spoiled: Array
) -> Iterator[Array]:
    """The filtered signal at the rate `sfreq`, in consecutive (C, T) parts. Holes are marked in `spoiled`.

    Each part is read with margins wider than the filters, so the parts join as if filtered in one piece.
    """
    raw, picks = recording.signal, recording.picks(channels)
    rate, total, edges = raw.info["sfreq"], int(raw.n_times), _edges(recording)
    # Only whole periods resample exactly. For any other length, MNE designs a filter 20 times as long as the signal.
    ratio = Fraction(sfreq / rate).limit_denominator(max(10_000, math.ceil(rate / sfreq)))
    period, taps = ratio.denominator, len(mne.filter.create_filter(None, rate, *band)) if band else 0
    margin = period * math.ceil((2 * taps + 20 * max(rate / sfreq, 1)) / period)
    step = period * math.ceil(max(BLOCK // len(picks), 8 * margin) / period)
    missing = np.zeros(len(picks))
    levels: dict[int, Array] = {}
    for at in range(0, total, step):
        low, high = max(at - margin, 0), min(at + step + margin, total)
        block = raw.get_data(picks, low, high)
        holes = ~np.isfinite(block)
        for row in np.flatnonzero(holes.any(axis=1)):  # bridged, or the filter would spread them
            gaps, good = np.flatnonzero(holes[row]), np.flatnonzero(~holes[row])
            block[row, gaps] = np.interp(gaps, good, block[row, good]) if len(good) else 0
            missing[row] += holes[row, at - low : at - low + step].sum()
            spoiled[low + gaps] = True
        near = edges[max(bisect.bisect_right(edges, low) - 1, 0) : bisect.bisect_left(edges, high) + 1]
        for begin, end in itertools.pairwise(near):
            if band and (piece := block[:, max(begin - low, 0) : max(end - low, 0)]).size:
                piece[:] = _filtered(mne, piece - levels.setdefault(begin, piece[:, :1].copy()), rate, band)
        if extra := (low - high) % period:
            block = np.pad(block, ((0, 0), (0, extra)), "reflect")
        yield _resampled(mne, block, rate, sfreq)[:, int((at - low) * ratio) : int((at - low + step) * ratio)]
    _check_holes(recording.name, channels, missing / total)


def _from_epochs(
    mne: Any,
    recording: Recording,
    channels: list[str],
    places: Array,
    band: Span | None,
    first: int,
    length: int,
    sfreq: float,
) -> tuple[Array, Array]:
    whole, rate = recording.signal.get_data(copy=False), recording.signal.info["sfreq"]
    data, usable = np.zeros((len(places), len(channels), length)), np.ones(len(places), bool)
    step = max(BLOCK // (len(places) * whole.shape[2]), 1)
    for at in range(0, len(channels), step):
        names = channels[at : at + step]
        block = whole[np.ix_(places, np.array(recording.picks(names)))]
        holes = ~np.isfinite(block).all(axis=2)
        _check_holes(recording.name, names, holes.mean(axis=0))
        block[holes] = 0
        usable &= ~holes.any(axis=1)
        if band:
            block = _filtered(mne, block - block[..., :1], rate, band, pad="edge")
        block = _resampled(mne, block, rate, sfreq)
        data[:, at : at + step] = block[..., first : first + length]
    return data, usable


def _filtered(mne: Any, block: Array, rate: float, band: Span, pad: str = "reflect_limited") -> Array:
    """Callers take off the first sample's level, so that a constant channel filters to exactly zero."""
    return mne.filter.filter_data(block, rate, *band, pad=pad, copy=False)


def _resampled(mne: Any, block: Array, rate: float, sfreq: float) -> Array:
    if np.isclose(rate, sfreq, rtol=1e-6):
        return block
    return mne.filter.resample(block, sfreq, rate, npad=0, method="polyphase")


def _check_holes(name: str, channels: list[str], shares: Array) -> None:
    if broken := [channel for channel, share in zip(channels, shares, strict=True) if share > 0.5]:
        raise CoadaptError(
            f"{name} has mostly NaN or infinite samples in {some(broken)}. "
            f"Leave them out with --exclude {','.join(broken)}."
        )
