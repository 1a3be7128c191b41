"""What a file of labels or events holds: tables, lists, and the files of MNE, EEGLAB, Emotiv and BciPy."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats import variables
from coadapt.recordings.formats.delimited import Row, is_comment, is_number, plain, read_rows, to_number
from coadapt.recordings.formats.onsets import from_one_hot, is_whole, rises, words
from coadapt.recordings.formats.runs import gathered
from coadapt.recordings.loaded import quiet_mne, some

_LABELS: tuple[str, ...] = ("trial type", "label", "labels", "class", "classlabel", "condition", "event", "marker")
_LABELS += ("description", "type", "value", "code", "y", "marker value", "event id", "event type", "trigger", "true y")
_ONSETS: dict[str, str | None] = {
    **dict.fromkeys(("onset", "time", "seconds", "onset s", "time s", "latency s"), "s"),
    **dict.fromkeys(("onset ms", "time ms", "latency ms"), "ms"),
    **dict.fromkeys(("sample", "samples", "onset sample", "onset samples"), "sample0"),
}
_MNE_COLUMNS = ["onset", "duration", "description"]
_MAYBE_ONSETS = re.compile(r"\b(latency|onsets?|start|pos|position|timestamps?|times?|samples?)\b")
"""Columns whose unit must be found from their values, and that are onsets only if they rise."""
_BCIPY = re.compile(r"(.*) (nontarget|target|fixation|prompt|system|offset|event|preview|artifact) ([-\d.,e]+)", re.I)


@dataclass
class Listed:
    labels: list[object]
    onsets: Array | None = None
    unit: str | None = None
    """A key of `onsets.UNITS`, or None if it must be found from the values."""
    column: str = "its first column"
    first: int = 0
    """The number of the first sample, if the unit turns out to be samples."""
    durations: Array | None = None
    """In seconds."""
    mne: bool = False
    """Whether MNE wrote it, which counts from the start of the acquisition and not of a cropped file."""
    origin: datetime | None = None
    """The moment from which onsets in seconds count."""
    notes: list[str] = field(default_factory=list)


def read_events(path: Path) -> Listed:
    if not path.is_file():
        raise CoadaptError(f"There is no label file at {path}. Check the path.")
    if path.name.lower().endswith((".fif", ".fif.gz")):
        listed = _from_fif(path)
    else:
        listed = _from_arrays(path) if path.suffix.lower() in variables.SUFFIXES else _from_text(path)
    if not any(str(label) for label in listed.labels):
        raise CoadaptError(f"{path.name} holds no labels. Give a file with one in each row.")
    return listed


def count_labels(path: Path) -> int:
    return len(read_events(path).labels)


def _from_fif(path: Path) -> Listed:
    with quiet_mne() as mne:
        try:
            events = mne.read_events(path)
            return Listed(events[:, 2].tolist(), events[:, 0], "sample0", mne=True)
        except Exception:  # MNE raises errors of every kind
            try:
                marks = mne.read_annotations(path)
            except Exception as error:
                raise CoadaptError(
                    f"{path.name} holds neither events nor annotations. Give a file from MNE's write_events or "
                    "Annotations.save."
                ) from error
    labels = list(marks.description)
    return Listed(labels, marks.onset, "s", durations=marks.duration, mne=True, origin=marks.orig_time)


def _from_arrays(path: Path) -> Listed:
    held = {name: np.squeeze(value) for name, value in gathered(path, variables.read_variables(path))[0].items()}
    lists = {name: value for name, value in held.items() if value.ndim == 1 and value.size}
    tables = [found for value in held.values() if (found := _from_numbers(value)) is not None]
    if len(tables) == 1 and not any(len(value) == len(tables[0].labels) for value in lists.values()):
        return tables[0]
    repeating = [name for name, value in lists.items() if len(np.unique(value)) < len(value)]
    for names in (list(lists), repeating, [name for name in repeating if words(name) in (*_LABELS, "typ")]):
        if len(names) == 1:
            labels = lists.pop(names[0])
            timed = [name for name, value in lists.items() if len(value) == len(labels) and rises(value)]
            timed = [name for name in timed if _MAYBE_ONSETS.search(words(name))] or [
                name for name in timed if np.diff(lists[name]).max() > 1
            ]
            if not timed:
                return Listed(labels.tolist())
            if len(timed) == 1:
                return Listed(labels.tolist(), lists[timed[0]], None, timed[0], int(path.suffix.lower() == ".mat"))
    shown = some([f"{name} {value.shape}" for name, value in held.items()]) or "no arrays"
    raise CoadaptError(f"{path.name} holds {shown}. Save the labels alone in a file, or with one list of onsets.")


def _from_numbers(table: Array) -> Listed | None:
    """A table without names: one-hot labels, or MNE's events."""
    if (classes := from_one_hot(table)) is not None:
        return Listed(classes.tolist())
    if table.ndim != 2 or table.dtype.kind not in "iuf" or table.shape[1] not in (3, 4):
        return None
    if not (rises(table[:, 0]) and is_whole(table[:, [0, -2, -1]])):
        return None
    if not np.isin(table[:, -2], [0, *table[:, -1]]).all():  # the trigger's value before the event
        return None
    if table.shape[1] == 4 and not table[0, -1]:  # MNE-C begins with the recording's first sample
        table = table[1:]
    return Listed(table[:, -1].tolist(), table[:, 0], mne=True)


def _from_text(path: Path) -> Listed:
    every = list(read_rows(path))
    rows = [row for row in every if not is_comment(row)]
    if (listed := _from_bcipy(path, rows)) is not None:
        return listed
    comments = [" ".join(filter(None, cells)) for _, cells in filter(is_comment, every)]
    header = next((row for row in every if is_comment(row) and _titles(row)[:3] == _MNE_COLUMNS), None)
    if header is not None:  # MNE's annotations have their header in a comment
        listed = _from_table(path, header, [row for row in rows if row[0] > header[0]])
        stamps = [_moment(text.partition(":")[2]) for text in comments if "orig_time" in text]
        listed.mne, listed.origin = True, next(iter(stamps), None)
        return listed
    top = next((at for at, row in enumerate(rows[:20]) if set(_titles(row)) & set(_LABELS)), None)
    if top is None:
        return _without_header(path, rows)
    return _from_table(path, rows[top], [row for row in rows[top + 1 :] if row[1] != rows[top][1]])


def _titles(row: Row) -> list[str]:
    return [plain(cell.replace("(", " ").replace("[", " ")) for cell in row[1]]


def _from_table(path: Path, header: Row, body: list[Row]) -> Listed:
    names = _titles(header)
    for number, cells in body:
        if any(cells[len(names) :]):
            raise CoadaptError(
                f"{path.name}, line {number}, has more cells than the header. If commas both separate cells and "
                "mark decimals, they cannot be told apart: save it with semicolons."
            )
        cells.extend([""] * (len(names) - len(cells)))

    def column(name: str) -> list[str]:
        return [cells[names.index(name)] for _, cells in body]

    def numbers(name: str) -> Array:
        values = np.array([_onset(path, row, names.index(name)) for row in body])
        marked = np.array([bool(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell)) for cell in column(name)])
        whole = np.where(marked, np.round(1000 * values), values)
        counts = "sample" in name
        if marked.any() and is_whole(whole) and rises(whole) and (counts or not rises(values)):
            number, cell = body[marked.argmax()][0], column(name)[marked.argmax()]
            raise CoadaptError(
                f"{path.name}, line {number}, has the onset '{cell}', whose mark seems to stand between thousands. "
                "Save the numbers without it."
            )
        return values

    label = next(name for name in _LABELS if name in names)
    emotiv = {"latency", "marker value"} <= {*names}
    if emotiv and len(set(column(label))) == 1:  # its type may only say which port the markers came from
        label = "marker value"
    listed = Listed([*column(label)])
    if "duration" in names:
        listed.durations = np.array([to_number(cell) if _is_plain(cell) else 0.0 for cell in column("duration")])
    dated = [name for name in filter(_MAYBE_ONSETS.search, names) if body and all(map(_moment, column(name)))]
    if name := "latency" if emotiv else next((name for name in (*_ONSETS, *dated) if name in names), None):
        listed.column, listed.unit = name, _ONSETS.get(name, "s")
        moments = [_moment(cell) for cell in column(name)]
        if listed.unit == "s" and any(moments):
            if not all(moments):
                line = body[moments.index(None)][0]
                raise CoadaptError(f"{path.name}, line {line}, has no date as its onset, as other lines have. Mend it.")
            listed.mne, listed.origin = True, datetime.fromtimestamp(0, UTC)
            listed.onsets = np.array([moment.timestamp() for moment in moments if moment])
        else:
            listed.onsets = numbers(name)
        return listed
    for name in filter(_MAYBE_ONSETS.search, names):
        if body and any(map(is_number, column(name))) and (name == "latency" or all(map(_is_plain, column(name)))):
            values = numbers(name)
            # EEGLAB's events need not be in order. Reaction times are no onsets.
            if (rises(values) and np.diff(values).max() != 1) or (name, label) == ("latency", "type"):
                listed.onsets, listed.column, listed.first = values, name, int(name in ("latency", "pos", "position"))
                listed.durations = None
                break
    return listed


def _from_bcipy(path: Path, rows: list[Row]) -> Listed | None:
    """Lines of a symbol, a type and a time, of which the first has minus the time of the EEG's first sample."""
    lines = [(number, _BCIPY.fullmatch(" ".join(",".join(cells).strip(",").split()))) for number, cells in rows]
    lines = [
        (number, found or _BCIPY.fullmatch(" ".join(cells).strip()))
        for (number, found), (_, cells) in zip(lines, rows, strict=True)
    ]
    triggers = [(found[1], found[2].lower(), _onset(path, (number, [found[3]]), 0)) for number, found in lines if found]
    offsets = [
        time for name, kind, time in triggers if kind == "offset" and re.fullmatch(r"(?i)\w*offset(_eeg)?", name)
    ]
    if not offsets:
        return None
    if odd := [number for number, found in lines if not found and number > next(n for n, f in lines if f)]:
        raise CoadaptError(f"{path.name}, line {odd[0]}, is no BciPy trigger. Write a symbol, a type and a time.")
    events = [each for each in triggers if each[1] not in ("offset", "system")]
    events = [each for each in events if each[1].endswith("target")] or events
    return Listed([kind for _, kind, _ in events], np.array([time for *_, time in events]) + offsets[0], "s")


def _without_header(path: Path, rows: list[Row]) -> Listed:
    cells = [[cell for cell in row if cell] for _, row in rows]
    start = next((at for at, row in enumerate(cells) if is_number(row[0])), 0)
    above: list[str] = []
    if all(is_number(row[0]) for row in cells[start:]) and start < len(cells) - start:
        above, cells = cells[start - 1] if start else [], cells[start:]  # words above numbers are their title
    if len(cells) <= 1 or max(map(len, cells)) == 1:
        return Listed([cell for row in cells for cell in row])
    if len(set(map(len, cells))) == 1 and all(_is_plain(cell) for row in cells for cell in row):
        listed = _from_numbers(np.array([list(map(to_number, row)) for row in cells]))
        if listed is not None and listed.onsets is None and len(above) == len(cells[0]) <= len(cells):
            listed.labels = [above[int(str(label))] for label in listed.labels]
        if listed is not None:
            return listed
    raise CoadaptError(
        f"{path.name} has several columns and none named label. Add a header such as onset,label, "
        "or give one label a line."
    )


def _is_plain(cell: str) -> bool:
    return is_number(cell) and cell.count(".") + cell.count(",") <= 1 and bool(np.isfinite(to_number(cell)))


def _moment(cell: str) -> datetime | None:
    if not re.match(r"\s*\d{4}-\d\d-\d\d", cell):
        return None
    try:
        moment = datetime.fromisoformat(cell.strip())
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _onset(path: Path, row: Row, column: int) -> float:
    try:
        if np.isfinite(value := to_number(row[1][column])):
            return value
    except ValueError:
        pass
    raise CoadaptError(f"{path.name}, line {row[0]}, has the onset '{row[1][column][:30]}'. Write a plain number.")
