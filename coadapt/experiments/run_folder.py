"""A training run on disk."""

import contextlib
import importlib.metadata
import json
import os
import platform
import shutil
import tempfile
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from coadapt._support.errors import CoadaptError
from coadapt._support.storage import check_format, write_atomically
from coadapt._support.text import read_text
from coadapt._support.version import __version__
from coadapt.core.agents.policy import Policy, save_named_agent
from coadapt.experiments.bundled import scenario_files
from coadapt.experiments.scenario import Scenario, load_scenario
from coadapt.experiments.stored_shapes import PROGRESS, check_shape

FORMAT = 1
_UNFINISHED = ".unfinished"
_COPIES = {
    "subject": "subject.npz",
    "errp": "errp.npz",
    "corpus": "corpus.txt",
    "user.population": "baseline/population.json",
    "decoder.policy": "baseline/steering.npz",
    "user.name": "baseline/user.npz",
    "decoder.name": "baseline/decoder.npz",
}
_CONTENTS = (
    "result.json",
    "report.html",
    "arms.json",
    "checkpoints",
    "snapshots",
    "policies",
    "tensorboard",
    "baseline",
    "subject.npz",
    "errp.npz",
    "corpus.txt",
)


def versions() -> dict[str, str]:
    """The versions that a result depends on."""
    found = {"coadapt": __version__, "python": platform.python_version()}
    for name in ("numpy", "scipy", "gymnasium", "pettingzoo", "ray", "torch"):
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            continue
    return found


def write_json(path: Path, content: Mapping[str, Any], number: int = FORMAT) -> None:
    """Write a numbered JSON file, atomically."""
    write_atomically(path, json.dumps({"format": number, **content}, indent=2, allow_nan=False).encode())


def read_json(path: Path, newest: int = FORMAT) -> dict[str, Any]:
    """Read what `write_json` wrote."""
    try:
        content = dict(json.loads(read_text(path, limit=1 << 26)))
    except CoadaptError:
        raise
    except (ValueError, TypeError) as error:
        raise CoadaptError(f"{path} is damaged: {error}.") from error
    check_format(content.pop("format", None), newest, path)
    return content


def read_progress(checkpoint: Path) -> dict[str, Any]:
    """The `steps`, `seconds` and `history` of a run at this checkpoint."""
    content = read_json(path := checkpoint / "progress.json")
    check_shape(content, PROGRESS, path, "Restore it from a copy, or train again with --overwrite.")
    return content


def unused(path: Path) -> Path:
    """`path`, or the first of `path-2`, `path-3`, ... that does not exist."""
    candidate, number = path, 1
    while candidate.exists():
        number += 1
        candidate = path.with_name(f"{path.name}-{number}")
    return candidate


@contextlib.contextmanager
def results_folder(out: Path | None, default: Path, overwrite: bool) -> Iterator[Path]:
    """`out`, or an unused name like `default`. It is made before the work, so that a bad place fails at once."""
    out = out or unused(default)
    if out.exists() and not (out.is_dir() and (overwrite or not any(out.iterdir()))):
        raise CoadaptError(f"{out} is not empty. Add --overwrite, or choose another --out.")
    made = [folder for folder in (out, *out.parents) if not folder.exists()]
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise CoadaptError(f"Cannot write in {out}: {error.strerror}. Choose another --out.") from error
    try:
        yield out
    finally:
        for folder in made:
            with contextlib.suppress(OSError):  # it goes only if nothing was written
                folder.rmdir()


class RunFolder:
    """It holds all that the run needs, so it can be moved or sent."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.scenario_file = self.path / "scenario.toml"
        self.result_file = self.path / "result.json"
        self.tensorboard = self.path / "tensorboard"

    def check_free(self, overwrite: bool) -> None:
        """Refuse a place that holds something, unless it is a run and `overwrite` says so."""
        if not self.path.exists() or (self.path.is_dir() and not any(self.path.iterdir())):
            return
        if (self.path / _UNFINISHED).exists():  # killed while it was being made, so it holds no result
            return
        if not (self.scenario_file.is_file() and (self.path / "policies").is_dir()):
            raise CoadaptError(f"{self.path} exists and is not a run folder. Choose another --out.")
        if not overwrite:
            raise CoadaptError(f"{self.path} holds a run. Add --resume or --overwrite, or choose another --out.")

    def create(self, scenario: Scenario) -> None:
        """Write the scenario with copies of the files that it names, in place of any earlier run."""
        copies = scenario.copies()
        files = {_COPIES[key]: content for key, content in copies.items()}
        text = scenario.updated({key: _COPIES[key] for key in copies}).toml()

        write_atomically(self.path / _UNFINISHED, b"")
        self.scenario_file.unlink(missing_ok=True)
        for old in (self.path / name for name in _CONTENTS):
            if old.is_dir():
                shutil.rmtree(old)
            elif old.exists():
                old.unlink()
        for name, content in files.items():
            write_atomically(self.path / name, content)
        for role, table in scenario.agents.items():
            if role in scenario.training.learners:
                continue
            if f"baseline/{role}.npz" in files:
                write_atomically(self.policy(role), files[f"baseline/{role}.npz"])
            else:
                save_named_agent(self.policy(role), scenario.game, role, table)
        write_atomically(self.scenario_file, text.encode())
        (self.path / "policies").mkdir(exist_ok=True)
        (self.path / _UNFINISHED).unlink()

    def extend(self, steps: int) -> None:
        """Change the stored scenario's budget, and nothing else in it."""
        data = tomllib.loads(read_text(self.scenario_file))
        data.setdefault("training", {})["steps"] = steps
        write_atomically(self.scenario_file, tomli_w.dumps(data).encode())

    def policy(self, role: str) -> Path:
        return self.path / "policies" / f"{role}.npz"

    def save_policies(self, steps: int, policies: Mapping[str, Policy]) -> None:
        """Keep the learners as they were after `steps`, and as the run's present policies."""
        for role, policy in policies.items():
            policy.save(self.snapshot(steps, role))
            policy.save(self.policy(role))

    def snapshot(self, steps: int, role: str) -> Path:
        return self.path / "snapshots" / f"{steps:012d}" / f"{role}.npz"

    def save_checkpoint(self, steps: int, write: Callable[[Path], None], progress: Mapping[str, Any]) -> None:
        """`write` fills a folder, which takes its name only when whole. Older checkpoints then go."""
        partial, whole = (self.path / "checkpoints" / name for name in ("partial", f"{steps:012d}"))
        try:
            shutil.rmtree(partial, ignore_errors=True)
            write(partial)
            write_json(partial / "progress.json", progress)
            if not whole.exists():
                partial.rename(whole)
        except OSError as error:
            raise CoadaptError(f"Cannot write a checkpoint in {self.path}: {error}. The last one is kept.") from error
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        for other in whole.parent.iterdir():
            if other != whole:
                shutil.rmtree(other, ignore_errors=True)

    def last_checkpoint(self) -> Path | None:
        return max((self.path / "checkpoints").glob("[0-9]" * 12), default=None)


def load_pair(source: str | os.PathLike[str]) -> Scenario:
    """A scenario as it is, or a run's scenario with the trained policies in place of the fixed agents."""
    scenario, folder = load_scenario(source), RunFolder(source)
    if source in scenario_files() or not folder.scenario_file.is_file():
        return scenario
    return scenario.updated({role: folder.policy(role) for role in scenario.training.learners})
