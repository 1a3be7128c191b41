"""Time to a fixed score: `joint_ppo` against stock RLlib with 64 envs and the same settings. Also memory."""

import statistics
import subprocess
import sys
import tempfile
import time

import psutil
from ray.rllib.algorithms.ppo import PPOConfig

from coadapt.experiments import load_scenario
from coadapt.experiments.trainers import trainer_config
from coadapt.rllib.session import session
from coadapt.rllib.startup import ray_running
from tests.speed import Row

# Scenario, memory, the score to reach, the seeds, and the least ratio. Each score is above what the fixed pair gets.
GOALS = [
    ("motor_imagery", 0, 0.78, (0, 1, 2), 10),
    ("cursor", 0, 0.6, (0,), 10),
    ("speller", 0, 5.5, (0, 1, 2), 10),
    ("motor_imagery", 16, 0.78, (0, 1, 2), 5),
]
MEMORY_GB = 3


def stock(ours):
    """The same task, networks and PPO settings, on RLlib's own algorithm, sampler and learner."""
    settings = ("gamma", "lambda_", "train_batch_size_per_learner", "minibatch_size", "num_epochs", "entropy_coeff")
    settings += ("clip_param", "use_kl_loss", "vf_clip_param")
    return (
        ours.env_config["task"]
        .configure(PPOConfig())
        .env_runners(num_env_runners=0, num_envs_per_env_runner=64)
        .rl_module(
            rl_module_spec=ours.rl_module_spec,
            algorithm_config_overrides_per_module=ours.algorithm_config_overrides_per_module,
        )
        .training(**{name: getattr(ours, name) for name in settings})
    )


def seconds_to(goal, scenario, convert):
    """CPU seconds of training until held-out episodes reach `goal`. Start-up and evaluation are not counted."""
    task, spent, steps, checked = scenario.task(), 0.0, 0, 0
    with session(convert(trainer_config(scenario.trainer, task)), task) as learning:
        while steps < scenario.training.steps:
            start = time.process_time()
            steps += learning.iterate()[0]
            spent += time.process_time() - start
            if steps - checked < scenario.training.steps / 50:  # evaluating costs more than a batch
                continue
            checked = steps
            if scenario.evaluate(**learning.policies())[task.game.score]["mean"] >= goal:
                return spent
    return float("inf")


def peak_gigabytes(scenario):
    """The most memory that `coadapt train` and its Ray processes hold together, shared pages counted once."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "coadapt", "train", scenario, "--out", out]
        run, peak = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
        while run.poll() is None:
            try:
                infos = [process.memory_full_info() for process in (run, *run.children(recursive=True))]
                peak = max(peak, sum(getattr(info, "pss", info.rss) for info in infos))
            except psutil.Error:
                pass
            time.sleep(0.5)
        assert run.returncode == 0
    return peak / 1e9


def measure():
    rows = []
    with ray_running():
        for name, memory, goal, seeds, target in GOALS:
            scenarios = [
                load_scenario(name).updated({"seed": seed, "episodes": 32, "memory": memory}) for seed in seeds
            ]
            pairs = [(seconds_to(goal, s, lambda config: config), seconds_to(goal, s, stock)) for s in scenarios]
            ours, peer = (statistics.median(times) for times in zip(*pairs, strict=True))
            label = f"{name}, recurrent" if memory else name
            rows.append(
                Row(f"{label}: time to a score of {goal}", f"{ours:.1f} s", f"{peer:.1f} s", peer / ours, target)
            )
    peak = peak_gigabytes("motor_imagery")
    return [
        *rows,
        Row("motor_imagery: memory in training", f"{peak:.2f} GB", f"limit {MEMORY_GB} GB", MEMORY_GB / peak, 1),
    ]
