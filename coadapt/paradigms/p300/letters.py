"""The letters of a recorded row and column speller, and how many a score for each flash gets right."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.paradigms.p300.matrix import GROUPS, MEMBERS, SIDE
from coadapt.recordings.files import Recording
from coadapt.recordings.flash_marks import flash_codes, with_flashes
from coadapt.recordings.flashes import Flashes, intervals_of

PAUSE = 2.5
"""An interval this many times the usual one is a pause."""
KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"
"""The usual matrix of recorded spellers, row by row."""


class Letter(NamedTuple):
    symbol: int
    origin: int
    """An index into the trials' files."""
    groups: Array
    """(F,): what flashed, as in the game: 0 to 5 a row, 6 to 11 a column."""
    rows: Array
    """(F,): each flash's trial, or -1 where its response was left out."""

    @property
    def repetitions(self) -> int:
        """How often every group flashed."""
        return int(np.bincount(self.groups, minlength=GROUPS).min())

    def table(self, evidence: Array) -> Array:
        """(repetitions, 12), from the `evidence` of all trials. A flash that was left out has none."""
        own = np.where(self.rows >= 0, evidence[self.rows], 0)
        return np.stack([own[self.groups == group][: self.repetitions] for group in range(GROUPS)], axis=1)


@dataclass(frozen=True)
class Spelling:
    letters: list[Letter]
    pause: float | None
    """The usual seconds that pass between two letters, if the recording holds them."""
    warnings: tuple[str, ...]


def find_letters(flashes: Flashes, targets: Array) -> Spelling:
    """Cut flashes with codes into letters: at a pause, at a join, and where the mask `targets` turns to other codes.

    The six lower codes are taken as the columns, except in BCI2000's files. No score depends on that.
    """
    assert flashes.codes is not None
    known, groups = np.unique(flashes.codes, return_inverse=True)
    if len(known) != GROUPS:
        raise CoadaptError(
            f"The flashes have {len(known)} codes, and the speller has {SIDE} rows and {SIDE} columns. "
            "If some are other events, name the flashes' own with --events."
        )
    rows_first = np.array([_rows_first(name) for name in flashes.trials.files])
    groups = np.where(rows_first[flashes.origins], groups, (groups + SIDE) % GROUPS)
    rows = np.full(len(groups), -1)
    rows[flashes.kept] = np.arange(len(flashes.kept))
    letters, starts = [], []
    spans = [span for whole in _unbroken(flashes) for span in _same_targets(whole, groups, targets)]
    for span in spans:
        lit = np.unique(groups[span][targets[span]])
        if len(lit) == 2 and lit[0] < SIDE <= lit[1] and len(np.unique(groups[span])) == GROUPS:
            symbol = int(SIDE * lit[0] + lit[1] - SIDE)
            letters.append(Letter(symbol, int(flashes.origins[span[0]]), groups[span], rows[span]))
            starts.append(span[0])
    if (odd := len(groups) - sum(len(letter.groups) for letter in letters)) > len(groups) / 2:
        raise CoadaptError(
            "The targets are not one row and one column for each letter, with the six lower codes on one side. "
            "Give the codes in that order with --events, or a recording of a row and column speller."
        )
    pauses = np.zeros(0) if flashes.intervals is None else flashes.intervals[starts] - (flashes.pace or 0)
    pauses = pauses[np.isfinite(pauses)]
    note = f"{odd} flashes belong to no letter with a whole round and one row and one column as targets."
    return Spelling(letters, max(float(np.median(pauses)), 0) if len(pauses) else None, (note,) * bool(odd))


def _rows_first(name: str) -> bool:
    return name.lower().endswith(".dat")


def with_text(recordings: list[Recording], events: Mapping[Any, str] | None, text: str) -> list[Recording]:
    """Recordings without target marks, with those of `text`. Pauses or joins must part their letters."""
    if odd := [key for key in text.upper() if key not in KEYS + " "]:
        raise CoadaptError(f"text holds {odd[0]!r}, which the matrix lacks: use A to Z, 1 to 9 and _.")
    symbols, marked, count = [KEYS.index(key) for key in text.upper().replace(" ", "_")], [], 0
    for recording in recordings:
        if with_flashes(recording, events):
            raise CoadaptError(f"{recording.name} marks its own targets: leave out --set text.")
        if len(set((codes := flash_codes(recording, events)).values())) != GROUPS:
            raise CoadaptError(
                f"{recording.name} does not give {GROUPS} codes to its flashes. Name them with --events."
            )
        places = np.array(sorted(codes))
        ranks = np.unique([codes[place] for place in places], return_inverse=True)[1]
        groups = ranks if _rows_first(recording.name) else (ranks + SIDE) % GROUPS
        letter = count + np.cumsum(_pauses(intervals_of(recording, places)) | (places == places[0])) - 1
        lit = MEMBERS[groups, np.take([*symbols, 0], letter, mode="clip")] > 0
        marked.append(replace(recording, targets=places[lit]))
        count = letter[-1] + 1
    if count != len(symbols):
        raise CoadaptError(
            f"text has {len(symbols)} letters, and the test run's pauses part {count}. Give one for each."
        )
    return marked


def _pauses(intervals: Array) -> Array:
    """A mask of the flashes that follow one. Some spellers also rest, for less long, after every round."""
    if not np.isfinite(intervals).any():
        return np.isinf(intervals)
    paused = intervals > PAUSE * np.median(intervals[np.isfinite(intervals)])
    if np.median(np.diff(np.flatnonzero(paused), append=len(paused))) <= GROUPS:
        paused = np.isinf(intervals) | (intervals > 1.5 * np.median(intervals[paused]))
    return np.asarray(paused)


def _unbroken(flashes: Flashes) -> list[Array]:
    """The flashes between pauses."""
    breaks = np.diff(flashes.origins, prepend=-1) != 0
    if flashes.intervals is not None:
        breaks |= _pauses(flashes.intervals)
    return np.split(np.arange(len(breaks)), np.flatnonzero(breaks)[1:])


def _same_targets(flashes: Array, groups: Array, targets: Array) -> Iterator[Array]:
    """Stretches of whole rounds in which no group is both a target and not. A round ends before a group comes again."""
    start = round_start = 0
    marks: dict[int, bool] = {}
    seen: dict[int, bool] = {}
    for at, (group, target) in enumerate(zip(groups[flashes].tolist(), targets[flashes].tolist(), strict=True)):
        if group in seen:
            marks, seen, round_start = marks | seen, {}, at
        seen[group] = target
        if marks.get(group, target) != target:
            yield flashes[start:round_start]
            start, marks = round_start, {}
    yield flashes[start:]


def share_right(tables: Array, symbols: Array) -> Array:
    """(...,): from (..., repetitions, 12) evidence, 1 where its sum is highest in the symbol's row and column.

    A tie is shared.
    """
    sums = (tables.sum(axis=-2) @ MEMBERS).round(9)
    best = sums == sums.max(axis=-1, keepdims=True)
    right = np.take_along_axis(best, np.broadcast_to(symbols, best.shape[:-1])[..., None], axis=-1)
    return np.asarray(right[..., 0] / best.sum(axis=-1))


def drawn_right(
    letters: Sequence[Letter], evidence: Array, repetitions: int, rng: np.random.Generator, draws: int = 1000
) -> Array:
    """For each letter that has so many, the share right from `repetitions` of its rounds drawn at random."""
    shares = []
    for letter in letters:
        if (rounds := letter.repetitions) >= repetitions:
            chosen = rng.random((draws, rounds)).argsort(axis=1)[:, :repetitions]
            shares.append(share_right(letter.table(evidence)[chosen], np.array(letter.symbol)).mean())
    return np.array(shares)
