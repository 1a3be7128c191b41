"""Rows of samples in a temporary file, so that a long table is never in memory whole."""

import functools
import tempfile
import weakref
from typing import Any, Self

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require

IN_MEMORY = 1 << 25
"""The bytes that are held before a file is begun."""
_BLOCK = 1 << 20


class Rows:
    """A (rows, columns) array of floats that grows at its end."""

    def __init__(self, width: int) -> None:
        self.width, self.length = width, 0
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # copies of a `Raw` only read

    def append(self, block: Array) -> None:
        try:
            self._file.seek(8 * self.width * self.length)
            self._file.write(np.asarray(block, float).tobytes())
            self._file.flush()
        except OSError as error:
            raise CoadaptError(
                f"A long table is unpacked in {tempfile.gettempdir()}, which failed: {error.strerror}. "
                "Set TMPDIR to a folder with room."
            ) from error
        self.length += len(block)

    def read(self, start: int, stop: int) -> Array:
        self._file.seek(8 * self.width * start)
        return np.frombuffer(self._file.read(8 * self.width * (stop - start))).reshape(-1, self.width)

    def columns(self, which: list[int]) -> Array:
        """These columns whole, as (columns, rows)."""
        step, values = max(_BLOCK // self.width, 1), np.empty((len(which), self.length))
        for at in range(0, self.length, step):
            values[:, at : at + step] = self.read(at, at + step)[:, which].T
        return values


def stored_raw(rows: Rows, columns: list[int], gains: Array, source: Array, info: Any) -> Any:
    """A `Raw` of these columns times their gains. `source` has each sample's row, in rising order."""
    extras = {"rows": rows, "columns": np.array(columns), "gains": gains, "source": source}
    return _raw_class()(info, last_samps=[len(source) - 1], raw_extras=[extras])


@functools.cache
def _raw_class() -> Any:
    def _read_segment_file(raw: Any, data: Array, picks: Any, part: int, start: int, stop: int, *_: Any) -> None:
        extras = raw._raw_extras[part]
        rows, columns, gains = extras["rows"], extras["columns"][picks], extras["gains"][picks]
        step = max(_BLOCK // rows.width, 1)
        for at in range(start, stop, step):
            source = extras["source"][at : min(at + step, stop)]
            block = rows.read(source[0], source[-1] + 1)[np.ix_(source - source[0], columns)]
            data[:, at - start : at - start + len(source)] = (block * gains).T

    return type("RawTable", (require("mne", "data").io.BaseRaw,), {"_read_segment_file": _read_segment_file})
