"""The built-in subjects' scores, and how well a fitted subject predicts a real decoder on other days."""

import itertools

import numpy as np

from coadapt import load_subject
from coadapt.analysis.statistics import show
from coadapt.experiments import evaluate
from coadapt.paradigms.motor_imagery.fit import BAND, WINDOW
from coadapt.recordings import fit_motor_imagery, read_trials
from coadapt.recordings.csp import CSPDecoder
from coadapt.recordings.skill import Score
from docs.measured._recordings import recordings

BUILT_IN = {
    "typical": "synthetic mu and beta power at twelve electrodes; the default",
    "convention": "synthetic, and [built to need both sides](convention.md)",
    "neurosim": "synthetic, with NeuroSim's class offsets and noise",
    "eegmmidb_s001": "left and right fist; not significantly above chance",
    "eegmmidb_s002": "left and right fist",
    "eegmmidb_s001_four": "left, right, both fists and feet",
    "eegmmidb_s002_four": "the same",
}
SETTINGS = {"subjects": list(BUILT_IN), "dynamics": ["none", "mild"], "people": ["B01", "B02", "B04", "B06"]}
SEEDS = (0,)


def _played(subject, **options):
    return evaluate("motor_imagery_v0", subject=subject, seed=SEEDS[0], **options)["accuracy"]["mean"]


def _built_in(name):
    subject = load_subject(name)
    recorded = subject.source.get("recorded")
    row = {"name": name, "shape": subject.patterns.shape, "recorded": show(recorded["accuracy"]) if recorded else ""}
    return row | {dynamics: _played(subject, dynamics=dynamics) for dynamics in SETTINGS["dynamics"]}


def next_days(files):
    """For each day but the last: a real decoder's accuracy on the next, and what a subject of this day predicts."""
    for today, tomorrow in itertools.pairwise(read_trials(file, band=BAND, window=WINDOW) for file in files):
        fit, decoded = fit_motor_imagery(today), CSPDecoder(today.data, today.labels, 3).predict(tomorrow.data)
        real = Score.of(tomorrow.labels, decoded).accuracy
        yield {"real": real, "subject": _played(fit.subject), "uncorrected": fit.uncorrected}


def other_days(files):
    """Real decoders on their own day and on the others, beside a subject without and with the fitted drift."""
    trials = read_trials(files, band=BAND, window=WINDOW)
    fit, days = fit_motor_imagery(trials, days="each"), np.array([trials.origins == day for day in range(len(files))])
    decoders = [CSPDecoder(trials.data[day], trials.labels[day], 3) for day in days]
    hits = np.array([decoder.predict(trials.data) == trials.labels for decoder in decoders])
    return {
        "real": [fit.score.accuracy, float(hits[~days].mean())],
        "subject": [_played(fit.subject, dynamics=dynamics) for dynamics in ("none", "fitted")],
    }


def measure():
    people = {person: recordings(f"bci4_2b/{person}*.mat") for person in SETTINGS["people"]}
    return {
        "built_in": [_built_in(name) for name in BUILT_IN],
        "next_day": [{"person": person, **row} for person, files in people.items() for row in next_days(files)],
        "drift": [{"person": person, **other_days(files)} for person, files in people.items()],
    }


def built_in(result):
    presets = result.settings["dynamics"]
    yield "name", "what", "classes, features", "recorded", *(f"`dynamics={name}`" for name in presets)
    for row in result.rows("built_in"):
        described = f"`{row['name']}`", BUILT_IN[row["name"]], "{}, {}".format(*row["shape"]), row["recorded"]
        yield *described, *(f"{row[name]:.3f}" for name in presets)


def next_day(result):
    rows = result.rows("next_day")
    real = np.array([row["real"] for row in rows])
    yield "", "mean accuracy", "error: mean (s.d.)", "mean absolute error"
    yield "the real next day", f"{real.mean():.3f}", "", ""
    for key, label in (("subject", "the subject in the game"), ("uncorrected", "uncorrected")):
        error = np.array([row[key] for row in rows]) - real
        spread = f"{error.mean():+.3f} ({error.std(ddof=1):.3f})"
        yield label, f"{(real + error).mean():.3f}", spread, f"{np.abs(error).mean():.3f}"


def drift(result):
    labels = {
        "real": "a real decoder, fitted to one day",
        "subject": "the subject, with `dynamics` `none` and `fitted`",
    }
    yield "", "same day", "another day"
    for key, label in labels.items():
        yield label, *(f"{mean:.3f}" for mean in np.mean([row[key] for row in result.rows("drift")], axis=0))
