"""BCI2000's `.dat` files."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.recordings.loaded import Loaded, some

_STATE = re.compile(r"^(\w+) +(\d+) +\d+ +(\d+) +(\d+)\s*$", re.MULTILINE)
"""A name, its bits, a value, and the byte and bit at which it begins."""


def read_bci2000(mne: Any, path: Path, state: str | None = None) -> Loaded:
    """MNE returns the converter's counts under numbered names, so the header's gains and names are applied."""
    if not hasattr(mne.io, "read_raw_bci2k"):
        raise CoadaptError(f"MNE {mne.__version__} cannot read BCI2000 files. Run pip install -U mne.")
    raw = mne.io.read_raw_bci2k(path, preload=True)
    with path.open("rb") as file:
        length = re.search(rb"HeaderLen=\s*(\d+)", file.read(256))
        file.seek(0)
        header = file.read(int(length[1]) if length else 0).decode("latin-1")
    loaded = _mark_state(path, raw, header, state)
    picks = mne.pick_types(raw.info, eeg=True)

    def listed(name: str) -> list[str]:
        line = re.search(rf"\b{name}=\s*(?:\d+|\{{.*?\}})\s+(.*)", header)
        values = line[1].partition("//")[0].split()[: len(picks)] if line else []
        return values if len(values) == len(picks) else []

    if len(set(names := listed("ChannelNames"))) == len(picks):
        raw.rename_channels({raw.ch_names[pick]: unquote(name) for pick, name in zip(picks, names, strict=True)})
    gains = [re.fullmatch(r"([-+.\de]+)(muV|mV|V)?", gain) for gain in listed("SourceChGain")]
    if not gains or not all(gains):
        loaded.notes.append(f"{path.name} has no usable SourceChGain, so its scale is a guess: give --unit.")
        return replace(loaded, unit=None)
    volts = np.array([float(gain[1]) * {"V": 1, "mV": 1e-3}.get(gain[2], 1e-6) for gain in gains if gain])
    offsets = np.array(listed("SourceChOffset") or ["0"], float)
    raw.apply_function(lambda x: (x - offsets[:, None]) * volts[:, None], picks=picks, channel_wise=False)
    return loaded


def _mark_state(path: Path, raw: Any, header: str, wanted: str | None) -> Loaded:
    """Annotate the events of a state: by default `StimulusCode`, or `TargetCode` where that is idle."""
    states = {
        name: (8 * int(byte) + int(bit), int(bits))
        for name, bits, byte, bit in _STATE.findall(header.partition("[ Parameter Definition")[0])
    }
    width = int(found[1]) if (found := re.search(r"StatevectorLen=\s*(\d+)", header)) else 0
    frame = (path.stat().st_size - len(header)) // raw.n_times
    vectors = np.array(np.memmap(path, np.uint8, "r", len(header), (raw.n_times, frame))[:, frame - width :])

    def values(name: str) -> Array:
        first, bits = states.get(name, (0, 0))
        digits = np.unpackbits(vectors[:, first // 8 : (first + bits + 7) // 8], axis=1, bitorder="little")
        return np.asarray(digits[:, first % 8 :][:, :bits] @ (1 << np.arange(bits)))

    def onsets(of: Array) -> Array:
        return np.asarray((np.diff(of, prepend=0) != 0) & (of != 0))

    code = values("StimulusCode")
    name = wanted or ("StimulusCode" if code.any() else "TargetCode")
    name = {own.lower(): own for own in states}.get(name.lower(), name)
    if wanted and name not in states:
        raise unknown(f"{path.name} state", name, states)
    # The type of a stimulus is 0 for one that is no target, so it is read when each stimulus begins.
    stimuli = onsets(code) | (onsets(values("StimulusBegin")) & (code != 0))
    chosen = values(name)
    (at,) = (stimuli if name in ("StimulusCode", "StimulusType") and code.any() else onsets(chosen)).nonzero()
    raw.annotations.append(at / raw.info["sfreq"], np.zeros(len(at)), chosen[at].astype(str))
    if name != "StimulusCode":
        raw.drop_channels("STI 014", on_missing="ignore")
    loaded, (flashes,) = Loaded(raw), stimuli.nonzero()
    loaded.stimuli = dict(zip(flashes.tolist(), code[flashes].tolist(), strict=True))
    if wanted is None and (marked := values("StimulusType")[flashes] > 0).any():
        loaded.targets = flashes[marked]
    others = [own for own in ("StimulusType", "TargetCode") if own != name and values(own).any()]
    if wanted or not (others or name != "StimulusCode"):
        return loaded
    also = others or [own for own in states if own != name and 0 < onsets(values(own)).sum() < len(code) / 50]
    advice = f" For those of another, such as {some(also)}, give --label-var {also[0]}." if also else ""
    return replace(loaded, notes=[f"The events of {path.name} are those of its state {name}.{advice}"])
