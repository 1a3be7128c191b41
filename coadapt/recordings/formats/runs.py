"""Which variables of a MATLAB or NumPy file are the signal, and which belong to each of its runs."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.recordings.formats.onsets import is_whole, rises, words
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.loaded import label_name

Variables = dict[str, Array]
TIME = re.compile(r"t$|ts$|time|.*\btime ?stamps?$|(eeg|data|signal) (ts?|times?)$")
"""Matches the `words` of a time axis."""
_A_SIGNAL = "a 3-D array of trials or a 2-D signal"
_RUN = re.compile(r"(\d+|train(?:ing)?|test(?:ing)?)", re.IGNORECASE)
_ASIDE = re.compile(r"(^|\.)(cfg|elec|grad|urevent|urchanlocs|chaninfo|etc|reject|stats|ica\w+)(\.|$)")
"""FieldTrip's and EEGLAB's records of earlier steps."""


@dataclass
class Part:
    """One run: a signal, and the variables that may describe it."""

    name: str
    data: Array
    variables: Variables
    label_var: str | None = None
    onset_var: str | None = None

    def nearest(self, names: list[str]) -> list[str]:
        """Those of `names` that share the most structs with the signal."""
        depths = [sum(name.startswith(parent) for parent in _parents(self.name)) for name in names]
        return [name for name, depth in zip(names, depths, strict=True) if depth == max(depths)]


def held(variables: Variables) -> str:
    return ", ".join(f"{key} {value.shape}" for key, value in list(variables.items())[:12]) or "no arrays"


def find_parts(path: Path, variables: Variables, form: ArrayFormat) -> tuple[list[Part], list[str]]:
    """The runs of the signal that `form` names or that the file plainly holds, and what deserves a warning."""
    variables, notes = gathered(path, variables)
    asked = [name.partition(":")[0].strip() for name in f"{form.label_var},{form.onset_var}".split(",")]
    usable = {k: v for k, v in variables.items() if not _ASIDE.search(k) or k in (*asked, form.data_var)}
    signals = {name: value for name, value in usable.items() if _could_be_signal(name, value)}
    if form.data_var is None:
        chosen = _plain_signal(path, usable, signals, notes)
    elif form.data_var in variables:
        if variables[form.data_var].dtype.kind not in "iuf" or not variables[form.data_var].squeeze().ndim:
            raise CoadaptError(f"--data-var {form.data_var} is not {_A_SIGNAL}. {path.name} holds {held(variables)}.")
        chosen = [form.data_var]
        signals[form.data_var] = variables[form.data_var]
    elif not (chosen := [name for name in signals if re.sub(r"\.\d+(?=\.|$)", "", name) == form.data_var]):
        raise unknown(f"{path.name} variable", form.data_var, variables)

    family = _family(chosen[0], signals)
    # What stands in a struct with another signal describes that one.
    elsewhere = {parent for name in signals for parent in _parents(name)[-1:] if _rivals(signals, name, chosen[0])}
    parts = []
    for name in chosen:
        foreign = tuple(elsewhere - set(_parents(name)))
        others = [other for other in family if other != name]
        own = {
            key: value
            for key, value in usable.items()
            if key not in family
            and (
                (key in asked and len(chosen) == 1)
                or not (key.startswith(foreign) or _of_another(key, name, others, usable))
            )
        }
        if (number := name.rpartition(".")[2]).isdigit() and int(number) <= len(family):
            # Beside a cell of runs, a cell of lists that are equally long has become one table.
            own |= {k: v[int(number) - 1] for k, v in own.items() if v.ndim == 2 and len(v) == len(family) > 1}
        flags = (_in_run(flag, name, others, own) for flag in (form.label_var, form.onset_var))
        parts.append(Part(name, signals[name], own, *flags))
    return parts, notes


def unstacked(part: Part) -> list[Part] | None:
    """The runs of a 3-D signal that has a row of triggers or of onsets for each, as in a speller's characters."""
    if part.data.ndim != 3 or words(part.name) == "trial":
        return None
    for axis in (0, 2):
        count, samples = part.data.shape[axis], max(np.delete(part.data.shape, axis))
        tables = {
            name: value if len(value) == count else value.T
            for name, value in part.variables.items()
            if value.ndim == 2 and count in value.shape and not TIME.match(words(name))
        }
        numbered = [name for name, value in part.variables.items() if name.endswith(f".{count}") and rises(value)]
        triggers = any(t.shape[1] == samples and is_whole(t) and (t[:, 1:] != t[:, :-1]).any() for t in tables.values())
        onsets = any(
            4 <= t.shape[1] < samples and t.max() > t.shape[1] and all(map(rises, t))
            for t in tables.values()
            if t.dtype.kind in "iuf"
        )
        if count < samples and (triggers or onsets or numbered):
            shared = {name: value for name, value in part.variables.items() if not re.search(r"\.\d+$", name)}
            parts = []
            for at, data in enumerate(np.moveaxis(part.data, axis, 0)):
                end = f".{at + 1}"
                own = {name.removesuffix(end): value for name, value in part.variables.items() if name.endswith(end)}
                own |= {name: table[at] for name, table in tables.items()}
                parts.append(Part(part.name + end, data, shared | own, part.label_var, part.onset_var))
            return parts
    return None


def _parents(name: str) -> list[str]:
    return [name[: dot.end()] for dot in re.finditer(r"\.", name)]


def _could_be_signal(name: str, value: Array) -> bool:
    if value.dtype.kind not in "iuf" or value.ndim < 2 or not value.size:
        return False
    edges = (value[0], value[:, 0]) if value.ndim == 2 and TIME.match(words(name)) else ()
    return not any(len(edge) > 8 and (edge[1:] > edge[:-1]).all() for edge in edges)


def _rivals(signals: Variables, name: str, other: str) -> bool:
    return 4 * signals[name].size >= signals[other].size


def _plain_signal(path: Path, variables: Variables, signals: Variables, notes: list[str]) -> list[str]:
    """The runs of the largest array, if no other could as well be the signal."""
    if not signals:
        raise CoadaptError(f"{path.name} needs {_A_SIGNAL}, and holds {held(variables)}. Name it with --data-var.")
    most = max(value.size for value in signals.values())
    largest = max(
        (n for n in signals if 20 * signals[n].size >= most), key=lambda n: (signals[n].ndim, signals[n].size)
    )
    family, shape = _family(largest, signals), signals[largest].shape
    others = [n for n in signals if n not in family and signals[n].ndim == len(shape) and not _holds_codes(signals[n])]
    if len(rivals := [largest, *(name for name in others if _rivals(signals, name, largest))]) > 1:
        if len(shape) == 3 and not any(_could_label(value, shape) for value in variables.values()):
            raise CoadaptError(
                f"{path.name} has several arrays of trials, and no labels. If each is a class, give --data-var "
                f"{','.join(rivals)}. Or name one, and give --labels FILE."
            )
        raise CoadaptError(
            f"In {path.name}, {' or '.join(rivals[:8])} could be {_A_SIGNAL}. Name one, as in --data-var {rivals[0]}."
        )
    if beside := [name for name in others if max(shape) in signals[name].shape]:
        notes.append(f"In {path.name}, {largest} is read as the signal, and not {beside[0]}. Choose with --data-var.")
    return family


def _could_label(value: Array, shape: tuple[int, ...]) -> bool:
    return bool(value.ndim in (1, 2) and set(value.shape) & set(shape) and len(np.unique(value)) < value.size)


def by_class(path: Path, variables: Variables, form: ArrayFormat) -> Variables:
    """With the arrays of trials that --data-var lists joined under that name, and their names in `class`."""
    names = [name.strip() for name in str(form.data_var).split(",")]
    for name in names:
        if name not in variables:
            raise unknown(f"{path.name} variable", name, variables)
    arrays = [variables[name] for name in names]
    shape, axes = arrays[0].shape, [axis.strip().lower() for axis in (form.axes or "").split(",")]
    differing = {at for array in arrays for at, size in enumerate(array.shape[: len(shape)]) if size != shape[at]}
    if "trials" in axes[: len(shape)]:
        differing.add(axes.index("trials"))
    if len(differing) > 1 or any(array.ndim != len(shape) or array.ndim < 2 for array in arrays):
        raise CoadaptError(
            f"--data-var {form.data_var} is not possible: each must be an array of trials, and they may differ only "
            f"in how many they have. {path.name} holds {held(variables)}."
        )
    if not differing:
        usual = "trials,channels,samples" if np.argmax(shape) == len(shape) - 1 else "channels,samples,trials"
        example = "samples,channels,trials" if np.argmax(shape) == 0 else usual
        raise CoadaptError(f"The axes {shape} in {path.name} are ambiguous. Give their order, like --axes {example}.")
    axis = differing.pop()
    labels = np.repeat([name.rpartition(".")[2] for name in names], [array.shape[axis] for array in arrays])
    others = {name: value for name, value in variables.items() if name not in names}
    return others | {str(form.data_var): np.concatenate(arrays, axis), "class": labels}


def _holds_codes(value: Array) -> bool:
    start = value[tuple(slice(2000) for _ in value.shape)].ravel()
    return is_whole(start) and np.mean(start == 0) >= 0.5


def _family(name: str, signals: Variables) -> list[str]:
    """The signals whose names differ from this one only in a number, or in 'train' and 'test', in their order."""
    shape = signals[name].shape
    found = [
        other
        for other, value in signals.items()
        if _RUN.split(other)[::2] == _RUN.split(name)[::2]
        and value.ndim == len(shape)
        and sum(a != b for a, b in zip(value.shape, shape, strict=True)) <= 1
        and (value.ndim != 2 or min(value.shape) == min(shape))
    ]
    return sorted(found, key=lambda n: [int(t) if t.isdigit() else "es" in t.lower() for t in _RUN.findall(n)])


def _swapped(key: str, run: str, other: str) -> list[str]:
    """What the variable `key` of the signal `run` might be called beside the signal `other`."""
    differ = [(a, b) for a, b in zip(_RUN.findall(run), _RUN.findall(other), strict=True) if a != b]
    pieces = _RUN.split(key)
    return [
        "".join([*pieces[:at], new, *pieces[at + 1 :]])
        for old, new in differ[-1:]
        for at in range(1, len(pieces), 2)
        if pieces[at] == old
    ]


def _of_another(key: str, name: str, others: list[str], variables: Variables) -> bool:
    if not _RUN.search(key) or key.startswith(tuple(parent for parent in _parents(name) if _is_own(parent, others))):
        return False
    # `y_train` is not for `X_test`, even if there is no `y_test`.
    return any(_swapped(key, other, name) for other in others) and not any(
        twin in variables for other in others for twin in _swapped(key, name, other)
    )


def _is_own(parent: str, others: list[str]) -> bool:
    return not any(other.startswith(parent) for other in others)


def _in_run(flag: str | None, name: str, others: list[str], own: Variables) -> str | None:
    """A flag's variables as this run calls them. It may name those of another run, or leave out the run's number."""
    if flag is None:
        return None
    found = []
    for item in flag.split(","):
        key, colon, column = item.strip().partition(":")
        twins = [key, *(twin for other in others for twin in _swapped(key, other, name))]
        twins += [known for known in own if re.sub(r"\.\d+(?=\.|$)", "", known) == key]
        found.append(next((twin for twin in twins if twin in own), key) + colon + column)
    return ",".join(found)


def gathered(path: Path, variables: Variables) -> tuple[Variables, list[str]]:
    """With one list for each field of a struct array of events or channels, and one array for a cell of trials."""
    groups: dict[str, dict[str, dict[int, Array]]] = defaultdict(lambda: defaultdict(dict))
    for name, value in variables.items():
        if item := re.fullmatch(r"(.*)\.(\d+)((?:\.[^.\d][^.]*)?)", name):
            groups[item[1]][item[3]][int(item[2])] = value
    variables, notes = dict(variables), []
    for stem, fields in groups.items():
        count = max(max(items) for items in fields.values())
        scalar = {key for key, items in fields.items() if all(value.size <= 1 for value in items.values())}
        tables = [key for key, items in fields.items() if any(value.ndim > 1 for value in items.values())]
        joined = {key: _column(fields[key], count) for key in scalar}
        if tables == [""]:
            listed = any(value.shape == (count,) and len(np.unique(value)) <= count / 2 for value in variables.values())
            if (
                count >= 6
                and listed
                and not re.search(r"(^|\.)trial$", stem)
                and len(cut := _cut_alike(list(fields[""].values()))) == count
            ):
                joined[""] = cut
                notes.append(f"The trials of {path.name} differ in length. All are cut to the shortest, at their end.")
        elif tables:
            # Runs have lists of events. Trials have a label each, or stand beside FieldTrip's times.
            lists = [k for k in fields.keys() - scalar - {*tables} if fields[k].get(1, np.array("")).dtype.kind != "U"]
            labelled = count >= 6 and any(1 < len(np.unique(joined[key])) <= count / 2 for key in scalar)
            if not (labelled and all(TIME.match(words(key)) for key in lists)):
                continue
            if any(
                len({value.shape for value in fields[key].values()}) > 1 or len(fields[key]) < count for key in tables
            ):
                continue
            joined = {key: value if len(np.unique(value)) > 1 else value[0] for key, value in joined.items()}
            joined |= {key: np.stack([fields[key][at + 1] for at in range(count)]) for key in tables}
            joined |= {key: fields[key][min(fields[key])] for key in fields.keys() - joined.keys()}
        for key, value in joined.items():
            for number in fields[key]:
                del variables[f"{stem}.{number}{key}"]
            variables[stem + key] = np.asarray(value)
    for name in [name for name in variables if re.search(r"(^|\.)label$", name)]:
        notes += _align_fieldtrip(path, variables, name.removesuffix("label"))
    return variables, notes


def _cut_alike(trials: list[Array]) -> Array:
    """Tables that differ in one axis, stacked and cut to the shortest. Empty if they differ otherwise."""
    if any(trial.ndim != 2 for trial in trials) or np.ptp(shapes := np.array([t.shape for t in trials]), axis=0).all():
        return np.zeros(0)
    rows, columns = shapes.min(axis=0)
    return np.stack([trial[:rows, :columns] for trial in trials])


def _column(items: dict[int, Array], count: int) -> Array:
    values = [items[at].item() if at in items and items[at].size else np.nan for at in range(1, count + 1)]
    return np.array([label_name(value) for value in values] if any(isinstance(v, str) for v in values) else values)


def _align_fieldtrip(path: Path, variables: Variables, struct: str) -> list[str]:
    """Where each trial has times of its own, keep the span that all share, in one array with one time axis."""

    def cells(field: str, rank: int) -> list[Array]:
        if (whole := variables.get(struct + field)) is not None:
            return list(whole) if whole.ndim == rank + 1 else []
        return [value for key, value in variables.items() if re.fullmatch(rf"{re.escape(struct + field)}\.\d+", key)]

    single = variables[f"{struct}label"].size == 1
    times, trials = cells("time", 1), [np.atleast_2d(trial) for trial in cells("trial", 2 - single)]
    if (
        not trials
        or [(trial.shape[1],) for trial in trials] != [time.shape for time in times]
        or min(map(len, times)) < 2
    ):
        return []
    start, step = max(time[0] for time in times), times[0][1] - times[0][0]
    firsts = [round((start - time[0]) / step) for time in times]
    length = min(len(time) - first for time, first in zip(times, firsts, strict=True))
    if length < 2:
        raise CoadaptError(f"The trials of {path.name} share no span of {struct}time. Count each from its own event.")
    for key in [key for key in variables if re.fullmatch(rf"{re.escape(struct)}(time|trial)\.\d+", key)]:
        del variables[key]
    variables[f"{struct}time"] = shared = times[0][firsts[0] : firsts[0] + length]
    if all(len(time) == length for time in times) and not single:
        return []
    variables[f"{struct}trial"] = np.stack([t[:, at : at + length] for t, at in zip(trials, firsts, strict=True)])
    cut = f"The trials of {path.name} differ in their times. All are cut to {shared[0]:g} to {shared[-1]:g} s."
    return [cut] * any(len(time) != length for time in times)
