"""Which variables of a MATLAB or NumPy file are spike counts and which say what was meant, or the same from NWB."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.paradigms.spikes.population import BIN
from coadapt.recordings.files import as_sources
from coadapt.recordings.formats.nwb import read_nwb
from coadapt.recordings.formats.variables import read_variables
from coadapt.recordings.layout import ArrayFormat

FEWEST = 50
"""Bins in a file."""


class Bins(NamedTuple):
    """N bins of U units, in the order in which they were recorded."""

    counts: Array
    """(N, U)."""
    intents: Array
    """(N, 2): the velocity or direction meant, in any unit."""
    stretches: Array
    """(N,): bins with one number follow each other in time."""
    test: Array
    """(N,): whether the file sets a bin aside for testing."""
    origins: Array
    """(N,): indices into `files`."""
    files: tuple[str, ...]
    seconds: float
    """The length of a bin."""
    warnings: tuple[str, ...]


class _Stretch(NamedTuple):
    counts: Any
    intents: Any
    test: bool = False


def read_bins(recordings: Any, *, arrays: Mapping[str, Any] | None = None) -> Bins:
    """Binned spikes from one file or several with the same units. Bins much shorter than the game's are summed.

    In `arrays`, `data_var` names the counts, `label_var` the intents, and `sfreq` is the bins a second.
    The spike times of an NWB file are binned here, and `label_var` names its time series of behaviour.
    """
    form, sources = ArrayFormat.parse(arrays or {}, "arrays"), as_sources(recordings)
    if idle := sorted(form.model_dump(exclude_none=True).keys() - {"sfreq", "data_var", "label_var"}):
        raise CoadaptError(f"--{idle[0].replace('_', '-')} has no meaning for spikes: leave it out.")
    if not sources or not all(
        isinstance(s, str | os.PathLike) and Path(s).suffix.lower() in (".mat", ".npz", ".nwb") for s in sources
    ):
        raise CoadaptError(
            "Spikes are read from .mat or .npz files of binned counts and velocities, or from .nwb: name one or more."
        )
    paths = [Path(source).expanduser() for source in sources]
    parts: list[tuple[Array, ...]] = []
    lengths, warnings = set(), []
    stated: float | None
    for origin, path in enumerate(paths):
        if path.suffix.lower() == ".nwb":
            if form.data_var is not None:
                raise CoadaptError("--data-var has no meaning for NWB, whose Units table is read: leave it out.")
            length = 1 / form.sfreq if form.sfreq else BIN
            pairs, notes = read_nwb(path, form.label_var, length)
            stretches, stated = [_Stretch(*pair) for pair in pairs], length
            warnings += notes
        else:
            stretches, stated = _stretches(path, read_variables(path), form)
        seconds = 1 / form.sfreq if form.sfreq else stated or BIN
        if not (form.sfreq or stated):
            warnings.append(f"{path.name} states no bin length, so {1000 * BIN:g} ms is assumed. Set it with --sfreq.")
        merged, first = max(1, round(BIN / seconds)), len(parts)
        lengths.add(seconds * merged)
        for stretch in stretches:
            counts, intents = (
                part[: len(part) // merged * merged].reshape(-1, merged, part.shape[1]).sum(axis=1)
                for part in _checked(path, stretch)
            )
            parts.append((counts, intents, *(np.full(len(counts), v) for v in (len(parts), stretch.test, origin))))
        counts, intents = (np.concatenate([part[k] for part in parts[first:]]) for k in (0, 1))
        if len(counts) < FEWEST:
            raise CoadaptError(f"{path.name} has {len(counts)} bins, and {FEWEST} or more are needed. Record longer.")
        if np.linalg.matrix_rank(intents - intents.mean(axis=0)) < 2 or np.count_nonzero(counts.std(axis=0)) < 2:
            raise CoadaptError(f"{path.name} needs movement along both x and y, and two or more units that fire.")
    if len({part[0].shape[1] for part in parts}) > 1 or len(lengths) > 1:
        raise CoadaptError("The files differ in their units or bin lengths. Give files of the same units.")
    counts, intents, numbers, test, origins = map(np.concatenate, zip(*parts, strict=True))
    return Bins(counts, intents, numbers, test, origins, tuple(p.name for p in paths), lengths.pop(), tuple(warnings))


def _stretches(path: Path, variables: Mapping[str, Any], form: ArrayFormat) -> tuple[list[_Stretch], float | None]:
    """The file's runs of bins, and their length in seconds if it states one."""
    blocks = [name.removesuffix(".clouds.spikes") for name in variables if name.endswith(".clouds.spikes")]
    if blocks and not form.label_var:  # Golub et al. (2018): a cloud of bins for each direction
        if (block := form.data_var or blocks[0]) not in blocks:
            raise unknown("block", block, blocks)
        clouds = (variables.get(f"{block}.clouds.{name}", [[]]) for name in ("spikes", "cursorToTargetDirection"))
        stated = variables.get("expParams.intuitiveMapping.dt")
        return list(map(_Stretch, *clouds)), None if stated is None else float(stated.item())
    if {"Ytr", "Xtr", "Yte", "Xte"} <= variables.keys() and not (form.data_var or form.label_var):  # Dyer et al. (2017)
        return [_Stretch(variables[f"Y{part}"], variables[f"X{part}"], part == "te") for part in ("tr", "te")], None
    tables = {name: value for name, value in variables.items() if value.ndim == 2 and value.dtype.kind in "biuf"}
    found = []
    for name, flag, what, fitting in (
        (form.data_var, "--data-var", "counts", [name for name in tables if min(tables[name].shape) > 2]),
        (form.label_var, "--label-var", "velocities", [name for name in tables if min(tables[name].shape) == 2]),
    ):
        if name is not None and name not in tables:
            raise unknown("2-D variable", name, tables)
        if name is None and len(fitting) != 1:
            listed = ", ".join(list(tables)[:20]) or "none"
            raise CoadaptError(f"Name the {what} of {path.name} with {flag}. Its 2-D variables: {listed}.")
        found.append(tables[name or fitting[0]])
    return [_Stretch(found[0], found[1])], None


def _checked(path: Path, stretch: _Stretch) -> tuple[Array, Array]:
    """(N, U) counts and (N, 2) intents, whichever way round they are stored."""
    counts, intents = np.array(stretch.counts, float, ndmin=2), np.array(stretch.intents, float, ndmin=2)
    intents = intents if intents.shape[1] == 2 else intents.T
    counts = counts if len(counts) == len(intents) else counts.T
    if intents.shape[1:] != (2,) or counts.ndim != 2 or len(counts) != len(intents):
        raise CoadaptError(
            f"{path.name} has counts of shape {np.shape(stretch.counts)}, velocities of {np.shape(stretch.intents)}. "
            "Name (bins, units) with --data-var and (bins, 2) with --label-var."
        )
    if not (np.isfinite(counts).all() and np.isfinite(intents).all()):
        raise CoadaptError(f"{path.name} has NaN or infinite values. Remove those bins.")
    if (counts < 0).any() or (counts % 1).any():
        raise CoadaptError(f"The counts of {path.name} should be whole numbers from 0. Give counts, not rates.")
    return counts, intents
