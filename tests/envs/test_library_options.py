"""What other libraries need of the faces, tested without them. `tests/libraries` has the libraries themselves."""

import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete
from numpy.testing import assert_allclose, assert_equal
from pettingzoo import test as zoo

import coadapt
from coadapt import CoadaptError
from coadapt.core.view_game import views
from coadapt.games import game_names, linear_v0, motor_imagery_v0

SHORT = {game: {"trials": 4} for game in ("motor_imagery_v0", "snake_v0", "eeg_imagery_v0")} | {
    "smr_cursor_v0": {"trials": 2, "rest": 0.1, "preparation": 0.1, "feedback": 0.4},
    "runner_v0": {"seconds": 4, "hold": 2},
    "ssvep_v0": {"trials": 2, "timeout": 1.0, "calibration": 2},
    "cursor_v0": {"trials": 1},
    "speller_v0": {"symbols": 2},
    "linear_v0": {"steps": 4},
}
games = pytest.mark.parametrize("game", game_names())


@games
def test_flat_infos_keep_their_keys_and_end_with_the_metrics(game):
    plain, flat = (coadapt.parallel_env(game, flat_infos=on, reward="errp", **SHORT[game]) for on in (False, True))
    plain.reset(seed=0)
    infos = flat.reset(seed=0)[1]
    shapes = {role: {key: np.shape(value) for key, value in info.items()} for role, info in infos.items()}
    assert infos["decoder"] == {"errp": False}
    for role in plain.agents:
        plain.action_space(role).seed(0)
    while plain.agents:
        assert all(np.isnan(value) for key, value in infos["user"].items() if key != "truth")
        actions = {role: plain.action_space(role).sample() for role in plain.agents}
        (*expected, nested), (*found, infos) = plain.step(actions), flat.step(actions)
        assert_equal(found, expected)
        assert infos["decoder"] == nested["decoder"]
        assert {role: {key: np.shape(value) for key, value in info.items()} for role, info in infos.items()} == shapes
    metrics = {f"metrics/{name}": np.nan if x is None else x for name, x in nested["user"]["metrics"].items()}
    assert_equal(infos["user"], {"truth": nested["user"]["truth"], **metrics})


def own_action(values, space):
    """What the docs say that a role's part of the common action means."""
    if isinstance(space, Discrete):
        return int(values[0] > 0) if space.n == 2 else values.argmax()
    return space.low + (values + 1) / 2 * (space.high - space.low)


@games
def test_equal_spaces_play_the_same_game_and_hide_the_user_from_the_decoder(game):
    plain, equal = (coadapt.parallel_env(game, equal_spaces=on, **SHORT[game]) for on in (False, True))
    assert equal.observation_space("user") == equal.observation_space("decoder")
    assert equal.action_space("user") == equal.action_space("decoder")
    rng, split = np.random.default_rng(0), plain.action_space("user").shape[0]
    own, common = plain.reset(seed=0)[0], equal.reset(seed=0)[0]
    while plain.agents:
        assert_equal(common["user"], np.r_[0, own["user"], 0 * own["decoder"]])
        assert_equal(common["decoder"], np.r_[1, 0 * own["user"], own["decoder"]])
        for role in plain.agents:
            assert common[role] in equal.observation_space(role)
            for name, place in plain.layouts[role].slices.items():
                assert_equal(common[role][equal.layouts[role][name]], own[role][place])
        user, decoder = rng.uniform(-1, 1, (2, *equal.action_space("user").shape)).astype(np.float32)
        parts = {"user": user[:split], "decoder": decoder[split:]}
        own, *expected = plain.step({role: own_action(parts[role], plain.action_space(role)) for role in parts})
        common, *found = equal.step({"user": user, "decoder": decoder})
        assert_equal(found, expected)


@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")
def test_both_options_pass_pettingzoos_checks_and_survive_a_pickle():
    options = {"flat_infos": True, "equal_spaces": True, "trials": 5}
    zoo.api_test(motor_imagery_v0.env(**options), 8)
    zoo.parallel_api_test(pickle.loads(pickle.dumps(motor_imagery_v0.parallel_env(**options))), 8)


def test_equal_spaces_take_several_choices_and_refuse_an_unbounded_box():
    class Choices(linear_v0.parallel_env().game.__class__):
        space = gym.spaces.MultiDiscrete([3, 2])

        def __init__(self, num_envs):
            super().__init__(num_envs)
            self.action_spaces["decoder"] = self.space

        def transition(self, modulation, action):
            self.chosen = action
            return super().transition(modulation, np.zeros((1, 1), np.float32))

    env = coadapt.parallel_env(Choices, equal_spaces=True)
    env.reset(seed=0)
    env.step({"user": np.zeros(5), "decoder": [0, -1, 0, 1, 0.5]})
    assert_equal(env.game.chosen, [[2, 1]])
    Choices.space = Box(-np.inf, np.inf, (1,))
    with pytest.raises(CoadaptError, match="bounded box"):
        coadapt.parallel_env(Choices, equal_spaces=True)


def test_bad_input_is_refused_and_changes_nothing():
    with pytest.raises(CoadaptError, match="equal_spaces='no'"):
        motor_imagery_v0.env(equal_spaces="no")
    env, still = motor_imagery_v0.parallel_env(equal_spaces=True), np.zeros(8)
    env.reset(seed=0)
    for action, message in ((2, r"needs \(8,\)"), (still + np.nan, "decoder action is not finite")):
        with pytest.raises(CoadaptError, match=message):
            env.step({"user": still, "decoder": action})
    with pytest.raises(CoadaptError, match="one action for each"):
        env.step({"user": still, "coach": still})
    env.step({"user": still, "decoder": still})
    assert env.game.steps == 1
    assert_allclose(env.game.metrics()["effort"], 0)


@pytest.mark.filterwarnings("ignore:.*out of date")
@pytest.mark.parametrize("view", [*views(), "coadapt/SpellerNavFlat-v1"])
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_an_unknown_keyword_is_a_type_error_in_pythons_words(make, view):
    with pytest.raises(TypeError, match=r"Choose from.*unexpected keyword argument 'frameskip'") as caught:
        make(view, frameskip=1)
    assert isinstance(caught.value, CoadaptError)


def test_only_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="Did you mean 'trials'"):
        motor_imagery_v0.parallel_env(trails=3)
    with pytest.raises(CoadaptError) as caught:
        gym.make("coadapt/DecoderAdapt-v0", trials=0)
    assert not isinstance(caught.value, TypeError)


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
def test_a_vector_env_gives_a_frame_for_each_game(mode):
    envs = gym.make_vec("coadapt/DecoderAdapt-v0", 3, render_mode=mode)
    envs.reset(seed=0)
    before = envs.render()
    envs.step(envs.action_space.sample())
    after = envs.render()
    assert len(after) == 3 and len({np.shape(frame) for frame in after}) == 1
    assert [np.array_equal(*pair) for pair in zip(before, after, strict=True)] == [False, True, True]


def test_only_our_published_views_are_not_called_out_of_date():
    """In a process of its own, since pytest replaces the warning filters."""
    script = """if True:
        import gymnasium as gym, coadapt
        for version in (0, 1):
            gym.register(f"other/SpellerNav-v{version}", "gymnasium.envs.classic_control:CartPoleEnv")
        for name in ("SpellerNav", "CursorControl", "SpellerNavFlat", "CursorControlFlat"):
            gym.make(f"coadapt/{name}-v0")
        gym.make("other/SpellerNav-v0")
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stderr.count("out of date") == 1 and "other/SpellerNav-v0 is out of date" in done.stderr
