"""A training run, from a scenario to a finished run folder."""

import contextlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coadapt._support.errors import CoadaptError
from coadapt._support.interrupts import interruptible
from coadapt.analysis.board import Board
from coadapt.core.agents.policy import Policy
from coadapt.experiments.figures import board_settings
from coadapt.experiments.monitor import Monitor
from coadapt.experiments.resuming import check_resumable
from coadapt.experiments.run_folder import RunFolder, read_progress, versions, write_json
from coadapt.experiments.scenario import Scenario, load_scenario
from coadapt.experiments.trainers import trainer_config

if TYPE_CHECKING:
    from coadapt.rllib.session import Session

Progress = Callable[[int, int, float], None]
"""Called with the steps done, the steps in all, and the latest score."""


def train(
    scenario: Scenario | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    trainer: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    address: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Train a scenario's learners into the run folder `out`, and return what its `result.json` holds.

    `trainer` is a built-in's name or a Python file, in place of the scenario's. With `resume`, the run in
    `out` goes on from its last checkpoint, to the scenario's `steps`; its other settings must be the same.
    `address` is an existing Ray cluster's, on which the scenario's `runners` then sample.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    file = trainer if trainer is not None and os.fspath(trainer).endswith(".py") else None
    if trainer is not None:
        scenario = scenario.updated({"trainer.name": Path(trainer).name})
    elif "name" not in scenario.trainer:
        scenario = scenario.updated({"trainer.name": "joint_ppo"})
    folder = RunFolder(out)
    if resume and overwrite:
        raise CoadaptError("Give --resume or --overwrite, not both.")
    if resume:
        check_resumable(scenario, folder)
    else:
        folder.check_free(overwrite)
    task = scenario.task()
    config = trainer_config(scenario.trainer, task, file)
    before = scenario.evaluate()

    from coadapt.rllib.session import session

    with session(config, task, address) as learning:
        learning.policies()  # a network that cannot be exported is refused before anything is written
        if resume:
            folder.extend(scenario.training.steps)
        else:
            folder.create(scenario)
        scenario = load_scenario(folder.path)
        run = _Run(scenario, folder, learning, progress)
        with contextlib.closing(run.board):
            run.finish()
    result = {
        "game": scenario.game,
        "trainer": scenario.trainer["name"],
        "learn": scenario.training.learn,
        "seed": scenario.seed,
        "score": scenario.game_class.score,
        "steps": run.steps,
        "seconds": run.seconds,
        "before": before,
        "after": scenario.evaluate(**{role: folder.policy(role) for role in task.learners}),
        "versions": versions(),
        "history": run.monitor.history,
    }
    write_json(folder.result_file, result)
    return result


class _Run:
    """The loop of one run: train, and at each snapshot measure, log and save."""

    def __init__(self, scenario: Scenario, folder: RunFolder, learning: "Session", progress: Progress | None) -> None:
        self._folder, self._learning, self._progress = folder, learning, progress
        self._total, self._snapshots = scenario.training.steps, scenario.training.snapshots
        done: dict[str, Any] = {"steps": 0, "seconds": 0.0, "history": []}
        if (checkpoint := folder.last_checkpoint()) is not None:
            done = read_progress(checkpoint)
            learning.restore(checkpoint)
        self.steps: int = done["steps"]
        self._began = time.perf_counter() - done["seconds"]
        self.seconds: float = done["seconds"]
        self.monitor = Monitor(scenario, folder, done["history"])
        self.board = Board(folder.tensorboard, self.steps, board_settings(scenario))
        # An attempt that was cut short may have exported policies newer than its checkpoint.
        folder.save_policies(self.steps, policies := learning.policies())
        self.monitor.remember(self.steps, policies)

    def finish(self) -> None:
        if not self.monitor.history:
            self._snapshot()
        with interruptible() as interrupted:
            while self.steps < self._total:
                start, due = time.perf_counter(), self._snapshots_due()
                steps, figures = self._learning.iterate()
                self.steps += steps
                self.board.scalars(
                    self.steps, figures | {"speed/steps_per_second": steps / (time.perf_counter() - start)}
                )
                self.monitor.remember(self.steps, self._learning.policies(check=False))
                if self._snapshots_due() > due:
                    self._snapshot()
                if self._progress is not None:
                    self._progress(self.steps, self._total, self.monitor.history[-1]["figures"]["score/now"])
                if interrupted.is_set():
                    if self.monitor.history[-1]["steps"] < self.steps:
                        self._snapshot()
                    raise KeyboardInterrupt(f"Stopped and saved at {self.steps:,} steps. Add --resume to go on.")

    def _snapshots_due(self) -> int:
        return self.steps * self._snapshots // self._total

    def _snapshot(self) -> None:
        self._folder.save_policies(self.steps, self._exported())
        self.board.scalars(self.steps, self.monitor.measure(self.steps))
        if (picture := self.monitor.picture()) is not None:
            self.board.picture(self.steps, "patterns", picture)
        self.board.flush()
        self._checkpoint()

    def _exported(self) -> dict[str, Policy]:
        """A connector that did nothing at first may stop an export later. What was learned is then kept."""
        try:
            return self._learning.policies()
        except CoadaptError as error:
            self._checkpoint()
            raise CoadaptError(f"{error} RLlib's checkpoint is kept in {self._folder.last_checkpoint()}.") from error

    def _checkpoint(self) -> None:
        self.seconds = round(time.perf_counter() - self._began, 2)
        if self.steps:
            done = {"steps": self.steps, "seconds": self.seconds, "history": self.monitor.history}
            self._folder.save_checkpoint(self.steps, self._learning.save, done)
