"""BIDS data sets, through MNE-BIDS."""

import re
from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError, require
from coadapt.recordings.loaded import some

_BIDS_FILE = re.compile(r"sub-.*_(eeg|ieeg|meg)\.(edf|bdf|vhdr|set|fif)")


def bids_files(folder: Path) -> list[Path]:
    """The recordings in a BIDS data set, or in the folder of one of its subjects or sessions."""
    patterns = ("sub-*/ses-*/*/sub-*", "sub-*/*/sub-*", "ses-*/*/sub-*", "*eg/sub-*")
    found = sorted({path for pattern in patterns for path in folder.glob(pattern) if _BIDS_FILE.fullmatch(path.name)})
    if len(people := sorted({path.name.partition("_")[0] for path in found})) > 1:
        raise CoadaptError(f"{folder} holds several people ({some(people)}). Name one, like {folder / people[0]}.")
    return found


def in_bids(path: Path) -> bool:
    """Whether `path` is a recording in a BIDS data set."""
    described = any((folder / "dataset_description.json").is_file() for folder in path.absolute().parents[2:4])
    return described and bool(_BIDS_FILE.fullmatch(path.name))


def read_bids(path: Path) -> Any:
    bids = require("mne_bids", "data")
    return bids.read_raw_bids(bids.get_bids_path_from_fname(path.absolute(), check=False))
