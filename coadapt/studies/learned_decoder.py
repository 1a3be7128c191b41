"""The decoder `learned` against fixed and hand-set adaptation on real later days, and what it should be trained for."""

import functools
import itertools
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.settings import Count, Names, Probability, Settings
from coadapt.analysis.statistics import estimate, show
from coadapt.core.catalog import make_agent
from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.eeg_imagery.learned.game import Aim
from coadapt.paradigms.eeg_imagery.online import Calibrated
from coadapt.paradigms.eeg_imagery.replay import signals_of, stream
from coadapt.signals.errp import as_detector
from coadapt.studies import _aims
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._retraining import retrain
from coadapt.studies._verdicts import exceeds
from coadapt.studies.sim_to_real import DATA_SETS, Person, people_in, read_days

SEEDS = 2
DETECTORS: dict[str, Any] = {"none": None, "real": "chavarriaga2010", "perfect": (1, 1)}
SHORT, PASSES, HAND_SET = 5, 4, 0.02
"""Trials a class in a short calibration; passes, each with its own verdicts and short calibration; the usual rate."""
BEHIND, LEAST = 0.005, 0.005
"""How far `learned` may be behind hindsight, and the smallest gain that would matter."""
HINDSIGHT, UNSTEERED = "tangent_lr in hindsight", "learned, hand-set"


class StudySettings(Settings):
    data_sets: Names = tuple(DATA_SETS)
    people: Names = ()
    """Some of them, such as `A01`. By default, all that are there."""
    detectors: Names = tuple(DETECTORS)
    rates: tuple[Probability, ...] = (0.005, 0.01, 0.05, 0.1)
    """That hindsight chooses from, besides 0 and the usual one."""
    steps: int = Field(default=80_000, ge=0)
    """Of training for each aim and seed. With 0, that question is left out."""
    subjects: int = Field(default=20, ge=2, le=1000)
    """New ones, on which those policies are scored."""
    days: Count = 3


def _decoders(hears: bool, rates: tuple[float, ...], policies: Mapping[str, Path]) -> dict[str, dict[str, Any]]:
    refit, own = ("errp", "errp") if hears else ("none", "choices")
    tables: dict[str, dict[str, Any]] = {
        "tangent_lr, fixed": {"name": "tangent_lr"},
        "tangent_lr, hand-set": {"name": "tangent_lr", "recentre": HAND_SET, "refit": refit},
        "csp_lda, hand-set": {"name": "csp_lda", "recentre": HAND_SET, "refit": refit},
        UNSTEERED: {"name": "learned", "refit": own, "policy": "hand_set"},
        "learned": {"name": "learned", "refit": own},
    }
    tables |= {title: {"name": "learned", "refit": own, "policy": path} for title, path in policies.items()}
    for rate in (*rates, HAND_SET):
        tables[f"{HINDSIGHT}: {rate:g}, {refit}"] = {"name": "tangent_lr", "recentre": rate, "refit": refit}
    return tables


def _short_blocks(labels: Array) -> list[Array]:
    """The first trials of each class in each quarter of the early ones."""
    parts = np.array_split(np.arange(len(labels)), PASSES)
    return [np.concatenate([part[labels[part] == label][:SHORT] for label in np.unique(labels)]) for part in parts]


def _measure(person: Person, settings: StudySettings, policies: Mapping[str, Path]) -> Iterator[dict[str, Any]]:
    read = read_days(person.early + person.later)
    labels, early = read.trials.labels, int((read.trials.origins < len(person.early)).sum())
    blocks, later = {"full": [np.arange(early)], "short": _short_blocks(labels[:early])}, np.arange(early, len(labels))

    @functools.cache
    def calibrated(name: str, length: str) -> tuple[Any, Calibrated]:
        classifier = make_agent(name, EEGImagery, "decoder").classifier()  # type: ignore[attr-defined]
        given = [(signals_of(read, rows), labels[rows]) for rows in blocks[length]]
        return classifier, Calibrated.of(classifier, given, len(read.trials.classes))

    @functools.cache
    def accuracy(length: str, detector: str, **table: Any) -> float:
        decoder: Any = make_agent(table, EEGImagery, "decoder")
        streams = PASSES if length == "short" or detector == "real" else 1
        decoder.begin(*calibrated(table["name"], length), streams)
        verdicts = DETECTORS[detector] and as_detector(DETECTORS[detector])
        return float((stream(decoder, read, later, streams, verdicts) == labels[later]).mean())

    for length, detector in itertools.product(blocks, settings.detectors):
        # Hindsight may also choose to ignore the detector.
        tables = _decoders(False, settings.rates, {}) | _decoders(detector != "none", settings.rates, policies)
        for title, table in tables.items():
            score = accuracy(length, detector if table.get("refit") == "errp" else "none", **table)
            yield {"calibration": length, "detector": detector, "decoder": title, "accuracy": score}


def _by_decoder(records: list[dict[str, Any]]) -> dict[str, Array]:
    """Each decoder's accuracy for each person. Hindsight takes the one setting that was best for these people."""
    scores: dict[str, list[float]] = {}
    for row in records:
        scores.setdefault(row["decoder"], []).append(row["accuracy"])
    tried = [scores.pop(title) for title in list(scores) if title.startswith(HINDSIGHT)]
    scores[HINDSIGHT] = max([*tried, scores["tangent_lr, fixed"]], key=sum)
    return {title: np.array(values) for title, values in scores.items()}


def judge_lead(claim: str, lead: Array, level: float = 0.0, least: float = LEAST) -> Check:
    """`lead` has a difference for each person or subject."""
    rule = (
        f"Holds if the interval of the difference lies above {level:g}, and fails if it ends below {level + least:g}."
    )
    return Check.judged(claim, "untested", show(estimate(lead)), exceeds(estimate(lead), level, least=least), rule)


def _aims_compared(setters: Mapping[str, _aims.Setter], settings: StudySettings) -> tuple[list[Check], list[Any]]:
    played = {title: _aims.play(setter, settings.subjects, settings.days) for title, setter in setters.items()}
    rows = [{"policy": title} | {key: float(v.mean()) for key, v in found.items()} for title, found in played.items()]

    def mean(start: str, metric: str) -> Array:
        return np.asarray(np.mean([found[metric] for title, found in played.items() if title.startswith(start)], 0))

    pairs = {
        "trained for skill, it leaves more skill than trained for today": ("skill", "today", "skill_gained"),
        "trained for today, it is more accurate than trained for skill": ("today", "skill", "accuracy"),
        "control: hand-set knobs leave more skill than restless ones": ("hand-set", "restless", "skill_gained"),
        "control: trained for today, it is more accurate than hand-set": ("today", "hand-set", "accuracy"),
    }
    return [judge_lead(claim, mean(a, metric) - mean(b, metric)) for claim, (a, b, metric) in pairs.items()], rows


def run(settings: StudySettings, setup: Setup) -> Findings:
    for name in set(settings.detectors) - set(DETECTORS):
        raise unknown("detector", name, DETECTORS)
    people = [(name, person) for name in settings.data_sets for person in people_in(setup, name, settings.people)]
    if not people or not settings.detectors:
        raise CoadaptError("There is nobody with early and later days, or no detector. Check --data and people.")
    runs = list(itertools.product(get_args(Aim), setup.seeds)) if settings.steps else []
    records, policies, total = [], {}, len(runs) + len(people)
    for done, (aim, seed) in enumerate(runs, 1):
        # The shipped policy has seed 0.
        policies[f"{aim}, seed {seed + 1}"] = retrain(settings.steps, seed + 1, aim)
        setup.progress(done, total)
    with tempfile.TemporaryDirectory() as folder:
        files = {f"retrained for {title}": Path(folder, f"{title}.npz") for title in policies if "today" in title}
        for path in files.values():
            policies[path.stem].save(path)
        for done, (name, person) in enumerate(people, len(runs) + 1):
            records += [{"data": name, "person": person.name, **row} for row in _measure(person, settings, files)]
            setup.progress(done, total)

    checks, means = [], []
    for length, detector in itertools.product(("full", "short"), settings.detectors):
        here, leads = [row for row in records if (row["calibration"], row["detector"]) == (length, detector)], []
        for name in dict(people):
            scores = _by_decoder([row for row in here if row["data"] == name])
            row = {"data": name, "calibration": length, "detector": detector}
            means.append(row | {title: round(float(values.mean()), 3) for title, values in scores.items()})
            leads.append(scores["learned"] - np.array([scores[HINDSIGHT], scores[UNSTEERED]]))
        (over_hindsight, over_unsteered), title = np.hstack(leads), f"{length} calibration, detector {detector}"
        checks += [
            judge_lead(f"{title}: learned is no more than {BEHIND} behind {HINDSIGHT}", over_hindsight, -BEHIND, 0),
            judge_lead(f"{title}: the policy beats hand-set knobs on the same classifier", over_unsteered),
        ]
    tables = {"accuracy_on_later_days": sorted(means, key=lambda row: row["data"])}
    if policies:
        setters = _aims.CONTROLS | {title: policy.outputs for title, policy in policies.items()}
        more, tables["aims"] = _aims_compared(setters, settings)
        checks += more
    notes = [
        "Intervals are over the people of all data sets, or for the aims over new simulated subjects.",
        "The trials are real and the verdicts simulated. The people had no feedback from these decoders.",
    ]
    return Findings(checks, tables, {"people": records}, notes=notes)
