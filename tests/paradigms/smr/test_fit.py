import mne
import numpy as np
import pytest
from scipy.special import expit

from coadapt._support.errors import CoadaptError
from coadapt.paradigms.smr import fit as smr
from coadapt.paradigms.smr.figure import play_smr
from coadapt.recordings import read_trials

EVENTS = "R04+R08+R12:T1=left,R04+R08+R12:T2=right,R06+R10+R14:T1=fists,T0=rest"


def trials(depth, names=("right", "left"), channels=("C3", "C4")):
    """Noise that is weaker by `depth` at the first channel in the first class, and at the second in the second."""
    labels = np.arange(200) % 2
    data = np.random.default_rng(0).normal(0, 1e-5, (200, len(channels), 200))
    data[np.arange(200), labels] *= 1 - depth
    events = np.c_[200 * np.arange(200), 0 * labels, labels + 1]
    info = mne.create_info(list(channels), 100, "eeg")
    epochs = mne.EpochsArray(data, info, events, event_id=dict(zip(names, (1, 2), strict=True)))
    return read_trials(epochs, band=smr.BAND, window=(0.5, 1.0))


def test_a_sigmoid_is_recovered():
    assert smr.fit_sigmoid(expit(1.2 - 2.5 * np.array([-1, 0, 1]))) == pytest.approx((2.5, 1.2), abs=1e-3)


def test_chance_stays_chance():
    fit = smr.fit_smr(trials(0))
    assert play_smr(fit, 0)[0]["accuracy"]["mean"] == pytest.approx(0.5, abs=3 * 0.5 / 400**0.5)
    assert not fit.subject.slopes.any() and any("at chance" in warning for warning in fit.warnings)


@pytest.mark.parametrize("sign", [1, -1])
def test_slopes_follow_the_hemispheres(sign):
    fit = smr.fit_smr(trials(0.3, ("right", "left")[::sign]))
    assert np.sign(fit.subject.slopes).tolist() == [sign, 0, -sign, 0]
    assert any("reverse" in warning for warning in fit.warnings) == (sign < 0)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"names": ("left", "feet")}, "no direction"),
        ({"names": ("left", "rest")}, "none of right"),
        ({"channels": ("C3", "Cz", "Pz")}, "lacks C3 or C4"),
    ],
)
def test_what_cannot_be_fitted_is_refused(changes, words):
    with pytest.raises(CoadaptError, match=words):
        smr.fit_smr(trials(0, **changes))


def test_a_recorded_person_scores_alike_and_plays(data, cli, tmp_path):
    files, out = [data / "eegmmidb" / f"S002R{run:02}.edf" for run in range(4, 15, 2)], tmp_path / "s.npz"
    report = cli("calibrate", *files, "--paradigm", "smr", "--events", EVENTS, "--out", out)
    low, high = report["recorded"]["accuracy"]["ci95"]
    assert low < report["simulated"]["accuracy"]["mean"] < high
    assert out.with_suffix(".png").exists()
    played = cli("play", "smr_cursor", "--subject", out, "--set", "trials=12", "--export", tmp_path / "s.edf")
    assert played["metrics"]["pvc"]["mean"] > 0.5
