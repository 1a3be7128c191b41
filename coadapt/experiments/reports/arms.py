"""A stored run, and the other arms of its experiment: found beside it, cached in it, or trained now."""

import contextlib
import hashlib
import json
import operator
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from coadapt._support.errors import CoadaptError
from coadapt._support.version import __version__
from coadapt.analysis.charts import Line
from coadapt.analysis.statistics import Estimate
from coadapt.core.view_game import ViewGame
from coadapt.experiments.arms import Pair, Swap, next_seed, stored_pair, swap_partners
from coadapt.experiments.curves import Job
from coadapt.experiments.run_folder import RunFolder, read_json, read_progress, versions, write_json
from coadapt.experiments.scenario import load_scenario
from coadapt.experiments.stored_shapes import arms_shape, check_shape, result_shape
from coadapt.experiments.trainers import File
from coadapt.rllib.parallel import parallel_map

ARMS = ("nobody", "user", "decoder", "both")
SWAPPED = "swapped"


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
        mend = "Restore it from a copy, or delete it and train with --resume."
        result = _read(folder.result_file, result_shape(self.score), mend) if folder.result_file.exists() else None
        self.result = result if result and result["steps"] >= self.scenario.training.steps else None
        checkpoint = None if self.result else folder.last_checkpoint()
        done = read_progress(checkpoint) if checkpoint else result
        self.history: list[dict[str, Any]] = done["history"] if done else []

    def curve(self) -> Line:
        return [
            (record["steps"], {"mean": record["figures"]["score/now"], "ci95": record.get("score_ci95", [None, None])})
            for record in self.history
        ]

    def experiment(self, any_seed: bool = False) -> str:
        """A digest of all settings but `learn`. Files count by their content, as each run holds its own copies."""
        scenario = self.scenario.updated({"seed": 0}) if any_seed else self.scenario
        files = {key: file for key, file in scenario.files().items() if file.is_file()}
        digests = {key: hashlib.sha256(file.read_bytes()).hexdigest() for key, file in files.items()}
        settings = scenario.updated(digests | {"learn": "both"}).model_dump()
        return hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).hexdigest()


def _read(path: Path, shape: Any, mend: str) -> dict[str, Any]:
    content = read_json(path)
    check_shape(content, shape, path, mend)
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
    """The run in `path`, or of the arms in it the one in which most learn, at the seed that has most arms."""
    if _is_run(path):
        return Run(path)
    runs = _runs_in(path)
    if not runs:
        raise CoadaptError(f"There is no run or sweep in {path}. Name a folder that train, demo or sweep wrote.")
    if len({run.experiment(any_seed=True) for run in runs}) > 1:
        raise CoadaptError(f"The runs in {path} differ in more than who learns. Name one, as in {runs[0].folder.path}.")
    arms = Counter(run.scenario.seed for run in runs)
    return max(
        runs, key=lambda run: (run.result is not None, arms[run.scenario.seed], ARMS.index(run.scenario.training.learn))
    )


class _Partners:
    """The two pairs that swap partners: that of the run's seed, and one of another."""

    def __init__(self, run: Run, siblings: list[Run]) -> None:
        self._scenario = scenario = run.scenario.updated({"learn": "both"})
        together = (other for other in reversed(siblings) if other.scenario.training.learn == "both")
        self._stored = {other.scenario.seed: stored_pair(other.folder) for other in together}
        self._seeds = scenario.seed, min(self._stored.keys() - {scenario.seed}, default=next_seed(scenario))
        self.missing = [seed for seed in self._seeds if seed not in self._stored]

    def job(self, trainer: File | None) -> Callable[[], dict[int, Pair]]:
        jobs = {seed: Job.of(self._scenario.updated({"seed": seed}), trainer) for seed in self.missing}
        return partial(_train_pairs, jobs)

    def swap(self, trained: dict[int, Pair]) -> list[Swap]:
        pairs = self._stored | trained
        return swap_partners(self._scenario, {seed: pairs[seed] for seed in self._seeds})


def _train_pairs(jobs: dict[int, Job]) -> dict[int, Pair]:
    from coadapt.rllib.session import session

    pairs: dict[int, Pair] = {}
    for seed, job in jobs.items():
        with session(job.config, job.task) as learning:
            steps = 0
            while steps < job.task.training.steps:
                steps += learning.iterate()[0]
            pairs[seed] = learning.policies()
    return pairs


def collect_arms(run: Run, training: Training) -> tuple[dict[str, Arm], list[Swap], list[str]]:
    """The arms of a finished run, the scores of swapped partners, and a sentence about each that is missing."""
    assert run.result is not None
    arms = {"nobody": Arm(run.result["before"], [(None, run.result["before"][run.score])], "the fixed pair")}
    experiment, nearby = run.experiment(any_seed=True), (run, *_runs_in(run.folder.path.resolve().parent))
    siblings = [other for other in nearby if other.result and other.experiment(any_seed=True) == experiment]
    for other in siblings:
        if other.result and other.scenario.seed == run.scenario.seed:
            arm = Arm(other.result["after"], other.curve(), f"run {other.folder.path.resolve().name}")
            arms.setdefault(other.scenario.training.learn, arm)
    view, partners = issubclass(run.scenario.game_class, ViewGame), _Partners(run, siblings)
    missing = [arm for arm in (("decoder",) if view else ARMS) if arm not in arms]
    if partners.missing and not view:
        missing.append(SWAPPED)
    trained, notes = _trained(run, missing, partners, training)
    swapped = trained.pop(SWAPPED, [])
    for name, curve in trained.items():
        arms[name] = Arm(curve[-1][1], [(steps, m[run.score]) for steps, m in curve], "trained for this report")
    if view:
        notes.append("A view has one agent, the decoder, and so two arms.")
    elif not partners.missing:
        try:
            swapped = partners.swap({})
        except CoadaptError as error:
            notes.append(f"Partners could not be swapped. {error}")
    return {name: arms[name] for name in ARMS if name in arms}, swapped, notes


def _called(name: str) -> str:
    return "pair to swap partners with" if name == SWAPPED else f"arm '{name}'"


def _trained(run: Run, missing: list[str], partners: _Partners, training: Training) -> tuple[dict[str, Any], list[str]]:
    """The curve of each missing arm, and under `SWAPPED` the scores of swapped partners."""
    if not missing:
        return {}, []
    cache, key = run.folder.path / "arms.json", f"{run.experiment()} {__version__}"
    if stored := read_json(cache) if cache.exists() else {}:
        shape = arms_shape(run.score, stored.get(SWAPPED) is not None)
        check_shape(stored, shape, cache, "Delete it, and the missing arms are trained again.")
    done = stored["curves"] | {SWAPPED: stored.get(SWAPPED)} if stored.get("experiment") == key else {}
    jobs: dict[str, Callable[[], Any]] = {}
    notes = []
    for name in (name for name in missing if not done.get(name)):
        try:
            if not training.wanted:
                notes.append(f"The {_called(name)} was not trained, because of --no-train.")
            elif name == SWAPPED:
                jobs[name] = partners.job(training.trainer)
            else:
                jobs[name] = Job.of(run.scenario.updated({"learn": name}), training.trainer).run
        except CoadaptError as error:  # no train extra, no trainer file, or a trainer that cannot train this arm
            notes.append(f"The {_called(name)} was not trained. {error}")
    if jobs:
        names, steps = list(jobs), run.scenario.training.steps
        arms = [name for name in names if name != SWAPPED]
        what = [f"the missing arms ({', '.join(arms)})"] * bool(arms) + [f"a {_called(SWAPPED)}"] * (SWAPPED in jobs)
        training.say(f"Training {' and '.join(what)} for {steps:,} steps each. --no-train skips this.")
        for index, result in parallel_map(operator.call, list(jobs.values()), training.jobs):
            name = names[index]
            done[name] = partners.swap(result) if name == SWAPPED else result
            training.say(f"Trained the {_called(name)}.")
            curves = {arm: done[arm] for arm in ARMS if arm in done}
            try:
                content = {"experiment": key, "versions": versions(), "curves": curves, SWAPPED: done.get(SWAPPED)}
                write_json(cache, content)
            except CoadaptError:
                training.say(f"Its scores cannot be kept in {cache}, so the next report trains it again.")
    return {name: done[name] for name in missing if done.get(name)}, notes
