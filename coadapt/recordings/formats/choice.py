"""Which reader a file gets."""

from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats import arrays, bci2000, csv, mne_files, neuroscan, variables, xdf
from coadapt.recordings.formats.bids import in_bids
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.library_warnings import passed_on
from coadapt.recordings.loaded import Loaded, reading

_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
"""For a part of a recording in several files, the part to open."""


def read_file(mne: Any, path: Path, form: ArrayFormat) -> Loaded:
    if not path.exists():
        raise CoadaptError(f"There is no recording at {path}. Check the path.")
    if path.is_dir() and not path.suffix:
        raise CoadaptError(f"{path} is a folder, and not in BIDS. Name the recordings in it.")
    suffix = path.suffix.lower()
    if suffix == ".nwb":
        raise CoadaptError(
            f"Of NWB files such as {path.name}, only spikes are read: use 'calibrate --paradigm spikes'."
        )
    if suffix in variables.SUFFIXES:
        return arrays.read_arrays(path, form)
    if suffix in csv.SUFFIXES:
        return csv.read_csv(path, form)
    if (header := path.with_suffix(_HEADERS.get(suffix, path.suffix))).exists():
        path = header
    with reading(path), passed_on(mne, path.name) as heard:
        if path.name.lower().endswith((*xdf.SUFFIXES, ".xdf.gz")):
            loaded = xdf.read_xdf(path, form)
        elif suffix == ".dat" and not path.with_suffix(".dap").exists():
            loaded = bci2000.read_bci2000(mne, path, form.label_var)
        elif suffix == ".cnt" and neuroscan.is_neuroscan(path):
            loaded = neuroscan.read_neuroscan(mne, path)
        else:
            loaded = mne_files.read_with_mne(mne, path)
    # Of a paused EDF, MNE counts the events past the length of its samples, and those have been put back.
    loaded.notes += [
        note for note in heard if not (loaded.clock and "outside data range" in note and not in_bids(path))
    ]
    return loaded
