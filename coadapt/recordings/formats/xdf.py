"""XDF, as Lab Streaming Layer records it: one stream of EEG, and streams of markers."""

from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.recordings.layout import VOLTS, ArrayFormat
from coadapt.recordings.loaded import Loaded, label_name, make_raw, some

SUFFIXES = (".xdf", ".xdfz")
_XDF_UNITS = VOLTS | {"volts": 1.0, "millivolts": 1e-3, "microvolts": 1e-6}


def _field(element: Any, *keys: str) -> Any:
    """A nested field of an XDF header, in which every level is a list."""
    for key in keys:
        element = ((element or {}).get(key) or [None])[0]
    return element


def read_xdf(path: Path, form: ArrayFormat) -> Loaded:
    streams = [stream for stream in require("pyxdf", "data").load_xdf(path)[0] if len(stream["time_stamps"])]
    signals = [s for s in streams if float(_field(s["info"], "nominal_srate")) > 0 and np.ndim(s["time_series"]) == 2]
    signals = [stream for stream in signals if _field(stream["info"], "channel_format") != "string"]
    markers = [stream for stream in streams if not any(stream is signal for signal in signals)]
    if form.data_var is None:
        signals = [s for s in signals if str(_field(s["info"], "type")).lower() == "eeg"] or signals
    if len(signals := _named(path, signals, form.data_var)) != 1:
        names = some([_field(stream["info"], "name") for stream in signals or streams]) or "none"
        raise CoadaptError(f"{path.name} needs one stream of EEG, and has: {names}. Name it with --data-var.")
    info, stamps, data = (signals[0][key] for key in ("info", "time_stamps", "time_series"))
    described = (_field(info, "desc", "channels") or {}).get("channel") or []
    described = described if len(described) == data.shape[1] else [{}] * data.shape[1]
    labels = [_field(channel, "label") or f"channel {at + 1}" for at, channel in enumerate(described)]
    kinds = [str(_field(channel, "type") or "eeg").lower() for channel in described]
    kinds = [kind if kind in ("eeg", "ecog", "eog", "ecg", "emg") else "misc" for kind in kinds]
    sfreq = form.sfreq or float(_field(info, "nominal_srate"))
    raw = make_raw(data.T, labels, sfreq, kinds)

    for stream in _named(path, markers, form.label_var):
        # By the stamps of the samples, since an amplifier's true rate is not its nominal one.
        at = np.interp(stream["time_stamps"], stamps, np.arange(len(stamps)), left=np.nan, right=np.nan)
        words = np.array([label_name(marker[0]) for marker in stream["time_series"]])
        inside = np.isfinite(at) & (words != "")
        raw.annotations.append(at[inside].round() / sfreq, np.zeros(inside.sum()), words[inside])
    gaps = np.flatnonzero(np.diff(stamps) > max(0.25, 5 / sfreq))
    raw.annotations.append(gaps / sfreq, np.full(len(gaps), 1 / sfreq), ["BAD_gap"] * len(gaps))
    units = {
        str(_field(channel, "unit")).lower() for channel, kind in zip(described, kinds, strict=True) if kind == "eeg"
    }
    return Loaded(raw, [], _XDF_UNITS.get(units.pop()) if len(units) == 1 else None)


def _named(path: Path, streams: list[Any], name: str | None) -> list[Any]:
    names = [_field(stream["info"], "name") for stream in streams]
    if name is not None and name not in names:
        raise unknown(f"{path.name} stream", name, names)
    return [stream for stream, own in zip(streams, names, strict=True) if name in (None, own)]
