"""Fits to recordings whose truth is known, to MOABB's kind of data set, and to people."""

import mne
import numpy as np
import pytest

import coadapt
from coadapt.paradigms.ssvep import fit
from coadapt.paradigms.ssvep.cca import correlations
from coadapt.paradigms.ssvep.reading import Flickered, read_flickered
from coadapt.paradigms.ssvep.source import Source
from coadapt.recordings import read_dataset
from coadapt.recordings.epochs import Trials
from tests.paradigms.ssvep.recorded import EVENTS, FLAG, PATTERN, write_run


@pytest.fixture(autouse=True)
def _fewer_trials(monkeypatch):
    monkeypatch.setattr(fit, "SIMULATED", 240)


def fitted(file):
    return fit.fit_ssvep(read_flickered(file, EVENTS, window=(0, 2))).subject


def test_the_command_finds_the_events_and_plays_as_well_as_the_recording(cli, tmp_path):
    file, out = write_run(tmp_path / "run", 1.4, each=20), tmp_path / "me.npz"
    report = cli("calibrate", file, "--paradigm", "ssvep", "--events", FLAG, "--window", "0,2", "--out", out)
    recorded, subject = report["recorded"]["accuracy"], coadapt.load_subject(out)
    assert 0.5 < recorded["ci95"][0] < report["simulated"]["accuracy"]["mean"] < recorded["ci95"][1]
    assert (subject.frequencies, subject.rest) == ((7.5, 12, 17), True) and out.with_suffix(".png").exists()
    assert any("read from run-eve.fif" in warning for warning in report["warnings"])


def test_the_pattern_its_size_and_a_locked_phase_are_found(tmp_path):
    subject = fitted(write_run(tmp_path / "run", 3, each=20, locked=True))
    real, imaginary = subject.patterns / subject.source["method"]["separation_scale"]
    assert np.abs((real + 1j * imaginary)[:, 0] - 3 * np.exp(1j) * PATTERN).mean() < 0.3
    assert np.hypot(real, imaginary)[:, 1:].mean() < 0.2
    assert max(subject.phase_spread, subject.power_spread, subject.phase_wander) < 0.35


def test_the_variation_is_found():
    truth = coadapt.load_subject("typical", "ssvep").replace(power_spread=0.7, phase_wander=0.8, loudness_spread=0.3)
    labels = np.arange(240) % 3
    response, background = Source(truth, 12).trials(labels, np.random.default_rng(0))
    about = ("13", "17", "21"), ("drawn",), truth.channels, 128.0, {}, (8, 45), (0, 3)
    trials = Trials(1e-6 * (response + background), labels, 0 * labels, *about)
    found = fit.fit_ssvep(Flickered(trials, truth.flicker)).subject
    for name in ("power_spread", "phase_wander", "loudness_spread", "phase_spread"):
        assert getattr(found, name) == pytest.approx(getattr(truth, name), rel=0.25), name
    assert found.source["method"]["separation_scale"] == pytest.approx(1, abs=0.15)
    assert np.linalg.norm(found.covariance - truth.covariance) < 0.1 * np.linalg.norm(truth.covariance)


def test_a_person_at_chance_stays_there(tmp_path):
    assert not fitted(write_run(tmp_path / "run", 0)).patterns.any()


def test_a_flat_channel_and_a_common_average_do_no_harm(tmp_path):
    raw = mne.io.read_raw_fif(write_run(tmp_path / "run", 3), preload=True, verbose="error")
    raw.apply_function(lambda eeg: np.r_[eeg[:4] - eeg[:4].mean(axis=0), 0 * eeg[4:]], channel_wise=False)
    raw.save(tmp_path / "run_eeg.fif", verbose="error")
    options = {"subject": fitted(tmp_path / "run_eeg.fif"), "episodes": 4, "timeout": 2, "rest": 0}
    assert coadapt.evaluate("ssvep_v0", decoder="dynamic_stopping", **options)["accuracy"]["mean"] > 0.8


def test_a_data_set_needs_no_flags():
    from moabb.datasets.fake import FakeDataset

    dataset = FakeDataset(("6.66", "12", "rest"), 1, 1, 1, paradigm="ssvep", seed=0, duration=80, n_events=18)
    runs = read_dataset(dataset, 1)
    subject, report = coadapt.calibrate(runs, runs[0].paradigm)
    assert sorted(subject.frequencies) == [6.66, 12] and subject.rest
    assert report["method"]["band"][0] < 6.66 and report["method"]["window"] == [0.5, 3]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "look like codes"),
        ("--events 2=left,3=12", "'left' is no frequency"),
        ("--events 1=rest,3=12", "two or more targets"),
        ("--events 2=12.0,3=12", "are the same"),
        ("--events 2=12,3=70", "70 Hz lies outside"),
        ("--events 2=12,3=15 --window 0,0.3", "too short"),
    ],
)
def test_mistakes(flags, words, refused, tmp_path):
    file = write_run(tmp_path / "run", each=1)
    assert words in refused("calibrate", file, "--paradigm", "ssvep", "--out", tmp_path / "a.npz", *flags.split())


def test_the_shipped_subjects_score_as_their_people_at_every_length(data):
    errors = []
    for person in ("01", "02", "03", "04", "08", "09"):
        files = sorted(data.glob(f"ssvep_exo/subject{person}_run?_raw.fif"))
        trials, flicker = read_flickered(files, {2: "13", 3: "21", 4: "17"}, window=(2, 5))
        for seconds in (0.5, 1, 2, 3):
            real = correlations(trials.data[..., : int(256 * seconds)], flicker).argmax(axis=1) == trials.labels
            options = {"subject": f"exo_s{person}", "rest": 0, "timeout": seconds, "trials": 5, "calibration": 2}
            errors.append(coadapt.evaluate("ssvep_v0", episodes=50, **options)["accuracy"]["mean"] - real.mean())
    assert np.abs(np.reshape(errors, (6, 4)).mean(axis=0)).max() < 0.06
