import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from coadapt import CoadaptError

pytestmark = pytest.mark.filterwarnings("ignore:.*out of date")
V0, V1 = "coadapt/SpellerNav-v0", "coadapt/SpellerNav-v1"
COMMIT = {"stimulus_group": 0, "commit": 1}


def flash(group):
    return {"stimulus_group": group, "commit": 0}


def episodes(name, policy, games=400, **options):
    """The mean metrics of each env's first episode. `policy` gets the observation and a random action."""
    env = gym.make_vec(name, games, **options)
    env.action_space.seed(0)
    obs, running, totals = env.reset(seed=0)[0], np.ones(games, bool), {}
    while running.any():
        obs, _, ended, _, info = env.step(policy(obs, env.action_space.sample()))
        for key, values in info.get("metrics", {}).items():
            totals[key] = totals.get(key, 0) + values[running & ended].sum() / games
        running &= ~ended
    return totals


def until_sure(obs, action):
    return {**action, "commit": obs["posterior"].max(axis=1) > 0.9}


def test_the_papers_keys_and_sizes():
    old, new = (gym.make(name).observation_space for name in (V0, V1))
    assert set(old) == {"posterior", "response_history", "n_flashes", "target_queue", "snr_estimate"}
    assert (gym.spaces.flatdim(old), gym.spaces.flatdim(new), set(old) - set(new)) == (123, 118, {"target_queue"})


@pytest.mark.parametrize(
    ("rewards", "commits"), [("paper", [3 + 28 / 30, 4, -2, -2]), ("released", [3 + 28 / 30, 3, -2 + 29 / 30, -2])]
)
def test_a_word_spelled_by_hand(rewards, commits):
    env = gym.make(V0, rewards=rewards, text="PA9ZPP", signal_gain=5)
    assert_equal(env.reset(seed=0)[0]["target_queue"], [15, 0, 35, 25, 15])
    first, second = (env.step(flash(group))[0] for group in (2, 3))
    assert_allclose(first["posterior"].reshape(6, 6)[2], 1 / 6, rtol=1e-5)
    assert second["posterior"][15] > 0.99 and second["n_flashes"] == pytest.approx(2 / 30)
    assert_equal(second["response_history"][-2], first["response_history"][-1])
    assert_allclose(second["snr_estimate"], np.abs(second["response_history"]).mean(), rtol=1e-5)

    steps = [env.step(action) for action in (COMMIT, COMMIT, flash(1), COMMIT, COMMIT)]
    assert_allclose([step[1] for step in steps], [*commits[:2], -0.02, *commits[2:]])
    assert_equal(steps[0][0]["target_queue"], [0, 35, 25, 15, 15])
    assert not steps[0][0]["response_history"].any()
    for groups, pay in (((2, 3), 1.5), ((1, 1), -2)):
        steps = [env.step(flash(group)) for group in groups * 15]
        assert_allclose([step[1] for step in steps], [-0.02] * 29 + [pay - 0.02])
    assert [step[2] for step in steps] == [False] * 29 + [True]
    assert steps[-1][4]["metrics"]["return"] == pytest.approx(sum(commits) - 0.5 - 63 * 0.02)


def test_evidence_pays_and_a_random_policy_is_near_the_release():
    assert episodes(V1, until_sure)["return"] > 8
    assert episodes(V0, lambda _, action: action, 2000, rewards="released")["return"] == pytest.approx(-6.5, abs=1)


def test_without_signal_v1_shows_nothing_of_the_text():
    assert abs(episodes(V1, until_sure, signal_gain=0, dynamics="full")["accuracy"] - 1 / 36) < 0.012
    envs = [gym.make(V1, text=text, signal_gain=0, dynamics="full") for text in ("AAAAA", "Z9Q4M")]
    assert_equal(*(env.reset(seed=0)[0] for env in envs))
    for action in [*map(flash, range(6)), COMMIT] * 4:
        assert_equal(*(env.step(action)[0] for env in envs))


@pytest.mark.parametrize("options", [{"reward": "errp"}, {"reach": 2}, {"effort_cost": 1}, {"rewards": "mine"}])
def test_options_that_cannot_work_are_refused(options):
    with pytest.raises(CoadaptError, match=next(iter(options))):
        gym.make(V0, **options)
