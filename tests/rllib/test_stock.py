"""Users' own RLlib code, with nothing of ours but the registered env."""

import numpy as np
import pytest
import ray
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.sac import SACConfig
from ray.rllib.connectors.env_to_module import MeanStdFilter
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

from coadapt import CoadaptError
from coadapt.experiments import evaluate, load_scenario
from coadapt.rllib import export_policy, register_envs, start_ray

pytestmark = pytest.mark.usefixtures("ray_up")


def stock_config(**model):
    register_envs()
    return (
        PPOConfig()
        .environment("motor_imagery_v0", env_config={"subject": "neurosim", "trials": 50})
        .multi_agent(policies=["user", "decoder"], policy_mapping_fn=lambda agent, *a, **k: agent)
        .env_runners(num_env_runners=0, num_envs_per_env_runner=16)
        .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[32], **model))
        .training(lr=1e-2, gamma=0.6, train_batch_size_per_learner=512, minibatch_size=256, num_epochs=4)
        .debugging(seed=0)
    )


def test_stock_ppo_trains_the_registered_env_and_its_policies_export():
    algorithm = stock_config().build_algo()
    for _ in range(4):
        algorithm.train()
    pair = [export_policy(algorithm.get_module(role), "motor_imagery_v0", role) for role in ("user", "decoder")]
    algorithm.stop()
    assert evaluate("motor_imagery_v0", *pair, episodes=8, subject="neurosim")["accuracy"]["mean"] > 0.7


def test_a_network_that_numpy_would_get_wrong_is_not_exported():
    algorithm = stock_config(fcnet_activation="swish").build_algo()
    with pytest.raises(CoadaptError, match="cannot be exported"):
        export_policy(algorithm.get_module("decoder"), "motor_imagery_v0", "decoder")
    algorithm.stop()


def test_ray_is_on_loopback_without_an_api_server_and_is_not_started_twice():
    assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
    assert "dashboard" not in ray._private.worker._global_node.all_processes
    assert start_ray() is False


@pytest.mark.parametrize(
    ("config", "view", "options"),
    [
        (PPOConfig, "SpellerNav-v1", {}),
        (SACConfig, "DecoderAdapt-v0", {}),
        (DQNConfig, "CursorControl-v1", {"discrete": True}),
    ],
)
def test_stock_rllib_takes_the_flat_views_and_the_export_plays_them(config, view, options):
    name = "coadapt/" + view.replace("-", "Flat-")
    settings = {"minibatch_size": 16} if config is PPOConfig else {"num_steps_sampled_before_learning_starts": 8}
    register_envs()
    algorithm = (
        config()
        .environment(name, env_config=options)
        .env_runners(num_env_runners=0, env_to_module_connector=lambda *_: MeanStdFilter())
        .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[8], fusionnet_hiddens=[]))
        .reporting(min_sample_timesteps_per_iteration=16, min_time_s_per_iteration=0)
        .training(train_batch_size_per_learner=16, **settings)
        .build_algo()
    )
    assert np.isfinite(algorithm.train()["learners"]["default_policy"]["total_loss"])
    policy = export_policy(algorithm, name, "decoder")
    algorithm.stop()
    assert (policy.menu is not None) == bool(options)
    assert np.isfinite(load_scenario(view).updated({"episodes": 1}).evaluate(decoder=policy)["return"]["mean"])
