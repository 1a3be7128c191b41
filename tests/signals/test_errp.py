import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import linalg, stats

import coadapt
from coadapt import CoadaptError
from coadapt.core.catalog import game_class
from coadapt.core.detectors import load_detector
from coadapt.experiments.scenario import load_scenario
from coadapt.games import game_names
from coadapt.signals import Detector, WaveformDetector

TYPICAL = coadapt.load_subject("typical", "errp")
TWO = TYPICAL.replace(
    channels=("Cz", "Fz"), template=[[1], [0.2]] * TYPICAL.template, covariance=[[64, 30], [30, 49]], jitter=0
)


@pytest.fixture(scope="module")
def detector():
    return load_detector("waveform")


def test_the_mean_epoch_peaks_at_the_published_latencies():
    quiet = WaveformDetector(TYPICAL.replace(covariance=[[0.01]], jitter=0.002))
    mean = quiet.epochs(np.ones(500), np.random.default_rng(0)).mean(0)[0]
    assert_allclose(np.array([mean[:64].argmax(), mean.argmin(), mean.argmax()]) / 256, [0.2, 0.252, 0.348], atol=0.004)


def test_jitter_smears_the_mean_as_a_gaussian_filter_does(detector):
    mean = detector.epochs(np.full(4000, 100), np.random.default_rng(0)).mean(0)[0] / 100
    kernel = stats.norm.pdf(np.arange(-30, 31), scale=0.02 * 256)
    assert_allclose(mean, np.convolve(TYPICAL.template[0], kernel, "same"), atol=0.2)


def test_two_channels_have_their_noise_and_come_close_to_the_matched_filter():
    detector = WaveformDetector(TWO)
    noise = detector.epochs(np.zeros(2000), np.random.default_rng(0))
    assert_allclose(np.cov(noise.swapaxes(0, 1).reshape(2, -1)), TWO.covariance, rtol=0.05)
    assert (noise[:, 0, 13:] * noise[:, 0, :-13]).mean() / 64 == pytest.approx(TWO.autocorrelation[13], abs=0.03)
    whitened = np.linalg.solve(TWO.covariance, linalg.solve_toeplitz(TWO.autocorrelation, TWO.template.T).T)
    best = stats.norm.cdf(np.sqrt((whitened * TWO.template).sum()) / 2)
    assert best - 0.05 < (detector.caught + detector.passed) / 2 < best + 0.01


def test_nominal_rates_hold_at_the_usual_error_rate_and_frequent_errors_are_missed(detector):
    rng, shares = np.random.default_rng(0), np.repeat([0.2, 0.9], 250)
    errors = rng.random((80, 500)) < shares
    flags = np.array([detector.detect(error, 1, rng) for error in errors])
    usual, frequent = ((flags[20:, shares == s], errors[20:, shares == s]) for s in (0.2, 0.9))
    assert usual[0][usual[1]].mean() == pytest.approx(detector.caught, abs=0.035)
    assert 1 - flags[~errors].mean() == pytest.approx(detector.passed, abs=0.025)
    assert frequent[0][frequent[1]].mean() < detector.caught - 0.1
    detector.reset(np.array([499]))
    before = detector.recent.copy()
    assert not detector.detect(errors[0], 1, rng, np.zeros(500, bool)).any()
    assert before[499] == 0.2 and before[498] > 0.6 and (detector.recent == before).all()


def test_without_gain_the_verdict_ignores_the_outcome(detector):
    assert_equal(*(detector.detect(np.full(200, error), 0, np.random.default_rng(0)) for error in (True, False)))


@pytest.mark.parametrize("game", game_names())
def test_every_game_runs_on_the_waveform_and_a_seed_fixes_it(game, detector):
    prompt = {"rest": 0.1, "preparation": 0} if game == "smr_cursor_v0" else {}  # nothing is judged at rest
    made, runs = game_class(game)(16, reward="errp", errp=detector, **prompt), []
    for _ in range(2):
        made.reset(0)
        runs.append([made.advance(None, made.oracle("decoder")).errp for _ in range(30)])
    assert_equal(*runs)
    assert np.any(runs[0])


def test_names_numbers_and_files_survive_a_scenario_file(tmp_path, detector):
    TWO.save(tmp_path / "two.npz")
    values = {"ehrlich2018": 0.625, "chavarriaga2010": 0.758, (0.7, 0.9): 0.7, "waveform": detector.caught}
    for value, caught in (values | {str(tmp_path / "two.npz"): load_detector(TWO).caught}).items():
        text = load_scenario("snake").updated({"reward": "errp", "errp": value}).toml()
        assert coadapt.batched_env("snake_v0", 1, **tomllib.loads(text)["options"]).game.detector.caught == caught


class Mirror(Detector):
    """Works out the error by itself, from the game as it stood before the move."""

    caught = passed = 1.0

    def start(self, game):
        self.game = game

    def watch(self, action):
        self.wrong = action != self.game.truth

    def detect(self, error, gain, rng, judged=None):
        return self.wrong


def test_an_own_detector_sees_its_own_game_before_the_move():
    mirror = Mirror()
    games = [game_class("motor_imagery_v0")(size, reward="errp", errp=mirror) for size in (50, 3)]
    for game in games:
        game.reset(0)
    step = games[0].advance(None, np.zeros(50, int))
    assert_equal(step.errp, step.outcome.error)
    games[0].detector.detect = lambda *_: 0.5
    with pytest.raises(CoadaptError, match="one boolean for each game"):
        games[0].advance(None, np.zeros(50, int))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("wavefrom", "Did you mean 'waveform'"),
        (0.8, "two rates"),
        ((0.8, 1.2), "two rates"),
        ((0.8, np.nan), "two rates"),
        ("missing.npz", "missing.npz"),
        (coadapt.load_subject("typical"), "motor_imagery subject"),
        (type("Unrated", (Mirror,), {"caught": None})(), "needs `caught`"),
    ],
)
def test_a_bad_detector_is_refused(value, message):
    with pytest.raises(CoadaptError, match=message):
        coadapt.parallel_env("motor_imagery_v0", reward="errp", errp=value)


def test_an_impossible_background_is_refused():
    with pytest.raises(CoadaptError, match="semidefinite"):
        TYPICAL.replace(autocorrelation=np.r_[1, 0.9, np.zeros(203)])
