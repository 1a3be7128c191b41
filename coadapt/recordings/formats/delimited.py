"""Tables in text files, however an editor or a spreadsheet saved them."""

import contextlib
import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from coadapt._support.errors import CoadaptError
from coadapt._support.text import encoding_of

_NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|nan|-?inf", re.IGNORECASE)
_SAMPLE_LINES = 400
_BLANK = " \t\n;,"

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_comment(row: Row) -> bool:
    """Whether it starts with # or %, and not with a spreadsheet's error such as #REF!."""
    return row[1][0].startswith(("#", "%")) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", row[1][0])


def to_number(cell: str) -> float:
    """A number with a decimal point or comma. Raises `ValueError` for one with both."""
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def plain(name: str) -> str:
    """A column's name without its case, its unit in brackets, and the marks between its words."""
    return re.sub(r"[\W_]+", " ", re.sub(r"[(\[].*[)\]]", "", name)).strip().lower()


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    try:
        with path.open("rb") as file:
            encoding = encoding_of(file.read(4))
        with path.open(encoding=encoding) as text:
            yield text
    except OSError as error:
        raise CoadaptError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (UnicodeError, csv.Error) as error:
        raise CoadaptError(f"{path} is not a table in UTF-8 or UTF-16 text. Save it as CSV in UTF-8.") from error


def read_rows(path: Path) -> Iterator[Row]:
    """The rows that are not blank, with trimmed cells. Tabs, semicolons, commas, bars or spaces separate them."""
    with _opened(path) as file:
        lines, delimiter = _delimited(file)
        yield from (row for row in _split(lines, delimiter, 0) if _is_filled(row))


@dataclass
class Piece:
    """Consecutive lines of a table."""

    lines: list[str]
    delimiter: str
    before: int
    """The number of lines above it."""
    quoted: list[Row] | None = None
    """Its rows, if they had to be split to find its end."""

    def rows(self) -> list[Row]:
        return list(filter(_is_filled, self.quoted or _split(self.lines, self.delimiter, self.before)))


def read_pieces(path: Path, before: int, size: int) -> Iterator[Piece]:
    """The table below the first `before` lines, about `size` lines at a time."""
    with _opened(path) as file:
        every, delimiter = _delimited(file)
        rest = itertools.islice(every, before, None)
        while lines := list(itertools.islice(rest, size)):
            piece, end = Piece(lines, delimiter, before), before + len(lines)
            # A quoted cell may go on in the next line, and only here does one that is too long get a message.
            if any('"' in line or len(line) > csv.field_size_limit() for line in lines):
                piece.quoted = []
                for row in _split(itertools.chain(lines, rest), delimiter, before):
                    piece.quoted.append(row)
                    if row[0] >= end:
                        end = row[0]
                        break
            yield piece
            before = end


def _delimited(file: TextIO) -> tuple[Iterator[str], str]:
    start = list(itertools.islice(file, _SAMPLE_LINES))
    delimiter = _delimiter([line for line in start if line.strip(_BLANK) and line[0] not in "#%"])
    return itertools.chain(start, file), delimiter


def _split(lines: Iterable[str], delimiter: str, before: int) -> Iterator[Row]:
    lines = (unicodedata.normalize("NFKC", line).rstrip("\x1a") for line in lines)
    reader = csv.reader(
        map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True
    )
    for row in reader:
        yield before + reader.line_num, [cell.strip() for cell in row]


def _is_filled(row: Row) -> bool:
    return bool("".join(row[1]).strip(_BLANK))


def _delimiter(lines: list[str]) -> str:
    """The first mark that splits most lines. Commas come late, as they may be decimal."""
    for mark in "\t;|,":
        if 2 * sum(len(row) > 1 for row in csv.reader(lines, delimiter=mark)) > len(lines):
            return mark
    starts = Counter(len(words) > 1 and is_number(words[0]) for words in map(str.split, lines))
    return " " if starts[True] > starts[False] else "\t"
