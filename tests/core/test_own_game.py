"""A game written outside the package, whose episodes end at different times."""

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pettingzoo.test import parallel_api_test

import coadapt
from coadapt.core.game import OWN_GAMES
from coadapt.experiments.evaluation import evaluate
from coadapt.games import Game, Layout, Outcome, game_names


@pytest.fixture
def switch():
    class Switch(Game):
        """The decoder has to name a noisy bit, and the episode ends when it does."""

        name, paradigm, score, default_decoder = "switch_v0", "motor_imagery", "tries", "random"

        def __init__(self, num_envs=1, **options):
            super().__init__(num_envs, **options)
            self.max_steps = 50
            self.action_spaces = {"user": gym.spaces.Box(-1, 1, (1,)), "decoder": gym.spaces.Discrete(2)}
            self.layouts = {
                "user": Layout(goal=(1, 0, 1, "the bit")),
                "decoder": Layout(signal=(1, -9, 9, "the bit in noise"), tries=(1, 0, 51, "steps so far")),
            }

        def allocate(self):
            self.pipeline.start(self.num_envs, 1, self.rng, scale=1)
            self.truth, self.signal = np.zeros(self.num_envs, int), np.zeros((self.num_envs, 1))

        def begin(self, rows):
            self.truth[rows], self.signal[rows] = self.rng.integers(2, size=len(rows)), 0

        def transition(self, modulation, action):
            intent = self.truth[:, None] + (0 if modulation is None else modulation)
            self.signal = self.pipeline.apply(self.options.signal_gain * intent).clip(-9, 9)
            right = action == self.truth
            return Outcome(right.astype(float), ~right, finished=right)

        def parts(self, role):
            return {"goal": self.truth} if role == "user" else {"signal": self.signal, "tries": self.steps}

        def task_metrics(self):
            return {"tries": self.steps.astype(float)}

        def oracle(self, role):
            return self.truth.copy() if role == "decoder" else 2.0 * self.truth[:, None] - 1

        def describe(self):
            return f"bit {self.truth[0]}"

        def draw(self, canvas):
            canvas.text((20, 20), self.describe())

    yield Switch.name
    del OWN_GAMES[Switch.name]


def test_it_gets_every_face_and_the_general_agents(switch):
    assert switch in game_names()
    parallel_api_test(coadapt.parallel_env(switch, dynamics="moderate"), 30)
    assert evaluate(switch, "natural", "oracle")["tries"]["mean"] == 1
    assert evaluate(switch, episodes=2000)["tries"]["mean"] == pytest.approx(2, abs=0.12)


def test_batched_games_restart_on_their_own(switch):
    env = coadapt.batched_env(switch, 4)
    truth = env.reset(0)[1]["user"]["truth"]
    obs, _, ended, _, infos = env.step({"user": np.zeros((4, 1)), "decoder": truth ^ [0, 1, 0, 1]})
    assert_array_equal(ended["decoder"], [1, 0, 1, 0])
    assert_array_equal(obs["decoder"][:, 1], [0, 1, 0, 1])
    assert_array_equal(infos["decoder"]["final_obs"][:, 1], 1)


def test_next_step_autoreset_touches_only_the_games_that_ended(switch):
    env = coadapt.decoder_view(switch, num_envs=2)
    truth = env.reset(seed=0)[1]["truth"]
    assert_array_equal(env.step(truth ^ [0, 1])[2], [1, 0])
    obs, reward, terminated, _, info = env.step(truth)
    assert (obs[:, 1].tolist(), reward.tolist(), terminated.tolist()) == ([0, 2], [0, 1], [False, True])
    assert info["metrics"]["tries"][info["_metrics"]].tolist() == [2]
