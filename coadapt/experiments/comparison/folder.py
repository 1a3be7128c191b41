"""A comparison on disk. Only the process that runs it writes here, so workers need no shared disk."""

import os
import shutil
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.analysis.tables import write_csv
from coadapt.core.subject_catalog import load_subject
from coadapt.experiments.comparison.plan import FRESH, MAIN, Plan, Play, Study, label
from coadapt.experiments.run_folder import read_json, versions, write_json

FORMAT = 1


class ComparisonFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.plan_file = self.path / "compare.json"
        self.result_file = self.path / "result.json"
        self.page = self.path / "report.html"
        self.table = self.path / "scores.csv"

    def _subject(self, number: int) -> Path:
        return self.path / "subjects" / f"{number}.npz"

    def _play(self, play: Play) -> Path:
        return self.path / "plays" / f"{play.stage}_arm_{play.arm}_subject_{play.subject}.json"

    def create(self, study: Study) -> None:
        """Write the plan with copies of the subjects, in place of any earlier comparison."""
        if self.plan_file.is_file():
            for file in (self.plan_file, self.result_file, self.page, self.table):
                file.unlink(missing_ok=True)
            for name in ("plays", "subjects"):
                shutil.rmtree(self.path / name, ignore_errors=True)
        for number, subject in enumerate(study.subjects):
            subject.save(self._subject(number))
        write_json(self.plan_file, {"plan": study.plan.model_dump(mode="json"), "versions": versions()}, FORMAT)

    def save(self, play: Play, scores: Array) -> None:
        write_json(self._play(play), {"scores": scores.tolist()}, FORMAT)

    def read(self) -> Study:
        """With the plays that are done."""
        if not self.plan_file.is_file():
            raise CoadaptError(f"There is no comparison in {self.path}. Check --out, or leave out --resume.")
        if not isinstance(stored := read_json(self.plan_file, FORMAT).get("plan"), dict):
            raise CoadaptError(f"{self.plan_file} is damaged: it holds no plan.")
        plan = Plan.parse(stored, str(self.plan_file))
        study = Study(plan, [load_subject(self._subject(n), plan.paradigm) for n in range(len(plan.subjects))])
        for stage in (MAIN, FRESH, *plan.stages):
            for play in study.plays(stage, range(len(plan.arms))):
                if (file := self._play(play)).is_file():
                    study.scores[play] = _scores(file, (plan.batch(stage), plan.days))
        return study

    def write_table(self, study: Study) -> None:
        """`scores.csv`: a row for each day of each person in each play."""
        plan = study.plan
        titles = {stage: each.title for stage, each in zip(plan.stages, plan.assumptions, strict=True)}
        rows = [
            {
                "stage": titles.get(play.stage, play.stage),
                "arm": label(plan.arms[play.arm].decoder, plan.arms[play.arm].settings),
                "subject": plan.subjects[play.subject],
                "person": person + 1 + plan.people * (play.stage == FRESH),
                "day": day + 1,
                "score": float(score),
            }
            for play in sorted(study.scores)
            for (person, day), score in np.ndenumerate(study.scores[play])
        ]
        write_csv(self.table, rows)


def _scores(file: Path, shape: tuple[int, int]) -> Array:
    mend = "Delete it, and --resume plays it again."
    try:
        scores = np.array(read_json(file, FORMAT).get("scores"), float)
    except (TypeError, ValueError) as error:
        reason = error if isinstance(error, CoadaptError) else f"{file} is damaged."
        raise CoadaptError(f"{reason} {mend}") from error
    if scores.shape != shape or not np.isfinite(scores).all():
        raise CoadaptError(f"{file} is damaged. {mend}")
    return scores
