"""A table's cells as numbers, read in pieces so that neither the text nor the samples are ever held whole."""

import enum
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats.delimited import Row, is_comment, is_number, to_number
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

    def __init__(self, path: Path, header: Header, rows: Iterator[Row], cells: list[Cells]) -> None:
        self.path, self.titles, self.cells = path, header.titles, list(cells)
        self.rows = Rows(len(cells))
        self.words: list[dict[str, int]] = [{"": 0} for _ in cells]
        body = (row for row in rows if row[1] != header.line and not is_comment(row))
        piece = list(itertools.islice(body, PIECE))
        while piece:
            following = list(itertools.islice(body, PIECE))
            if not following and len(piece) > 2 and len(piece[-1][1]) < min(len(row[1]) for row in piece[:-1]):
                piece.pop()  # the recorder was stopped in the middle of a line
            self.rows.append(self._numbers(piece))
            piece = following

    def _numbers(self, piece: list[Row]) -> Array:
        width = len(self.titles)
        for number, cells in piece:
            if any(cells[width:]):
                raise CoadaptError(
                    f"{self.path.name}, line {number}, has {len(cells)} cells under {width} names. If commas both "
                    "separate cells and mark decimals, they cannot be told apart: save it with semicolons."
                )
            cells[width:] = [""] * (width - len(cells))
        block = np.full((len(piece), width), np.nan)
        for at, column in enumerate(zip(*(cells for _, cells in piece), strict=True)):
            kind, words = self.cells[at], self.words[at]
            if kind in (Cells.WORDS, Cells.FEW_WORDS):
                block[:, at] = [words.setdefault(cell, len(words)) for cell in column]
                if kind is Cells.FEW_WORDS and len(words) > _MOST_WORDS:
                    self.cells[at] = Cells.UNREAD
            elif kind is Cells.DATES:
                block[:, at] = list(map(seconds_of_day, column))
            elif kind is not Cells.UNREAD:
                try:
                    block[:, at] = np.fromiter(map(float, column), float)
                except ValueError:
                    block[:, at] = [self._number(row, at) for row in piece]
        return block

    def _number(self, row: Row, column: int) -> float:
        cell = row[1][column]
        try:
            return np.nan if cell.lower() in _MISSING else to_number(cell)
        except ValueError:
            if self.cells[column] is Cells.ANY_NUMBERS:
                return np.nan
            raise CoadaptError(
                f"{self.path.name}, line {row[0]}, has '{cell[:30]}' under {self.titles[column]}. "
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
