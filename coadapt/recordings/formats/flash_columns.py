"""A speller's table, in which one column says what flashed and another whether that was a target."""

import numpy as np

from coadapt._support.arrays import Array
from coadapt.recordings.formats.columns import Role, Table
from coadapt.recordings.formats.table_body import Cells
from coadapt.recordings.loaded import label_name


def flashes_in(table: Table, sampled: Array) -> tuple[dict[int, int], Array | None]:
    """`Loaded.stimuli` and `Loaded.targets`, if the table has two such columns."""
    marker_columns = [
        at for at in table.having(Role.MARKER, Role.SPARE_MARKER) if table.body.cells[at] is not Cells.UNREAD
    ]
    if len(marker_columns) < 2:
        return {}, None
    columns = []
    for codes, texts in map(table.body.coded, marker_columns):
        names = [label_name(text) for text in texts]
        columns.append(np.array([int(name) if name.isdecimal() else 0 for name in names])[codes[sampled]])
    for code in columns:
        (at,) = ((np.diff(code, prepend=0) != 0) & (code > 0)).nonzero()
        for flag in columns:
            if len(np.unique(code[at])) >= 4 and flag.max() == 1 and 0 < flag[at].mean() < 0.5:
                return dict(zip(at.tolist(), code[at].tolist(), strict=True)), at[flag[at] > 0]
    return {}, None
