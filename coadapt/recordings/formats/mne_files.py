"""The files that MNE reads as they are: EDF, BDF, GDF, BrainVision, EEGLAB, FIF and more."""

import contextlib
from pathlib import Path
from typing import Any

from coadapt.recordings.formats.bids import in_bids, read_bids
from coadapt.recordings.loaded import Loaded


def read_with_mne(mne: Any, path: Path) -> Loaded:
    signal = read_bids(path) if in_bids(path) else _raw_or_epochs(mne, path)
    return Loaded(signal, _cut_short(path, signal) if path.suffix.lower() in (".edf", ".bdf") else [])


def _raw_or_epochs(mne: Any, path: Path) -> Any:
    try:
        return mne.io.read_raw(path)
    except Exception:
        for ending, read in (((".fif", ".fif.gz"), mne.read_epochs), (".set", mne.read_epochs_eeglab)):
            if path.name.lower().endswith(ending):
                with contextlib.suppress(Exception):
                    return read(path)
        raise


def _cut_short(path: Path, raw: Any) -> list[str]:
    with path.open("rb") as file:
        header = file.read(256)
    try:
        promised = int(header[236:244]) * float(header[244:252])
    except ValueError:
        return []
    if (found := raw.n_times / raw.info["sfreq"]) >= promised - 1e-3:
        return []
    return [f"{path.name} is cut short: its header promises {promised:g} s, and the {found:g} s in it are used."]
