import csv
import json

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image
from scipy import stats

from coadapt.analysis.statistics import interquartile_mean, ratio
from coadapt.analysis.tables import write_csv
from coadapt.core.view_game import views
from coadapt.envs import ObservationFlattener
from coadapt.experiments import evaluate, load_scenario
from coadapt.experiments.benchmark import benchmark
from coadapt.signals import SignalModel

FOLLOWER = """
import numpy as np
from coadapt.agents import Agent

class Follower(Agent):
    def act(self, obs):
        confidence = obs[:, self.game.layouts["decoder"]["decoder_confidence"]]
        return np.c_[confidence, np.full((len(obs), 2), -0.8)]
"""


def test_ppo_and_a_users_agent_beat_random_and_all_files_agree(ray_up, cli, tmp_path):
    (tmp_path / "mine.py").write_text(FOLLOWER)
    agents = ["random", "ppo", f"{tmp_path}/mine.py:Follower"]
    flags = ["--views", "DecoderAdapt-v0", "--seeds", 2, "--steps", 6000, "--episodes", 8, "--jobs", 1]
    result = cli("benchmark", "--agents", *agents, *flags, "--out", tmp_path / "out")
    random, ppo, follower = (row["metrics"]["return"]["mean"] for row in result["summary"])
    assert random == pytest.approx(300 * (0.25 - 0.15), abs=8)
    assert random + 50 < ppo < follower + 20
    with (tmp_path / "out" / "runs.csv").open() as file:
        assert np.mean([float(r["return"]) for r in csv.DictReader(file) if r["agent"] == "ppo"]) == pytest.approx(ppo)
    assert json.loads((tmp_path / "out" / "benchmark.json").read_text())["summary"] == result["summary"]
    assert Image.open(tmp_path / "out" / "curves.png").width > 300


def test_sac_and_dqn_learn_in_the_benchmark(ray_up, cli, tmp_path):
    flags = ["--views", "DecoderAdapt-v0", "--seeds", 1, "--steps", 768, "--episodes", 4, "--jobs", 1]
    quick = ["batch=256", "minibatch=64", "lr=0.01", "gamma=0", "snapshots=1", "subject=neurosim", "trainer.every=16"]
    result = cli("benchmark", "--agents", "sac", "dqn", *flags, *(f"--set={q}" for q in quick), "--out", tmp_path / "a")
    sac, dqn = (row["metrics"]["accuracy"]["mean"] for row in result["summary"])
    assert sac != dqn and min(sac, dqn) > 0.45  # chance is 0.25


@pytest.mark.parametrize("view", views())
def test_stable_baselines3_trains_on_every_view(view):
    from stable_baselines3 import PPO

    def sb3(env, steps, seed):
        model = PPO("MlpPolicy", env, n_steps=128, n_epochs=2, seed=seed, device="cpu")
        before = model.policy.parameters_to_vector()
        model.learn(steps)
        assert 0 < np.abs(model.policy.parameters_to_vector() - before).max() < 1
        yield lambda obs: model.predict(obs, deterministic=True)[0]

    (run,) = benchmark({"sb3": sb3}, [view], seeds=[0], settings={"steps": 256, "episodes": 2})["runs"]
    assert run["steps"] == 256 and np.isfinite(run["metrics"]["return"])


def test_a_view_trains_and_evaluates_as_a_scenario(ray_up, cli, refused, tmp_path):
    flags = ["--steps", 6000, "--set", "snapshots=1", "--set", "episodes=8", "--set", "rewards=released"]
    result = cli("train", "coadapt/DecoderAdapt-v0", *flags, "--out", tmp_path / "a")
    assert result["after"]["return"]["mean"] > result["before"]["return"]["mean"] + 50
    assert cli("evaluate", tmp_path / "a")["metrics"] == result["after"]
    assert "one agent" in refused("train", "DecoderAdapt-v0", "--learn", "user")
    assert "--learn decoder" in refused("train", "motor_imagery", "--trainer", "baseline_ppo", "--learn", "both")


@pytest.mark.parametrize("view", views())
def test_a_views_scenario_is_the_view_as_gymnasium_makes_it(view):
    env, match = ObservationFlattener(gym.make(gym.spec(view))), load_scenario(view).match()
    match.reset(3)
    np.testing.assert_array_equal(match.game.observe("decoder")[0], env.reset(seed=3)[0])
    assert match.game.subject == env.unwrapped.game.subject


def test_the_neurosim_study_sets_every_view_beside_table_2(ray_up, cli, tmp_path):
    result = cli("study", "neurosim", "--seeds", 1, "--jobs", 1, "--set", "steps=1", "--out", tmp_path)
    assert [check["verdict"] for check in result["checks"]] == ["inconclusive"] * 6  # one seed has no interval
    assert float(result["checks"][3]["measured"]) == pytest.approx(-209.21, rel=0.1)
    assert (tmp_path / "returns.csv").read_text().count("\n") == 4


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("benchmark --views Decoder", "DecoderAdapt-v0"),
        ("benchmark --agents td3", "'td3'"),
        ("benchmark --dynamics wild", "'wild'"),
        ("benchmark --seeds 0", "--seeds 0"),
        ("study neurosin", "Did you mean 'neurosim'"),
        ("study neurosim --set step=1", "Did you mean 'steps'"),
        ("play motor_imagery --fps 0", "--fps"),
    ],
)
def test_mistakes_stop_before_any_work(command, words, refused, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert words in refused(*command.split())
    assert not list(tmp_path.iterdir())


def test_interquartile_mean_ignores_outliers_and_bootstraps_like_scipy():
    assert interquartile_mean([-100, 1, 2, 3, 4, 5, 6, 900])["mean"] == 3.5
    values = np.random.default_rng(0).normal(size=40)
    theirs = stats.bootstrap([values], lambda v, axis: stats.trim_mean(v, 0.25, axis), method="percentile", rng=0)
    assert interquartile_mean(values)["ci95"] == pytest.approx(list(theirs.confidence_interval), abs=0.03)


def test_a_ratio_of_means_has_the_bootstraps_interval():
    top, bottom = np.random.default_rng(0).normal([[3], [4]], 1, (2, 400))
    theirs = stats.bootstrap([top, bottom], lambda a, b, axis: a.mean(axis) / b.mean(axis), paired=True, rng=0)
    assert ratio(top, bottom)["ci95"] == pytest.approx(list(theirs.confidence_interval), abs=0.003)


def test_adaptation_efficiency_is_late_over_early_success():
    class _DeadAtHalfTime(SignalModel):
        def apply(self, signal, context):
            return signal * (context.time < 150)

    metrics = evaluate("motor_imagery_v0", subject="neurosim", dynamics=[_DeadAtHalfTime()], episodes=64)
    assert metrics["adaptation_efficiency"]["mean"] == pytest.approx(0.25, abs=0.02)


def test_names_stay_text_in_a_csv(tmp_path):
    write_csv(tmp_path / "a.csv", [{"name": "=1+1", "value": -2}])
    assert (tmp_path / "a.csv").read_text() == "name,value\n'=1+1,-2\n"
