"""The labels and events among the variables beside a signal. Values decide what could be one, and names break ties."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.recordings.formats.clock import Clock, sample_places
from coadapt.recordings.formats.marker_columns import Cues, column_cues
from coadapt.recordings.formats.onsets import from_one_hot, is_whole, place_onsets, readings, rises, words
from coadapt.recordings.formats.runs import Part, Variables, held
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.loaded import label_name

_ONSETS = (
    r"\bpos$",
    r"\b(onsets?|latenc(y|ies)|positions?)\b",
    r"\bcues?\b",
    r"\b(samples?|times?|timestamps?|starts?|trials?|trig|idx|index|indices|cues?|events?)\b",
)
_LABELS = (r"\b(labels?|classlabels?|trialinfo|typ|stimulus type)$", r"^(y|class|classes|conditions?)$")
_LABELS_OF_EVENTS = (*_LABELS, r"\b(values?|codes?)$", r"\btypes?$")
_NEITHER = re.compile(
    r"\b(dur|durations?|artifacts?|artefacts?|rejected|chn|rt|subjects?|sessions?|runs?|blocks?|folds?|offsets?|ends?"
    r"|[xy]pos|sampleinfo|urevent|epoch|y stim)$|^artifact|^phase in"
)
_CLASS_NAMES = ("classes", "class name", "class names", "classnames", "label names")
_REJECTED = ("artifacts", "artefacts", "artifact selection")
_A_LABEL = "a list with one label for each trial, or a trigger for each sample"
_MOST_COLUMNS = 16


@dataclass
class Marks:
    """The events of a continuous run."""

    samples: Array
    names: list[str]
    codes: list[str]
    """What the file calls each, before it was given the name of its class."""
    listed: bool = False
    """Whether they come from a list of onsets, and not from a trigger."""
    rejected: Array | None = None
    notes: list[str] = field(default_factory=list)
    stimuli: Array | None = None
    """What flashed at each, if another trigger says so."""


def lists_of(part: Part, columns: bool = False) -> Variables:
    """The 1-D variables, with one-hot tables decoded. Or else the columns of narrow tables, as `events:1`."""
    found: Variables = {}
    for name, value in part.variables.items():
        value = np.squeeze(value)
        if (classes := from_one_hot(value)) is not None or value.ndim == 1:
            found |= {} if columns or not value.size else {name: value if classes is None else classes}
        elif columns and value.ndim == 2 and 0 < min(value.shape) <= _MOST_COLUMNS:
            found |= {f"{name}:{at}": row for at, row in enumerate(value.T if len(value) >= len(value.T) else value, 1)}
    return found


def named(path: Path, part: Part, name: str, flag: str) -> Array:
    """The list that a flag names."""
    lists = lists_of(part) | lists_of(part, columns=True)
    if name in lists:
        return lists[name]
    if name not in part.variables:
        raise unknown(f"{path.name} variable", name, [*part.variables, *lists])
    mend = f"Name a column, as in {flag} {name}:1" if f"{name}:1" in lists else f"It holds {held(part.variables)}"
    raise CoadaptError(f"{flag} {name} is not a list in {path.name}. {mend}.")


def _repeats(value: Array) -> bool:
    """Times and channel names are lists too, but do not repeat."""
    return len(np.unique(value)) < len(value)


def _one(path: Path, found: Variables, rules: tuple[str, ...], flag: str, what: str, notes: list[str]) -> str:
    """The only one of `found`, after those that never change or are named for something else."""
    names = list(found)
    names = [name for name in names if not _NEITHER.search(words(name))] or names
    names = [name for name in names if len(np.unique(found[name])) > 1] or names
    names = [
        name for name in names if found[name].dtype.kind == "U" or is_whole(found[name]) or flag != "--label-var"
    ] or names
    if len(names) == 1:
        return names[0]
    if what == "labels" and _say_the_same([found[name] for name in names]):
        return max(names, key=lambda name: found[name].dtype.kind == "U")
    for rule in rules:
        if len(fitting := [name for name in names if re.search(rule, words(name))]) == 1:
            other = next(name for name in names if name != fitting[0])
            notes.append(f"In {path.name}, {fitting[0]} is read as the {what}, and not {other}. Choose with {flag}.")
            return fitting[0]
        if fitting:
            break
    raise CoadaptError(
        f"In {path.name}, {' or '.join(names[:8])} could be the {what}. Name one, as in {flag} {names[0]}."
    )


def _say_the_same(lists: list[Array]) -> bool:
    """Whether they part the trials in the same way, as codes, names and one-hot labels of one task do."""
    codes = [np.unique(value, return_inverse=True)[1].tolist() for value in lists]
    return all(len(own) == len(codes[0]) for own in codes) and all(
        len(set(own)) == len(set(zip(*codes, strict=True))) for own in codes
    )


def trial_labels(path: Path, part: Part, counts: tuple[int, ...], notes: list[str]) -> Array | None:
    """A label for each trial, where there are as many as one of `counts`. None if no variable could hold them."""
    if part.label_var is not None and "," in part.label_var:
        chosen = {name: named(path, part, name, "--label-var") for name in part.label_var.split(",")}
        if (labels := _from_indices(chosen, counts)) is None:
            raise CoadaptError(
                f"--label-var {part.label_var} is not possible: these lists must number every trial of "
                f"{path.name} {part.data.shape} once."
            )
        return labels
    if part.label_var is not None:
        if len(labels := named(path, part, part.label_var, "--label-var")) not in counts:
            raise CoadaptError(f"--label-var {part.label_var} is not {_A_LABEL}. {path.name} holds {_all(part)}.")
        return labels
    for columns in (False, True):
        lists = lists_of(part, columns)
        found = {name: value for name, value in lists.items() if len(value) in counts and _repeats(value)}
        found = {name: value for name, value in found.items() if not columns or is_whole(value)}
        if found := {name: value for name, value in found.items() if not _NEITHER.search(words(name))}:
            return found[_one(path, found, _LABELS[:1], "--label-var", "labels", notes)]
        if (labels := _from_indices({n: v for n, v in lists.items() if _are_indices(v)}, counts)) is not None:
            return labels
    return None


def no_labels(path: Path, part: Part) -> CoadaptError:
    return CoadaptError(
        f"{path.name} needs {_A_LABEL}, and holds {_all(part)}. Name it with --label-var, or give --labels FILE."
    )


def _all(part: Part) -> str:
    return held({part.name: part.data} | part.variables)


def _are_indices(value: Array) -> bool:
    return value.dtype.kind in "iuf" and bool(value.min() >= 0) and is_whole(value) and not _repeats(value)


def _from_indices(lists: Variables, shape: tuple[int, ...]) -> Array | None:
    """Labels from a list of trials for each class, if together they count from 0 or 1 along an axis."""
    if len(lists) < 2 or not all(map(_are_indices, lists.values())):
        return None
    every = np.concatenate(list(lists.values())).astype(int)
    if len(every) not in shape or every.min() > 1 or (np.diff(np.sort(every)) != 1).any():
        return None
    return _by_list(lists)[np.argsort(every)]


def _by_list(lists: Variables) -> Array:
    """For the items of all `lists` in turn, the name of their list."""
    rule = r"^(idx|ind|index|indices|onsets?)_|_(idx|ind|index|indices|onsets?)$"
    names = [re.sub(rule, "", name.rpartition(".")[2]) for name in lists]
    return np.repeat(names, [value.size for value in lists.values()])


def is_trigger(value: Array) -> bool:
    """A trigger rests at 0 or holds its value, where the labels of trials change all the time."""
    value = np.nan_to_num(value) if value.dtype.kind == "f" else value
    changes = np.count_nonzero(value[1:] != value[:-1])
    return bool(changes < 0.5 * len(value) and (changes < 0.1 * len(value) or np.mean(value == 0) > 0.5))


def trigger_rows(name: str, data: Array) -> dict[str, Array]:
    """The rows of a (channels, samples) signal that hold whole numbers: mostly 0, or else a few that are held."""
    thinned = data[:, :: max(data.shape[1] // 500, 1)]
    likely = [at for at, row in enumerate(thinned) if np.mean(row == 0) > 0.4 or 1 < len(np.unique(row)) <= 8]
    rows = {f"{name}:{at + 1}": data[at] for at in likely if is_whole(data[at]) and is_trigger(data[at])}
    return {key: row for key, row in rows.items() if row.any()} if len(rows) < len(data) else {}


def find_marks(
    path: Path, part: Part, data: Array, sfreq: float, clock: Clock | None, form: ArrayFormat
) -> Marks | None:
    """The events of a (channels, samples) run: from a trigger, from onsets with labels, or from one of its rows."""
    if any(not part.variables[name].size for name in (part.label_var, part.onset_var) if name in part.variables):
        return None
    total, lists = data.shape[1], lists_of(part) | lists_of(part, columns=True)
    triggers = {name: value for name, value in lists.items() if len(value) == total and is_trigger(value)}
    read = functools.partial(_cues_in, f"the trigger of {path.name}", sfreq, clock, bool(form.labels))
    if part.label_var is not None and part.onset_var is None:
        stem, _, row = part.label_var.partition(":")
        if stem not in part.variables and row.isdigit() and 0 < int(row) <= len(data):
            return _from_trigger(data[int(row) - 1], trigger_rows(part.name, data), [], read)
        if "," not in part.label_var and len(chosen := named(path, part, part.label_var, "--label-var")) == total:
            return _from_trigger(chosen, triggers, [], read)
    elif part.onset_var is None and (live := {n: v for n, v in triggers.items() if len(np.unique(v)) > 1}):
        if form.labels and len(live) > 1:  # they only have to say where the labels belong
            return _from_trigger(max(live.values(), key=lambda value: len(_starts(value))), {}, [], read)
        return _from_triggers(path, live, read)
    short = {name: value for name, value in lists.items() if len(value) < total / 2}
    if (marks := _from_onsets(path, part, short, data.shape, sfreq, clock, form)) is not None:
        return marks
    if part.label_var is not None:
        raise CoadaptError(
            f"In {path.name}, {part.label_var} has no onsets of the same length. Name them with --onset-var, or give "
            f"--axes if {part.name} is cut into trials. It holds {_all(part)}."
        )
    return _from_triggers(path, rows, read) if not form.labels and (rows := trigger_rows(part.name, data)) else None


def _starts(trigger: Array) -> Array:
    """Where it takes a new value other than 0, NaN or nothing."""
    trigger = np.nan_to_num(trigger) if trigger.dtype.kind == "f" else trigger
    changes = np.flatnonzero(np.r_[True, trigger[1:] != trigger[:-1]])
    return changes[[label_name(value) not in ("0", "", "nan") for value in trigger[changes].tolist()]]


def _cues_in(where: str, sfreq: float, clock: Clock | None, only_onsets: bool, trigger: Array) -> Cues:
    """The events of a trigger, by the rules for a table's column of markers. Beside a label file, 0 is no class."""
    if only_onsets:
        return Cues(_starts(trigger), [])
    values, codes = np.unique(trigger, return_inverse=True)
    texts = [label_name(value) for value in values.tolist()]
    names, merged = np.unique(["" if text == "nan" else text for text in texts], return_inverse=True)
    places = np.arange(len(trigger)) if clock is None else sample_places(clock)
    return column_cues(where, merged[codes], names.tolist(), places, sfreq, None)


def _flashes(flag: Array, triggers: Variables) -> Array | None:
    """If `flag` is 1 at a minority of the onsets of another trigger, and so tells targets: all of those onsets."""
    if flag.dtype.kind == "U" or not np.isin(flag, (0, 1)).all():
        return None
    own = _starts(flag)
    for starts in map(_starts, triggers.values()):
        if 0 < 2 * len(own) < len(starts) and np.isin(own, starts).all():
            return starts
    return None


def _from_triggers(path: Path, triggers: Variables, read: Callable[[Array], Cues]) -> Marks:
    flags = {name: value for name, value in triggers.items() if _flashes(value, triggers) is not None}
    notes: list[str] = []
    name = _one(path, flags or triggers, (*_LABELS, "stimulus code"), "--label-var", "trigger", notes)
    return _from_trigger(triggers[name], triggers, notes, read)


def _from_trigger(trigger: Array, others: Variables, notes: list[str], read: Callable[[Array], Cues]) -> Marks:
    flashes = _flashes(trigger, others)
    cues = read(trigger) if flashes is None else Cues(flashes, [])
    samples, notes = cues.rows, notes + cues.notes
    codes = cues.names or [label_name(value) for value in trigger[samples].tolist()]
    names = codes if flashes is None else ["target" if code == "1" else "nontarget" for code in codes]
    return Marks(samples, names, codes, notes=notes, stimuli=_stimuli(samples, others))


def _stimuli(samples: Array, triggers: Variables) -> Array | None:
    """The values at `samples` of a trigger that has a code for each, and seldom the same one twice running."""
    for trigger in triggers.values():
        codes = trigger[samples]
        numbers = codes.dtype.kind in "iuf" and codes.all() and is_whole(codes)
        if numbers and 4 <= len(np.unique(codes)) < len(codes) and np.mean(codes[1:] != codes[:-1]) > 0.5:
            return codes.astype(int)
    return None


def _from_onsets(
    path: Path,
    part: Part,
    lists: Variables,
    shape: tuple[int, ...],
    sfreq: float,
    clock: Clock | None,
    form: ArrayFormat,
) -> Marks | None:
    first = int(path.suffix.lower() == ".mat")
    notes: list[str] = []
    labels = None if part.label_var is None else named(path, part, part.label_var, "--label-var")

    def partners(name: str) -> Variables:
        fitting = {key: value for key, value in lists.items() if key != name and len(value) == len(lists[name])}
        return {k: v for k, v in fitting.items() if _repeats(v) and not _NEITHER.search(words(k)) and not _spaced(v)}

    def could_be(name: str, value: Array) -> bool:
        if value.dtype.kind not in "iuf" or _NEITHER.search(words(name)) or not np.isfinite(value).all():
            return False
        if labels is not None and len(value) != len(labels):
            return False
        if ":" not in name and any(re.search(rule, words(name)) for rule in _ONSETS[:2]):
            return len(np.unique(value)) > len(value) / 3
        if not _spaced(value) or (labels is None and not form.labels and not partners(name)):
            return False
        found = readings(name, value.astype(float), sfreq, shape[1], first, clock)
        return form.onset_unit is not None or any(np.ptp(samples) > shape[1] / 10 for samples in found.values())

    if part.onset_var is not None and "," in part.onset_var:
        chosen = {name: named(path, part, name, "--onset-var") for name in part.onset_var.split(",")}
        name, values, labels = next(iter(chosen)), np.concatenate(list(chosen.values())), _by_list(chosen)
    elif part.onset_var is not None:
        name, values = part.onset_var, named(path, part, part.onset_var, "--onset-var")
        lists = lists | {name: values}
    elif found := {name: value for name, value in lists.items() if could_be(name, value)}:
        found = {name: value for name, value in found.items() if partners(name)} or found
        if len(found) > 1 and labels is None and not form.labels and not any(map(partners, found)):
            raise CoadaptError(
                f"{path.name} has several lists of onsets, and no labels. If each is a class, give "
                f"--onset-var {','.join(found)}."
            )
        values = found[name := _one(path, found, _ONSETS, "--onset-var", "onsets", notes)]
    else:
        return None
    if values.dtype.kind not in "iuf":
        raise CoadaptError(f"--onset-var {name} holds no numbers. {path.name} holds {_all(part)}.")
    if labels is None and (found := partners(name)):
        stem = re.sub(r"[^.:]*$", "", name)
        found = {key: value for key, value in found.items() if stem and key.startswith(stem)} or found
        labels = found[_one(path, found, _LABELS_OF_EVENTS, "--label-var", "labels", notes)]
    if labels is not None and len(labels) != len(values):
        raise CoadaptError(
            f"In {path.name}, {name} has {len(values)} onsets and {part.label_var} has {len(labels)} labels. "
            f"Name two lists of one length with --onset-var and --label-var. It holds {_all(part)}."
        )
    samples, doubts = place_onsets(path.name, name, values, sfreq, shape[1], first, form.onset_unit, clock)
    if labels is None and not form.labels:
        notes.append(
            f"{path.name} has no labels for the onsets in {name}. Name them with --label-var or --labels FILE."
        )
    codes = ["cue"] * len(samples) if labels is None else [label_name(label) for label in labels.tolist()]
    flags = [value for key, value in lists.items() if words(key) in _REJECTED and len(value) == len(samples)]
    rejected = flags[0] > 0 if flags and flags[0].dtype.kind != "U" else None
    return Marks(samples, codes, codes, True, rejected, notes + doubts)


def _spaced(value: Array) -> bool:
    """Whether it rises, and by more than a count of the trials does."""
    return (
        rises(value)
        and bool(not is_whole(value) or np.diff(value).max() > 1)
        and len(np.unique(value)) > max(2, len(value) / 2)
    )


def name_classes(part: Part, runs: list[Marks]) -> None:
    """Name the codes, if the file lists its classes and the codes count through them from 1 or 0, or are -1 and 1."""
    lists = [key for key, value in part.variables.items() if words(key) in _CLASS_NAMES and value.dtype.kind == "U"]
    if not lists or any(marks.names != marks.codes for marks in runs):
        return
    names = [str(name).strip() for name in part.variables[part.nearest(lists)[0]].flat]
    one_hot = any(from_one_hot(np.squeeze(value)) is not None for value in part.variables.values())
    orders = [range(1, len(names) + 1)] * (not one_hot) + [range(len(names))]
    for order in [*orders, (-1, 1)] if len(names) == 2 else orders:
        known = dict(zip(map(str, order), names, strict=True))
        if {code for marks in runs for code in marks.codes} - {"nan"} <= known.keys() and not _repeats(np.array(names)):
            for marks in runs:
                marks.names = [known.get(code, code) for code in marks.codes]
            return
