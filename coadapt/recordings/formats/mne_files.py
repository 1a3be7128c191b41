"""The files that MNE reads: EDF, BDF, GDF, BrainVision, EEGLAB, FIF and more."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from coadapt.recordings.formats import edf, eeglab
from coadapt.recordings.formats.bids import in_bids, read_bids
from coadapt.recordings.formats.clock import mark_gaps
from coadapt.recordings.loaded import Loaded

_HOUSEKEEPING = ("Time 0/", "SyncStatus/", "DC Correction/")
"""How the markers that BrainVision's programs add for themselves begin."""


def read_with_mne(mne: Any, path: Path) -> Loaded:
    signal, suffix = read_bids(path) if in_bids(path) else _raw_or_epochs(mne, path), path.suffix.lower()
    loaded = edf.with_pauses(path, signal, own_events=not in_bids(path)) if edf.is_paused(path) else Loaded(signal)
    if suffix in edf.SUFFIXES:
        loaded.notes += edf.cut_short(path, signal)
    elif suffix == ".vhdr":
        loaded.aside = tuple(name for name in set(signal.annotations.description) if name.startswith(_HOUSEKEEPING))
    elif suffix == ".set" and isinstance(signal, mne.io.BaseRaw):
        # Where event types are numbers, EEGLAB's `boundary` is -99.
        (cuts,) = np.isin(signal.annotations.description.tolist(), ("-99", "-99.0")).nonzero()
        onsets = signal.annotations.onset[cuts]
        signal.annotations.delete(cuts)
        mark_gaps(signal, np.floor(onsets * signal.info["sfreq"] + 0.55))
    return loaded


def _raw_or_epochs(mne: Any, path: Path) -> Any:
    try:
        return mne.io.read_raw(path)
    except Exception:
        for ending, read in (
            ((".fif", ".fif.gz"), lambda: mne.read_epochs(path)),
            (".set", lambda: eeglab.read_epochs(mne, path)),
            (edf.SUFFIXES, lambda: mne.io.read_raw(path, encoding="latin1")),
            (".vhdr", lambda: _in_another_code_page(mne, path)),
        ):
            if path.name.lower().endswith(ending):
                with contextlib.suppress(Exception):
                    return read()
        raise


def _in_another_code_page(mne: Any, path: Path) -> Any:
    """MNE looks for the date in BrainVision's markers in the locale's encoding, but reads them in their own."""
    raw = mne.io.read_raw_brainvision(path, overrides={"marker_fname": False})
    marks = mne.read_annotations(path.with_suffix(".vmrk"), raw.info["sfreq"])
    if not len(marks):
        raise ValueError("the markers are in no known encoding")
    return raw.set_annotations(mne.Annotations(marks.onset, marks.duration, marks.description))
