import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

from coadapt.agents import Feedback, SmoothBatch, VelocityKalman
from coadapt.experiments.evaluation import evaluate
from coadapt.games.cursor_v0 import Cursor
from coadapt.paradigms.spikes.decoders import AIM_VARIANCE


def score(user="natural", decoder="kalman", **options):
    options = {"episodes": 12, "trials": 10, "bins": 1, **options}
    return evaluate("cursor_v0", user, decoder, **options)["success_rate"]["mean"]


def seated(decoder):
    game = Cursor(1)
    game.reset(0)
    decoder.join(game, "decoder", np.random.default_rng(0))
    return game


def test_the_kalman_filter_is_the_textbook_one():
    game = seated(decoder := VelocityKalman(persistence=0.8))
    a, w = 0.8 * np.eye(2), 0.36 * AIM_VARIANCE * np.eye(2)
    c, offset, q = decoder.model[0, :2].T, decoder.model[0, 2], np.diag(decoder.noise[0])
    prior = solve_discrete_are(a.T, c.T, w, q)
    gain, state = prior @ c.T @ np.linalg.inv(c @ prior @ c.T + q), np.zeros(2)
    for _ in range(10):
        obs = game.observe("decoder")
        game.advance(None, decoder.act(obs))
        state = a @ state + gain @ (obs[0, game.newest] - offset - c @ a @ state)
        assert_allclose(decoder.estimate[0], state, atol=1e-9)


def test_smoothbatch_halves_its_error_in_a_half_life():
    game = seated(decoder := SmoothBatch(half_life=1000, batch=500))
    rng, obs, first = np.random.default_rng(0), game.observe("decoder"), decoder.model[0].copy()
    game.steps += game.feedback_lag() + 1  # from when a match hands over this episode's feedback
    for aim in rng.normal(size=(1000, 1, 2)):
        obs[:, game.newest] = np.c_[aim, 1] @ -first
        decoder.learn(Feedback(obs, aim, np.zeros(1), obs, aim, None))
    assert_allclose(decoder.model[0], 0, atol=0.01 * np.abs(first).max())


@pytest.mark.parametrize("name", ["smoothbatch", "refit"])
def test_labels_recover_control_from_a_poor_start(name):
    poor = {"name": name, "shuffled": 1.0}
    assert score(decoder=poor, trials=15, carry_drift=True, days=2) > 0.8
    assert score(decoder=poor, trials=15, reward="errp") < 0.05


def test_retrospective_inference_follows_drift_without_labels():
    days = {"carry_drift": True, "tuning_retained": 0.91, "days": 12, "reward": "errp", "episodes": 4}
    assert score(decoder="retrospective", **days) > 0.7 > 0.3 > score(**days)


def test_reaiming_works_within_the_manifold_only():
    assert score("reaiming", remap="within", trials=30) > 0.3
    assert max(score(remap="within"), score("reaiming", remap="outside", trials=30)) < 0.05


def test_a_forward_model_helps_against_a_long_delay():
    assert score("feedback", delay=6) > score({"name": "feedback", "trust": 0}, delay=6) + 0.2


def test_the_population_vector_controls_the_cursor():
    assert score(decoder="population_vector") > 0.7
