"""The named arrays in a MATLAB or NumPy file. Nothing is unpickled."""

import os
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require, unknown

SUFFIXES = (".mat", ".npz", ".npy")


def read_variables(path: str | os.PathLike[str], *names: str) -> dict[str, Array]:
    """The arrays of a `.mat`, `.npz` or `.npy` file by name: those in `names`, or else all.

    A struct's field is called `eeg.data`. Cells of one shape are stacked along a new first axis; others, and
    the items of a struct array, are numbered from 1, as in `runs.2.X`. The array of a `.npy` file is `data`.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise CoadaptError(f"There is no recording at {path}. Check the path.")
    if path.suffix.lower() not in SUFFIXES:
        raise CoadaptError(f"{path.name} holds no named arrays. Give a file that ends in {', '.join(SUFFIXES)}.")
    try:
        variables = dict(_arrays(_matlab(path) if path.suffix.lower() == ".mat" else _numpy(path), ""))
    except CoadaptError:
        raise
    except Exception as error:  # on a damaged file, the readers raise errors of every kind
        if "pickle" in str(error).lower():
            raise CoadaptError(
                f"{path.name} is damaged or holds pickled objects, which are never loaded. "
                "Save plain arrays of numbers or strings with numpy.savez."
            ) from error
        reason = textwrap.shorten(str(error), 120, placeholder="")
        raise CoadaptError(f"Cannot read {path} ({reason}). Give an intact MATLAB or NumPy file.") from error
    for name in names:
        if name not in variables:
            raise unknown(f"{path.name} variable", name, variables)
    return {name: variables[name] for name in names} if names else variables


def _matlab(path: Path) -> Mapping[str, Any]:
    from scipy.io import loadmat

    try:
        return loadmat(path, simplify_cells=True)
    except NotImplementedError:  # version 7.3, which is HDF5
        return require("pymatreader", "data").read_mat(path)


def _numpy(path: Path) -> Mapping[str, Any]:
    with path.open("rb") as file:
        content = np.load(file, allow_pickle=False)
        return {"data": content} if isinstance(content, np.ndarray) else dict(content)


def _arrays(value: Any, name: str) -> Iterator[tuple[str, Array]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            if not str(key).startswith("__"):
                yield from _arrays(item, f"{name}.{key}" if name else str(key))
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        cells = [dict(_arrays(item, "")) for item in (value if isinstance(value, list) else np.atleast_1d(value))]
        if all(set(cell) == {""} for cell in cells) and len({cell[""].shape for cell in cells}) == 1:
            yield name, np.stack([cell[""] for cell in cells])
        else:
            for number, cell in enumerate(cells, 1):
                yield from ((f"{name}.{number}.{key}".strip("."), item) for key, item in cell.items())
    elif isinstance(value, np.ndarray | np.generic | int | float | str):
        array = np.asarray(value)
        if array.dtype.kind in "iufbUS":
            yield name, array.astype(str) if array.dtype.kind == "S" else array
