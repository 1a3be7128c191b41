import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann.geometry.distance import distance_riemann
from scipy.signal import periodogram
from scipy.stats import norm

import coadapt
from coadapt.envs import Match
from coadapt.games.eeg_imagery_v0 import EEGImagery
from coadapt.paradigms.eeg_imagery import spd
from coadapt.paradigms.eeg_imagery.source import Source

TYPICAL = coadapt.load_subject("typical", "eeg_imagery")


def accuracy(decoder="csp_lda", user="natural", **options):
    options = {"episodes": 48, "trials": 60} | options
    return coadapt.evaluate(EEGImagery, user, decoder, **options)["accuracy"]["mean"]


def test_a_long_calibration_comes_close_to_the_ideal_observer_and_a_short_one_does_not():
    source = Source(TYPICAL)
    covariance = np.diag(source.spread**2) + source.factors.T @ source.factors
    gap = source.patterns[0] - source.patterns[1]
    ideal = norm.cdf(np.sqrt(gap @ np.linalg.solve(covariance, gap)) / 2)
    assert accuracy("tangent_lr", calibration=2000, calibrations=1, episodes=100) == pytest.approx(ideal, abs=0.02)
    assert accuracy("tangent_lr", calibration=10) < ideal - 0.1
    assert EEGImagery().calibration(0).labels.size == TYPICAL.trials


def test_days_lie_as_far_apart_as_the_subject_says_and_recentring_wins_some_back():
    still = TYPICAL.replace(day_gain=0, day_distance=1.5)
    game = EEGImagery(400, subject=still, dynamics="next_day", signal_gain=0)
    game.reset(0)
    days = [game.covariances[:, 0]]
    for _ in range(59):
        game.advance(None, game.truth)
        days.append(game.covariances[:, 0])
    centre = still.mixing[0] @ still.mixing[0].T
    squares = np.mean([distance_riemann(mean, centre) ** 2 for mean in spd.mean(np.array(days))])
    assert squares**0.5 == pytest.approx(1.5 * np.linalg.norm(game.source.deviation), rel=0.07)
    options = {"subject": still, "trials": 150}
    same, fixed = accuracy(**options), accuracy(dynamics="next_day", **options)
    assert fixed + 0.03 < accuracy({"name": "csp_lda", "recentre": 0.05}, dynamics="next_day", **options) < same


def test_epochs_have_the_covariance_and_the_spectrum():
    game = EEGImagery(50)
    game.reset(0)
    epochs = game.source.epochs(game.covariances, np.random.default_rng(0))
    assert_allclose(epochs @ epochs.mT / 256, game.covariances, rtol=1e-6, atol=1e-6)
    hertz, power = periodogram(epochs, 128)
    wanted = np.interp(hertz, TYPICAL.frequencies, TYPICAL.spectrum[0], right=0)
    assert np.corrcoef(power.mean(axis=(0, 1, 2)), wanted)[0, 1] > 0.98


@pytest.mark.parametrize("decoder", ["csp_lda", "mdm", "tangent_lr"])
def test_no_decoder_finds_a_class_in_a_mute_person(decoder):
    adapting = {"name": decoder, "recentre": 0.1, "refit": "labels"}
    assert accuracy(adapting, "oracle", signal_gain=0, dynamics="next_day") == pytest.approx(0.5, abs=0.03)


def test_effort_helps_and_the_user_sees_the_decoders_own_probability():
    assert accuracy(user="oracle") > accuracy(user="learning") > accuracy()
    match = Match(game := EEGImagery(200), {"decoder": "csp_lda"})
    match.reset(0)
    wrong = match.step({"user": np.zeros((200, 3))}).outcome.error
    bar, decoded = (match.obs["user"][:, game.layouts["user"][part]] for part in ("bar", "decoded"))
    assert np.array_equal(bar[:, 0] < 0.5, wrong) and len(np.unique(bar)) == 200
    assert np.array_equal(decoded.argmax(axis=1) != game.meant, wrong)
