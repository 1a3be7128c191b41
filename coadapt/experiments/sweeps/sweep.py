"""Running a sweep: its trials go out to Tune, and each result is saved as it comes back."""

import contextlib
import functools
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.analysis.board import Board
from coadapt.experiments.curves import Job, Progress
from coadapt.experiments.run_folder import results_folder
from coadapt.experiments.scenario import Scenario, load_scenario
from coadapt.experiments.sweeps.folder import SweepFolder, Trial, summarise
from coadapt.experiments.sweeps.plan import Plan, Point, Search
from coadapt.experiments.trainers import File
from coadapt.rllib.startup import ray_running


def sweep(
    scenario: Scenario | str | os.PathLike[str],
    plan: Plan,
    out: str | os.PathLike[str],
    *,
    trainer: File | None = None,
    resume: bool = False,
    overwrite: bool = False,
    address: str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run every trial of `plan` on `scenario`, and return the points, best first, and the trials that failed.

    `trainer` is a Python file in place of the scenario's trainer. With `resume`, only the trials that
    `out` lacks, or that failed, are run. `address` is an existing Ray cluster's.
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    scenario = scenario.with_absolute_paths()
    if trainer is not None:
        scenario = scenario.updated({"trainer.name": Path(trainer).name})
    folder = SweepFolder(out)
    if resume and overwrite:
        raise CoadaptError("Give --resume or --overwrite, not both.")
    if resume and ((stored := folder.read())[0].toml(), stored[1]) != (folder.from_copies(scenario).toml(), plan):
        raise CoadaptError(
            f"The sweep in {folder.path} has other settings. Resume it with 'coadapt sweep {folder.path} --resume'."
        )
    if not (resume or overwrite) and folder.plan_file.is_file():
        raise CoadaptError(f"{folder.path} holds a sweep. Add --resume or --overwrite, or choose another --out.")
    require("ray.tune", "train")
    work = _Sweep(scenario, plan, folder, trainer, progress, resume)

    from coadapt.rllib.tuning import run_on_tune

    with results_folder(folder.path, folder.path, overwrite or resume), ray_running(address):
        if not resume:
            folder.create(scenario, plan)
            work.stored = True
        left = max(1, plan.trials - sum("error" not in trial for trial in folder.trials()))
        try:
            run_on_tune(functools.partial(next, work.trials(), None), work.finish, min(jobs or left, left))
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"Stopped with {len(work.done)} trials saved. Add --resume to go on.") from None
        finally:
            with contextlib.suppress(CoadaptError):  # the trials' own files are the record
                folder.write_table()
    folder.write_table()
    trials = folder.trials()
    return {
        "metric": work.metric,
        "trials": len(trials),
        "points": summarise(trials, work.metric, plan.minimise),
        "failed": [trial for trial in trials if "error" in trial],
    }


def _timed(job: Job) -> Trial:
    start, curve = time.perf_counter(), job.run()
    return {
        "steps": curve[-1][0],
        "seconds": round(time.perf_counter() - start, 2),
        "metrics": curve[-1][1],
        "curve": curve,
    }


class _Sweep:
    """Deals the trials that the folder lacks, and takes their results."""

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        folder: SweepFolder,
        trainer: File | None,
        progress: Progress | None,
        stored: bool,
    ) -> None:
        self._scenario, self._plan, self._folder = scenario, plan, folder
        self._trainer, self._progress = trainer, progress
        self.stored = stored
        """Whether the folder holds this sweep yet, whose copies then take the place of the files."""
        self.metric = plan.metric or scenario.game_class.score
        self._search = Search(plan) if plan.search else None
        self.done: dict[tuple[int, int], Trial] = {}
        self._check()

    def _with(self, values: Point) -> Scenario:
        return self._folder.from_copies(self._scenario, values) if self.stored else self._scenario.updated(values)

    def _job(self, values: Point, seed: int) -> Job:
        nobody = values.get("learn") == "nobody"
        changes = {key: value for key, value in values.items() if not (nobody and key == "learn")}
        scenario = self._with(changes | {"seed": seed})
        return Job.of(scenario, self._trainer) if self._plan.train and not nobody else Job.fixed(scenario)

    def _check(self) -> None:
        """Refuse now what would otherwise fail in every trial that has it, or change nothing."""
        for values in self._plan.samples():
            job = self._job(values, self._plan.seeds[0])
        for key in self._plan.keys:
            place = self._scenario.locate(key)[0]
            if place in ("training", "trainer") and not self._plan.train:
                raise CoadaptError(f"'{key}' changes nothing unless someone is trained: give --learn.")
            if place in job.task.learners and "learn" not in self._plan.keys:
                raise CoadaptError(f"'{key}' changes nothing, as RLlib trains the {place}: give another --learn.")
        match = self._with({}).match()
        match.reset(0)
        if self.metric not in (names := [*match.game.metrics(), "adaptation_efficiency"]):
            raise unknown("metric", self.metric, names)

    def trials(self) -> Iterator[tuple[Trial, Any]]:
        stored = self._folder.trials()
        known = {trial["point"]: trial["values"] for trial in stored}
        for trial in stored:
            if "error" not in trial:
                self._count(trial)
        grid = self._plan.grid_points()
        for number in range(self._plan.count):
            values = next(grid) if self._search is None else known.get(number) or self._search.ask(number)
            for seed in self._plan.seeds:
                if (number, seed) in self.done:
                    continue
                trial = {"point": number, "values": values, "seed": seed}
                try:
                    job = self._job(values, seed)
                except CoadaptError as error:  # values that are possible alone and not together
                    self.finish(trial, None, str(error))
                    continue
                yield trial, functools.partial(_timed, job)

    def finish(self, trial: Trial, result: Trial | None, error: str | None) -> None:
        trial = trial | ({"error": " ".join(str(error).split())} if result is None else result)
        if result is not None:
            self._log(trial)
        self._folder.save(trial)
        self._count(trial)

    def _count(self, trial: Trial) -> None:
        self.done[trial["point"], trial["seed"]] = trial
        point = [self.done.get((trial["point"], seed)) for seed in self._plan.seeds]
        if self._search is not None and all(point):
            for summary in summarise([each for each in point if each], self.metric):
                self._search.tell(trial["values"], summary["score"]["mean"])
        if self._progress is not None:
            self._progress(len(self.done), self._plan.trials)

    def _log(self, trial: Trial) -> None:
        place = self._folder.path / "tensorboard" / self._folder.name(trial)
        for old in place.glob("events.*"):  # from an attempt that was killed before its trial was saved
            old.unlink()
        with contextlib.closing(Board(place, 0, trial["values"] | {"seed": trial["seed"]}, layout=False)) as board:
            for steps, metrics in trial["curve"]:
                board.scalars(steps, {name: e["mean"] for name, e in metrics.items() if e["mean"] is not None})
