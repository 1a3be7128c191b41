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
        with require("h5py", "data").File(path, "r") as file:
            return {name: _from_hdf5(item) for name, item in file.items() if not name.startswith("#")}


def _from_hdf5(item: Any) -> Any:
    """What SciPy gives for the same variable in version 5.

    pymatreader turns a struct array into a struct of cells, after which the two cannot be told apart.
    """
    kind = item.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if "MATLAB_sparse" in item.attrs or "MATLAB_object_decode" in item.attrs:
        return None
    if hasattr(item, "items"):
        fields = {name: _from_hdf5(field) for name, field in item.items()}
        # In a struct array, each field is a list of references that, unlike a cell, has no class.
        if fields and all(_refers(field) and "MATLAB_class" not in field.attrs for field in item.values()):
            items = [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
            return items[0] if len(items) == 1 else items
        return fields
    if item.attrs.get("MATLAB_empty"):
        return np.zeros(0)
    values = np.asarray(item[()]).T
    if _refers(item):
        cells = [_from_hdf5(item.file[reference]) for reference in values.flat]
        return cells[0] if len(cells) == 1 and kind == "cell" else cells
    if kind == "char":
        return np.squeeze([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(values)])
    return np.squeeze(values)


def _refers(item: Any) -> bool:
    return getattr(item, "dtype", None) == np.dtype(object)


def _numpy(path: Path) -> Mapping[str, Any]:
    with path.open("rb") as file:
        content = np.load(file, allow_pickle=False)
        return {"data": content} if isinstance(content, np.ndarray) else dict(content)


def _arrays(value: Any, name: str) -> Iterator[tuple[str, Array]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            if not str(key).startswith("__"):
                yield from _arrays(item, f"{name}.{key}" if name else str(key))
    elif hasattr(value, "_fieldnames"):  # SciPy leaves the structs of a 2-D cell as objects
        yield from _arrays({key: getattr(value, key) for key in value._fieldnames}, name)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        cells = [dict(_arrays(item, "")) for item in (value if isinstance(value, list) else value.ravel())]
        if all(set(cell) == {""} for cell in cells) and len({cell[""].shape for cell in cells}) == 1:
            yield name, np.stack([cell[""] for cell in cells])
        else:
            for number, cell in enumerate(cells, 1):
                yield from ((f"{name}.{number}.{key}".strip("."), item) for key, item in cell.items())
    elif isinstance(value, np.ndarray | np.generic | int | float | str):
        array = np.asarray(value)
        if array.dtype.kind in "iufbUS":
            yield name, array.astype(str) if array.dtype.kind == "S" else array
