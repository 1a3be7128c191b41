"""The events in a column of markers or labels."""

from dataclasses import dataclass, field

import numpy as np

from coadapt._support.arrays import Array

HELD = 0.5
"""The seconds from which a value labels a stretch of the recording, and does not mark a moment."""


@dataclass
class Cues:
    rows: Array
    names: list[str]
    notes: list[str] = field(default_factory=list)


def column_cues(where: str, codes: Array, names: list[str], places: Array, rate: float, trials: Array | None) -> Cues:
    """The events of a column that has `names[codes]` in its rows. The name of an empty cell is ''.

    `places` has each row's sample, counting those that were lost, and `trials` the rows at which trials begin.
    """
    starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
    values = np.array(names)[codes[starts]]
    lengths = np.diff(np.r_[places[starts], places[-1] + 1])
    held = values != ""
    if trials is not None and held.any() and np.isin(starts, trials).all():
        found = np.array(names)[codes[trials]]
        # Where trials are numbered, 0 is a class unless it only fills the ends, or every pause between classes.
        zero = found == "0"
        pauses = zero[1:][~zero[:-1]].all() and len(set(found[~zero])) > 1
        rest = "0" if pauses or (len(found) > 6 and not zero[1:-1].any()) else ""
        cue = (found != "") & (found != rest)
        return Cues(trials[cue], found[cue].tolist())

    cue = held & (values != _rest(values, lengths, rate))
    cues = Cues(starts[cue], values[cue].tolist())
    if "0" in cues.names and held.all():
        cues.notes.append(f"In {where}, every row has a label, and 0 is a class. If it is not, choose with --events.")
    if cue.sum() < 2 or np.median(lengths[cue]) < HELD * rate or np.mean(cue[1:][cue[:-1]]) < 0.5:
        return cues

    # Without a pause between trials, two of one class look like one that is twice as long.
    whole = lengths[cue][1:-1] if cue.sum() > 3 else lengths[cue]  # the recording may cut the first and the last
    if whole.max() < 1.5 * whole.min():
        whole = np.r_[whole, [length for length in lengths[cue][[0, -1]] if length > 1.5 * whole.min()]]
    if (counts := np.round(whole / whole.min())).max() == 1 and whole.max() < 1.5 * whole.min():
        return cues
    unit = whole.sum() / counts.sum()
    repeats = np.maximum(np.round(lengths[cue] / unit), 1).astype(int)
    # Stretches of one class that follow each other in the same order are a trial's phases, not merged trials.
    phases = all(np.ptp(repeats[values[cue] == name]) == 0 for name in set(cues.names))
    if phases or unit < HELD * rate or np.abs(whole - counts * unit).max() > max(2, 0.02 * unit):
        cues.notes.append(
            f"In {where}, labels last unequally long ({whole.min() / rate:.3g} to {whole.max() / rate:.3g} s), and "
            "each stretch is one trial. If trials of one class follow each other, give their onsets with --labels FILE."
        )
        return cues
    onsets = np.concatenate(
        [start + unit * np.arange(count) for start, count in zip(places[cues.rows], repeats, strict=True)]
    )
    cues.rows = np.minimum(np.searchsorted(places, np.round(onsets)), len(places) - 1)
    cues.names = np.repeat(cues.names, repeats).tolist()
    cues.notes.append(
        f"In {where}, labels last multiples of {unit / rate:.3g} s, and are read as {len(onsets)} trials of that "
        "length. If not, give the onsets with --labels FILE."
    )
    return cues


def _rest(values: Array, lengths: Array, rate: float) -> str:
    """The value that stands between events, given each stretch's value and length. It is '' if 0 is a class."""
    zero, empty = values == "0", values == ""
    if not zero.any():
        return "-1" if _fills_pauses(values == "-1", lengths) else ""
    if not (other := ~zero & ~empty).any():
        return "" if lengths[empty].sum() > lengths[zero].sum() else "0"
    if empty.any() and np.mean(np.r_[True, empty[:-1]][zero]) > 0.5:
        return "" if np.median(lengths[zero]) <= 3 * np.median(lengths[other]) else "0"
    if _fills_pauses(values == "-1", lengths):
        return "-1"
    if np.median(lengths[other]) < HELD * rate:
        return "0"
    if len(set(values[other])) == 1:
        return ""
    inside = zero[1:-1].any() or abs(np.median(lengths[zero]) / np.median(lengths[other]) - 1) < 0.1
    return "" if inside and np.mean(other[1:][other[:-1]]) > 0.2 else "0"


def _fills_pauses(is_it: Array, lengths: Array) -> bool:
    """Whether it follows every other value, and is not just one of two classes."""
    follows = is_it[1:][~is_it[:-1]]
    return bool(len(follows) and follows.all() and np.median(lengths[is_it]) > 4 * np.median(lengths[~is_it]))
