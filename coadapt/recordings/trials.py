"""Labelled, band-passed trials from one or more recordings."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.cues import event_classes, find_cues, mixed_meanings, respelled
from coadapt.recordings.cutting import cut_trials
from coadapt.recordings.epochs import Span, Trials
from coadapt.recordings.files import Recording, no_channels, open_recordings
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.loaded import some


def read_trials(
    recordings: Any,
    events: Mapping[Any, str] | None = None,
    *,
    band: Span | None,
    window: Span,
    arrays: Mapping[str, Any] | None = None,
) -> Trials:
    """Filter recordings and cut a trial at each event. With `band=None`, nothing is filtered.

    A recording is a path, an MNE `Raw` or `Epochs`, or a run from `read_dataset`; give one or several.
    `events` maps event names to classes, and several may share one. Without it, each name is a class.
    The name `R04+R08:T1` means `T1` only in files with `R04` or `R08` in their names.
    Trials that hold NaN, or reach outside their recording, across a gap or into a span annotated as bad, are left out.
    `arrays` holds the keys of `ArrayFormat`: what the files do not say.
    """
    form = ArrayFormat.parse(arrays or {}, "recordings")
    return cut_recordings(with_waveforms(open_recordings(recordings, form)), form, events, band, window)


def with_waveforms(opened: list[Recording]) -> list[Recording]:
    if stored := [recording.name for recording in opened if recording.covariances]:
        raise CoadaptError(
            f"{stored[0]} holds covariances, and this needs waveforms. "
            "Use 'calibrate --paradigm eeg_imagery' or 'replay --calibrate'."
        )
    return opened


def cut_recordings(
    opened: list[Recording], form: ArrayFormat, events: Mapping[Any, str] | None, band: Span | None, window: Span
) -> Trials:
    """The work of `read_trials`, on recordings that are open."""
    channels, sfreq = _shared_channels(opened), form.resample or _shared_rate(opened)
    _check_spans(band, window, min(sfreq, *(recording.signal.info["sfreq"] for recording in opened)))
    asked, meanings = event_classes(opened, events)
    classes = tuple(dict.fromkeys(asked.values()))

    data, used, at = [], [], []
    labels: list[Array] = []
    warnings = list(dict.fromkeys(note for recording in opened for note in recording.assumed))
    warnings += mixed_meanings(opened, meanings) + respelled(meanings, events)
    if window[1] > (lasts := min(recording.task_seconds for recording in opened)):
        warnings.append(f"This data set's task ends {lasts:g} s after the cue. Choose a --window that ends by then.")
    seen: dict[bytes, str] = {}
    for recording, meaning in zip(opened, meanings, strict=True):
        places, codes = find_cues(recording, {event: classes.index(name) for event, name in meaning.items()})
        if (rejected := np.isin(places, recording.rejected)).any():
            if rejected.all():
                raise CoadaptError(f"The event 1023 rejects all these trials of {recording.name}. Leave that file out.")
            warnings.append(f"{recording.name}: left out {rejected.sum()} of {len(places)} trials, which 1023 rejects.")
            places, codes = places[~rejected], codes[~rejected]
        if not len(places):
            continue
        cut, kept = cut_trials(recording, channels, places, band, window, sfreq)
        if (digest := hashlib.sha256(cut.data).digest()) in seen:
            twice = f"{seen[digest]} and {recording.name} hold the same trials"
            # A copy that only came with a label file of its own adds nothing, if that agrees with the first.
            first = list(seen).index(digest)
            if not form.labels or recording.name in seen.values() or not np.array_equal(codes[kept], labels[first]):
                raise CoadaptError(f"{twice}. Give each once.")
            warnings.append(f"{twice} and labels, so only the first is used.")
            continue
        seen[digest] = recording.name
        if len(kept) < len(places):
            warnings.append(
                f"{recording.name}: left out {len(places) - len(kept)} of {len(places)} trials, which are "
                "flat, hold NaN, are marked as bad, touch a gap or reach outside the recording."
            )
        if flat := [name for index, name in enumerate(channels) if not np.ptp(cut[:, index], axis=1).any()]:
            warnings.append(f"{recording.name} has flat channels: {some(flat)}. Leave them out with --exclude.")
        data.append(cut)
        labels.append(codes[kept])
        used.append(recording)
        at.append(places[kept])
    if not used:
        raise CoadaptError("No run has any of the chosen events. Choose others with --events.")
    return Trials(
        data=data[0] if len(data) == 1 else np.concatenate(data),
        labels=np.concatenate(labels),
        origins=np.repeat(np.arange(len(used)), [len(part) for part in labels]),
        classes=classes,
        files=tuple(recording.name for recording in used),
        channels=tuple(channels),
        sfreq=sfreq,
        events=asked,
        band=band or (0.0, sfreq / 2),
        window=window,
        warnings=tuple(warnings),
        subjects=tuple(recording.subject for recording in used),
        sessions=tuple(recording.session for recording in used),
        stand_ins=any(recording.covariances for recording in used),
        labelled=tuple(dict.fromkeys(name for recording in used for name in recording.labelled)),
        places=np.concatenate(at),
    )


def _shared_rate(recordings: list[Recording]) -> float:
    first, *others = recordings
    for other in others:
        rates = first.signal.info["sfreq"], other.signal.info["sfreq"]
        if not np.isclose(*rates, rtol=1e-6):
            raise CoadaptError(
                f"{first.name} is sampled at {rates[0]:g} Hz and {other.name} at {rates[1]:g} Hz. "
                f"Bring them to one rate with --resample {min(rates):g}."
            )
    return float(first.signal.info["sfreq"])


def _shared_channels(recordings: list[Recording]) -> list[str]:
    """The channels that no recording marks as bad, in the first one's order."""
    first = recordings[0]
    for other in recordings:
        if not other.channels:
            raise CoadaptError(no_channels(other))
        if odd := sorted(set(first.channels) ^ set(other.channels)):
            raise CoadaptError(
                f"{first.name} and {other.name} have different channels: only one has {some(odd)}. "
                "Leave those out with --exclude, or choose shared ones with --channels."
            )
    bad = {name for recording in recordings for name in recording.bads}
    if not (good := [name for name in first.channels if name not in bad]):
        raise CoadaptError("Every channel is marked as bad. Clear some of info['bads'] in MNE.")
    return good


def _check_spans(band: Span | None, window: Span, sfreq: float) -> None:
    # The filter's length grows without bound as an edge nears either limit.
    if band is not None and not 0.1 <= band[0] < band[1] <= sfreq / 2 - 0.1:
        raise CoadaptError(
            f"The band {band[0]:g} to {band[1]:g} Hz is not possible: give a low and then a high edge, "
            f"from 0.1 to {sfreq / 2 - 0.1:g} Hz (just under half the sampling rate)."
        )
    if not 2 / sfreq <= window[1] - window[0] < np.inf:
        raise CoadaptError(
            f"The window {window[0]:g} to {window[1]:g} s is not possible: give a start and then an end, "
            "at least two samples later."
        )
