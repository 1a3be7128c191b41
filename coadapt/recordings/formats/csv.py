"""Continuous recordings in CSV: Muse, OpenBCI, or any table with a row for each sample."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.recordings.formats.delimited import Row, is_comment, is_number, plain, read_rows, to_number
from coadapt.recordings.layout import VOLTS, ArrayFormat
from coadapt.recordings.loaded import Loaded, make_raw, mark_triggers, some

SUFFIXES = (".csv", ".tsv", ".txt")
_TIME = re.compile(r"(time ?stamps?|times?|t|seconds)( m?s)?")
_MARKER = re.compile(r"(markers?|triggers?|trig|stim|stimulus|events?|labels?|class)( ?(channel|code|id|\d+))?")
_COUNTER = re.compile(r"|unnamed \d+|(sample ?)?(index|number|count|counter)|samples?|not used|other")
_RATE = re.compile(r"sampl\w*[ _]?(?:rate|frequency)\W+(\d+(?:\.\d+)?)", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?(\w?V|m?s|g|-?)[)\]]?", re.IGNORECASE)
_MISSING = ("", "na", "n/a", "#n/a", "null")


def read_csv(path: Path, form: ArrayFormat) -> Loaded:
    """A `Raw` annotated by the marker column. Its rate is `sfreq`, the header's, or that of the time column."""
    above, header, rows = _split(path)
    names = [plain(name) for name in header]
    marker = _marker(path, header, form.label_var)
    start = list(itertools.islice(rows, 100))
    # One stray word must not turn a channel into a column of text.
    numeric = sorted({at for _, cells in start for at, cell in enumerate(cells[: len(header)]) if _is_value(cell)})
    times = [at for at in numeric if _TIME.fullmatch(names[at])]
    signals = [
        at
        for at in numeric
        if at != marker and at not in times and not (_COUNTER.fullmatch(names[at]) or _MARKER.fullmatch(names[at]))
    ]
    if not signals:
        raise CoadaptError(f"{path.name} has no column of samples, only {some(header)}. Give a recording.")
    values, markers = _body(path, header, itertools.chain(start, rows), [*signals, *times[:1]], marker)

    stated = _RATE.search(above)
    sfreq, gaps = form.sfreq or (float(stated[1]) if stated else None), np.array([], int)
    if times:
        rate, gaps = _clock(values[-1], header[times[0]], sfreq)
        sfreq = sfreq or rate
    if not sfreq:
        raise CoadaptError(f"{path.name} has no column of times, in s or ms, that tells its rate. Give --sfreq HZ.")

    stated_units = [re.search(r"\s*[(\[](\w?V)[)\]]$", header[at], re.IGNORECASE) for at in signals]
    units = [VOLTS.get(found[1].lower()) if found else None for found in stated_units]
    unit = next(filter(None, units), 1e-6 if "openbci" in above.lower() else None)
    for row, own in zip(values, units, strict=False):
        row *= own / unit if own and unit else 1
    channels = [header[at][: found.start() if found else None] for at, found in zip(signals, stated_units, strict=True)]
    raw = make_raw(values[: len(signals)], channels, sfreq)
    if marker is not None:
        mark_triggers(raw, markers)
    raw.annotations.append(gaps / sfreq, np.full(len(gaps), 1 / sfreq), ["BAD_gap"] * len(gaps))
    notes = [f"{path.name} has {len(gaps)} jumps in its times. Trials across them are left out."] if len(gaps) else []
    return Loaded(raw, notes, unit)


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _MISSING[1:]


def _split(path: Path) -> tuple[str, list[str], Iterator[Row]]:
    """The text above the header, the columns' names, and the rows of numbers."""
    rows = read_rows(path)
    above: list[list[str]] = []
    for number, cells in itertools.islice(rows, 200):
        filled = [cell for cell in cells if cell]
        numbers, titled = sum(map(is_number, filled)), any(_TIME.fullmatch(plain(cell)) for cell in filled)
        if 2 * numbers >= len(filled) and (is_number(filled[0]) or numbers > 1) and not titled:
            header = [f"channel {at + 1}" for at in range(len(cells))]
            units = above.pop() if len(above) > 1 and all(map(_UNIT.fullmatch, above[-1])) else []
            for candidate in reversed(above):
                # Half is enough, so that decimal commas between commas are noticed and not read as channels.
                if sum(map(bool, candidate)) >= max(len(filled) / 2, min(len(filled), 2)):
                    header = [candidate[0].lstrip("#% "), *candidate[1:]]
                    break
            for at, unit in enumerate(units[: len(header)]):
                if (unit := unit.strip("()[]")).lower() in (*VOLTS, "ms"):
                    header[at] += f" ({unit})"
            return " ".join(map(" ".join, above)), header, itertools.chain([(number, cells)], rows)
        above.append(cells)
    raise CoadaptError(f"{path.name} has no rows of numbers. Give a table with a row for each sample.")


def _marker(path: Path, header: list[str], name: str | None) -> int | None:
    if name is not None:
        if name.lower() not in (lowered := [title.lower() for title in header]):
            raise unknown(f"{path.name} column", name, header)
        return lowered.index(name.lower())
    found = [at for at, title in enumerate(header) if _MARKER.fullmatch(plain(title))]
    if len(found) > 1:
        raise CoadaptError(
            f"In {path.name}, {' or '.join(header[at] for at in found)} could hold the events. "
            "Name one with --label-var."
        )
    return found[0] if found else None


def _body(
    path: Path, header: list[str], rows: Iterator[Row], columns: list[int], marker: int | None
) -> tuple[Array, Array]:
    """The (columns, samples) and the markers, read in pieces so that the text is never held whole."""
    parts, markers, width = [], [], len(header)
    body = (row for row in rows if row[1] != header and not is_comment(row))
    while piece := list(itertools.islice(body, 4096)):
        for number, cells in piece:
            if any(cells[width:]):
                raise CoadaptError(
                    f"{path.name}, line {number}, has {len(cells)} cells under {width} names. If commas both "
                    "separate cells and mark decimals, they cannot be told apart: save it with semicolons."
                )
            cells.extend([""] * (width - len(cells)))
        try:
            parts.append(np.array([[cells[at] for at in columns] for _, cells in piece], float))
        except ValueError:
            parts.append(np.array([[_value(path, header, row, at) for at in columns] for row in piece]))
        if marker is not None:
            markers.append(np.array([cells[marker] for _, cells in piece]))
    return np.concatenate([part.T for part in parts], axis=1), np.concatenate(markers or [np.array([])])


def _value(path: Path, header: list[str], row: Row, column: int) -> float:
    cell = row[1][column]
    try:
        return np.nan if cell.lower() in _MISSING else to_number(cell)
    except ValueError:
        raise CoadaptError(
            f"{path.name}, line {row[0]}, has '{cell[:30]}' under {header[column]}. "
            "Write a plain number there, without marks between thousands, or leave it empty."
        ) from None


def _clock(times: Array, title: str, sfreq: float | None) -> tuple[float | None, Array]:
    """The rate that the times imply, if they do, and the samples after which they jump."""
    steps = np.diff(times)
    known = steps[np.isfinite(steps)]
    if not len(known) or (usual := np.mean(np.clip(known, *np.percentile(known, [1, 99])))) <= 0:
        return None, np.array([], int)
    in_ms = bool(re.search(r"(\b|_)ms\b", title.lower()))
    second = 1000 if in_ms or usual > 0.1 else 1  # no EEG is sampled below 10 Hz
    # Wireless headsets stamp samples in bursts, so only a long step is a gap.
    jumps = np.abs(steps) > max(0.25 * second, 5 * usual)
    if not in_ms and (known == 1).all():  # milliseconds, or a count of samples
        return sfreq, np.flatnonzero(jumps)
    rate = second / np.nanmean(steps[~jumps])
    return (round(rate) if abs(rate - round(rate)) < 1e-3 * rate else float(rate)), np.flatnonzero(jumps)
