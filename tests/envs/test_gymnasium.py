"""Our faces against what Gymnasium's and PettingZoo's own wrappers and vector envs do."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import NormalizeObservation, RecordEpisodeStatistics
from numpy.testing import assert_allclose, assert_equal

import coadapt
from coadapt import CoadaptError
from coadapt.core.view_game import views
from coadapt.envs import FlattenDictActionWrapper, ObservationFlattener
from coadapt.games import motor_imagery_v0

ADAPT = "coadapt/DecoderAdapt-v0"


@pytest.mark.parametrize("view", views())
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_a_time_limit_and_flat_observations_match_gymnasiums_own_vector_env(view, mode):
    ours = ObservationFlattener(gym.make_vec(view, 1, max_episode_steps=3, autoreset_mode=mode))
    theirs = gym.make_vec(view, 1, "sync", {"autoreset_mode": mode}, [ObservationFlattener], max_episode_steps=3)
    assert_equal(ours.reset(seed=0), theirs.reset(seed=0))
    ours.action_space.seed(0)
    ends = 0
    for _ in range(8):
        action = ours.action_space.sample()
        found, expected = ours.step(action), theirs.step(action)
        assert_equal(found[:4], expected[:4])
        ends += found[3].item()
        if found[3] and mode == "SameStep":
            assert_equal(found[4]["final_obs"][0], expected[4]["final_obs"][0])
        if found[3] and mode == "Disabled":
            with pytest.raises(CoadaptError, match="reset_mask"):
                ours.step(action)
            assert_equal(*(env.reset(options={"reset_mask": np.array([True])}) for env in (ours, theirs)))
    assert ends == 2


def test_async_workers_play_as_the_sync_env_does():
    results = []
    for mode in ("sync", "async"):
        env = gym.make_vec(ADAPT, 2, mode, trials=2)
        env.action_space.seed(0)
        results.append([env.reset(seed=[4, 9]), *(env.step(env.action_space.sample()) for _ in range(4))])
        env.close()
    assert_equal(*results)


def test_a_reset_mask_restarts_only_its_games():
    env, mask = RecordEpisodeStatistics(coadapt.decoder_view("snake_v0", num_envs=3, trials=3)), np.arange(3) == 1
    env.reset(seed=0)
    before = env.step(np.zeros(3))[0]
    after, info = env.reset(options={"reset_mask": mask})
    assert_equal(after[~mask], before[~mask])
    assert_equal(info["_truth"], mask)
    ends = [env.step(np.zeros(3))[3] for _ in range(3)]
    assert_equal(ends, [[False] * 3, ~mask, mask])
    assert list(env.length_queue) == [3] * 3
    for seed, bad in ((0, mask), (None, [1]), (None, np.zeros(3, bool))):
        with pytest.raises(CoadaptError, match=r"reset_mask|one random stream"):
            env.reset(seed=seed, options={"reset_mask": bad})

    batch = coadapt.batched_env("motor_imagery_v0", 3)
    batch.reset(seed=0)
    batch.step({"user": np.zeros((3, *batch.action_space("user").shape)), "decoder": np.zeros(3)})
    batch.reset(options={"reset_mask": mask})
    assert_equal(batch.game.steps, [1, 0, 1])


def test_the_vector_wrappers_see_the_returns_that_we_report():
    env = FlattenDictActionWrapper(ObservationFlattener(gym.make_vec("coadapt/SpellerNav-v0", 4)))
    env = RecordEpisodeStatistics(NormalizeObservation(env))
    env.reset(seed=0)
    env.action_space.seed(0)
    while env.episode_count < 12:
        obs, *_, info = env.step(env.action_space.sample())
        assert np.isfinite(obs).all()
        if "episode" in info:
            assert_equal(done := info["_episode"], info["_metrics"])
            assert_allclose(info["episode"]["r"][done], info["metrics"]["return"][done])


def test_an_action_that_autoreset_ignores_does_not_reach_the_next_day():
    days = []
    for ignored in (-1, 1):
        env = coadapt.user_view("motor_imagery_v0", "adaptive_lda", num_envs=2, trials=2, carry_drift=True)
        still = np.zeros(env.action_space.shape)
        env.reset(seed=0)
        env.step(still)
        env.reset(options={"reset_mask": np.array([False, True])})
        assert_equal(env.step(still)[3], [True, False])
        env.step(still + np.array([[ignored], [0]]))
        days.append(env.game.state())
    assert_equal(*days)


def test_a_bad_action_is_refused_in_its_own_turn():
    env = motor_imagery_v0.env()
    env.reset(seed=0)
    action = np.zeros(env.action_space("user").shape)
    with pytest.raises(CoadaptError, match="user action"):
        env.step(action + np.nan)
    env.step(action)
    action[:] = np.nan  # the caller's array is its own again
    env.step(0)
    assert env.unwrapped.game.steps == 1
