"""The signal against closed forms, the score against Wolpaw's table, and the ways around the brain."""

import numpy as np
import pytest
from scipy.signal import csd

import coadapt
from coadapt.core.episodes import play_episodes
from coadapt.envs import Match
from coadapt.games.ssvep_v0 import SSVEP
from coadapt.paradigms.ssvep.scores import Counts
from coadapt.paradigms.ssvep.source import Source
from tests.envs.cheats import CHEATS
from tests.envs.test_leaks import DEAD, beyond_chance

TYPICAL = coadapt.load_subject("typical", "ssvep")
CLEAN = TYPICAL.replace(spectrum=1e-12 * TYPICAL.spectrum, power_spread=0, phase_wander=0, loudness_spread=0)


def test_the_background_has_the_subjects_cross_spectrum():
    subject = coadapt.load_subject("exo_s03", "ssvep")
    eeg = Source(subject, 16).background(200, np.random.default_rng(0))
    hertz, found = csd(eeg[:, 5], eeg[:, 0], subject.sampling_rate, nperseg=512)
    expected = np.interp(hertz, subject.bins, subject.cross_spectrum[:, 0, 5], 0, 0)
    assert np.linalg.norm(found.mean(axis=0) - expected) < 0.12 * np.linalg.norm(expected)
    assert np.corrcoef(found.mean(axis=0).imag, expected.imag)[0, 1] > 0.6


def test_the_response_builds_up_lingers_and_follows_attention():
    game = SSVEP(30, subject=CLEAN.replace(fatigue_rate=0), pause=0, rest=0)
    game.reset(0)
    first, rows, wait = game.truth.copy(), game.all_rows, np.full(30, 3)
    np.testing.assert_allclose(game.levels[0, rows, first], 1 - np.exp(-0.25 / 0.3), rtol=1e-4)
    for _ in range(15):
        game.advance(np.ones((30, 1)), wait)
    spectrum = np.abs(np.fft.rfft(game.window.eeg(rows, 16)[..., -128:])) / 64
    for harmonic in (1, 2):
        found = spectrum[rows, :, harmonic * np.array([13, 17, 21])[first]]
        np.testing.assert_allclose(found, 1.5 * np.hypot(*CLEAN.patterns)[first, harmonic - 1], rtol=0.01)
    game.advance(None, first)
    left = game.levels[0, rows, first][game.truth != first]
    np.testing.assert_allclose(left, np.full(len(left), 1.5 * np.exp(-0.25 / 0.5)), rtol=0.01)


def test_effort_tires_and_still_pays():
    natural, eager = (coadapt.evaluate("ssvep_v0", user, episodes=20, timeout=1) for user in ("natural", "oracle"))
    assert eager["accuracy"]["ci95"][0] > natural["accuracy"]["ci95"][1]
    assert eager["fatigue"]["mean"] > 0.2 and eager["user_return"]["mean"] < eager["return"]["mean"]


def test_the_rate_is_wolpaws_with_false_selections_as_errors():
    def rate(*trials):
        counts = Counts(1, 4, pause=1)
        for meant, chosen in trials:
            counts.add(np.array([True]), np.array([meant]), np.array([chosen]), np.array([2.0]))
        return counts.metrics()["itr"].item()

    right = [(0, 0)] * 8
    assert rate(*right) == rate(*right, (4, 4)) == pytest.approx(2 * 20)
    assert rate(*right, (0, 1), (4, 1)) == rate(*right, (0, 1), (2, 1)) == pytest.approx(0.9611 * 20, abs=0.01)
    assert rate(*right, *[(0, 4)] * 8) == pytest.approx(20)
    assert rate(*[(0, 1)] * 8) == rate((0, 4), (4, 4)) == rate((4, 4)) == rate() == 0


@pytest.mark.parametrize(("action", "most"), [(0, 1), (3, 0)], ids=["blind", "silent"])
def test_no_rate_without_reading(action, most):
    found = coadapt.evaluate("ssvep_v0", decoder=lambda obs: np.full(len(obs), action), rest=0, timeout=0.5)
    assert found["itr"]["mean"] <= most


def test_without_gain_nothing_that_the_decoder_gets_depends_on_the_intent():
    games = [SSVEP(20, signal_gain=0, dynamics="full", reward="errp", eeg=True, timeout=1) for _ in range(2)]
    seen = []
    for shift, game in enumerate(games):
        game.reset(0)
        game.truth, steps = (game.truth + shift) % 4, []
        for _ in range(4):
            steps.append(
                np.c_[game.advance(game.oracle("user"), np.full(20, 3)).rewards["decoder"], game.observe("decoder")]
            )
        seen.append(steps)
    np.testing.assert_array_equal(*seen)


def test_what_lingers_says_nothing_of_the_next_target():
    game = SSVEP(600, pause=0, timeout=0.25)
    game.reset(0)
    before = game.truth
    game.advance(None, before)
    assert np.abs(np.histogram2d(before, game.truth, 4)[0] - 600 / 16).max() < 20


def test_a_label_would_tell_the_target_if_it_came_at_once(monkeypatch):
    monkeypatch.setattr(SSVEP, "feedback_lag", lambda self: 0)
    assert beyond_chance("ssvep_v0", CHEATS["copy_label"](), rest=0.5) > 0.1


def test_adapting_filters_are_at_chance_behind_dead_electrodes():
    decoder = {"name": "dynamic_stopping", "refit": "labels"}
    assert beyond_chance("ssvep_v0", decoder, 12, "oracle", dynamics=DEAD, rest=0) < 0


def test_the_oracle_scores_the_closed_form():
    found = play_episodes(Match(SSVEP(4, trials=12, timeout=1), {"user": "natural", "decoder": "oracle"}), 0)
    np.testing.assert_allclose(found["itr"], np.log2(3) * 60 / 1.25)
