"""What is in a recording, and what may be wrong with it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.recordings.channels import amplitudes, standard_names
from coadapt.recordings.cues import imbalance
from coadapt.recordings.cutting import BLOCK
from coadapt.recordings.files import Recording, no_channels, open_recordings
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.loaded import quiet_mne, reading, some

_IN_VOLTS = ("eeg", "ecog", "seeg", "dbs", "eog", "ecg", "emg")


def inspect_recordings(recordings: Any, arrays: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The channels, rate, amplitude, events and warnings of each recording, as `read_trials` would see them."""
    opened = open_recordings(recordings, ArrayFormat.parse(arrays or {}, "recordings"))
    reports = [_describe(recording) for recording in opened]
    warnings = []
    if len(rates := sorted({report["sfreq"] for report in reports})) > 1:
        shown = some([f"{rate:g}" for rate in rates])
        warnings.append(f"The rates differ ({shown} Hz): use the files together with --resample {rates[0]:g}.")
    sets = [set(recording.channels) for recording in opened]
    if odd := sorted(set.union(*sets) - set.intersection(*sets)):
        warnings.append(f"Not every file has {some(odd)}: leave those out with --exclude.")
    return {"recordings": reports, "warnings": warnings}


def _describe(recording: Recording) -> dict[str, Any]:
    signal, names = recording.signal, list(recording.kinds)
    continuous, sfreq = hasattr(signal, "n_times"), float(signal.info["sfreq"])
    with quiet_mne(), reading(recording.name):
        sizes = dict(zip(names, 1e6 * recording.scale * amplitudes(signal, range(len(names))), strict=True))
        flat, missing = _faults(recording)
        line = _mains(recording) if continuous else None
    bads = recording.bads
    used = [name for name in recording.channels if name not in bads]
    channels = [
        {
            "name": name,
            "type": kind,
            "used": name in used,
            "amplitude_uv": float(sizes[name]) if kind in _IN_VOLTS else None,
        }
        for name, kind in recording.kinds.items()
    ]
    events = {name: len(places) for name, places in (recording.triggers | recording.events).items()}
    live = [sizes[name] for name in used if recording.kinds[name] in _IN_VOLTS and sizes[name] > 0]
    typical = float(np.median(live)) if live else None

    warnings = list(recording.assumed)
    if not recording.channels:
        warnings.append(no_channels(recording))
    if continuous and len(joins := recording.joins()) and not any("gap" in note for note in warnings):
        warnings.append(f"It is joined from {len(joins) + 1} pieces. Trials across a join are left out.")
    if not events:
        warnings.append("There are no events. Give them with --labels FILE.")
    warnings += imbalance({name: len(places) for name, places in (recording.events or recording.triggers).items()})
    loud = [name for name in used if typical and sizes[name] > 10 * typical]
    placeless = [name for name in used if recording.kinds[name] == "eeg" and name.lower() not in standard_names()]
    for found, text in (
        (flat, "Flat: {}. Leave them out with --exclude."),
        (missing, "NaN or infinite samples in {}. Trials that hold them are left out; or use --exclude."),
        (loud, "Over ten times the typical amplitude: {}. Consider --exclude."),
        (bads, "Marked as bad, and left out: {}."),
        (placeless, "Not in the 10-05 system, and used as EEG all the same: {}. See --channel-names and --exclude."),
    ):
        if found:
            warnings.append(text.format(some(found)))
    if line:
        warnings.append(f"There is strong {line} Hz mains noise. Keep --band below it.")
    return {
        "name": recording.name,
        "sfreq": sfreq,
        "seconds": len(signal.times) / sfreq,
        "trials": None if continuous else len(signal),
        "tmin": None if continuous else float(signal.tmin),
        "amplitude_uv": typical,
        "channels": channels,
        "events": events,
        "warnings": warnings,
    }


def _faults(recording: Recording) -> tuple[list[str], list[str]]:
    """The channels that never change, and those with samples that are not finite."""
    signal, flat, missing = recording.signal, [], []
    samples = signal.n_times if hasattr(signal, "n_times") else len(signal) * len(signal.times)
    step = max(BLOCK // samples, 1)
    for at in range(0, len(recording.channels), step):
        names = recording.channels[at : at + step]
        for name, values in zip(names, np.moveaxis(signal.get_data(recording.picks(names)), -2, 0), strict=True):
            if not np.isfinite(values).all():
                missing.append(name)
            elif not np.ptp(values):
                flat.append(name)
    return flat, missing


def _mains(recording: Recording) -> int | None:
    """50 or 60, if the typical channel's first minute has 100 times more power there than a few hertz away."""
    from scipy.signal import welch

    raw, rate = recording.signal, recording.signal.info["sfreq"]
    if not recording.channels or raw.n_times < 2 * rate:
        return None
    start: Array = raw.get_data(recording.picks(recording.channels), 0, round(60 * rate))
    hertz, power = welch(np.nan_to_num(start), rate, nperseg=round(rate))
    power = np.median(power, axis=0)
    for line in (50, 60):
        away = np.abs(hertz - line)
        if line + 1 < rate / 2 and power[away.argmin()] > 100 * np.median(power[(away > 2) & (away < 8)]):
            return line
    return None
