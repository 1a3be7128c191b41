"""BatchedPPOConfig does what RLlib's settings and hooks say, or refuses them."""

from functools import partial

import numpy as np
import pytest
import torch
from gymnasium.spaces import Box, MultiDiscrete
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.callbacks.callbacks import RLlibCallback
from ray.rllib.connectors.env_to_module import MeanStdFilter
from ray.rllib.core.columns import Columns

from coadapt import CoadaptError
from coadapt.experiments import load_scenario
from coadapt.experiments.trainers import trainer_config
from coadapt.rllib import loss
from coadapt.rllib.learner import BatchedPPOLearner
from coadapt.rllib.session import session


def configured(**changes):
    scenario = load_scenario("motor_imagery").updated({"num_envs": 8, "batch": 256, "minibatch": 64, **changes})
    return trainer_config(scenario.trainer, task := scenario.task()), task


def moves(config, task):
    """How far one batch moves each weight."""

    def weights():
        return np.concatenate([w.ravel() for policy in run.policies().values() for w, _, _ in policy.layers])

    with session(config, task) as run:
        before = weights()
        run.iterate()
        return weights() - before


@pytest.mark.parametrize(("base", "memory"), [(BatchedPPOLearner, 0), (PPOTorchLearner, 0), (PPOTorchLearner, 4)])
def test_a_learners_own_methods_run_in_every_gradient_step(base, memory, ray_up):
    class Still(base):
        def compute_loss_for_module(self, **arguments):
            return 0 * super().compute_loss_for_module(**arguments)

    class Counting(base):
        steps = 0

        def apply_gradients(self, gradients):
            Counting.steps += 1
            super().apply_gradients(gradients)

    config, task = configured(memory=memory)
    assert not moves(config.copy().learners(learner_class=Still), task).any()
    counted = moves(config.copy().learners(learner_class=Counting), task)
    assert Counting.steps == 2 * 256 // 64 and counted.any()


def test_rllibs_own_step_moves_the_weights_as_the_shortcut_does(ray_up):
    class Same(PPOTorchLearner):
        def apply_gradients(self, gradients):
            super().apply_gradients(gradients)

    config, task = configured(learn="user")
    config.training(grad_clip=0.1)
    np.testing.assert_allclose(moves(config.copy().learners(learner_class=Same), task), moves(config, task), atol=2e-5)


def test_pytorchs_schedulers_set_the_rate(ray_up):
    config, task = configured()
    never = partial(torch.optim.lr_scheduler.LambdaLR, lr_lambda=lambda _: 0)
    assert not moves(config.experimental(_torch_lr_scheduler_classes=[never]), task).any()


@pytest.mark.parametrize(("clip", "largest"), [(None, 1), (0.25, 0.25)])
def test_rewards_are_clipped(clip, largest, ray_up):
    config, task = configured(gamma=0)
    with session(config.environment(clip_rewards=clip), task) as run:
        batch = run.algorithm.learner_group._learner.prepare([run.algorithm.env_runner.roll_out(256)])
    assert batch["decoder"][Columns.VALUE_TARGETS].max() == pytest.approx(largest)


class OnEnd(RLlibCallback):
    def on_episode_end(self, **arguments):
        pass


@pytest.mark.parametrize(
    ("part", "settings", "named"),
    [
        ("rl_module", {"model_config": {"use_lstm": True}}, "use_lstm.*training.memory"),
        ("rl_module", {"model_config": {"fcnet_hiddens": [8]}}, "fcnet_hiddens.*training.hidden"),
        ("rl_module", {"model_config": {"fcnet_hiddens": [256, 256]}}, "fcnet_hiddens"),  # RLlib's default
        ("env_runners", {"env_to_module_connector": lambda *_: MeanStdFilter(multi_agent=True)}, "no connectors"),
        ("learners", {"learner_connector": lambda *_: []}, "no connectors"),
        ("env_runners", {"explore": False}, "explore"),
        ("env_runners", {"batch_mode": "complete_episodes"}, "batch_mode"),
        ("environment", {"normalize_actions": False}, "normalize_actions"),
        ("environment", {"env": "CartPole-v1"}, "task.configure"),
        ("callbacks", {"callbacks_class": OnEnd}, "on_episode_end"),
        ("learners", {"learner_class": dict}, "PPOTorchLearner"),
    ],
)
def test_what_cannot_be_honoured_is_refused(part, settings, named):
    config, _ = configured()
    config.validate()
    with pytest.raises(CoadaptError, match=named):
        getattr(config, part)(**settings).validate()


def test_rllibs_evaluation_still_plays_without_exploring(ray_up):
    config, task = configured(trials=10, memory=4)
    with session(config.evaluation(evaluation_interval=1, evaluation_duration=1), task) as run:
        assert run.algorithm.train()["evaluation"]["env_runners"]["episode_len_mean"] == 10


@pytest.mark.parametrize("space", [Box(-1, 1, (2,)), MultiDiscrete([2, 2])])
def test_sampling_stays_on_the_device_of_its_inputs(space):
    """PyTorch refuses to mix its `meta` device with the CPU, as it does a GPU."""
    inputs = torch.zeros(3, 4, device="meta")
    assert loss.log_probability(inputs, loss.sample(inputs, space), space).is_meta
