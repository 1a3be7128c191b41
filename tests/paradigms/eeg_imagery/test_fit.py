import mne
import numpy as np
import pytest

import coadapt
from coadapt.paradigms.eeg_imagery import spd
from coadapt.paradigms.eeg_imagery.source import Source

TYPICAL = coadapt.load_subject("typical", "eeg_imagery")


def write_days(folder, subject, days, trials, mixing=None):
    source, rng, files = Source(subject), np.random.default_rng(0), []
    for number, (shift, form) in enumerate(zip(*source.days(days, rng), strict=True)):
        vectors, labels = source.block(trials, rng, np.exp(form))
        today = (subject.mixing if mixing is None else mixing) @ source.matrices(shift / 2)
        files.append(folder / f"{number}.npz")
        np.savez(files[-1], X=spd.congruent(today, source.matrices(vectors))[:, 0].astype("f4"), y=labels)
    return files


def played(subject, decoder="tangent_lr"):
    return coadapt.evaluate("eeg_imagery_v0", decoder=decoder, subject=subject, episodes=24, trials=80)["accuracy"][
        "mean"
    ]


def test_a_known_person_is_found_again(tmp_path):
    true = TYPICAL.replace(day_distance=0.9, day_gain=0.4, day_form=0, slow_factors=[0.8, 0.8], trials=1200)
    found, report = coadapt.calibrate(write_days(tmp_path, true, 12, 100), "eeg_imagery", days="each")
    assert played(found) == pytest.approx(played(true), abs=0.04)
    assert (found.day_distance, found.day_gain) == pytest.approx((0.9, 0.4), rel=0.3) and found.day_form < 0.3
    assert np.linalg.norm(Source(found).deviation) == pytest.approx(np.linalg.norm(Source(true).deviation), rel=0.06)
    assert found.slow_factors[0] > 0.4 > 0.1 > found.slow_share
    assert abs(np.corrcoef(*((s.mixing @ s.patterns[0] @ s.mixing.mT).ravel() for s in (found, true)))[0, 1]) > 0.8
    assert any("day_distance" in key for key in report["fitted"])


@pytest.mark.parametrize("channels", ["average reference", "three"])
def test_lower_rank_and_few_channels(channels, tmp_path, cli):
    mixing = (
        TYPICAL.mixing - TYPICAL.mixing.mean(axis=1, keepdims=True) if "ref" in channels else TYPICAL.mixing[:, 3:6]
    )
    files = write_days(tmp_path, TYPICAL.replace(patterns=3 * TYPICAL.patterns), 2, 120, mixing)
    report = cli("calibrate", files[0], "--paradigm=eeg_imagery", "--out", tmp_path / "me.npz")
    assert report["method"]["rank"] == (8 if "ref" in channels else 3)
    from pyriemann.classification import MDM

    for decoder in ("csp_lda", "mdm", "tangent_lr", MDM()):
        real = coadapt.replay(*files, {"name": decoder, "recentre": 0.03}, calibrate=True).report["metrics"]
        assert real["accuracy"]["mean"] > 0.7 and (
            not isinstance(decoder, str) or played(tmp_path / "me.npz", decoder) > 0.7
        )


def test_a_person_at_chance_stays_there(tmp_path):
    subject, report = coadapt.calibrate(
        write_days(tmp_path, TYPICAL.replace(patterns=0 * TYPICAL.patterns), 1, 40), "eeg_imagery"
    )
    assert report["uncorrected"] > 0.6 and not subject.patterns.any() and not report["above_chance"]


def test_each_band_keeps_its_own_class_and_spectrum(tmp_path, cli, refused):
    rng, labels = np.random.default_rng(0), np.arange(60) % 2
    data = rng.normal(size=(60, 3, 400))
    data[:, 0] += labels[:, None] * mne.filter.filter_data(3 * rng.normal(size=(60, 400)), 100, 20, 26, verbose="error")
    np.savez(file := tmp_path / "trials.npz", X=10 * data, y=labels, fs=100)
    flags = "calibrate", file, "--out", tmp_path / "me.npz", "--overwrite", "--band=8,13"
    cli(*flags, "--band=18,28", "--paradigm=eeg_imagery")
    subject = coadapt.load_subject(tmp_path / "me.npz")
    mu, beta = np.linalg.norm(subject.patterns[0], axis=(1, 2))
    assert beta > 3 * mu and played(subject) > 0.95
    assert (
        8
        < subject.frequencies[subject.spectrum[0].argmax()]
        < 13
        < 20
        <= subject.frequencies[subject.spectrum[1].argmax()]
    )
    assert "overlap" in refused(*flags, "--band=10,20", "--paradigm=eeg_imagery")
    assert "one band" in refused(*flags, "--band=18,28")


def test_covariances_are_never_taken_for_waveforms(tmp_path, refused):
    (file,) = write_days(tmp_path, TYPICAL, 1, 30)
    assert "holds covariances" in refused("calibrate", file, "--out", tmp_path / "me.npz")
    stored = dict(np.load(file))
    np.savez(tmp_path / "logs.npz", X=stored["X"] - 50 * np.eye(9), y=stored["y"])
    assert "no covariance" in refused(
        "calibrate", tmp_path / "logs.npz", "--paradigm=eeg_imagery", "--out", tmp_path / "me.npz"
    )
    np.savez(tmp_path / "matlab.npz", X=1e-12 * stored["X"].T, y=stored["y"])
    first, second = (coadapt.calibrate(path, "eeg_imagery").subject for path in (file, tmp_path / "matlab.npz"))
    np.testing.assert_allclose(first.mixing @ first.mixing.mT, second.mixing @ second.mixing.mT, rtol=1e-3)


def test_the_built_in_subject_plays_as_its_45_trials_on_64_channels_scored():
    subject = coadapt.load_subject("eegmmidb_s002", "eeg_imagery")
    assert (subject.trials, len(subject.channels)) == (45, 64) and len(subject.factors) <= 5
    metrics = coadapt.evaluate("eeg_imagery_v0", decoder="tangent_lr", subject=subject, episodes=8, trials=40)
    assert metrics["accuracy"]["mean"] == pytest.approx(subject.source["recorded"]["accuracy"]["mean"], abs=0.15)
