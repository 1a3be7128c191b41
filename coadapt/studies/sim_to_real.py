"""Does a subject fitted to early days predict what each decoder and rate scores on the later, real ones?"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.settings import Count, Names, Probability, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, show
from coadapt.core.catalog import make_agent
from coadapt.experiments.evaluation import evaluate
from coadapt.paradigms.eeg_imagery.fit import fit_eeg_imagery
from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.eeg_imagery.replay import calibrate_on, stream
from coadapt.paradigms.motor_imagery.fit import BAND, WINDOW
from coadapt.recordings import fitting
from coadapt.recordings.covariances import Covariances, read_covariances
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._verdicts import all_of, equivalent, exceeds

SEEDS = 2
ERROR, EFFECT = 0.05, 0.02
"""How far off a prediction may be: of an accuracy, and of what a rate adds to it."""
DATA_SETS = {"bci4_2a": ("*_day1.npz", "*_day2.npz"), "bci4_2b": ("*T.mat", "*E.mat")}
"""Each one's early and later files, one a day. The first three letters of a file's name are its person."""


class StudySettings(Settings):
    data_sets: Names = tuple(DATA_SETS)
    people: Names = ()
    """Some of them, such as `A01`. By default, all that are there."""
    decoders: Names = ("csp_lda", "tangent_lr", "mdm")
    rates: tuple[Probability, ...] = (0.0, 0.002, 0.02, 0.2, 0.5)
    """Of recentring. Effects are counted from the first."""
    episodes: Count = 12
    """Simulated days for each seed."""
    backwards: bool = False
    """The control for practice: fit to the later days, and predict the early ones."""


class Person(NamedTuple):
    name: str
    early: list[Path]
    later: list[Path]


def people_in(setup: Setup, data_set: str, names: tuple[str, ...] = ()) -> Iterator[Person]:
    if data_set not in DATA_SETS:
        raise unknown("data set", data_set, DATA_SETS)
    early, later = (sorted(setup.recordings(data_set).glob(pattern)) for pattern in DATA_SETS[data_set])
    for name in sorted({path.name[:3] for path in early} & {path.name[:3] for path in later}):
        if name in names or not names:
            yield Person(name, *([path for path in files if path.name.startswith(name)] for files in (early, later)))


def read_days(files: list[Path]) -> Covariances:
    return read_covariances(files, band=BAND, window=WINDOW)


def fitted(files: list[Path]) -> Any:
    return fit_eeg_imagery(read_days(files), days="each" if len(files) > 1 else None).subject


def _decoder(name: str, rate: float) -> Any:
    return make_agent({"name": name, "recentre": rate}, EEGImagery, "decoder")


def _accuracy(decoder: Any, read: Covariances, train: Array, tests: list[Array]) -> float:
    """Each of `tests` begins from the calibration."""
    calibrate_on(decoder, read, train)
    right = []
    for rows in tests:
        decoder.forget(np.arange(1))
        right.append(stream(decoder, read, rows)[0] == read.trials.labels[rows])
    return float(np.concatenate(right).mean())


def _measure(person: Person, settings: StudySettings, setup: Setup) -> Iterator[dict[str, Any]]:
    subject, read = fitted(person.early), read_days(person.early + person.later)
    origins, labels = read.trials.origins, read.trials.labels
    early = np.flatnonzero(origins < len(person.early))
    days = [np.flatnonzero(origins == origin) for origin in range(len(person.early), origins.max() + 1)]
    _, folds = fitting.splits(labels[early], origins[early], origins[early])
    options = {"subject": subject, "dynamics": "next_day", "trials": len(days[0]), "episodes": settings.episodes}
    for name in settings.decoders:
        guess = np.mean([_accuracy(_decoder(name, 0), read, early[train], [early[test]]) for train, test in folds])
        for rate in settings.rates:
            played = [evaluate(EEGImagery, decoder=_decoder(name, rate), seed=seed, **options) for seed in setup.seeds]
            yield {
                "person": person.name,
                "decoder": name,
                "rate": rate,
                "real": _accuracy(_decoder(name, rate), read, early, days),
                "simulated": estimate([metrics["accuracy"]["mean"] or 0.0 for metrics in played])["mean"],
                "guess": float(guess),
            }


def judge(title: str, real: Array, simulated: Array, guess: Array) -> list[Check]:
    """From (people, rates) accuracies of one decoder."""
    error, guessed = (np.abs(predicted - real).mean(axis=1) for predicted in (simulated, guess))
    misses = [estimate(column) for column in ((simulated - simulated[:, :1]) - (real - real[:, :1])).T[1:]]
    checks = [
        Check.judged(
            f"{title}: the mean absolute error is under {ERROR}",
            "untested",
            show(estimate(error)),
            exceeds(estimate(ERROR - error)),
            f"Holds if the interval over people lies below {ERROR}, and fails if it lies above.",
        ),
        Check.judged(
            f"{title}: it is less than that of the cross-validated score",
            "untested",
            f"{error.mean():.3f} against {guessed.mean():.3f}: less by {show(estimate(guessed - error))}",
            exceeds(estimate(guessed - error)),
            "Holds if the interval of the difference lies above 0, and fails if it lies below.",
        ),
    ]
    if misses:
        claim = f"{title}: the effect of each rate is right within {EFFECT}"
        worst = max(misses, key=lambda miss: abs(miss["mean"] or 0))
        rule = f"Holds if every rate's interval lies within {EFFECT} of 0, and fails if one lies wholly outside."
        verdict = all_of(*(equivalent(miss, EFFECT) for miss in misses))
        checks.append(Check.judged(claim, "untested", f"at worst off by {show(worst)}", verdict, rule))
    return checks


def run(settings: StudySettings, setup: Setup) -> Findings:
    people = {name: list(people_in(setup, name, settings.people)) for name in settings.data_sets}
    if not (people := {name: group for name, group in people.items() if group}) or not settings.rates:
        raise CoadaptError("There is nobody with early and later days, or no rate. Check --data, people and rates.")
    records, days, everyone = [], [], [(name, person) for name, group in people.items() for person in group]
    for done, (name, person) in enumerate(everyone, 1):
        order = Person(person.name, person.later, person.early) if settings.backwards else person
        records += [{"data": name, **row} for row in _measure(order, settings, setup)]
        whole = fitted(person.early + person.later)
        days.append(
            {"person": person.name} | {key: getattr(whole, f"day_{key}") for key in ("distance", "gain", "form")}
        )
        setup.progress(done, len(everyone))
    days.append({"person": "median"} | {key: float(np.median([row[key] for row in days])) for key in list(days[0])[1:]})

    checks, curves, drawing = [], [], plots.figure(3.2 * len(settings.decoders) + 0.5, 2.9 * len(people))
    grid = drawing.subplots(len(people), len(settings.decoders), sharey="row", squeeze=False).ravel()
    for axes, (name, decoder) in zip(grid, itertools.product(people, settings.decoders), strict=True):
        rows = [row for row in records if (row["data"], row["decoder"]) == (name, decoder)]
        scores = {
            kind: np.reshape([row[kind] for row in rows], (-1, len(settings.rates)))
            for kind in ("real", "simulated", "guess")
        }
        checks += judge(f"{name}, {decoder}", *scores.values())
        for index, (kind, values) in enumerate(scores.items()):
            means = dict(zip(map("{:g}".format, settings.rates), values.mean(axis=0).tolist(), strict=True))
            curves.append({"data": name, "decoder": decoder, "kind": kind} | means)
            axes.plot(
                list(means), list(means.values()), ("o-", "o--", ":")[index], color=plots.colour(index), label=kind
            )
        plots.tidy(axes, title=f"{name}, {decoder}", xlabel="rate of recentring", ylabel="mean accuracy")
    grid[0].legend(frameon=False)
    notes = [
        "The guess is the decoder's own cross-validated score within the early days, and is the same for every rate.",
        "With one early day, the change between days is a built-in figure for people in general. It comes from all "
        "days of A01, A02, A04, A07, B01, B02, B04 and B06, so for them that figure is not held out.",
    ]
    return Findings(
        checks, {"accuracy_by_rate": curves, "days": days}, {"people": records}, {"sim_to_real": drawing}, notes
    )
