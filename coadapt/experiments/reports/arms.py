"""A stored run, and the other arms of its experiment: found beside it, cached in it, or trained now."""

import contextlib
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from coadapt._support.errors import CoadaptError
from coadapt._support.version import __version__
from coadapt.analysis.charts import Line
from coadapt.analysis.statistics import Estimate
from coadapt.core.view_game import ViewGame
from coadapt.experiments.curves import Job
from coadapt.experiments.run_folder import RunFolder, read_json, versions, write_json
from coadapt.experiments.scenario import load_scenario
from coadapt.experiments.trainers import File
from coadapt.rllib.parallel import parallel_map

ARMS = ("nobody", "user", "decoder", "both")


class Arm(NamedTuple):
    metrics: dict[str, Estimate]
    curve: Line
    source: str


@dataclass(frozen=True)
class Training:
    """Whether and how missing arms are trained."""

    wanted: bool
    trainer: File | None
    jobs: int | None
    say: Callable[[str], None]


class Run:
    """`result` is None until the run has reached its budget. `history` is then that of its last checkpoint."""

    def __init__(self, path: Path) -> None:
        self.folder = folder = RunFolder(path)
        self.scenario = load_scenario(folder.scenario_file)
        self.score = self.scenario.game_class.score
        result = (
            _read(folder.result_file, "steps", "before", "after", "history") if folder.result_file.exists() else None
        )
        self.result = result if result and result["steps"] >= self.scenario.training.steps else None
        checkpoint = None if self.result else folder.last_checkpoint()
        done = _read(checkpoint / "progress.json", "history") if checkpoint else result
        self.history: list[dict[str, Any]] = done["history"] if done else []

    def curve(self) -> Line:
        return [
            (record["steps"], {"mean": record["figures"]["score/now"], "ci95": record.get("score_ci95", [None, None])})
            for record in self.history
        ]

    def experiment(self) -> str:
        """A digest of all settings but `learn`. Files count by their content, as each run holds its own copies."""
        scenario = self.scenario
        files = {key: file for key, file in scenario.files().items() if file.is_file()}
        digests = {key: hashlib.sha256(file.read_bytes()).hexdigest() for key, file in files.items()}
        settings = scenario.updated(digests | {"learn": "both"}).model_dump()
        return hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).hexdigest()


def _read(path: Path, *keys: str) -> dict[str, Any]:
    content = read_json(path)
    if missing := [key for key in keys if key not in content]:
        raise CoadaptError(f"{path} is damaged: it has no '{missing[0]}'.")
    return content


def _is_run(path: Path) -> bool:
    return (path / "scenario.toml").is_file() and (path / "policies").is_dir()


def _runs_in(folder: Path) -> list[Run]:
    """Those that can be read."""
    runs = []
    with contextlib.suppress(OSError):
        for path in sorted(folder.iterdir()):
            with contextlib.suppress(CoadaptError, OSError):
                runs += [Run(path)] if _is_run(path) else []
    return runs


def find_run(path: Path) -> Run:
    """The run in `path`, or of the arms in it the one in which most learn."""
    if _is_run(path):
        return Run(path)
    runs = _runs_in(path)
    if not runs:
        raise CoadaptError(f"There is no run or sweep in {path}. Name a folder that train, demo or sweep wrote.")
    if len({run.experiment() for run in runs}) > 1:
        raise CoadaptError(f"The runs in {path} differ in more than who learns. Name one, as in {runs[0].folder.path}.")
    return max(runs, key=lambda run: (run.result is not None, ARMS.index(run.scenario.training.learn)))


def collect_arms(run: Run, training: Training) -> tuple[dict[str, Arm], list[str]]:
    """The arms of a finished run, and a sentence about each that is missing."""
    assert run.result is not None
    arms = {"nobody": Arm(run.result["before"], [(None, run.result["before"][run.score])], "the fixed pair")}
    experiment = run.experiment()
    for other in (run, *_runs_in(run.folder.path.resolve().parent)):
        if other.result and other.experiment() == experiment:
            arm = Arm(other.result["after"], other.curve(), f"run {other.folder.path.resolve().name}")
            arms.setdefault(other.scenario.training.learn, arm)
    possible = ("decoder",) if issubclass(run.scenario.game_class, ViewGame) else ARMS[1:]
    curves, notes = _trained(run, [arm for arm in possible if arm not in arms], training)
    for name, curve in curves.items():
        arms[name] = Arm(curve[-1][1], [(steps, m[run.score]) for steps, m in curve], "trained for this report")
    if len(possible) == 1:
        notes.append("A view has one agent, the decoder, and so two arms.")
    return {name: arms[name] for name in ARMS if name in arms}, notes


def _trained(run: Run, missing: list[str], training: Training) -> tuple[dict[str, Any], list[str]]:
    if not missing:
        return {}, []
    cache, key = run.folder.path / "arms.json", f"{run.experiment()} {__version__}"
    stored = _read(cache, "experiment", "curves") if cache.exists() else {}
    curves = stored["curves"] if stored.get("experiment") == key else {}
    jobs, notes = {}, []
    for arm in (arm for arm in missing if arm not in curves):
        try:
            if training.wanted:
                jobs[arm] = Job.of(run.scenario.updated({"learn": arm}), training.trainer)
            else:
                notes.append(f"The arm '{arm}' was not trained, because of --no-train.")
        except CoadaptError as error:  # no train extra, no trainer file, or a trainer that cannot train this arm
            notes.append(f"The arm '{arm}' was not trained. {error}")
    if jobs:
        names, steps = list(jobs), run.scenario.training.steps
        training.say(f"Training the missing arms ({', '.join(names)}) for {steps:,} steps each. --no-train skips this.")
        for index, curve in parallel_map(Job.run, list(jobs.values()), training.jobs):
            curves[names[index]] = curve
            training.say(f"Trained the arm '{names[index]}'.")
            try:
                write_json(cache, {"experiment": key, "versions": versions(), "curves": curves})
            except CoadaptError:
                training.say(f"Its scores cannot be kept in {cache}, so the next report trains it again.")
    return {arm: curves[arm] for arm in missing if arm in curves}, notes
