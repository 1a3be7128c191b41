"""Lists of onsets and labels, in whatever unit and coding they were saved."""

import re

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats.clock import Clock

UNITS = {"s": "seconds", "ms": "milliseconds", "sample0": "samples from 0", "sample1": "samples from 1"}
"""The values of `--onset-unit`."""
_NAMED = {"ms": "ms|msec|milliseconds?", "s": "s|secs?|seconds?", "sample": "samples?|pos|positions?|idx|index|indices"}
_OF_A_RUN = re.compile(r"\b(train(ing)?|test(ing)?|(run|sess(ion)?|block|day|subject) ?\d+)\b")


def words(name: str) -> str:
    """A name's last part, in lower case: `EEG.cueOnset_ms` is 'cue onset ms', and `y_run2` is 'y'."""
    parts = [part for part in name.split(".") if not part.isdigit()] or [name]
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", parts[-1]).lower()
    return " ".join(re.findall(r"[^\W\d]+", _OF_A_RUN.sub("", text)) or re.findall(r"[^\W\d]+", text))


def is_whole(values: Array) -> bool:
    """Whether all that are not NaN are whole numbers."""
    return values.dtype.kind in "iub" or (values.dtype.kind == "f" and not (np.abs(values - values.round()) > 0).any())


def rises(values: Array) -> bool:
    """Whether these could be onsets in order of time. A few may coincide."""
    if values.dtype.kind not in "iuf" or values.ndim != 1 or len(values) < 2:
        return False
    steps = np.diff(values.astype(float))
    return bool(values[0] >= 0 and (steps >= 0).all() and np.mean(steps > 0) >= 0.4 and np.isfinite(values[-1]))


def from_one_hot(table: Array) -> Array | None:
    """The class of each trial, from 0, if `table` has a row or a column for each with a single 1."""
    if table.ndim != 2 or table.dtype.kind not in "iufb" or min(table.shape) < 2:
        return None
    table = table if len(table) >= table.shape[1] else table.T
    if (np.count_nonzero(table[:64], axis=1) != 1).any() or (np.count_nonzero(table, axis=1) != 1).any():
        return None
    return table.argmax(axis=1) if (table.max(axis=1) == 1).all() else None


def readings(name: str, values: Array, sfreq: float, total: int, first: int, clock: Clock | None) -> dict[str, Array]:
    """The onsets as samples, in each unit that their name allows and that puts most of them inside the signal.

    The unit that spreads them furthest comes first. `first` is the number of the first sample, if none is 0.
    """
    sample = f"sample{first if values.min() > 0 else 0}"
    named = [sample if unit == "sample" else unit for unit, rule in _NAMED.items() if _says(name, rule)]
    units = named[:1] or [sample] * (is_whole(values) or _says(name, "latency")) + ["s", "ms"]
    found = {unit: in_samples(values, unit, sfreq, clock, stamps=True) for unit in units}
    inside = {unit: at[(at >= 0) & (at <= total)] for unit, at in found.items()}
    fitting = [unit for unit in units if len(inside[unit]) >= (1 if named else 0.75 * len(values))]
    return {unit: found[unit] for unit in sorted(fitting, key=lambda unit: -round(np.ptp(inside[unit]) / total, 2))}


def place_onsets(
    where: str, name: str, values: Array, sfreq: float, total: int, first: int, unit: str | None, clock: Clock | None
) -> tuple[Array, list[str]]:
    """The sample of each onset, from 0, and a warning if their unit is in doubt."""
    values = np.asarray(values, float)
    if not np.isfinite(values).all():
        raise CoadaptError(f"In {where}, some onsets in {name} are NaN or infinite. Take those events out.")
    if unit is not None:
        return in_samples(values, unit, sfreq, clock), []
    if not (found := readings(name, values, sfreq, total, first, clock)):
        raise CoadaptError(
            f"In {where}, the onsets in {name} ({values.min():g} to {values.max():g}) lie outside the recording's "
            f"{total / sfreq:g} s. Count them from its start, and give their unit with --onset-unit: "
            f"{', '.join(UNITS)}."
        )
    unit, samples = next(iter(found.items()))
    spread = np.ptp(samples) > total / 2 and samples.max() <= total
    plain = unit == "s" or (unit != "ms" and not _says(name, "times?|timestamps?"))
    if (spread and plain) or _says(name, "|".join(_NAMED.values())):
        return samples, []
    return samples, [f"In {where}, the onsets in {name} are read as {UNITS[unit]}. If they are not, give --onset-unit."]


def in_samples(values: Array, unit: str, sfreq: float, clock: Clock | None, stamps: bool = False) -> Array:
    """Samples from 0. Times count from the start or are on the `clock`. If both fit, `stamps` means the latter."""
    if unit.startswith("sample"):
        return np.round(values).astype(int) - int(unit[-1])
    seconds = values / (1000 if unit == "ms" else 1)
    if clock is None:
        return np.round(np.clip(seconds * sfreq, -1e15, 1e15)).astype(int)
    either = clock.samples(seconds), clock.samples(seconds + clock.times[0])
    return max(either if stamps else either[::-1], key=lambda samples: (samples >= 0).sum())


def _says(name: str, rule: str) -> bool:
    return bool(re.search(rf"\b({rule})\b", words(name)))
