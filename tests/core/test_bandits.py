import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.agents import Feedback, LinUCB, NeuralUCB, RefitLDA, agent_names
from coadapt.experiments.evaluation import evaluate
from coadapt.games.motor_imagery_v0 import MotorImagery

NAMES = ["linucb", "neuralucb", "refit_lda"]
GAMES, SIZE = 3, 24


def drive(agent, steps, seed=0):
    """Teach `agent` random choices and rewards, with no label. Yields before each lesson."""
    rng = np.random.default_rng(seed)
    agent.join(MotorImagery(GAMES), "decoder", rng)
    for _ in range(steps):
        obs, action = rng.normal(size=(GAMES, 2 * SIZE + 1)), rng.integers(4, size=GAMES)
        feedback = Feedback(obs, action, rng.integers(2, size=GAMES), obs, None, None)
        yield feedback
        agent.learn(feedback)


def test_linucb_matches_plain_matrix_inverses_also_after_one_game_forgets():
    agent = LinUCB(alpha=0.7, ridge=0.2)
    a, b = np.tile(0.2 * np.eye(SIZE + 1), (GAMES, 4, 1, 1)), np.zeros((GAMES, 4, SIZE + 1))
    for step, seen in enumerate(drive(agent, 260)):
        if step in (10, 130):
            agent.bounds(seen.obs)
            agent.forget(np.array([1]))
            a[1], b[1] = 0.2 * np.eye(SIZE + 1), 0
        x, inverse = np.c_[seen.obs[:, :SIZE] / SIZE**0.5, np.ones(GAMES)], np.linalg.inv(a)
        plain = np.einsum("ni,nkij,nkj->nk", x, inverse, b) + 0.7 * np.einsum("ni,nkij,nj->nk", x, inverse, x) ** 0.5
        np.testing.assert_allclose(agent.bounds(seen.obs), plain, atol=1e-9)
        for game, choice in enumerate(seen.action):
            a[game, choice] += np.outer(x[game], x[game])
            b[game, choice] += (seen.reward[game] - 0.5) * x[game]


def test_neuralucb_has_the_gradients_and_bounds_of_finite_differences():
    agent = NeuralUCB(hidden=4, nu=2, ridge=0.1, memory=8)
    *_, last = drive(agent, 20)
    weights, x = agent.weights[0].astype(float), agent.context(last.obs)

    def outputs(w, inputs):
        return np.maximum(inputs @ w[:-4], 0) @ w[-4:].T

    def slopes(function):
        steps = 1e-6 * np.eye(weights.size).reshape(-1, *weights.shape)
        return np.array([function(weights + step) - function(weights - step) for step in steps]) / 2e-6

    targets = np.array([0.5, -0.5, 0.2])
    loss = slopes(lambda w: np.mean((outputs(w, x)[range(3), last.action] - targets) ** 2) / 2)
    ours = agent.gradient(np.tile(x, (GAMES, 1, 1)), np.tile(last.action, (GAMES, 1)), np.tile(targets, (GAMES, 1)))
    assert np.abs(loss).max() > 0.01
    np.testing.assert_allclose(ours[0].ravel(), loss, atol=1e-6)

    g, z = slopes(lambda w: outputs(w, x[0])), agent._z[0].flatten()
    bounds = outputs(weights, x[0]) + np.sqrt(2 * 0.1 * (g**2 / z[:, None]).sum(axis=0))
    np.testing.assert_allclose(agent.bounds(last.obs)[0], bounds, atol=1e-5)
    agent.learn(last)
    np.testing.assert_allclose(agent._z[0].ravel(), z + g[:, last.action[0]] ** 2, atol=1e-5)


def test_refit_lda_equals_a_refit_to_the_passed_trials():
    agent = RefitLDA(ridge=0.5)
    seen = list(drive(agent, 150))
    x, y, kept = (np.array([step[field][0] for step in seen]) for field in range(3))
    x, kept = x[:, :SIZE], kept == 1
    means, centre = np.array([x[kept & (y == k)].mean(axis=0) for k in range(4)]), x.mean(axis=0)
    residuals = (x - means[y])[kept]
    plain = (means - centre) @ np.linalg.solve(residuals.T @ residuals + 0.5 * SIZE * np.eye(SIZE), x[0] - centre)
    np.testing.assert_allclose(agent.scores(seen[0].obs)[0], plain, atol=1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_it_learns_from_reward_and_from_nothing_else(name):
    def accuracy(**options):
        return evaluate("motor_imagery_v0", "natural", name, episodes=16, **options)["accuracy"]["mean"]

    assert accuracy() > 0.5
    assert accuracy(reward="errp") > 0.4
    assert accuracy(reward="errp", errp=(0.5, 0.5)) == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize("name", NAMES)
def test_it_plays_the_games_with_a_discrete_choice(name):
    assert evaluate("snake_v0", "natural", name, episodes=8, trials=150)["accuracy"]["mean"] > 0.55
    assert evaluate("speller_v0", "natural", name, episodes=2, symbols=1)["flashes_per_symbol"]["mean"] <= 180
    assert name not in agent_names("cursor_v0", "decoder")
    with pytest.raises(CoadaptError, match="makes discrete choices, and cursor_v0 needs Box"):
        evaluate("cursor_v0", "natural", name)


def test_neuralucb_stays_finite_at_the_largest_rate():
    agent = NeuralUCB(lr=10)
    *_, last = drive(agent, 200)
    assert np.isfinite(agent.bounds(last.obs)).all()
