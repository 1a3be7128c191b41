"""Neuroscan's `.cnt` files, whose headers give neither the size of a sample nor, reliably, their number or order."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats.clock import mark_gaps
from coadapt.recordings.loaded import Loaded

_PAUSE = "0"
"""MNE's name for an event with no stimulus and no key: the recording was paused, or its offset corrected."""


def is_neuroscan(path: Path) -> bool:
    """ANT Neuro's files have the same suffix."""
    with path.open("rb") as file:
        return file.read(4) not in (b"RIFF", b"RF64")


def read_neuroscan(mne: Any, path: Path) -> Loaded:
    with path.open("rb") as file:
        header = file.read(900)
        (channels,), (stated,) = struct.unpack_from("<H", header, 370), struct.unpack_from("<i", header, 864)
        table, _, block = struct.unpack_from("<Ifi", header, 886)
        start = file.seek(900 + 75 * channels)
        if not (channels and start < table < path.stat().st_size):
            raise CoadaptError(
                f"{path.name} is no Neuroscan file, or is cut short before its events. Give an intact copy."
            )
        first = file.read(min(table - start, 1 << 20) // (4 * channels) * 4 * channels)
    # In 32 bits, the upper half of a sample hardly ever changes.
    halves = np.frombuffer(first, "<i2").reshape(-1, channels, 2)
    lower, upper = np.abs(np.diff(halves.astype(float), axis=0)).mean(axis=(0, 1))
    fitting = [size for size in (2, 4) if stated * channels * size == table - start]
    size = fitting[0] if fitting else 4 if upper < lower / 8 else 2
    recount = not 0.9 * (table - start) <= stated * channels * size <= table - start
    raw = mne.io.read_raw_cnt(path, data_format=f"int{8 * size}", recompute_n_samples=recount)
    if block > size and not _in_blocks(np.frombuffer(first, f"<i{size}"), channels, block // size):
        raw._raw_extras[0]["channel_offset"] = 1  # MNE has no argument for this
    elif block > size:
        raw.crop(tmax=(raw.n_times // (block // size) * (block // size) - 1) / raw.info["sfreq"])
    pauses = raw.annotations.onset[raw.annotations.description == _PAUSE]
    mark_gaps(raw, np.round(pauses * raw.info["sfreq"]) + 1)
    notes = [f"{path.name} does not say how large its samples are. By their values, they have {8 * size} bits."]
    return Loaded(raw, [] if fitting else notes, aside=(_PAUSE,))


def _in_blocks(values: Array, channels: int, length: int) -> bool:
    """Whether the signal is smoother if each channel has `length` samples in a row, as the header claims."""
    values = values[: len(values) // (channels * length) * channels * length].astype(float)
    blocked = values.reshape(-1, channels, length).transpose(0, 2, 1).reshape(-1, channels)
    return bool(np.abs(np.diff(blocked, axis=0)).sum() <= np.abs(np.diff(values.reshape(-1, channels), axis=0)).sum())
