"""Labels that are kept apart from their recording."""

from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats import variables
from coadapt.recordings.formats.delimited import Row, is_comment, is_number, plain, read_rows, to_number
from coadapt.recordings.loaded import label_name, some

_LABELS: tuple[str, ...] = ("trial type", "label", "labels", "class", "classlabel", "condition", "event", "marker")
_LABELS += ("description", "type", "value", "code", "y")
_SECONDS = ("onset", "time", "seconds", "onset s", "time s")
_MILLISECONDS = ("onset ms", "time ms")
_SAMPLES = ("sample", "samples", "onset sample", "onset samples")

Events = dict[str, Array]


def labelled_events(path: Path, cues: Events, cue: str | None, sfreq: float, span: range | None) -> Events:
    """Events from a table of onsets and labels, or from a list that gives each of the `cues` its label.

    `span` holds the samples of a continuous recording, and is None for epochs.
    """
    labels, samples = _from_arrays(path) if path.suffix.lower() in variables.SUFFIXES else _from_text(path, sfreq)
    if not any(str(label) for label in labels):
        raise CoadaptError(f"{path.name} holds no labels. Give a file with one in each row.")
    if samples is None or span is None:
        places = _cue_places(path, cues, cue, len(labels))
    elif not ((samples >= 0) & (samples < len(span))).any():
        raise CoadaptError(
            f"The onsets in {path.name} lie outside the recording's {len(span) / sfreq:g} s. Count them from its "
            "start, in a column named onset (seconds), onset_ms or sample."
        )
    else:
        places = span.start + np.round(samples).astype(int)
    names = np.array([label_name(label) for label in labels])
    spellings: dict[str, str] = {}
    names = np.array([spellings.setdefault(name.lower(), name) for name in names.tolist()])
    return {
        name: places[names == name] for name in sorted(set(names.tolist())) if name.lower() not in ("", "n/a", "nan")
    }


def _from_arrays(path: Path) -> tuple[list[object], None]:
    lists = {name: value for name, value in variables.read_variables(path).items() if np.squeeze(value).ndim == 1}
    if len(lists) != 1:
        raise CoadaptError(f"{path.name} holds {len(lists)} lists. Save the labels alone in a file.")
    return lists.popitem()[1].ravel().tolist(), None


def _from_text(path: Path, sfreq: float) -> tuple[list[object], Array | None]:
    rows = [row for row in read_rows(path) if not is_comment(row)]
    titles = [[plain(cell.replace("(", " ").replace("[", " ")) for cell in cells] for _, cells in rows[:20]]
    top = next((at for at, names in enumerate(titles) if set(names) & set(_LABELS)), None)
    if top is None:
        return _bare_list(path, rows), None
    names, body = titles[top], [row for row in rows[top + 1 :] if row[1] != rows[top][1]]
    for number, cells in body:
        if any(cells[len(names) :]):
            raise CoadaptError(
                f"{path.name}, line {number}, has more cells than the header. If commas both separate cells and "
                "mark decimals, they cannot be told apart: save it with semicolons."
            )
        cells.extend([""] * (len(names) - len(cells)))
    column = names.index(next(name for name in _LABELS if name in names))
    labels: list[object] = [cells[column] for _, cells in body]
    for known, factor in ((_SECONDS, sfreq), (_MILLISECONDS, sfreq / 1000), (_SAMPLES, 1)):
        for name in known:
            if name in names:
                return labels, factor * np.array([_onset(path, row, names.index(name)) for row in body])
    return labels, None


def _bare_list(path: Path, rows: list[Row]) -> list[object]:
    cells = [[cell for cell in row if cell] for _, row in rows]
    start = next((at for at, row in enumerate(cells) if is_number(row[0])), 0)
    if all(is_number(row[0]) for row in cells[start:]) and start < len(cells) - start:
        cells = cells[start:]  # words above a list of numbers are its title
    if len(cells) > 1 and max(map(len, cells)) > 1:
        raise CoadaptError(
            f"{path.name} has several columns and none named label. Add a header such as onset,label, "
            "or give one label a line."
        )
    return [cell for row in cells for cell in row]


def _onset(path: Path, row: Row, column: int) -> float:
    try:
        if np.isfinite(value := to_number(row[1][column])):
            return value
    except ValueError:
        pass
    raise CoadaptError(f"{path.name}, line {row[0]}, has the onset '{row[1][column][:30]}'. Write a plain number.")


def _cue_places(path: Path, cues: Events, cue: str | None, count: int) -> Array:
    counts = some([f"{len(places)} of {name}" for name, places in cues.items()], 12) or "no events"
    if cue is not None:
        choices = [[name.strip() for name in cue.split(",")]]
    else:
        choices = [[name] for name in cues] + ([list(cues)] if len(cues) > 1 else [])
    fitting = [names for names in choices if set(names) <= set(cues) and sum(len(cues[n]) for n in names) == count]
    if len(fitting) != 1:
        raise CoadaptError(
            f"{path.name} has {count} labels without onsets, and its recording has {counts}. Name the events they "
            "belong to with --cue, or give the file a header: label, or onset,label."
        )
    return np.sort(np.concatenate([cues[name] for name in fitting[0]]))
