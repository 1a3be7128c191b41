"""An exported policy does what RLlib's own runner does in the game, or it is refused."""

import numpy as np
import pytest
import ray
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.sac import SACConfig
from ray.rllib.connectors.connector_v2 import ConnectorV2
from ray.rllib.connectors.env_to_module import MeanStdFilter
from ray.rllib.core.columns import Columns

from coadapt import CoadaptError
from coadapt.core.agents.policy import read_policy
from coadapt.envs import Match
from coadapt.envs.parallel import GameEnv
from coadapt.experiments import load_scenario
from coadapt.experiments.trainers import trainer_config
from coadapt.rllib import export_policy
from coadapt.rllib.replaying import fit
from coadapt.rllib.session import session

pytestmark = pytest.mark.usefixtures("ray_up")
SMALL = {"batch": 64, "minibatch": 32, "num_envs": 2, "hidden": [8], "lr": 0.02}


def task_of(scenario, **changes):
    return load_scenario(scenario).updated(SMALL | changes).task()


def stock(config, task, **runners):
    return (
        task.configure(config)
        .rl_module(model_config={"fcnet_hiddens": [8], "head_fcnet_hiddens": [], "fusionnet_hiddens": []})
        .env_runners(**runners)
        .reporting(min_sample_timesteps_per_iteration=8, min_time_s_per_iteration=0)
        .training(train_batch_size_per_learner=32)
    )


def ppo(task, **runners):
    return stock(PPOConfig(), task, **runners).training(minibatch_size=32, num_epochs=2)


def filtered(**settings):
    return {"env_to_module_connector": lambda *_: MeanStdFilter(multi_agent=True, **settings)}


def assert_plays_as_rllib(run, task, policies, monkeypatch, tmp_path):
    """Stores the policies, lets RLlib play without exploring, and compares with what reached the game."""
    runner, seen, step = run.algorithm.env_runner, [], GameEnv.step
    for connector in runner._env_to_module.connectors:
        connector._update_stats = False
    monkeypatch.setattr(GameEnv, "step", lambda env, act: seen.append((env._observed(), act)) or step(env, act))
    runner.sample(num_timesteps=60, explore=False, force_reset=True)
    for role, policy in policies.items():
        policy.save(tmp_path / "policy.npz")
        seated = Match(task.match(1).game, {role: read_policy(tmp_path / "policy.npz")})
        seated.reset(0)
        obs, theirs = (np.array([pair[part][role] for pair in seen]) for part in (0, 1))
        if hasattr(space := seated.game.action_spaces[role], "low"):
            theirs = theirs.clip(space.low, space.high)
        np.testing.assert_allclose(seated.agents[role].act(obs), theirs, atol=2e-4 * max(np.abs(theirs).max(), 1))


@pytest.mark.parametrize(
    ("scenario", "changes", "settings"),
    [
        ("motor_imagery", {"trials": 20}, filtered(clip_by_value=1.5)),
        ("linear", {}, {"normalize_actions": False}),  # its decoder acts in [-4, 4]
        ("linear", {}, {"normalize_actions": False, "clip_actions": True}),
    ],
)
def test_filters_and_the_scale_of_actions_are_exported(scenario, changes, settings, monkeypatch, tmp_path):
    task = task_of(scenario, **changes)
    config = ppo(task, **filtered(de_mean_to_zero=False)) if "clip_actions" in settings else ppo(task)
    config = config.env_runners(**settings) if changes else config.environment(**settings)
    with session(config, task) as run:
        run.iterate()
        state = run.algorithm.env_runner._env_to_module.get_state()
        policies = {"user": export_policy(run.algorithm, task.game.name, "user")}
        policies["decoder"] = export_policy(run.algorithm.get_module("decoder"), task.game.name, "decoder")
        np.testing.assert_equal(run.algorithm.env_runner._env_to_module.get_state(), state)
        assert_plays_as_rllib(run, task, policies, monkeypatch, tmp_path)


@pytest.mark.parametrize("config", [SACConfig, DQNConfig])
def test_stock_sac_and_dqn_need_only_configure(config, monkeypatch, tmp_path):
    task = task_of("motor_imagery", trials=20, user_lr=1e-9)
    with session(stock(config(), task).training(num_steps_sampled_before_learning_starts=4), task) as run:
        before = run.policies()
        run.iterate()
        moved = {role: np.abs(p.layers[0][0] - before[role].layers[0][0]).max() for role, p in run.policies().items()}
        assert moved["user"] < 1e-6 and moved["decoder"] > 0.01
        assert_plays_as_rllib(run, task, run.policies(), monkeypatch, tmp_path)


def test_a_configured_sac_trains_without_a_session():
    config = stock(SACConfig(), task_of("motor_imagery", trials=20))
    algorithm = config.training(num_steps_sampled_before_learning_starts=4).build_algo()
    learned = algorithm.train()["learners"]
    algorithm.stop()
    assert np.isfinite([learned[role]["total_loss"] for role in ("user", "decoder")]).all()


def test_a_rate_and_a_buffer_given_after_configure_are_fitted_too():
    task = task_of("motor_imagery")
    buffer = {"type": "PrioritizedEpisodeReplayBuffer", "capacity": 50}
    fit(config := task.configure(SACConfig()).training(lr=0.5, critic_lr=0.25, replay_buffer_config=buffer), task)
    assert (config.lr, config.actor_lr, config.critic_lr) == (None, 0.5, 0.25)
    multi_agent = {"type": "MultiAgentPrioritizedEpisodeReplayBuffer"}
    assert config.replay_buffer_config == SACConfig().replay_buffer_config | buffer | multi_agent


@pytest.mark.parametrize("view", ["CursorControl-v1", "SpellerNav-v1"])
def test_sac_exports_what_it_plays_in_a_box_and_from_a_menu(view, monkeypatch, tmp_path):
    task = task_of(view)
    with session(trainer_config({"name": "sac"}, task), task) as run:
        run.iterate()
        assert (run.policies()["decoder"].layers[-1][2] == "tanh") == view.startswith("Cursor")
        assert_plays_as_rllib(run, task, run.policies(), monkeypatch, tmp_path)


def test_filters_of_unlike_agents_merge_and_survive_a_checkpoint(tmp_path):
    task = task_of("motor_imagery", trials=20)
    config = trainer_config({"name": "dqn"}, task)
    with session(config, task) as run:
        run.iterate()
        run.save(tmp_path)
        trained, state = run.policies(), run.algorithm.env_runner._env_to_module.get_state()
    with session(config, task) as run:
        run.algorithm.env_runner._env_to_module.merge_states([state])
        for role, policy in run.policies().items():
            np.testing.assert_allclose(policy.layers[0][1], trained[role].layers[0][1], atol=1e-6)
    with session(config, task) as run:
        run.restore(tmp_path)
        for role, policy in run.policies().items():
            np.testing.assert_equal(policy.layers, trained[role].layers)


class Changes(ConnectorV2):
    def __init__(self, change):
        super().__init__()
        self.change = change

    def __call__(self, *, batch, episodes, **kwargs):
        self.change(batch, episodes)
        return batch


def smooth(batch, episodes):
    """Does nothing in an episode's first step."""
    for episode in episodes:
        if len(own := episode.agent_episodes["decoder"]):
            own.set_observations(new_data=np.mean(own.get_observations([-2, -1]), axis=0), at_indices=-1)


def turn(batch, episodes):
    for actions in batch[Columns.ACTIONS].values():
        actions[0] = (actions[0] + 1) % 4


@pytest.mark.parametrize(("side", "change"), [("env_to_module", smooth), ("module_to_env", turn)])
def test_a_connector_that_changes_the_actions_is_refused_by_name(side, change):
    task = task_of("motor_imagery", learn="decoder")
    with session(ppo(task, **{f"{side}_connector": lambda *_: Changes(change)}), task) as run:
        with pytest.raises(CoadaptError, match=r"its connectors \(Changes\)\. "):
            run.policies()
        for connector in getattr(run.algorithm.env_runner, f"_{side}").connectors:
            connector.change = lambda *_: None
        assert run.policies()["decoder"].layers


LATE = """
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.connectors.connector_v2 import ConnectorV2

class Late(ConnectorV2):
    calls = 0

    def __call__(self, *, batch, episodes, **kwargs):
        self.calls += 1
        for episode in self.single_agent_episode_iterator(episodes) if self.calls > 20 else ():
            episode.set_observations(new_data=episode.get_observations(-1) / 2, at_indices=-1)
        return batch

def config(task):
    config = task.configure(PPOConfig()).env_runners(env_to_module_connector=lambda *_: Late())
    return config.training(train_batch_size_per_learner=32, minibatch_size=32, num_epochs=1)
"""


def test_a_refusal_in_mid_run_keeps_the_checkpoint_and_stores_no_wrong_policy(refused, tmp_path):
    (tmp_path / "late.py").write_text(LATE)
    flags = ["--steps", 32, "--set", "episodes=1", "--set", "trials=10", "--learn", "decoder", "--out", tmp_path / "a"]
    line = refused("train", "motor_imagery", "--trainer", tmp_path / "late.py", *flags)
    (checkpoint,) = (tmp_path / "a/checkpoints").iterdir()
    assert "(Late)" in line and str(checkpoint) in line and any(checkpoint.rglob("module_state.*"))
    assert [int(path.name) for path in (tmp_path / "a/snapshots").iterdir()] == [0]


def test_a_module_may_export_itself_and_one_without_an_algorithm_gets_a_warning():
    task = task_of("motor_imagery", learn="decoder")
    with session(ppo(task), task) as run:
        module = run.algorithm.get_module("decoder")
        alone = run.algorithm.learner_group._learner.module["decoder"]
        with pytest.warns(UserWarning, match="in no algorithm"):
            np.testing.assert_equal(export_policy(alone, "g", "decoder").layers, run.policies()["decoder"].layers)
        module.as_policy = lambda game, role: (game, role)
        assert run.policies() == {"decoder": ("motor_imagery_v0", "decoder")}


class _Built(Exception):
    pass


def test_a_remote_learner_is_refused_unless_the_cluster_is_the_users(monkeypatch):
    def build(config):
        raise _Built

    monkeypatch.setattr(PPOConfig, "build_algo", build)  # no learner may really start
    task = task_of("motor_imagery")
    config = ppo(task).learners(num_learners=1)
    with pytest.raises(CoadaptError, match="Set num_learners=0"), session(config, task):
        pass
    with pytest.raises(_Built), session(config, task, ray.get_runtime_context().gcs_address):
        pass
    monkeypatch.setattr(ray, "nodes", lambda: [{"NodeManagerAddress": "head.example"}])
    with pytest.raises(_Built), session(config, task):
        pass
