"""The scenarios and trainers that come with coadapt, and the scenarios of paradigms from outside."""

from pathlib import Path

from coadapt.core.registry import paradigms

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the two folders inside the package. A checkout has them beside it.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def scenario_files() -> dict[str, Path]:
    ours = {path.stem: path for path in sorted((_ROOT / "scenarios").glob("*.toml"))}
    return ours | {name: Path(path) for paradigm in paradigms().values() for name, path in paradigm.scenarios.items()}


def trainer_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / "trainers").glob("*.py"))}
