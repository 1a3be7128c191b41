"""Does a subject fitted to a speller's training run spell as many letters rightly as the person did in the test run?"""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Count, Names, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, show
from coadapt.experiments.evaluation import evaluate
from coadapt.paradigms.p300.decoders import FixedRepetitions
from coadapt.paradigms.p300.figure import play_rounds
from coadapt.paradigms.p300.fit import USUAL_LOSS, USUAL_PACE, WINDOW, fit_p300, scale_for, scaled, speller_auc
from coadapt.paradigms.p300.game import Speller
from coadapt.paradigms.p300.letters import Letter, drawn_right, find_letters, share_right
from coadapt.paradigms.p300.matrix import GROUPS
from coadapt.paradigms.p300.subject import P300Subject
from coadapt.recordings import evoked, fitting
from coadapt.recordings.flash_marks import CLASSES, no_flashes
from coadapt.recordings.flashes import Flashes, cut_flashes, open_parts
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.skill import Area
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._verdicts import all_of, equivalent, exceeds

SEEDS = 5
ERROR, EFFECT = 0.05, 0.02
"""How far off a share of letters may be, and the least change in it that would matter."""
SHUFFLES = 40

TEST, FEWER, TRAINING, SHUFFLED = (
    "real: test",
    "real: test, a letter less",
    "real: training",
    "real: training, shuffled",
)
ROUNDS = "real: training, rounds mixed"
FITTED, ONCE, TWICE, NONE = "fitted loss", "assumed loss", "assumed loss, twice", "no loss"
STEPS = {
    "one more letter to calibrate on": (TEST, FEWER),
    "an easier test run": (FEWER, TRAINING),
    "noise shared by close flashes": (TRAINING, ROUNDS),
    "letters and groups that differ": (ROUNDS, SHUFFLED),
    "what is left": (SHUFFLED, FITTED),
    "the loss fitted, not assumed": (FITTED, ONCE),
    "the loss counted twice": (ONCE, TWICE),
}
"""They add up to the whole gap, from the real test run to the loss counted twice."""


class StudySettings(Settings):
    people: Names = ()
    """Some of them, such as `s6`. By default, all that are there."""
    repetitions: tuple[Count, ...] = (1, 2, 5, 10)
    letters: Count = 400
    """Simulated for each seed."""


class Run(NamedTuple):
    flashes: Flashes
    letters: list[Letter]

    @property
    def features(self) -> Array:
        trials = self.flashes.trials
        return 1e6 * trials.data[..., :: evoked.feature_step(trials.sfreq)].reshape(len(trials.labels), -1)


def read_runs(path: Path) -> list[Run]:
    """The training run and the test run."""
    runs, form = [], ArrayFormat()
    for recording in open_parts([path], [], form)[0]:
        flashes = cut_flashes([recording], form, None, evoked.BAND, WINDOW)
        if flashes.codes is None or flashes.trials.classes != CLASSES:
            raise no_flashes(recording.name)
        runs.append(Run(flashes, find_letters(flashes, flashes.labels == 1).letters))
    return runs


def shuffled(evidence: Array, kinds: Array, rng: np.random.Generator) -> Array:
    """Each flash gets the evidence of one of its kind, so that it keeps only what depends on that."""
    result = np.empty_like(evidence)
    result[kinds.argsort(kind="stable")] = evidence[np.lexsort([rng.random(len(kinds)), kinds])]
    return result


def _real(training: Run, test: Run, counts: tuple[int, ...], seed: int) -> Iterator[tuple[str, float, Array]]:
    """Each row's name, AUC and shares of letters right."""
    features, labels, later = training.features, training.flashes.trials.labels, test.features
    held_out, fewer, rng = np.zeros(len(labels)), [], np.random.default_rng(seed)
    groups = np.full(len(labels), -1)
    for at, letter in enumerate(training.letters):
        groups[letter.rows[letter.rows >= 0]] = GROUPS * at + letter.groups[letter.rows >= 0]
        held = np.isin(np.arange(len(labels)), letter.rows)
        decoder = fitting.reference_lda(features[~held], labels[~held])
        held_out[held] = decoder.decision_function(features[held])
        fewer.append(decoder.decision_function(later))
    for name, run, versions in (
        (TEST, test, [fitting.reference_lda(features, labels).decision_function(later)]),
        (FEWER, test, fewer),
        (TRAINING, training, [held_out]),
        (ROUNDS, training, [shuffled(held_out, groups, rng) for _ in range(SHUFFLES)]),
        (SHUFFLED, training, [shuffled(held_out, labels, rng) for _ in range(SHUFFLES)]),
    ):
        own, draws = run.flashes.trials.labels, 4000 // len(versions)
        right = [[drawn_right(run.letters, one, count, rng, draws).mean() for count in counts] for one in versions]
        yield name, float(np.mean([Area.of(own, one, [own >= 0]).auc for one in versions])), np.mean(right, axis=0)


def variants(subject: P300Subject, pace: float) -> dict[str, P300Subject]:
    """The fitted subject, and others that have its AUC with another refractory loss.

    One has it at the game's usual pace, so at a faster one it loses again what the recording had lost already.
    """
    auc = speller_auc(subject, pace)
    assumed = subject.replace(refractory_depth=USUAL_LOSS.depth, refractory_seconds=USUAL_LOSS.seconds)
    others = {ONCE: (assumed, pace), TWICE: (assumed, USUAL_PACE), NONE: (subject.replace(refractory_depth=0), pace)}
    return {FITTED: subject} | {
        name: scaled(other, scale_for(other, auc, matched)) if subject.separation else other
        for name, (other, matched) in others.items()
    }


def simulated(subject: P300Subject, pace: float, rounds: int, counts: tuple[int, ...], size: int, seed: int) -> Array:
    """The shares of `size` letters right, read as the real ones are: by sums over some of their shuffled `rounds`."""
    signals, groups, meant = play_rounds(subject, pace, size, rounds, seed)
    spread = np.sqrt(np.diag(subject.covariance))
    evidence = signals @ (spread * np.linalg.solve(subject.covariance, subject.target - subject.nontarget))
    tables = np.take_along_axis(evidence.reshape(size, rounds, -1), groups.reshape(size, rounds, -1).argsort(), axis=2)
    rng = np.random.default_rng(seed)
    orders = [rng.permutation(rounds) for _ in range(rounds)]
    return np.array([np.mean([share_right(tables[:, order[:count]], meant) for order in orders]) for count in counts])


def _simulated(
    subject: P300Subject, pace: float, rounds: int, settings: StudySettings, setup: Setup
) -> Iterator[tuple[str, float, Array]]:
    """Each row's name, AUC and (seeds, repetitions) shares of letters right."""
    counts, size = settings.repetitions, settings.letters
    options: dict[str, Any] = {"flash_seconds": pace, "max_flashes": GROUPS * rounds, "symbols": 1, "episodes": size}
    subjects = variants(subject, pace)
    for name, one in subjects.items():
        right = [simulated(one, pace, rounds, counts, size, seed) for seed in setup.seeds]
        yield name, speller_auc(one, pace), np.array(right)
    for name in (FITTED, TWICE):  # as a user of the game would measure it
        played = [
            evaluate(Speller, decoder=FixedRepetitions(count), subject=subjects[name], seed=seed, **options)
            for seed, count in itertools.product(setup.seeds, counts)
        ]
        shares = np.reshape([metrics["accuracy"]["mean"] for metrics in played], (-1, len(counts)))
        yield f"{name}, by {FixedRepetitions.name}", speller_auc(subjects[name], pace), shares


def judge(right: Mapping[str, Array]) -> list[Check]:
    """From each row's (people, repetitions) shares of letters right."""

    def agrees(claim: str, first: str, second: str, bound: float) -> Check:
        gaps = [estimate(column) for column in (right[first] - right[second]).T]
        worst = max(gaps, key=lambda gap: abs(gap["mean"] or 0))
        rule = f"Holds if each number of repetitions has its interval over people within {bound} of 0, and fails if one"
        verdict = all_of(*(equivalent(gap, bound) for gap in gaps))
        return Check.judged(claim, "untested", f"at worst {show(worst)}", verdict, f"{rule} lies wholly outside.")

    def gains(claim: str, gain: Array, built_in: bool = False) -> Check:
        value = estimate(gain.mean(axis=1))
        rule = f"Holds if the interval over people lies above 0, and fails if it ends below {EFFECT}."
        verdict = exceeds(value, least=EFFECT)
        return Check.judged(claim, "untested", f"by {show(value)}", verdict, rule, built_in=built_in)

    errors = {name: np.abs(right[name] - right[TEST]) for name in (FITTED, ONCE, TWICE)}
    return [
        agrees(f"Simulated letters are within {ERROR} of the test run's", FITTED, TEST, ERROR),
        agrees(f"They are within {ERROR} of the training run's held-out letters", FITTED, TRAINING, ERROR),
        gains("The test run is easier than the training run", right[FEWER] - right[TRAINING]),
        gains("Matched at the game's pace, a subject loses letters", right[ONCE] - right[TWICE], built_in=True),
        gains("A loss counted once is closer to the test run", errors[TWICE] - errors[ONCE]),
        gains("A fitted loss is closer to the test run than the assumed one", errors[ONCE] - errors[FITTED]),
        agrees(f"Noise shared by close flashes changes letters by under {EFFECT}", TRAINING, ROUNDS, EFFECT),
        agrees(f"All dependence between flashes changes them by under {EFFECT}", TRAINING, SHUFFLED, EFFECT),
    ]


def _measure(runs: list[Run], settings: StudySettings, setup: Setup) -> tuple[list[Any], dict[str, Any]]:
    """One person's rows, and what was fitted."""
    training, test = runs
    fit, pace = fit_p300(training.flashes), training.flashes.pace or USUAL_PACE
    subject, rounds = fit.subject, max(letter.repetitions for letter in training.letters)
    assert isinstance(subject, P300Subject)
    rows = [*_real(training, test, settings.repetitions, setup.seeds[0])]
    rows += _simulated(subject, pace, rounds, settings, setup)
    told = {key: fit.fitted.get(f"refractory_{key}", "assumed").partition(", from")[0] for key in ("depth", "seconds")}
    return rows, {"training auc": rows[2][1], "test auc": rows[0][1], **told}


def run(settings: StudySettings, setup: Setup) -> Findings:
    paths = [p for p in sorted(setup.recordings("p300_guger").glob("*.mat")) if p.stem in (settings.people or [p.stem])]
    counts, records, people, left_out = settings.repetitions, [], [], []
    for done, path in enumerate(paths if counts else [], 1):
        try:
            runs = read_runs(path)
        except CoadaptError as error:  # some people of this data set saw single letters flash
            left_out.append(f"{path.name} is left out. {error}")
            continue
        if min(len(one.letters) for one in runs) < 2 or any(
            max(letter.repetitions for letter in one.letters) < max(counts) for one in runs
        ):
            left_out.append(f"{path.name} is left out: a run has under two letters, or too few repetitions.")
            continue
        rows, fitted = _measure(runs, settings, setup)
        people.append({"person": path.stem, **fitted})
        records += [(path.stem, name, auc, np.atleast_2d(right)) for name, auc, right in rows]
        setup.progress(done, len(paths))
    if not people:
        raise CoadaptError(" ".join([*left_out, "Nobody is left to study. Check --data, people and repetitions."]))

    def by_count(values: Array) -> dict[str, float]:
        return dict(zip(map(str, counts), values.round(4).tolist(), strict=True))

    names = dict.fromkeys(name for _, name, _, _ in records)
    right = {name: np.array([row[3].mean(axis=0) for row in records if row[1] == name]) for name in names}
    aucs = {name: float(np.mean([row[2] for row in records if row[1] == name])) for name in names}
    gaps = {cause: right[first] - right[second] for cause, (first, second) in (STEPS | {"all": (TEST, TWICE)}).items()}
    tables = {
        "letters_right": [{"letters": name, "auc": aucs[name]} | by_count(right[name].mean(axis=0)) for name in names],
        "gap": [
            {"cause": cause} | by_count(gap.mean(axis=0)) | {"mean": show(estimate(gap.mean(axis=1)))}
            for cause, gap in gaps.items()
        ],
        "people": people,
    }
    each = [
        {"person": person, "letters": name, "seed": seed, "auc": auc} | by_count(values)
        for person, name, auc, rows in records
        for seed, values in zip(setup.seeds, rows, strict=False)
    ]
    notes = [
        "Nothing is fitted to a test run. The training run's letters are each read by a decoder of the others.",
        "The simulated AUC is matched to the training run's, so only the step from flashes to letters is tested there.",
        *left_out,
    ]
    drawing = _draw([person["person"] for person in people], counts, right)
    return Findings(judge(right), tables, {"seeds": each}, {"speller_real": drawing}, notes)


def _draw(people: list[str], counts: tuple[int, ...], right: Mapping[str, Array]) -> Any:
    columns = min(len(people), 4)
    rows = -(-len(people) // columns)
    drawing = plots.figure(max(3 * columns, 7), 2.8 * rows + 0.5)
    for at, person in enumerate(people):
        axes = drawing.add_subplot(rows, columns, at + 1)
        for index, name in enumerate((TEST, TRAINING, FITTED, TWICE)):
            style, label = ("o-", name) if index < 2 else ("s--", f"simulated: {name}")
            axes.plot(counts, right[name][at], style, color=plots.colour(index), ms=4, label=None if at else label)
        plots.tidy(axes, title=person, xlabel="repetitions", ylabel="letters right", xticks=counts, ylim=(0, 1.02))
    drawing.legend(loc="outside lower center", ncols=min(columns + 1, 4), frameon=False)
    return drawing
