"""Running a comparison: every arm, and then the leading ones with fresh people and under other assumptions."""

import contextlib
import functools
import importlib.util
import json
import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt._support.settings import check_arguments
from coadapt.core.subject import Subject
from coadapt.experiments.comparison import design, findings
from coadapt.experiments.comparison.folder import ComparisonFolder
from coadapt.experiments.comparison.plan import FRESH, MAIN, Play, Study, kind_of, label
from coadapt.experiments.comparison.play import play_days
from coadapt.experiments.comparison.report import write_report
from coadapt.experiments.comparison.subjects import gather
from coadapt.experiments.curves import Progress
from coadapt.experiments.run_folder import results_folder, write_json
from coadapt.rllib.startup import ray_running

WORTH_RAY = 100_000
"""Fewer trials than this are over about as soon as Ray and its workers would have started."""


def compare(
    recordings: Any = None,
    *,
    out: str | os.PathLike[str],
    subjects: Any = None,
    cohort: Annotated[int, Field(ge=2, le=1000)] | None = None,
    decoders: Any = None,
    rates: Sequence[float] | None = None,
    errp: Sequence[Any] | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    settings: Mapping[str, Any] | None = None,
    days: Annotated[int, Field(ge=1, le=1000)] | None = None,
    people: Annotated[int, Field(ge=2, le=10_000)] | None = None,
    seed: Annotated[int, Field(ge=0, lt=2**30)] | None = None,
    paradigm: str | None = None,
    reading: Mapping[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    jobs: Annotated[int, Field(ge=1)] | None = None,
    address: str | None = None,
    progress: Progress = lambda done, total: None,
) -> dict[str, Any]:
    """Rank decoders and their settings in a simulated study over days, and write its page into the folder `out`.

    It returns what `coadapt compare --json` prints. `recordings` are of one person, and `reading` holds the arguments
    of `calibrate` for them. `subjects` are names, files or objects, and `cohort` makes so many relatives of one.
    `decoders` are names or estimators, or a table of them by name. `errp` lists detectors, `grid` the values of
    decoders' other settings, and `settings` single values for the decoders, the user or the game.
    """
    numbers = {"cohort": cohort, "days": days, "people": people, "seed": seed, "jobs": jobs}
    tried = {"rates": rates, "errp": errp, "grid": grid, "settings": settings}
    given = check_arguments(compare, {**numbers, **tried}, "compare")
    jobs, folder = given.pop("jobs"), ComparisonFolder(out)
    asked = {key: value for key, value in given.items() if value is not None} | {"paradigm": paradigm}
    asked = json.loads(json.dumps(asked, default=design.as_json))
    if resume and overwrite:
        raise CoadaptError("Give --resume or --overwrite, not both.")
    if not (resume or overwrite) and folder.plan_file.is_file():
        raise CoadaptError(f"{folder.path} holds a comparison. Add --resume or --overwrite, or choose another --out.")
    study = folder.read() if resume else None
    kind = kind_of(paradigm or (study and study.plan.paradigm) or None)
    if decoders is None and study and study.plan.code:
        raise CoadaptError(f"A stored file never loads code: give --decoders {','.join(_names(study))} again.")
    if decoders is None:
        decoders = _names(study) if study else kind.comparer.decoders
    classes = design.decoder_classes(decoders, kind)
    if not study:  # before the fit, which takes a while
        design.make_arms(classes, design.sort_settings(asked, classes, kind)["decoder"], asked.get("errp"), kind)

    with results_folder(folder.path, folder.path, overwrite or resume):
        found, warnings = gather(recordings, subjects, given["cohort"], kind.name, reading or {})
        if study:
            _check_same(study, asked | {"paradigm": None}, classes, list(found.values()), folder)
        elif not found:
            raise CoadaptError("There is nobody to simulate: name a recording or a subject, or give --cohort N.")
        else:
            study = Study(design.make_plan(asked, classes, found, warnings, kind), list(found.values()))
            folder.create(study)
        _Runner(study, classes, folder, progress).run(jobs, address)
    result = findings.findings(study)
    folder.write_table(study)
    write_json(folder.result_file, result)
    write_report(folder.page, study.plan, result)
    return result | {"out": str(folder.path), "page": str(folder.page)}


def _names(study: Study) -> list[str]:
    return list(dict.fromkeys(arm.decoder for arm in study.plan.arms))


def _alike(first: Subject, second: Subject) -> bool:
    """But for rounding, which may differ between two fits."""
    for (key, one), (_, two) in zip(first, second, strict=True):
        if isinstance(one, np.ndarray | float):
            if np.shape(one) != np.shape(two) or not np.allclose(one, two, 1e-3, 1e-5):
                return False
        elif key != "source" and one != two:
            return False
    return True


def _check_same(
    study: Study, asked: dict[str, Any], classes: design.Decoders, subjects: list[Subject], folder: ComparisonFolder
) -> None:
    """Whatever a resumed comparison is given must be what it had."""
    plan = study.plan
    had = {"days": plan.days, "seed": plan.seed, "people": plan.people * len(plan.subjects)} | plan.asked
    changed = [key for key, value in asked.items() if value is not None and value != had.get(key)]
    if list(classes) != _names(study) or design.code_of(classes) != plan.code:
        changed.append("decoders")
    if subjects and (len(subjects) != len(study.subjects) or not all(map(_alike, subjects, study.subjects))):
        changed.append("subjects")
    if changed:
        raise CoadaptError(
            f"The comparison in {folder.path} differs in its {changed[0]}. Resume it as it was, or use --overwrite."
        )


class _Runner:
    """Plays what the study lacks, and saves each result as it comes."""

    def __init__(self, study: Study, classes: design.Decoders, folder: ComparisonFolder, progress: Progress) -> None:
        self._study, self._classes, self._folder, self._progress = study, classes, folder, progress
        plan, arms = study.plan, len(study.plan.arms)
        later = len(plan.stages) * min(arms, findings.SHORTLIST) + min(arms, 3)
        self._total = len(study.subjects) * (arms + later)

    def run(self, jobs: int | None, address: str | None) -> None:
        study, plan = self._study, self._study.plan
        if jobs is None and address is None:
            trials = (self._total - len(study.scores)) * plan.people * plan.days * plan.trials
            jobs = None if trials >= WORTH_RAY and importlib.util.find_spec("ray") else 1
        here = jobs == 1 and address is None
        try:
            with contextlib.nullcontext() if here else ray_running(address):
                self._play(study.plays(MAIN, range(len(plan.arms))), here, jobs)
                if not findings.at_chance(study):
                    later, leading = study.plays(FRESH, findings.finalists(study)), findings.shortlist(study)
                    later += [play for stage in plan.stages for play in study.plays(stage, leading)]
                    self._total = len(study.scores.keys() | later)
                    self._play(later, here, jobs)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"Stopped with {len(study.scores)} plays saved. Add --resume to go on.") from None
        self._progress(self._total, self._total)

    def _play(self, plays: list[Play], here: bool, jobs: int | None) -> None:
        study, plan = self._study, self._study.plan
        # A subject's plays stay together, since a process keeps only the last few calibrations.
        left = sorted((play for play in plays if play not in study.scores), key=lambda play: play.subject)
        work = {
            play: functools.partial(
                play_days, plan, play, study.subjects[play.subject], self._classes[plan.arms[play.arm].decoder]
            )
            for play in left
        }
        if here:
            for play, job in work.items():
                self._finish(play, job(), None)
        elif work:
            require("ray.tune", "train")
            from coadapt.rllib.tuning import run_on_tune

            run_on_tune(
                functools.partial(next, iter(work.items()), None), self._finish, min(jobs or len(work), len(work))
            )

    def _finish(self, play: Play, scores: Array, error: str | None) -> None:
        if error is not None:
            arm = self._study.plan.arms[play.arm]
            raise CoadaptError(f"{label(arm.decoder, arm.settings)} failed: {error}")
        self._folder.save(play, scores)
        self._study.scores[play] = scores
        self._progress(len(self._study.scores), self._total)
