"""A table of people's accuracies, by session and perhaps by run."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats import delimited

_NAMES = {
    "subject": ("subject", "participant", "person", "subject id", "participant id"),
    "session": ("session", "day"),
    "accuracy": ("accuracy", "acc", "score"),
    "run": ("run",),
}
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014", ".")
MOST = 100
"""Sessions, and runs in a session."""


class Scores(NamedTuple):
    name: str
    people: tuple[str, ...]
    accuracy: Array
    """(people, sessions, runs): shares from 0 to 1, with NaN for a gap."""

    @property
    def sessions(self) -> Array:
        """(people, sessions): the mean over the runs."""
        there = ~np.isnan(self.accuracy)
        return np.where(there.any(axis=2), np.nansum(self.accuracy, axis=2) / np.maximum(there.sum(axis=2), 1), np.nan)


def read_scores(file: str | os.PathLike[str]) -> Scores:
    """From the columns subject, session, accuracy and optionally run. Accuracies are all shares or all percent."""
    path = Path(file).expanduser()
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise CoadaptError(f"{path.name} is a workbook. Save its sheet as CSV.")
    found: dict[tuple[str, int, int], tuple[float, int]] = {}
    marked = False
    for line, cells in _records(path):
        where, text = f"{path.name}, line {line}", cells["accuracy"]
        if text.lower() in _MISSING:
            continue
        if not cells["subject"]:
            raise CoadaptError(f"{where} names no subject. Fill in every row.")
        key = cells["subject"], _count(cells["session"], "session", where), _count(cells.get("run", "1"), "run", where)
        if key in found:
            raise CoadaptError(
                f"{where} repeats subject {key[0]}, session {key[1]} of line {found[key][1]}. "
                "Give each once, or number them in a column 'run'."
            )
        marked |= text.endswith("%")
        if not 0 <= (value := _number(text.removesuffix("%").strip())) <= 100:
            raise CoadaptError(f"{where} has the accuracy '{text}'. Give a share or a percentage, or leave it empty.")
        found[key] = value, line
    if not found:
        raise CoadaptError(f"{path.name} holds no accuracy.")
    (least, first), (most, second) = min(found.values()), max(found.values())
    if (percent := marked or most > 1) and least <= 1:
        raise CoadaptError(
            f"{path.name} has the accuracy {least:g} on line {first} and {most:g} on line {second}. "
            "Give all as shares, or all in percent, and leave a missing one empty."
        )
    people = tuple(dict.fromkeys(key[0] for key in found))
    rows = {name: row for row, name in enumerate(people)}
    # Runs may be numbered on through the sessions, or begin after those of a calibration.
    firsts = {session: min(key[2] for key in found if key[1] == session) for session in {key[1] for key in found}}
    runs = max(run - firsts[session] for _, session, run in found) + 1
    accuracy = np.full((len(people), max(firsts), runs), np.nan)
    for (person, session, run), (value, _) in found.items():
        accuracy[rows[person], session - 1, run - firsts[session]] = value / 100 if percent else value
    return Scores(path.name, people, accuracy)


def _records(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows below the header, which a title may precede."""
    rows, seen = delimited.read_rows(path), []
    for _, header in rows:
        names = [delimited.plain(cell) for cell in header]
        places = {
            key: [at for at, name in enumerate(names) if name == next((n for n in known if n in names), None)]
            for key, known in _NAMES.items()
        }
        if all(places[key] for key in ("subject", "session", "accuracy")):
            break
        seen.append(header)
    else:
        widest = ", ".join(max(seen[:5], key=len, default=["none"])[:8])
        raise CoadaptError(
            f"{path.name} needs the columns subject, session and accuracy, and a row a session. It has: {widest}."
        )
    if twice := [key for key, found in places.items() if len(found) > 1]:
        raise CoadaptError(f"{path.name} has two columns '{twice[0]}'. Keep one.")
    for line, cells in rows:
        if cells == header or cells[0].startswith("# "):
            continue
        if any(cells[len(header) :]):
            raise CoadaptError(
                f"{path.name}, line {line}, has more cells than the header. With decimal commas, use semicolons."
            )
        cells += [""] * (len(header) - len(cells))
        yield line, {key: cells[found[0]] for key, found in places.items() if found}


def _number(text: str) -> float:
    try:
        return delimited.to_number(text)
    except ValueError:
        return np.nan


def _count(text: str, what: str, where: str) -> int:
    if not (1 <= (number := _number(text)) <= MOST and number == round(number)):
        raise CoadaptError(f"{where} has the {what} '{text}'. Number them from 1, up to {MOST}.")
    return round(number)
