"""The events in a column of markers or labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from coadapt._support.arrays import Array

HELD = 0.5
"""The seconds from which a value labels a stretch of the recording, and does not mark a moment."""
_IDLE = ("-1", "255", "65535")
"""What may stand between events instead of 0. A port whose pins are pulled up rests with all bits set."""
_SLACK = 0.02
"""The share by which trials of one length may differ."""


@dataclass
class Cues:
    rows: Array
    names: list[str]
    notes: list[str] = field(default_factory=list)


def column_cues(where: str, codes: Array, names: list[str], places: Array, rate: float, trials: Array | None) -> Cues:
    """The events of a column that has `names[codes]` in its rows. The name of an empty cell is ''.

    `places` has each row's sample, counting those that were lost, and `trials` the rows at which trials begin.
    A cue that fell into a gap is put on the last row before it, where its trial is left out and counted.
    """
    texts, starts = np.array(names), np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
    values, gaps = texts[codes[starts]], np.flatnonzero(np.diff(places) > 1) + 1
    after_gap = np.isin(starts, gaps)
    if trials is None and len(starts) > 2 and after_gap[1:].all():  # only the trials were saved
        trials = np.r_[0, gaps]
    if trials is not None and np.isin(starts, trials).all():
        return _numbered(trials, texts[codes[trials]])

    lengths = places[np.r_[starts[1:], len(places)] - 1] + 1 - places[starts]
    rest = _rest(values, lengths, rate)
    cue = (values != "") & (values != rest)
    usual = np.median(lengths[cue]) if cue.any() else 0
    cues = Cues((starts - (after_gap & (lengths < usual)))[cue], values[cue].tolist())
    if "0" in cues.names and cue.all():
        cues.notes.append(f"In {where}, every row has a label, and 0 is a class. If it is not, choose with --events.")
    if cue.sum() < 2 or usual < HELD * rate or np.mean(cue[1:][cue[:-1]]) < 0.5:
        return cues

    # Without a pause between trials, two of one class look like one that is twice as long.
    cues.rows = (starts - after_gap)[cue]
    whole = cue & ~after_gap & ~np.r_[after_gap[1:], False]
    inner = whole & np.r_[False, np.ones(len(starts) - 2, bool), False]  # the recording may cut the outer two
    inner = inner if inner.sum() > 1 else whole
    if not whole.any() or lengths[whole].max() < 1.5 * lengths[inner].min():
        return cues
    unit = _trial_length(values[whole], lengths[whole], rate) or _trial_length(values[inner], lengths[inner], rate)
    if not unit:
        cues.notes.append(
            f"In {where}, labels last unequally long ({lengths[whole].min() / rate:.3g} to "
            f"{lengths[whole].max() / rate:.3g} s), and each stretch is one trial. If trials of one class follow each "
            "other, give their onsets with --labels FILE."
        )
        return cues
    counts = np.maximum(np.ceil(lengths / unit - _SLACK), 1).astype(int)
    # A stretch whose beginning is missing is counted back from its end.
    firsts = np.where(after_gap | (starts == 0), places[starts] + lengths - counts * unit, places[starts])
    firsts = np.where(np.abs(firsts - places[starts]) < _SLACK * unit, places[starts], firsts)
    counts[after_gap & np.r_[after_gap[1:], True]] = 1
    onsets = np.concatenate([firsts[at] + unit * np.arange(counts[at]) for at in np.flatnonzero(cue)]).round()
    cues.rows = np.searchsorted(places, onsets[onsets >= 0], "right") - 1
    cues.names = np.repeat(values[cue], counts[cue])[onsets >= 0].tolist()
    cues.notes.append(
        f"In {where}, labels last multiples of {unit / rate:.3g} s, and are read as {len(cues.names)} trials of that "
        "length. If not, give the onsets with --labels FILE."
    )
    return cues


def idle_codes(events: Mapping[str, Array]) -> list[str]:
    """Of a stim channel's codes, given with their onsets, the one to which it returns after each of several others."""
    if len(events) < 3:
        return []
    values = np.repeat(list(events), [len(at) for at in events.values()])[
        np.argsort(np.concatenate([*events.values()]))
    ]
    return [code for code in _IDLE if code in events and _fills_pauses(code, values, np.ones(len(values)))]


def _numbered(trials: Array, labels: Array) -> Cues:
    """Where trials are numbered, 0 is a class unless it only fills the ends, or every pause between classes."""
    zero = labels == "0"
    pauses = zero[1:][~zero[:-1]].all() and len(set(labels[~zero])) > 1
    cue = (labels != "") & ~(zero & (pauses or (len(labels) > 6 and not zero[1:-1].any())))
    return Cues(trials[cue], labels[cue].tolist())


def _trial_length(values: Array, lengths: Array, rate: float) -> float | None:
    """The samples of which all these stretches last a multiple, if they are trials of one length."""
    counts = np.round(lengths / lengths.min())
    unit = float(lengths.sum() / counts.sum())
    # Labels that each have a length of their own are a trial's phases, such as rest and task.
    phases = all(not np.ptp(counts[values == name]) for name in set(values))
    return None if phases or unit < HELD * rate or np.abs(lengths / unit - counts).max() > _SLACK else unit


def _rest(values: Array, lengths: Array, rate: float) -> str:
    """The value that stands between events, given each stretch's value and length. It is '' if 0 is a class."""
    zero, empty = values == "0", values == ""
    idle = next((code for code in _IDLE if _fills_pauses(code, values, lengths)), "")
    if not zero.any():
        return idle
    if not (other := ~zero & ~empty).any():
        return "" if lengths[empty].sum() > lengths[zero].sum() else "0"
    if empty.any() and np.mean(np.r_[True, empty[:-1]][zero]) > 0.5:
        return "" if np.median(lengths[zero]) <= 3 * np.median(lengths[other]) else "0"
    if idle:
        return idle
    if np.median(lengths[other]) < HELD * rate:
        return "0"
    if len(set(values[other])) == 1:
        return ""
    inside = zero[1:-1].any() or abs(np.median(lengths[zero]) / np.median(lengths[other]) - 1) < 0.1
    return "" if inside and np.mean(other[1:][other[:-1]]) > 0.2 else "0"


def _fills_pauses(code: str, values: Array, lengths: Array) -> bool:
    """Whether it follows every other value, and is not just one of two classes."""
    is_it = values == code
    follows = is_it[1:][~is_it[:-1]]
    if not (len(follows) and follows.all()):
        return False
    return len(set(values[~is_it])) > 1 or bool(np.median(lengths[is_it]) > 4 * np.median(lengths[~is_it]))
