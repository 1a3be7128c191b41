from types import SimpleNamespace

import mne
import numpy as np
import pytest
from scipy.io import savemat
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from coadapt import CoadaptError
from coadapt.experiments.calibration import calibrate
from coadapt.experiments.replay import replay
from coadapt.paradigms.p300.letters import find_letters
from coadapt.recordings.flashes import read_flashes
from tests.paradigms.p300.runs import KEYS, PAUSE, RATE, STEP, make_run, write_struct
from tests.recordings.formats.writers import write_bci2000

TRAIN, TEST = make_run("LUKAS", size=4), make_run("BOOK_9", 1, size=4)
TWO = {"name": "fixed_repetitions", "repetitions": 2}


def report(train=TRAIN, test=TEST, decoder=TWO, **options):
    return replay(train.tagged(), test.tagged(), decoder, paradigm="p300", **options).report


def mean(result, name):
    return result["metrics"][name]["mean"]


def by_character(path, run, marks=True):
    """BCI Competition III's layout, in which the pauses are missing."""
    spans = run.onsets[::48, None] + np.arange(48 * STEP + RATE)
    code, kind = run.held(run.codes)[spans], run.held(run.targets)[spans]
    variables = {"Signal": run.signal.T[spans], "Flashing": code > 0, "StimulusCode": code, "fs": RATE}
    savemat(path.with_suffix(".mat"), variables | ({"StimulusType": kind} if marks else {}))
    return path.with_suffix(".mat")


def bci2000(path, run):
    known = SimpleNamespace(names=["Cz", "Pz"], sfreq=RATE, signal=run.signal)
    states = {"StimulusCode": run.held((run.codes + 5) % 12 + 1), "StimulusType": run.held(run.targets)}
    return write_bci2000(path.with_suffix(".dat"), known, **states)


def bnci(path, run):
    variables = {"X": run.signal.T, "y": run.held(1 + run.targets), "y_stim": run.held(run.codes), "fs": RATE}
    savemat(path.with_suffix(".mat"), {"data": variables | {"classes": np.array(["NonTarget", "Target"], object)}})
    return path.with_suffix(".mat")


def table(path, run):
    columns = np.c_[np.arange(run.signal.shape[1]) / RATE, run.signal.T, run.held(run.codes), run.held(run.targets)]
    np.savetxt(path.with_suffix(".csv"), columns, "%.8g", ",", header="time,Cz,Pz,code,target", comments="")
    return path.with_suffix(".csv")


def epochs(path, run):
    raw = run.tagged().filter(1, 12, verbose=False)
    events, names = mne.events_from_annotations(raw, verbose=False)
    return mne.Epochs(raw, events, names, -0.3, 1.2, baseline=None, preload=True, verbose=False)


OFFSET = {code + 100 * hit: f"{code}/{'target' if hit else 'nontarget'}" for code in range(1, 13) for hit in (0, 1)}
LAYOUTS = {
    "by character": (by_character, {}),
    "BCI2000": (bci2000, {}),
    "BNCI": (bnci, {}),
    "CSV": (table, {"arrays": {"label_var": "code"}}),
    "epochs": (epochs, {}),
    "two channels": (lambda path, run: run.raw(code=run.held(run.codes), mark=run.held(run.targets)), {}),
    "a mark": (lambda path, run: run.raw(run.codes.astype(str), np.where(run.targets, "Target", "")), {}),
    "a numbered mark": (
        lambda path, run: run.raw([f"S {code:2}" for code in run.codes], np.where(run.targets, "S 99", "")),
        {"events": {"S 99": "target"}},
    ),
    "rows and columns": (
        lambda path, run: run.raw(
            [f"row {code - 6}" if code > 6 else f"col {code}" for code in run.codes],
            np.where(run.targets, "target", "non-target"),
        ),
        {},
    ),
    "an offset": (lambda path, run: run.raw(code=run.held(run.codes + 100 * run.targets)), {"events": OFFSET}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_spells_its_text(tmp_path, layout):
    write, options = LAYOUTS[layout]
    test = make_run("BOK_9", 1, size=4) if layout == "epochs" else TEST  # without times, a doubled letter is one
    result = replay(write(tmp_path / "a", TRAIN), write(tmp_path / "b", test), TWO, calibrate=True, **options).report
    text = "BOK_9" if layout == "epochs" else "BOOK_9"
    assert result["notes"][0] == f"Meant {text}, and spelled {text}."
    assert result["trials"] == {"train": 5, "test": len(text)} and mean(result, "auc") > 0.95


def test_a_struct_holds_both_runs(tmp_path, cli):
    path = write_struct(tmp_path / "s1.mat", TRAIN, TEST)
    flags = ["--decoder", "fixed_repetitions", "--set", "repetitions=2", "--out", tmp_path / "out", "--overwrite"]
    result = cli("replay", path, "--calibrate", *flags)
    assert result["paradigm"] == "p300" and mean(result, "accuracy") == 1
    assert mean(result, "symbols_per_minute") == pytest.approx(60 / ((24 * STEP + PAUSE) / RATE))
    assert [row["repetitions"] for row in result["by_repetitions"]] == [1, 2, 3, 4]
    assert (tmp_path / "out" / "by_repetitions.csv").read_text().startswith("repetitions,accuracy,accuracy_low")
    assert cli("replay", path, "--test", path, "--paradigm", "p300", *flags)["metrics"] == result["metrics"]


def test_a_test_run_without_marks_takes_its_text(tmp_path):
    files = by_character(tmp_path / "a", TRAIN), by_character(tmp_path / "b", TEST, marks=False)
    assert mean(replay(*files, TWO | {"text": "book 9"}, calibrate=True).report, "accuracy") == 1
    assert mean(replay(*files, TWO | {"text": "BOOM_8"}, calibrate=True).report, "accuracy") == pytest.approx(4 / 6)
    for changes, message in (({}, "--set text="), ({"text": "BOOK"}, "4 letters, and .* 6")):
        with pytest.raises(CoadaptError, match=message):
            replay(*files, TWO | changes, calibrate=True)


def test_calibrate_reads_such_runs_and_plays_them_at_their_pace(tmp_path):
    subject, result = calibrate(bci2000(tmp_path / "a", make_run("LUKAS", size=0.6, rounds=10)), "p300")
    assert result["classes"] == {"nontarget": 500, "target": 100} and not result["warnings"]
    assert subject.source["method"]["flash_seconds"] == STEP / RATE
    assert result["simulated"]["auc"]["mean"] == pytest.approx(result["recorded"]["auc"]["mean"], abs=0.02)


def test_scores_are_those_of_a_plain_script():
    def cut(run):
        signal = mne.filter.filter_data(run.signal, RATE, 1, 12, verbose=False)
        return np.array([signal[:, at : at + 51 : 2].ravel() for at in run.onsets])

    train, test = make_run("LUKAS", size=0.5), make_run(text := "THE_QUICK_FOX", 1, size=0.5)
    decoder = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(cut(train), train.targets)
    scores = decoder.decision_function(cut(test))
    sums = np.take_along_axis(scores.reshape(-1, 4, 12), test.codes.reshape(-1, 4, 12).argsort(), 2).cumsum(axis=1)
    typed = 6 * sums[..., 6:].argmax(axis=2) + sums[..., :6].argmax(axis=2)
    right = ([KEYS.index(key) for key in text] == typed.T).mean(axis=1)
    result = report(train, test)
    assert mean(result, "auc") == pytest.approx(roc_auc_score(test.targets, scores), abs=1e-3)
    assert [row["in_order"] for row in result["by_repetitions"]] == pytest.approx(right)
    assert 0 < right[1] == mean(result, "accuracy") < 1


def test_dynamic_stopping_waits_as_long_as_the_evidence_needs():
    strong, weak, none = (
        report(make_run("LUKAS", size=size), make_run("THE_QUICK_FOX", 1, size, 12), None) for size in (2, 0.8, 0)
    )
    assert mean(strong, "flashes_per_symbol") < 24 < mean(weak, "flashes_per_symbol") < 100
    assert mean(weak, "accuracy") > 0.8 and mean(none, "accuracy") < 0.2
    assert mean(none, "flashes_per_symbol") > 130 and mean(none, "auc") == pytest.approx(0.5, abs=0.06)


def test_refitting_follows_a_response_that_has_moved():
    train = make_run("LUKAS", size=1, pattern=(1, 1))
    test = make_run("THE_QUICK_BROWN_FOX", 1, size=1, rounds=8, pattern=(1.8, -0.6))

    def auc(refit, **options):
        return mean(report(train, test, {"name": "refitting", "refit": refit, "memory": 100}, **options), "auc")

    frozen = auc("labels", freeze=True)
    assert frozen == auc("none") == pytest.approx(auc("errp", errp=(1, 0)))  # this detector flags every letter
    assert min(auc("labels"), auc("choices"), auc("errp")) > frozen + 0.05


def test_an_estimator_gets_vectors_or_epochs_as_it_needs():
    flatten = FunctionTransformer(lambda epochs: epochs[:, 0, :])
    for estimator in (LogisticRegression(C=1e-3), make_pipeline(flatten, LogisticRegression(C=1e-3))):
        result = replay(TRAIN.tagged(), TEST.tagged(), estimator, calibrate=True).report
        assert result["paradigm"] == "p300" and mean(result, "accuracy") > 0.8


def test_letters_are_found_without_pauses_and_around_lost_flashes():
    raw = (run := make_run("ABH", pause=0)).tagged()
    raw.annotations.append(run.onsets[60] / RATE, 0.1, "BAD")
    flashes = read_flashes(raw, band=(1, 12), window=(0, 0.8))
    letters = find_letters(flashes, flashes.labels == 1).letters
    assert [(letter.symbol, letter.repetitions) for letter in letters] == [(0, 4), (1, 4), (7, 4)]
    rows = np.concatenate([letter.rows for letter in letters])
    assert (rows < 0).any() and (flashes.trials.labels[rows[rows >= 0]] == run.targets[rows >= 0]).all()


@pytest.mark.parametrize(
    ("test", "decoder", "options", "message"),
    [
        (TEST.tagged, "information_gain", {}, "flashes are fixed"),
        (TEST.tagged, "oracle", {}, "dynamic_stopping"),
        (TEST.tagged, "fixed_repetitions", {}, "--set repetitions=4"),
        (TEST.tagged, {"name": "refitting", "refit": "errp"}, {"errp": "none"}, "give a detector"),
        (TEST.tagged, TWO | {"text": "BOOK_9"}, {}, "marks its own targets"),
        (lambda: None, TWO, {}, "--test"),
        (lambda: TEST.raw(np.where(TEST.targets, "target", "nontarget")), TWO, {}, "each flash a code"),
        (lambda: TEST._replace(codes=TEST.codes + 3).tagged(), TWO, {}, "15 codes"),
    ],
)
def test_refusals(test, decoder, options, message):
    with pytest.raises(CoadaptError, match=message):
        replay(TRAIN.tagged(), test(), decoder, paradigm="p300", **options)


def test_guger_matches_the_reference(data):
    reports = [replay(data / "p300_guger" / f"s{n}.mat", None, None, paradigm="p300").report for n in (6, 8, 9)]
    right = [[one["by_repetitions"][count - 1]["accuracy"]["mean"] for count in (1, 2, 5, 10)] for one in reports]
    np.testing.assert_allclose(np.mean(right, axis=0), [0.38, 0.54, 0.74, 0.81], atol=0.02)
    assert reports[1]["notes"][0] == "Meant WATER, and spelled WATER."
