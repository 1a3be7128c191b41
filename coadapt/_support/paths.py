"""Telling a path from a name."""

import os
from collections.abc import Container
from pathlib import Path


def is_path(name: str | os.PathLike[str], known: Container[str] = (), folder: Path = Path()) -> bool:
    """Whether `name` is none of the `known` names, and either looks like a path or lies in `folder`."""
    text = os.fspath(name)
    if text in known:
        return False
    looks_like_one = Path(text).suffix or len(Path(text).parts) > 1 or text.startswith((".", "~"))
    return bool(looks_like_one or (text and os.path.exists(folder / text)))  # noqa: PTH110, it never raises
