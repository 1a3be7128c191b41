"""Checking a file that a command is to write, before the work is done."""

from pathlib import Path

from coadapt._support.errors import CoadaptError


def new_file(flag: str, path: Path, *endings: str, overwrite: bool) -> Path:
    """`path` with `~` expanded. It must have one of `endings`, and may exist only with `overwrite`."""
    path = path.expanduser()
    if not path.name.endswith(endings) or path.is_dir():
        raise CoadaptError(f"{flag} {path} is not possible: give a file name that ends in {' or '.join(endings)}.")
    if path.exists() and not overwrite:
        raise CoadaptError(f"{path} exists already. Choose another {flag}, or add --overwrite.")
    return path
