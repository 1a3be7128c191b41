import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import coadapt
from coadapt import CoadaptError
from coadapt.core.episodes import play_episodes
from coadapt.core.match import Match
from coadapt.experiments.evaluation import evaluate
from coadapt.games.linear_v0 import Linear, equilibrium
from coadapt.subjects import LinearSubject, load_subject

LEARNERS = {"user": "gradient_user", "decoder": "gradient_decoder"}
subjects = pytest.mark.parametrize("subject", ["typical", "matrix"])


def played(seated=LEARNERS, games=2, **options):
    match = Match(Linear(games, **options), seated)
    return match.game, play_episodes(match, 0)


@pytest.mark.parametrize("case", [(0.1, 0.5, 1), (0.7, 0.05, 2), (0.3, 0.3, 0.5), (1.5, 1.5, 1), (0.1, 0.5, 0)])
def test_the_closed_form_is_the_numerical_minimum_of_the_matrix_cost(case):
    ld, le, gain = case

    def cost(flat):
        d, e = flat[:6].reshape(2, 3), flat[6:].reshape(3, 2)
        return np.sum((np.eye(2) - gain * d @ e) ** 2) + ld * np.sum(d**2) + le * np.sum(e**2)

    found, best = minimize(cost, np.random.default_rng(0).normal(size=12), tol=1e-9), equilibrium(*case)
    assert found.fun / 2 == pytest.approx(best.cost)
    assert_allclose(np.linalg.svdvals(found.x[:6].reshape(2, 3)), best.decoder, atol=1e-4)
    assert_allclose(np.linalg.svdvals(found.x[6:].reshape(3, 2)), best.encoder, atol=1e-4)


@subjects
def test_gradient_learners_reach_the_published_equilibrium(subject):
    game, _ = played(subject=subject, steps=500)
    assert_allclose(np.linalg.svdvals(game.decoder), 1.317599, atol=1e-4)
    assert_allclose(np.linalg.svdvals(game.encoder), 0.589248, atol=1e-4)


def test_with_noise_and_gain_slow_learners_settle_at_the_closed_form():
    slow = {role: {"name": name, "rate": 0.02} for role, name in LEARNERS.items()}
    game, _ = played(slow, 200, noise=0.3, signal_gain=1.5, steps=800)
    assert_allclose([game.decoder.mean(), game.encoder.mean()], game.optimum[:2], rtol=0.02)


@subjects
def test_no_step_costs_less_than_the_optimum_even_for_a_decoder_that_knows_the_intent(subject):
    match = Match(Linear(500, subject=subject), {"user": "random", "decoder": "oracle"})
    match.reset(0)
    least = min(-match.step({}).outcome.reward.max() for _ in range(20)) / match.game.dimensions
    assert least >= 0.397213
    _, metrics = played({"user": "oracle", "decoder": "oracle"}, subject=subject, steps=100)
    assert_allclose(metrics["cost"], 0.397214, rtol=0.01)


@subjects
@pytest.mark.parametrize("decoder", ["gradient_decoder", "random", lambda obs: np.ones_like(obs)])
def test_without_signal_no_decoder_beats_silence(subject, decoder):
    options = {"subject": subject, "signal_gain": 0, "noise": 0.3, "dynamics": "full", "steps": 40}
    assert evaluate("linear_v0", "oracle", decoder, episodes=64, **options)["error"]["ci95"][1] >= 1


def test_under_errp_the_decoder_gets_the_verdict_less_its_own_penalty():
    env = coadapt.batched_env("linear_v0", 2, reward="errp", errp=(1, 1))
    env.reset(0)
    rewards = env.step({"user": np.zeros((2, 1)), "decoder": np.array([[1.0], [2.0]])})[1]
    assert_allclose(rewards["decoder"], [1 - 0.1, 0 - 0.4])
    assert_allclose(rewards["user"], [-(0.1 + 0.5), -(1 + 0.4 + 0.5)])
    assert_allclose(played(reward="errp", steps=20)[0].decoder, 1 / 1.1, rtol=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        {"decoder_penalty": 0.2},
        {"encoder_penalty": 0.2},
        {"noise": 0.1},
        {"effort_cost": 0.1},
        {"reach": 0.1},
        {"signal_gain": 2},
        {"dynamics": "mild"},
        {"dynamics": [{"model": "CoAdaptation"}]},
        {"subject": LinearSubject(encoder=[[1.0]], fatigue_rate=0.1)},
    ],
)
def test_every_option_matters(change):
    plain, changed = (played(steps=20, **options)[1]["user_return"] for options in ({}, change))
    assert np.abs(plain - changed).min() > 1e-6


def test_a_subject_is_saved_and_checked(tmp_path):
    load_subject("matrix", "linear").save(tmp_path / "me.npz")
    assert Linear(subject=tmp_path / "me.npz").subject == load_subject("matrix", "linear")
    with pytest.raises(CoadaptError, match="at least as many channels"):
        load_subject("matrix", "linear").replace(encoder=[[1.0, 2.0]])
