"""Where a table's samples begin, what its columns are called, and which device wrote it."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats.delimited import Row, is_number, plain, read_rows, to_number
from coadapt.recordings.formats.devices import DEVICES, PLAIN, Device, board_of
from coadapt.recordings.layout import VOLTS

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)(?: ?\(hz\))?|sampling|\bfs|\bs(?:rate|freq))\W+(?:eeg_)?(\d+(?:\.\d+)?)"
)
_RATE_IN_NAME = re.compile(r"time: ?(\d+(?:[.,]\d+)?) ?hz")
_UNIT = re.compile(r"[(\[]?(\w?V|[mun\u03bc]?s|g|-?)[)\]]?", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"(?<![\d:+])(?:(\d\d?):)?(\d\d?):(\d\d)(?:[.,:](\d+))?(?: ?([ap])\.?m)?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    titles: list[str]
    named: bool
    """Whether the file or its device names the columns. If not, they are numbered."""
    device: Device
    rate: float | None
    """What the file or its device says."""
    line: list[str]
    """The header as it is written, which a table that was joined from several repeats."""


def matches(pattern: str, title: str) -> bool:
    return bool(re.fullmatch(pattern, plain(title)))


def seconds_of_day(cell: str) -> float:
    """The time of day in `12:00:53.329` or in a date with a time, else NaN. Days and months need not be told apart."""
    # A spreadsheet's 12:00 has lost its seconds, and tells no rate.
    if not (found := _TIME_OF_DAY.search(cell)) or not (found[1] or found[4]):
        return float("nan")
    hours = int(found[1] or 0)
    if found[5]:
        hours = hours % 12 + 12 * (found[5].lower() == "p")
    return 3600 * hours + 60 * int(found[2]) + float(f"{found[3]}.{found[4] or 0}")


def is_date(cell: str) -> bool:
    return cell[:1].isdigit() and bool(_TIME_OF_DAY.search(cell))


def split_table(path: Path) -> tuple[Header, Iterator[Row]]:
    """The header, and the rows below it."""
    rows = read_rows(path)
    above: list[list[str]] = []
    for row in itertools.islice(rows, 200):
        if _begins_body(row[1], next((cells for cells in reversed(above) if not _is_units(cells)), [])):
            start = [row, *itertools.islice(rows, 50)]
            return _header(above, [cells for _, cells in start]), itertools.chain(start, rows)
        above.append(row[1])
    raise CoadaptError(f"{path.name} has no rows of numbers. Give a table with a row for each sample.")


def _is_titled(cells: list[str]) -> bool:
    return any(matches(PLAIN.time, cell) or _RATE_IN_NAME.match(cell.lower()) for cell in cells)


def _is_units(cells: list[str]) -> bool:
    return all(map(_UNIT.fullmatch, cells))


def _is_numbering(cells: list[str]) -> bool:
    """Whether it is the header that pandas writes for columns without names."""
    filled = cells[1:] if cells[:1] == [""] else cells
    return len(filled) > 3 and filled == [str(at) for at in range(len(filled))]


def _begins_body(cells: list[str], before: list[str]) -> bool:
    if _is_titled(cells) or _is_numbering(cells):
        return False
    filled = [cell for cell in cells if cell]
    numbers, dates = sum(map(is_number, filled)), sum(map(is_date, filled))
    if _is_titled(before) and sum(map(bool, before)) > 2 and not any(is_number(c) or is_date(c) for c in before):
        return bool(numbers or dates)
    return 2 * (numbers + dates) >= len(filled) and (is_number(filled[0]) or numbers > 1)


def _header(above: list[list[str]], start: list[list[str]]) -> Header:
    text = " ".join(map(" ".join, above))
    width = max(max(at + 1 for at, cell in enumerate(cells) if cell) for cells in start)
    filled = max(sum(map(bool, cells)) for cells in start)
    units = above.pop() if len(above) > 1 and _is_units(above[-1]) else []
    # Half is enough, so that decimal commas between commas are noticed and not read as channels.
    line = next((cells for cells in reversed(above) if sum(map(bool, cells)) >= max(filled / 2, min(filled, 2))), [])
    titles = [line[0].lstrip("#% "), *line[1:]] if line and not _is_numbering(line) else []
    if listed := next((cell for cells in above for cell in cells if cell.startswith("labels:")), None):
        titles = listed.removeprefix("labels:").split()  # Emotiv's older exports
    for at, unit in enumerate(units[: len(titles)]):
        if (unit := unit.strip("()[]")).lower() in (*VOLTS, "ms"):
            titles[at] += f" ({unit})"

    signs = (text.lower(), ",".join(titles).lower())
    device = next((one for one in DEVICES if any(re.search(one.sign, sign) for sign in signs)), PLAIN)
    stated = _RATE.search(signs[0]) or _RATE_IN_NAME.search(signs[1])
    rate = to_number(stated[1]) if stated else device.rate
    if not titles and device.eeg_counts:
        titles = _counted_columns(signs[0], start[-1][:width], device.eeg_counts)
    index = [""] if line[:1] == [""] and not titles else []
    if not titles and (known := _board([cells[len(index) : width] for cells in start])):
        titles, device = index + known[0], known[1]
        rate = rate or device.rate
    numbered = index + [f"channel {at + 1}" for at in range(max(width, len(start[0])) - len(index))]
    return Header(titles or numbered, bool(titles), device, rate, line)


def _counted_columns(text: str, cells: list[str], counts: tuple[int, ...]) -> list[str]:
    """Names for a counter, the EEG, three axes of motion, any other inputs, and the times at the end."""
    times = [at for at, cell in enumerate(cells) if is_date(cell) or (is_number(cell) and len(cell.split(".")[0]) > 9)]
    room = (times[0] if times else len(cells)) - 1
    stated = re.search(r"number of channels\W+(\d+)", text)
    count = int(stated[1]) if stated else max((count for count in counts if count <= room), default=room)
    titles = ["Sample Index", *(f"EXG Channel {at}" for at in range(count))]
    for at in range(len(titles), len(cells)):
        other = at - count - 1
        titles.append("Timestamp" if at in times else f"Accel Channel {other}" if other < 3 else f"Aux {other - 3}")
    return titles


def _board(start: list[list[str]]) -> tuple[list[str], Device] | None:
    """The names and the device of a table without a header, if its first rows fit a board."""
    width = len(start[0])
    rows = [[_value(cell) for cell in cells[:width]] + [np.nan] * (width - len(cells)) for cells in start]
    if (board := board_of(np.array(rows))) is None:
        return None
    return board.titles, Device(
        board.name, "", eeg=r"channel \d+", zero_if_lost="validation indicator", rate=board.rate
    )


def _value(cell: str) -> float:
    try:
        return to_number(cell)
    except ValueError:
        return np.nan
