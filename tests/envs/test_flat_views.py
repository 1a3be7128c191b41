"""The flat forms of the views, and menus of actions."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.spaces import Box, MultiDiscrete

from coadapt import CoadaptError
from coadapt.agents import Policy
from coadapt.core.agents.policy import read_policy
from coadapt.core.flat import FlatActions
from coadapt.core.view_game import views
from coadapt.envs import FlattenDictActionWrapper, ObservationFlattener
from coadapt.envs.menu import action_menu
from coadapt.experiments import load_scenario


@pytest.mark.parametrize("view", views())
def test_a_flat_view_plays_as_its_view_does(view):
    name, plain = view.replace("-v", "Flat-v"), gym.make(gym.spec(view))
    menu, wrapped = action_menu(plain.action_space), ObservationFlattener(FlattenDictActionWrapper(plain))
    flat, rows = gym.make(gym.spec(name)), gym.make(gym.spec(name), discrete=True)
    vector = gym.make_vec(gym.spec(name), num_envs=1, discrete=True)
    assert isinstance(flat.observation_space, Box) and rows.action_space.n == vector.single_action_space.n == len(menu)
    for env in (wrapped, flat, rows, vector):
        env.reset(seed=1)
    for row in (0, 2, len(menu) - 2):
        expected = wrapped.step(menu[row])[:2]
        np.testing.assert_equal(flat.step(menu[row])[:2], expected)
        np.testing.assert_equal(rows.step(row)[:2], expected)
        np.testing.assert_equal([part[0] for part in vector.step(np.array([row]))[:2]], list(expected))
    with pytest.raises(CoadaptError, match="not a choice"):
        rows.step(-1)


def test_a_menu_holds_every_combination_once():
    space = gym.make("coadapt/DecoderAdapt-v0").action_space
    meant = FlatActions(space)(action_menu(space))
    assert np.column_stack([*meant.values()]).tolist() == [*map(list, itertools.product(range(4), (0, 1), (0, 0.5, 1)))]
    assert action_menu(MultiDiscrete([2, 2])).tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert action_menu(Box(2, 6, (1,))).tolist() == [[2], [4], [6]]
    wide = action_menu(Box(-1, 1, (10,)))
    assert len(np.unique(wide, axis=0)) == 21 and np.abs(wide).sum(axis=1).max() == 1


def test_a_stored_policy_clips_and_takes_its_best_row(tmp_path):
    scenario = load_scenario("SpellerNav-v1")
    obs = np.zeros((2, scenario.match().game.layouts["decoder"].size), np.float32)
    obs[:, 0] = 5, -5
    layers = [(np.eye(obs.shape[1], 3), np.zeros(3), "clip"), (np.eye(3), np.array([0, 0, 2]), "linear")]
    Policy(layers, scenario.game, "decoder", menu=np.array([[0, 0], [1, 0], [5, 1]])).save(tmp_path / "a.npz")
    assert scenario.match(decoder=tmp_path / "a.npz").agents["decoder"].act(obs).tolist() == [[5, 1], [5, 1]]


def test_a_menu_that_does_not_fit_is_refused(tmp_path):
    scenario = load_scenario("CursorControl-v1")
    layers = [(np.zeros((scenario.match().game.layouts["decoder"].size, 2)), np.zeros(2), "linear")]
    with pytest.raises(CoadaptError, match="actions that are not in"):
        scenario.evaluate(decoder=Policy(layers, scenario.game, "decoder", menu=np.full((2, 2), 9, np.float32)))
    Policy(layers, scenario.game, "decoder", menu=np.zeros((3, 2), np.float32)).save(tmp_path / "a.npz")
    with pytest.raises(CoadaptError, match="damaged"):
        read_policy(tmp_path / "a.npz")
