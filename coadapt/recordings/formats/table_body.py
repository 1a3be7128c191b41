"""A table's cells as numbers, read in pieces so that neither the text nor the samples are ever held whole."""

import enum
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats.delimited import Piece, Row, is_comment, is_number, read_pieces, to_number
from coadapt.recordings.formats.stored import Rows
from coadapt.recordings.formats.table_header import Header, is_date, seconds_of_day

PIECE = 2048
_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "nan")
_MOST_WORDS = 1000
_NEARLY_A_NUMBER = re.compile(r"\W*\d[\d\s.,']*\D{0,4}")


class Cells(enum.Enum):
    """How a column is read."""

    NUMBERS = enum.auto()
    ANY_NUMBERS = enum.auto()
    """A word in it is NaN."""
    DATES = enum.auto()
    WORDS = enum.auto()
    FEW_WORDS = enum.auto()
    """It is given up if it has too many different ones to be labels."""
    UNREAD = enum.auto()


def cells_in(start: list[Row], column: int) -> Cells:
    """What the first rows suggest. One stray word must not turn a channel into a column of text."""
    cells = [cells[column] for _, cells in start if column < len(cells) and cells[column]]
    if any(map(is_number, cells)) or (cells and all(cell.lower() in _MISSING for cell in cells)):
        return Cells.NUMBERS
    if any(map(is_date, cells[:5])):
        return Cells.DATES
    # Such as "6.5 uV": samples that deserve a message, and must not vanish as text.
    return Cells.NUMBERS if len(set(filter(_NEARLY_A_NUMBER.fullmatch, cells))) > 20 else Cells.FEW_WORDS


class Body:
    """All rows. A column of words holds the place of each in its `words`."""

    def __init__(self, path: Path, header: Header, start: list[Row], cells: list[Cells]) -> None:
        """`start` has the first rows. The others are read from `path`."""
        self.path, self.titles, self.cells = path, header.titles, list(cells)
        self.rows = Rows(len(cells))
        self.words: list[dict[str, int]] = [{"": 0} for _ in cells]
        self._header = header.line
        self._plain: set[int] = set()
        """The columns in which every cell of the latest piece was a plain number."""
        self._narrowest = np.inf
        self._short: list[Row] = []
        """A row with fewer cells than any before. If none follows, the recorder was stopped in the middle of it."""
        self._take(start)
        for piece in read_pieces(path, start[-1][0], PIECE):
            if self._short or (columns := self._regular(piece)) is None:
                self._take(piece.rows())
            else:
                self._add(columns, range(piece.before + 1, piece.before + 1 + len(piece.lines)))

    def _regular(self, piece: Piece) -> list[Any] | None:
        """The columns of a piece by NumPy's parser, which is far faster. None if it might read them otherwise."""
        text, mark, width = "".join(piece.lines), piece.delimiter, len(self.titles)
        odd = ["#", "%", "\x1a", *["\t"] * (mark == " "), *[mark.join(self._header)] * bool(self._header)]
        if not self._plain or piece.quoted or not text.strip() or not text.isascii() or any(s in text for s in odd):
            return None
        delimiter = None if mark == " " else mark
        count = max(len(piece.lines[0].split(delimiter)), width)
        fields = [(str(at), float if at in self._plain else object) for at in range(count)]
        try:
            table = np.loadtxt(piece.lines, np.dtype(fields), comments=None, delimiter=delimiter, ndmin=1)
        except ValueError:
            return None
        columns = [table[name] if kind is float else list(map(str.strip, table[name])) for name, kind in fields]
        return columns[:width] if len(table) == len(piece.lines) and not any(map(any, columns[width:])) else None

    def _take(self, rows: list[Row]) -> None:
        width = len(self.titles)
        rows = self._short + [row for row in rows if row[1] != self._header and not is_comment(row)]
        self._narrowest = min([self._narrowest, *(len(cells) for _, cells in rows[:-1])])
        short = rows and self.rows.length + len(rows) > 2 and len(rows[-1][1]) < self._narrowest
        self._short = [rows.pop()] if short else []
        for number, cells in rows:
            if any(cells[width:]):
                raise CoadaptError(
                    f"{self.path.name}, line {number}, has {len(cells)} cells under {width} names. If commas both "
                    "separate cells and mark decimals, they cannot be told apart: save it with semicolons."
                )
            cells[width:] = [""] * (width - len(cells))
        if rows:
            self._add(list(zip(*(cells for _, cells in rows), strict=True)), [number for number, _ in rows])

    def _add(self, columns: list[Any], lines: Sequence[int]) -> None:
        block = np.full((len(lines), len(columns)), np.nan)
        self._plain = set()
        for at, column in enumerate(columns):
            kind, words = self.cells[at], self.words[at]
            if kind in (Cells.WORDS, Cells.FEW_WORDS):
                block[:, at] = [words.setdefault(cell, len(words)) for cell in column]
                if kind is Cells.FEW_WORDS and len(words) > _MOST_WORDS:
                    self.cells[at] = Cells.UNREAD
            elif kind is Cells.DATES:
                block[:, at] = list(map(seconds_of_day, column))
            elif kind is not Cells.UNREAD:
                try:
                    block[:, at] = column if isinstance(column, np.ndarray) else np.fromiter(map(float, column), float)
                    self._plain.add(at)
                except ValueError:
                    block[:, at] = [self._number(cell, line, at) for cell, line in zip(column, lines, strict=True)]
        self.rows.append(block)

    def _number(self, cell: str, line: int, column: int) -> float:
        try:
            return np.nan if cell.lower() in _MISSING else to_number(cell)
        except ValueError:
            if self.cells[column] is Cells.ANY_NUMBERS:
                return np.nan
            raise CoadaptError(
                f"{self.path.name}, line {line}, has '{cell[:30]}' under {self.titles[column]}. "
                "Write a plain number there, without marks between thousands, or leave it empty."
            ) from None

    def column(self, at: int) -> Array:
        return self.rows.columns([at])[0]

    def coded(self, at: int) -> tuple[Array, list[str]]:
        """A column as the place of each cell in a list of texts. A cell that is missing is ''."""
        values = self.column(at)
        if self.cells[at] in (Cells.WORDS, Cells.FEW_WORDS):
            texts, codes = list(self.words[at]), values.astype(int)
        else:
            numbers, codes = np.unique(values, return_inverse=True)
            texts = list(map(str, numbers.tolist()))
        return codes, ["" if text.lower() in _MISSING else text for text in texts]
