"""BCI2000's `.dat` files."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt.recordings.loaded import Loaded


def read_bci2000(mne: Any, path: Path) -> Loaded:
    """MNE returns the converter's counts under numbered names, so the header's gains and names are applied."""
    if not hasattr(mne.io, "read_raw_bci2k"):
        raise CoadaptError(f"MNE {mne.__version__} cannot read BCI2000 files. Run pip install -U mne.")
    raw = mne.io.read_raw_bci2k(path, preload=True)
    with path.open("rb") as file:
        length = re.search(rb"HeaderLen=\s*(\d+)", file.read(256))
        header = file.read(int(length[1]) - 256 if length else 0).decode("latin-1")
    picks = mne.pick_types(raw.info, eeg=True)

    def listed(name: str) -> list[str]:
        line = re.search(rf"\b{name}=\s*(?:\d+|\{{.*?\}})\s+(.*)", header)
        values = line[1].partition("//")[0].split()[: len(picks)] if line else []
        return values if len(values) == len(picks) else []

    if len(set(names := listed("ChannelNames"))) == len(picks):
        raw.rename_channels({raw.ch_names[pick]: unquote(name) for pick, name in zip(picks, names, strict=True)})
    gains = [re.fullmatch(r"([-+.\de]+)(muV|mV|V)?", gain) for gain in listed("SourceChGain")]
    if not gains or not all(gains):
        return Loaded(raw, [f"{path.name} has no usable SourceChGain, so its scale is a guess: give --unit."], None)
    volts = np.array([float(gain[1]) * {"V": 1, "mV": 1e-3}.get(gain[2], 1e-6) for gain in gains if gain])
    offsets = np.array(listed("SourceChOffset") or ["0"], float)
    raw.apply_function(lambda x: (x - offsets[:, None]) * volts[:, None], picks=picks, channel_wise=False)
    return Loaded(raw)
