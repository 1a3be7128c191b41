import dataclasses

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from coadapt import load_subject
from coadapt.experiments.calibration import calibrate
from coadapt.experiments.evaluation import evaluate
from coadapt.paradigms.motor_imagery.fit import BAND, WINDOW
from coadapt.recordings import fit_motor_imagery, read_trials
from coadapt.recordings.csp import CSPDecoder
from docs.measured.subjects import next_days, other_days
from tests.recordings.synthetic import make_raw

PEOPLE = ("B01", "B02", "B04", "B06")


def played(subject, **options):
    return evaluate("motor_imagery_v0", subject=subject, **options)["accuracy"]["mean"]


@pytest.mark.parametrize(("number", "reference"), [("001", 0.62), ("002", 0.84)])
def test_a_refit_matches_the_reference_and_the_built_in_subject(data, number, reference):
    files = [data / "eegmmidb" / f"S{number}R{run}.edf" for run in ("04", "08", "12")]
    subject, report = calibrate(files, events={"T1": "left", "T2": "right"})
    recorded = report["recorded"]["accuracy"]["mean"]
    assert report["trials"] == 45
    assert recorded == pytest.approx(reference, abs=0.01)
    assert report["simulated"]["accuracy"]["mean"] == pytest.approx(recorded, abs=0.05)

    shipped = load_subject(f"eegmmidb_s{number}")
    for name in ("patterns", "covariance", "manifold", "resting"):
        np.testing.assert_allclose(getattr(subject, name), getattr(shipped, name), atol=1e-3)
    assert shipped.source["files"] == [file.name for file in files]
    assert "ODC-By" in shipped.source["credit"]


def test_a_subject_fitted_to_one_day_predicts_the_next(data):
    rows = [row for person in PEOPLE for row in next_days(sorted(data.glob(f"bci4_2b/{person}*.mat")))]
    errors = np.array([[row[key] - row["real"] for key in ("subject", "uncorrected")] for row in rows])
    bias, miss = errors.mean(0), np.abs(errors).mean(0)
    assert len(rows) == 16
    assert miss[0] < 0.08
    assert abs(bias[0]) < abs(bias[1])


def test_shuffled_labels_stay_at_chance():
    trials = read_trials(make_raw([0, 1] * 24, channels=16), band=BAND, window=WINDOW)
    rng = np.random.default_rng(0)
    fits = [fit_motor_imagery(dataclasses.replace(trials, labels=rng.permutation(trials.labels))) for _ in range(10)]
    assert np.mean([fit.uncorrected for fit in fits]) > 0.8
    assert np.mean([played(fit.subject, episodes=20) for fit in fits]) == pytest.approx(0.5, abs=0.03)
    assert sum(not fit.score.above_chance for fit in fits) >= 8


def test_unbalanced_noise_stays_at_chance():
    _, report = calibrate(make_raw(([0] * 5 + [1]) * 20, effect=0))
    assert not report["above_chance"]
    assert "not significantly above chance" in report["warnings"][-1]
    assert report["simulated"]["accuracy"]["mean"] == pytest.approx(0.5, abs=0.05)


def test_four_classes_play_as_recorded():
    subject, report = calibrate(make_raw([0, 1, 2, 3] * 30, effect=0.15, channels=10))
    recorded = report["recorded"]["accuracy"]["mean"]
    assert subject.patterns.shape == (4, 8)
    assert 0.4 < recorded < 0.9
    assert report["simulated"]["accuracy"]["mean"] == pytest.approx(recorded, abs=0.03)


def test_a_perfect_rank_deficient_recording_in_any_unit():
    raw = make_raw([0, 1] * 15, effect=3).set_eeg_reference(verbose=False)
    raw.apply_function(lambda x: x * 0 + 0.01, picks="E5").apply_function(lambda x: x * 0, picks="E4")
    raw.apply_function(lambda x: raw.get_data("E2")[0], picks="E3")
    subject, report = calibrate(raw)
    assert len(subject.features) == 3
    assert report["recorded"]["accuracy"]["mean"] == 1
    assert 0.97 < report["simulated"]["accuracy"]["mean"] < 0.995
    assert "flat channels: E4, E5" in report["warnings"][0]
    rescaled, _ = calibrate(raw.apply_function(lambda x: 1e6 * x))
    np.testing.assert_allclose(rescaled.patterns, subject.patterns, atol=1e-5)


def test_one_file_for_each_class_is_flagged():
    _, report = calibrate([make_raw([0] * 10), make_raw([1] * 10, seed=1)])
    assert "stratified" in report["method"]["validation"]
    assert "differences between the files" in report["warnings"][0]


@pytest.mark.parametrize(("number", "reference"), [("001", 0.98), ("002", 0.89)])
def test_fists_and_feet_match_the_reference(data, number, reference):
    files = [data / "eegmmidb" / f"S{number}R{run}.edf" for run in ("06", "10", "14")]
    trials = read_trials(files, {"T1": "fists", "T2": "feet"}, band=BAND, window=WINDOW)
    assert fit_motor_imagery(trials).score.accuracy == pytest.approx(reference, abs=0.03)


@pytest.mark.parametrize(("person", "reference"), [("B01", 0.713), ("B02", 0.579), ("B04", 0.971), ("B06", 0.792)])
def test_training_to_evaluation_days_match_the_reference(data, person, reference):
    """The reference's filter is a Butterworth. Behind MNE's FIR filter, which calibration uses, B06 gives 0.738."""
    train, test = (
        read_trials(sorted(data.glob(f"bci4_2b/{person}*{end}.mat")), band=None, window=(0, 4)) for end in "TE"
    )
    sections = butter(4, BAND, "bandpass", fs=train.sfreq, output="sos")
    known, new = (sosfiltfilt(sections, trials.data)[..., 125:625] for trials in (train, test))
    assert np.mean(CSPDecoder(known, train.labels, 3).predict(new) == test.labels) == pytest.approx(reference, abs=0.03)


def test_fitted_drift_predicts_other_days(data):
    rows = [other_days(sorted(data.glob(f"bci4_2b/{person}*.mat"))) for person in PEOPLE]
    assert np.mean([abs(row["subject"][1] - row["real"][1]) for row in rows]) < 0.08


@pytest.mark.parametrize("name", ["eegmmidb_s001_four", "eegmmidb_s002_four"])
def test_four_class_built_ins_play_as_recorded(name):
    subject = load_subject(name)
    assert subject.classes == ("left", "right", "fists", "feet")
    assert played(name) == pytest.approx(subject.source["recorded"]["accuracy"]["mean"], abs=0.05)


def test_a_gain_between_days_is_drift_and_not_noise():
    first, second = (make_raw([0, 1] * 20, effect=0.3, channels=2, seed=seed) for seed in (0, 1))
    steady, _ = calibrate([first, second], days="each")
    subject, _ = calibrate([first, second.apply_function(lambda x: 1.5 * x, picks="E0")], days=["mon", "tue"])
    moved = [
        np.linalg.norm(np.array(s.drift[0]["patterns"]) * np.sqrt(np.diag(s.covariance))) for s in (steady, subject)
    ]
    assert moved == pytest.approx([0, 2 * np.log(1.5)], abs=0.08)
    np.testing.assert_allclose(np.trace(subject.covariance), np.trace(steady.covariance), rtol=0.1)
    assert played(subject, dynamics="fitted") < played(subject) - 0.05
