"""What every game and every view must do. A new one is covered as soon as it is registered."""

import copy
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from numpy.testing import assert_equal
from pettingzoo import test as zoo
from pettingzoo.test.state_test import test_parallel_env as check_parallel_state

import coadapt
from coadapt import CoadaptError
from coadapt.agents import agent_names
from coadapt.core.catalog import game_class
from coadapt.core.game import ROLES
from coadapt.core.match import Match
from coadapt.core.view_game import views
from coadapt.envs.parallel import aec_env
from coadapt.games import game_names

check_parallel_state.__test__ = False
# These suites advise on style: agent names such as `player_0`, one space for all agents, finite bounds.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo", "ignore::UserWarning:gymnasium")

games = pytest.mark.parametrize("game", game_names())
HARD = {"dynamics": "full", "reward": "errp", "carry_drift": True}
SINGLE = {name: partial(gym.make, name) for name in views()}
VECTOR = {name: partial(gym.make_vec, name) for name in views()}
# A run of the EEG cursor lasts minutes, and begins with seconds in which the cursor cannot move.
# Brief episodes also end within the steps that these tests take.
BRIEF = {
    "smr_cursor_v0": {"trials": 2, "rest": 0.1, "preparation": 0.1, "feedback": 1.0},
    "runner_v0": {"seconds": 8, "hold": 2},
    "ssvep_v0": {"trials": 3, "timeout": 1.0, "calibration": 2},
}
ENDING = BRIEF | {"cursor_v0": {"trials": 2}, "speller_v0": {"symbols": 2}, "linear_v0": {"steps": 30}}
ENDING |= {game: {"trials": 30} for game in ("motor_imagery_v0", "snake_v0", "eeg_imagery_v0")}
for name in game_names():
    for view in (coadapt.decoder_view, coadapt.user_view):
        make = partial(view, name, **BRIEF.get(name, {}))
        SINGLE[f"{name}-{view.__name__}"] = VECTOR[f"{name}-{view.__name__}"] = make
views = pytest.mark.parametrize("view", SINGLE)


@games
@pytest.mark.parametrize("options", [{}, HARD], ids=["plain", "hard"])
def test_pettingzoo_api_and_seeds(game, options):
    options = options | ENDING.get(game, {})
    steps = game_class(game)(**options).max_steps + 2  # through an episode's end
    zoo.api_test(aec_env(game, **options), steps)
    zoo.parallel_api_test(coadapt.parallel_env(game, **options), steps)
    zoo.seed_test(partial(aec_env, game, **options), 2 * steps)
    zoo.parallel_seed_test(partial(coadapt.parallel_env, game, **options), steps)


def test_a_metric_without_a_value_does_not_break_the_seed_test_at_the_defaults():
    zoo.parallel_seed_test(partial(coadapt.parallel_env, "cursor_v0"), 1000)


@games
def test_pettingzoo_state(game):
    zoo.state_test(aec_env(game), coadapt.parallel_env(game), 20)
    check_parallel_state(coadapt.parallel_env(game, **HARD))


@games
def test_pettingzoo_render(game, monkeypatch):
    monkeypatch.setattr(game_class(game), "render_fps", 1000)
    zoo.render_test(partial(aec_env, game))


@views
def test_gymnasium_check_env(view):
    check_env(SINGLE[view]().unwrapped, skip_render_check=True)


@views
def test_rendering_shows_the_game_and_leaves_it_alone(view):
    envs = [SINGLE[view](render_mode=mode) for mode in ("rgb_array", "ansi", None)]
    envs[0].action_space.seed(0)
    action, frames = envs[0].action_space.sample(), []
    for env in envs:
        env.reset(seed=0)
        frames.append(env.render())
    assert (frames[0].shape, frames[0].dtype, type(frames[1])) == ((480, 640, 3), np.uint8, str)
    steps = [env.step(action) for env in envs]
    assert_equal(steps[0], steps[2])
    assert (envs[0].render() != frames[0]).any()


def spoil(value):
    """Overwrite every array, as a careless caller might."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        value[...] = 1
    elif isinstance(value, dict | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            spoil(item)


@views
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_vector_env_of_one_is_the_single_env_autoreset_by_gymnasium(view, mode):
    """It also shows that no array is shared with the caller: ours are spoilt as soon as they are read."""
    ours = VECTOR[view](num_envs=1, autoreset_mode=mode, carry_drift=True)
    theirs = gym.vector.SyncVectorEnv([partial(SINGLE[view], carry_drift=True)], autoreset_mode=mode)
    assert_equal(ours.reset(seed=3)[0], theirs.reset(seed=3)[0])
    ours.action_space.seed(0)
    ends = after = 0
    while after < 5:
        action = ours.action_space.sample()
        expected, found = theirs.step(action), ours.step(action)
        assert_equal(found[:4], expected[:4])
        assert found[4].keys() == expected[4].keys()
        for key in found[4].keys() - {"final_obs"}:
            assert_equal(found[4][key], expected[4][key])
        if "final_obs" in found[4]:
            assert_equal(found[4]["final_obs"][0], expected[4]["final_obs"][0])
        ends += (found[2] | found[3]).item()
        after += ends > 0
        spoil((action, found))


@views
def test_returned_arrays_are_left_alone_by_later_steps(view):
    env = VECTOR[view](num_envs=3)
    kept = [env.reset(seed=0)]
    copies = copy.deepcopy(kept)
    for _ in range(3):
        kept.append(env.step(env.action_space.sample()))
        copies.append(copy.deepcopy(kept[-1]))
        assert kept[-1][0] in env.observation_space
    env.reset()
    assert_equal(kept, copies)


@views
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike_and_apart(view, clone):
    env = SINGLE[view](dynamics=[{"model": name} for name in ("RandomWalk", "PinkNoise", "Fatigue")])
    env.reset(seed=0)
    action = env.action_space.sample()
    env.step(action)
    twin = clone(env)
    assert_equal(*([e.step(action), e.reset(), e.step(action)] for e in (env, twin)))


@games
def test_one_seed_fixes_all_days_with_any_agents(game):
    def days(match, seed):
        states = []
        for day_seed in (seed, None):
            match.reset(day_seed)
            for _ in range(8):
                match.step({})
            states.append(match.game.state())
        return np.array(states)

    for role in ROLES:
        for agent in agent_names(game, role):
            seated = {"user": "random", "decoder": "random", role: agent}
            used, fresh = (Match(game_class(game)(3, **HARD), seated) for _ in range(2))
            other = days(used, 1)
            again = days(used, 0)
            assert_equal(again, days(fresh, 0))
            assert (again != other).any() and (again[0] != again[1]).any()


@games
@pytest.mark.parametrize("role", ROLES)
def test_a_bad_action_is_refused_and_changes_nothing(game, role):
    env, twin = coadapt.parallel_env(game), coadapt.parallel_env(game)
    good = {agent: env.action_space(agent).sample() for agent in ROLES}
    env.reset(0)
    twin.reset(0)
    shape = np.shape(good[role])
    bad = [np.full(shape, np.nan), np.full(shape, np.inf), np.zeros((2, 99)), "left", None, [[1], [1, 2]]]
    if not isinstance(env.action_space(role), gym.spaces.Box):
        bad += [np.full(shape, value)[()] for value in (-1, 10**6, 0.5)]
    for action in bad:
        with pytest.raises(CoadaptError, match=f"The {role} action"):
            env.step({**good, role: action})
    with pytest.raises(CoadaptError, match="one action for each"):
        env.step({role: good[role]})
    assert_equal(env.step(good), twin.step(good))


@games
def test_a_huge_modulation_is_cut_to_the_box(game):
    env = coadapt.parallel_env(game)
    high, choice = env.action_space("user").high, env.action_space("decoder").sample()
    steps = []
    for action in (high, np.full(high.shape, 1e300)):
        env.reset(0)
        steps.append(env.step({"user": action, "decoder": choice}))
    assert_equal(*steps)


@games
@pytest.mark.parametrize("face", [coadapt.parallel_env, coadapt.batched_env])
def test_calls_before_reset_are_refused(game, face):
    env = face(game, render_mode="ansi")
    for call in (partial(env.step, {}), env.state, env.render):
        with pytest.raises(CoadaptError, match="reset"):
            call()
