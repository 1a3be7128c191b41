"""Labels that are kept apart from their recording."""

from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats.event_files import Listed, read_events
from coadapt.recordings.formats.onsets import UNITS, in_samples, place_onsets, readings
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.loaded import Loaded, label_name, some

Events = dict[str, Array]
_MARKS = ("BAD_", "BAD ", "EDGE ")
"""How MNE's annotations of bad spans and joins begin."""


def labelled_events(path: Path, cues: Events, loaded: Loaded, form: ArrayFormat) -> Events:
    """Events from a table of onsets and labels, or from a list that gives each of the `cues` its label.

    `loaded` gets the warnings, and a copy of its signal if the file marks spans of it as bad.
    """
    listed, signal = read_events(path), loaded.signal
    spellings: dict[str, str] = {}
    names = np.array([spellings.setdefault(name.lower(), name) for name in map(label_name, listed.labels)])
    kept = ~np.isin(np.char.lower(names), ("", "n/a", "nan"))
    continuous = hasattr(signal, "n_times")
    if not continuous or (samples := _samples(path, listed, loaded, form, cues)) is None:
        places = _cue_places(path, cues, form.cue, len(names))
    else:
        places, rate = signal.first_samp + samples, signal.info["sfreq"]
        marks = np.array(
            [(name.upper() if listed.mne else name).startswith(_MARKS) or name == "boundary" for name in names]
        )
        if marks.any():
            durations = np.zeros(len(names)) if listed.durations is None else listed.durations
            loaded.signal = signal.copy()
            loaded.signal.annotations.append(places[marks] / rate, durations[marks], names[marks])
        kept &= ~marks
    return {name: places[kept & (names == name)] for name in sorted(set(names[kept].tolist()))}


def _samples(path: Path, listed: Listed, loaded: Loaded, form: ArrayFormat, cues: Events) -> Array | None:
    """The events' samples, from 0 at the start of a continuous recording. None if the labels go to its cues."""
    raw, clock = loaded.signal, loaded.clock
    rate, total, unit = raw.info["sfreq"], int(raw.n_times), form.onset_unit or listed.unit
    if listed.onsets is None:
        return None
    values = np.asarray(listed.onsets, float)
    if listed.mne and form.onset_unit is None:
        samples = _from_mne(path, listed, values, loaded)
    elif unit is not None:
        samples = in_samples(values, unit, rate, clock)
    elif form.cue is not None or (
        len(values) in (*map(len, cues.values()), sum(map(len, cues.values())))
        and not readings(listed.column, values, rate, total, listed.first, clock)
    ):
        return None
    else:
        samples, notes = place_onsets(path.name, listed.column, values, rate, total, listed.first, None, clock)
        loaded.notes += notes
    if not (inside := (samples >= 0) & (samples < total)).any():
        raise CoadaptError(
            f"The onsets in {path.name} lie outside the recording's {total / rate:g} s. Count them from its start, "
            f"in a column named onset (seconds), onset_ms or sample, or give --onset-unit: {', '.join(UNITS)}."
        )
    if inside.mean() < 0.75:
        loaded.notes.append(
            f"{np.sum(~inside)} of the {len(inside)} onsets in {path.name} lie outside the recording. If the file "
            "belongs to it, give their unit with --onset-unit."
        )
    # Far enough outside for no window to reach back in.
    return np.where(inside, samples, -(2 * total + np.arange(len(samples))))


def _from_mne(path: Path, listed: Listed, values: Array, loaded: Loaded) -> Array:
    """MNE counts from the start of the acquisition, which in a cropped or a Neuromag file precedes the first sample."""
    raw = loaded.signal
    rate, total, date = raw.info["sfreq"], int(raw.n_times), raw.info["meas_date"]
    origin = listed.origin.timestamp() if listed.origin is not None else 0.0
    if dated := bool(origin) or values.min() > 1e8 * (rate if listed.unit != "s" else 1):
        if date is None and listed.unit == "s" and (clock := loaded.clock) is not None:
            # A table's own times are seconds since 1970, or else since midnight.
            days = 86400 * np.round((origin + values.min() - clock.times[0]) / 86400)
            if ((samples := clock.samples(origin + values - days * (clock.times[0] < 1e8))) >= 0).mean() >= 0.75:
                return samples
        if date is None and not origin:
            raise CoadaptError(
                f"The onsets in {path.name} are dates, and its recording has none that fit. Save them in seconds "
                "from its start, as Annotations.save does in a .txt file."
            )
        values = values + (origin - date.timestamp() if date is not None else 0)
    counted = values * (rate if listed.unit == "s" else 1)
    if listed.unit is None and values.max() * rate < total:  # three columns of onset, duration and label
        loaded.notes.append(f"The onsets in {path.name} are read as seconds. If they are not, give --onset-unit.")
        return np.round(values * rate).astype(int)
    either = [np.round(counted - first).astype(int) for first in (raw.first_samp, 0)]
    fits = [np.sum((samples >= 0) & (samples < total)) for samples in either]
    if raw.first_samp and fits[0] == fits[1] and not dated and listed.unit != "sample0":
        loaded.notes.append(
            f"The onsets in {path.name} count from {raw.first_time:g} s before its recording's first sample, as "
            f"MNE's own do. To count from that sample, give --onset-unit {listed.unit or 'sample0'}."
        )
    return either[int(fits[1] > fits[0] and not dated and listed.unit != "sample0")]


def _cue_places(path: Path, cues: Events, cue: str | None, count: int) -> Array:
    counts = some([f"{len(places)} of {name}" for name, places in cues.items()], 12) or "no events"
    if cue is not None:
        choices = [[name.strip() for name in cue.split(",")]]
    else:
        choices = [[name] for name in cues] + ([list(cues)] if len(cues) > 1 else [])
    fitting = [names for names in choices if set(names) <= set(cues) and sum(len(cues[n]) for n in names) == count]
    if len(fitting) != 1:
        raise CoadaptError(
            f"{path.name} has {count} labels without onsets, and its recording has {counts}. Name the events they "
            "belong to with --cue, or give the file a header: label, or onset,label."
        )
    return np.sort(np.concatenate([cues[name] for name in fitting[0]]))
