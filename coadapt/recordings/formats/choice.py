"""Which reader a file gets."""

from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats import arrays, bci2000, csv, mne_files, variables, xdf
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.loaded import Loaded, reading

_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
"""For a part of a recording in several files, the part to open."""


def read_file(mne: Any, path: Path, form: ArrayFormat) -> Loaded:
    if not path.exists():
        raise CoadaptError(f"There is no recording at {path}. Check the path.")
    if path.is_dir() and not path.suffix:
        raise CoadaptError(f"{path} is a folder, and not in BIDS. Name the recordings in it.")
    suffix = path.suffix.lower()
    if suffix in variables.SUFFIXES:
        return arrays.read_arrays(path, form)
    if suffix in csv.SUFFIXES:
        return csv.read_csv(path, form)
    if (header := path.with_suffix(_HEADERS.get(suffix, path.suffix))).exists():
        path = header
    with reading(path):
        if path.name.lower().endswith((*xdf.SUFFIXES, ".xdf.gz")):
            return xdf.read_xdf(path, form)
        if suffix == ".dat" and not path.with_suffix(".dap").exists():
            return bci2000.read_bci2000(mne, path)
        return mne_files.read_with_mne(mne, path)
