import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from coadapt import CoadaptError

V0, V1 = "coadapt/CursorControl-v0", "coadapt/CursorControl-v1"
pytestmark = pytest.mark.filterwarnings("ignore:.*is out of date")


def test_keys_and_sizes():
    shown, hidden = (gym.make(name).observation_space for name in (V0, V1))
    assert (gym.spaces.flatdim(shown), shown["neural_state"].shape) == (488, (96, 5))
    assert set(shown) - set(hidden) == {"target_position", "distance_to_target"}


def test_rewards_and_trials_follow_the_paper():
    env, rng = gym.make(V0), np.random.default_rng(0)
    obs, _ = env.reset(seed=0)
    trials = wins = time = 0
    done = False
    while not done:
        gap = obs["target_position"] - obs["cursor_position"]
        action = (4 * gap + rng.normal(0, 0.8, 2)).clip(-1, 1)
        position = (obs["cursor_position"] + 0.05 * action).clip(0, 1)
        distance, time = np.linalg.norm(obs["target_position"] - position), time + 1
        expected = -0.01 * distance + obs["distance_to_target"][0] - distance
        expected += 5 * (1 - 0.5 * time / 30) * (distance < 0.05) - 0.1 * np.linalg.norm(
            action - obs["cursor_velocity"]
        )
        obs, reward, done, _, info = env.step(action)
        assert reward == pytest.approx(expected, abs=1e-5)
        if distance < 0.05 or time == 30:
            trials, wins, time = trials + 1, wins + (distance < 0.05), 0
            assert_allclose(obs["cursor_position"], 0.5)
            assert obs["distance_to_target"] >= 0.2 and np.abs(obs["target_position"] - 0.5).max() <= 0.4
    assert (trials, info["metrics"]["success_rate"]) == (50, wins / 50) and 0 < wins < 50


def test_a_random_policy_earns_what_it_does_in_the_release():
    env = gym.make_vec(V0, 16, rewards="released")
    env.reset(seed=0)
    env.action_space.seed(0)
    returns = []
    while len(returns) < 16:
        _, _, done, _, info = env.step(env.action_space.sample())
        returns += list(info["metrics"]["return"][done]) if done.any() else []
    assert np.mean(returns) == pytest.approx(-207.4, rel=0.1)


@pytest.mark.parametrize(("gain", "informative"), [(0, False), (1, True)])
def test_only_the_spikes_tell_v1_where_the_target_is(gain, informative):
    env = gym.make_vec(V1, 4000, signal_gain=gain, dynamics="full")
    env.reset(seed=0)
    for _ in range(3):
        obs, *_ = env.step(np.zeros((4000, 2)))
    inputs = np.concatenate([np.ones((4000, 1)), *(part.reshape(4000, -1) for part in obs.values())], axis=1)
    target = env.game.reaches.target
    error = target[3000:] - inputs[3000:] @ np.linalg.lstsq(inputs[:3000], target[:3000])[0]
    explained = 1 - error.var() / target.var()
    assert explained > 0.7 if informative else explained < 0


def test_without_signal_v1_looks_the_same_wherever_the_target_is():
    envs = [gym.make_vec(V1, 4, signal_gain=0, dynamics="full") for _ in range(2)]
    assert_equal(*(env.reset(seed=0)[0] for env in envs))
    envs[1].game.reaches.target[:] = 0.9
    for _ in range(20):
        assert_equal(*(env.step(np.full((4, 2), 0.05))[0] for env in envs))


@pytest.mark.parametrize("options", [{"reward": "errp"}, {"reach": 2}, {"rewards": "mine"}])
def test_options_that_cannot_act_are_refused(options):
    with pytest.raises(CoadaptError, match=next(iter(options))):
        gym.make(V1, **options)
