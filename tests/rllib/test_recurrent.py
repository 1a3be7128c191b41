"""Recurrent networks on the batched sampler: what they are told, what they learn, and their export."""

from pathlib import Path

import numpy as np
import pytest
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.connectors.env_to_module.observation_preprocessor import SingleAgentObservationPreprocessor
from ray.rllib.core.columns import Columns
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner

from coadapt import CoadaptError
from coadapt._support.storage import load_arrays, save_arrays
from coadapt.core.agents.policy import read_policy
from coadapt.core.episodes import play_episodes
from coadapt.envs import Match
from coadapt.experiments import load_scenario
from coadapt.experiments.trainers import trainer_config
from coadapt.games import game_class, game_names
from coadapt.rllib import BatchedPPOConfig, actor_critic
from coadapt.rllib.sequences import sequences
from coadapt.rllib.session import session
from tests.envs.test_leaks import SHORT, beyond_chance

pytestmark = pytest.mark.usefixtures("ray_up")
SMALL = {"training.memory": 8, "num_envs": 8, "batch": 256, "minibatch": 64, "hidden": 16}


def learning(name, **changes):
    scenario = load_scenario(name).updated(SMALL | changes)
    task = scenario.task()
    return session(trainer_config(scenario.trainer, task), task)


def test_sequences_hold_each_step_once_and_cross_no_end():
    ended = np.random.default_rng(0).random((12, 5)) < 0.2
    steps, games, real = sequences(ended, 5)
    assert sorted((steps * 5 + games)[real]) == list(range(60)) and real.shape[1] == 5
    assert not (ended[steps, games][:, :-1] & real[:, 1:]).any()
    assert (np.diff(steps)[real[:, 1:]] == 1).all()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("motor_imagery", {"trials": 40, "reward": "errp", "trainer": "copac"}),
        ("cursor", {"trials": 4, "trial_steps": 20, "trainer": "mappo"}),  # late feedback, and a central critic
        ("motor_imagery", {"trials": 40, "learn": "decoder", "trainer": "baseline_ppo"}),  # standardised inputs
    ],
)
def test_exported_policies_play_whole_episodes_as_rllibs_own_runner_does(name, changes, tmp_path):
    with learning(name, lr=0.02, **changes) as run:
        for _ in range(3):
            run.iterate()
        config = run.algorithm.config.copy(copy_frozen=False).env_runners(explore=False)
        stock = MultiAgentEnvRunner(config=config)
        stock.module.set_state(run.algorithm.env_runner.module.get_state())
        (episode,) = stock.sample(num_episodes=1)
        for role, policy in run.policies().items():
            policy.save(tmp_path / f"{role}.npz")
    task = config.env_config["task"]
    policies = {role: read_policy(tmp_path / f"{role}.npz") for role in task.learners}
    match, played = Match(task.match(1).game, {**task.fixed, **policies}), []
    play_episodes(match, stock._seed, lambda actions, _: played.append(actions))
    for role, policy in policies.items():
        ours, theirs = np.array([step[role][0] for step in played]), episode.agent_episodes[role]
        np.testing.assert_allclose(ours, np.clip(theirs.get_actions(), -1, None if ours.ndim == 1 else 1), atol=2e-3)
        seen = np.array(theirs.get_observations()[:-1])[:, : match.game.layouts[role].size]
        assert len(ours) >= 40 and not np.allclose(policy.at_first_sight(seen), ours, atol=1e-2)  # the past matters


def test_the_learner_finds_the_probabilities_and_values_that_the_runner_had():
    with learning("motor_imagery", trials=20, trainer="mappo", gamma=0) as run:
        run.iterate()
        learner = run.algorithm.learner_group._learner
        rollout = run.algorithm.env_runner.roll_out(256)
        for role, batch in learner._convert_batch_type(learner.prepare([rollout])).policy_batches.items():
            real, module = batch[Columns.LOSS_MASK], learner.module[role]
            assert real.sum() == 256 and not real.all()
            found = module.forward_train(batch)[Columns.ACTION_DIST_INPUTS]
            torch.testing.assert_close(found[real], batch[Columns.ACTION_DIST_INPUTS][real], atol=1e-4, rtol=0)
            gains = (batch[Columns.VALUE_TARGETS] - module.compute_values(batch))[real]
            gains = (gains - gains.mean()) / gains.std(correction=0)
            torch.testing.assert_close(gains, batch[Columns.ADVANTAGES][real], atol=1e-3, rtol=0)


def test_an_episode_spans_days_and_then_has_a_new_subject_and_new_people():
    settings = {"training.days": 3, "carry_drift": True, "new_subjects": True, "user": "human", "learn": "decoder"}
    with learning("motor_imagery", trials=8, **settings) as run:
        runner, visitors = run.algorithm.env_runner, {}
        for _ in range(3):
            columns = runner.roll_out(8 * 24).columns["decoder"]
            match = runner._streams[0].match
            visitors[match.game.subject.source["seed"]] = match.agents["user"].people.pace[0]
        policy = run.policies()["decoder"]
    opening = columns[Columns.OBS][..., match.game.layouts["decoder"].size]
    empty = ~columns[Columns.STATE_IN]["actor"].any(axis=-1)
    assert (opening.sum(axis=0) == 3).all() and (empty.sum(axis=0) == 1).all()
    np.testing.assert_array_equal(empty[1:], columns[Columns.TRUNCATEDS][:-1])
    assert len(set(empty.argmax(axis=0))) == 8 and len(set(visitors.values())) == 3

    match = Match(game_class("motor_imagery_v0")(2, trials=8, carry_drift=True), {"user": "human", "decoder": policy})
    play_episodes(match, 0)
    match.reset()
    assert policy._state.all()


def trained_without_a_brain(game, batches=10):
    settings = {"options": {"signal_gain": 0, **SHORT.get(game, {})}, "learn": "decoder", "dynamics": "none"}
    settings |= {"gamma": 0.5, "epochs": 4, "num_envs": 64, "batch": 1024, "minibatch": 256, "lr": 0.02}
    with learning(game.removesuffix("_v0"), **settings) as run:
        for _ in range(batches):
            run.iterate()
        return beyond_chance(game, run.policies()["decoder"], 16, signal_gain=0)


@pytest.mark.parametrize("game", game_names())
def test_a_recurrent_decoder_is_at_chance_without_a_brain(game):
    assert trained_without_a_brain(game) < 0


def test_it_would_learn_to_cheat_if_feedback_came_at_once(monkeypatch):
    monkeypatch.setattr(game_class("smr_cursor_v0"), "feedback_lag", lambda self: 0)
    assert trained_without_a_brain("smr_cursor_v0") > 0.1


def test_rllibs_own_lstm_is_trained_on_the_batched_sampler():
    task = load_scenario("motor_imagery").updated(SMALL | {"training.memory": 0, "trials": 20}).task()
    model = {"use_lstm": True, "lstm_cell_size": 6, "fcnet_hiddens": [5], "max_seq_len": 10}
    config = task.configure(BatchedPPOConfig()).rl_module(model_config=model).training(**task.training.ppo_settings())
    with session(config, task) as run:
        (lstm, *_) = (part for part in run.algorithm.get_module("decoder").modules() if isinstance(part, torch.nn.LSTM))
        before = lstm.weight_hh_l0.clone()
        run.iterate()
        with pytest.raises(CoadaptError, match=r"training\.memory in place of use_lstm"):
            run.policies()
    assert (lstm.input_size, lstm.hidden_size) == (5, 6) and not torch.equal(before, lstm.weight_hh_l0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"training.days": 2}, "needs carry_drift"),
        ({"similarity": 0.5}, "unless new_subjects"),
        ({"trainer": "sac"}, "Only PPO"),
    ],
)
def test_settings_that_would_change_nothing_are_refused(changes, message):
    with pytest.raises(CoadaptError, match=message):
        learning("motor_imagery", **changes)


def test_memory_is_refused_for_networks_that_have_none():
    task = load_scenario("motor_imagery").updated(SMALL).task()
    with pytest.raises(CoadaptError, match="without memory"), session(task.configure(BatchedPPOConfig()), task):
        pass


def test_a_connector_that_a_recurrent_policy_would_lose_is_refused():
    class Doubled(SingleAgentObservationPreprocessor):
        def preprocess(self, observation, episode):
            return 2 * observation

    task = load_scenario("motor_imagery").updated(SMALL | {"learn": "decoder"}).task()
    config = task.configure(PPOConfig(), {"decoder": actor_critic(task.training)})
    config.env_runners(env_to_module_connector=lambda *_: Doubled())
    with session(config, task) as run, pytest.raises(CoadaptError, match="Leave out Doubled"):
        run.policies()


@pytest.mark.parametrize("flag", [{}, {"overnight": "no"}])
def test_a_cell_without_its_flag_is_a_damaged_file(flag, tmp_path):
    meta, arrays = load_arrays(Path(__file__).parents[1] / "formats/v2/recurrent_policy.npz", "policy", 2)
    kept = {name: meta[name] for name in ("game", "role", "activations")}
    save_arrays(tmp_path / "policy.npz", "policy", 2, kept | flag, arrays)
    with pytest.raises(CoadaptError, match=r"damaged.*overnight"):
        read_policy(tmp_path / "policy.npz")
