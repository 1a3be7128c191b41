"""Where a recording's electrodes are."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.channels import standard_montage, tidy_name
from coadapt.recordings.files import Recording
from coadapt.recordings.formats.delimited import is_comment, plain, read_rows, to_number
from coadapt.recordings.loaded import some


def electrode_positions(recording: Recording, channels: Sequence[str], table: Path | None = None) -> Array | None:
    """(C, 3) from `table`, or else from the recording, or else by the names of the 10-05 system, or else None."""
    if table is not None:
        return _from_table(table, channels)
    own = np.array([recording.signal.info["chs"][at]["loc"][:3] for at in recording.picks(channels)])
    if np.isfinite(own).all() and own.any():
        return own
    standard = standard_montage().get_positions()["ch_pos"]
    return np.array([standard[name] for name in channels]) if set(channels) <= set(standard) else None


def _from_table(path: Path, channels: Sequence[str]) -> Array:
    rows = [row for row in read_rows(path) if not is_comment(row)]
    header, wanted = [plain(cell) for cell in rows[0][1]] if rows else [], ("name", "x", "y", "z")
    if not set(wanted) <= set(header):
        raise CoadaptError(f"{path.name} needs a header with name, x, y and z, as a BIDS electrodes.tsv has.")
    column, *axes = map(header.index, wanted)
    named = [(tidy_name(cells[column]).lower(), number, cells) for number, cells in rows[1:] if len(cells) > column]
    if missing := [name for name in channels if name.lower() not in {row[0] for row in named}]:
        raise CoadaptError(f"{path.name} has no row for {some(missing)}. Add them, or drop them with --exclude.")
    positions = []
    for name in channels:
        (_, number, cells), *others = (row for row in named if row[0] == name.lower())
        if others:
            raise CoadaptError(f"{path.name} has {name} in lines {number} and {others[0][1]}. Keep one.")
        try:
            positions.append([to_number(cells[axis]) for axis in axes])
        except (ValueError, IndexError):
            positions.append([np.nan])
        if not np.isfinite(positions[-1]).all():
            raise CoadaptError(f"{path.name}, line {number}, gives {name} no position. Write three plain numbers.")
    return np.array(positions)
