"""Loading a user's Python file. Only a command line or a program asks for this; a data file never does."""

import hashlib
import importlib.util
import os
import sys
import traceback
from pathlib import Path
from types import ModuleType

from coadapt._support.errors import CoadaptError

PREFIX = "coadapt_plugin_"


def is_own(cls: type) -> bool:
    """Whether a class is a user's, and not one of coadapt's."""
    return not cls.__module__.startswith("coadapt.")


def load_file(file: str | os.PathLike[str]) -> ModuleType:
    """Run `file` once, as a module. The games, agents and signal models that it defines become available."""
    path = Path(file).expanduser().resolve()
    if path.suffix != ".py" or not path.is_file():
        raise CoadaptError(f"There is no Python file at {file}. Check the path.")
    name = PREFIX + hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            if isinstance(error, CoadaptError):
                raise
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            where = f", line {lines[-1]}," if lines else ""
            raise CoadaptError(f"{file}{where} failed to load: {type(error).__name__}: {error}") from error
    return sys.modules[name]
