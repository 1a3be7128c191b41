"""One RLlib algorithm from build to stop, as the training loop sees it."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ray
import torch
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.utils import metrics as keys

from coadapt._support.errors import CoadaptError
from coadapt.core.agents.policy import Policy
from coadapt.rllib.export import export_policy
from coadapt.rllib.startup import quiet, ray_running
from coadapt.rllib.task import Task

PATIENCE = 600
"""Seconds to wait while all runners are down."""
_LEARNER_STATS = {
    "entropy": "entropy/{}",
    "policy_loss": "policy_loss/{}",
    "vf_explained_var": "explained_variance/{}",
    "critic_accuracy": "errp/critic_accuracy",
    "detector_accuracy": "errp/detector_accuracy",
}


class Session:
    """Works for any trainer's config, batched or stock."""

    def __init__(self, algorithm: Any, task: Task) -> None:
        self.algorithm = algorithm
        self._task = task

    def iterate(self) -> tuple[int, dict[str, float]]:
        """Train on one batch. Returns its env steps, and the learner's figures by TensorBoard tag."""
        deadline = time.monotonic() + PATIENCE
        while True:
            result = self.algorithm.train()
            steps = result.get(keys.ENV_RUNNER_RESULTS, {}).get(keys.NUM_ENV_STEPS_SAMPLED, 0)
            if steps > 0:  # while all runners are down, it is NaN
                break
            if time.monotonic() > deadline:
                raise CoadaptError(f"No runner has come back in {PATIENCE} s. Mend the cluster, then add --resume.")
            time.sleep(1)
        figures: dict[str, float] = {}
        for role in self._task.learners:
            stats = result.get(keys.LEARNER_RESULTS, {}).get(role, {})
            figures |= {tag.format(role): float(stats[key]) for key, tag in _LEARNER_STATS.items() if key in stats}
        return int(steps), figures

    def policies(self) -> dict[str, Policy]:
        """The learners as they are now."""
        name = self._task.game.name
        return {role: export_policy(self.algorithm.get_module(role), name, role) for role in self._task.learners}

    def save(self, folder: Path) -> None:
        self.algorithm.save_to_path(folder.resolve())

    def restore(self, folder: Path) -> None:
        try:
            self.algorithm.restore_from_path(str(folder.resolve()))
        except Exception as error:  # unpickling a damaged file can raise anything
            raise CoadaptError(f"The checkpoint {folder} cannot be read ({error!r:.200}).") from error


@contextlib.contextmanager
def session(config: AlgorithmConfig, task: Task, address: str | None = None) -> Iterator[Session]:
    """Build a trainer's algorithm, and stop it afterwards."""
    if not isinstance(config, AlgorithmConfig):
        raise CoadaptError(f"A trainer's config() must return an RLlib AlgorithmConfig, not {type(config).__name__}.")
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # more only slow these small networks, and would make runs depend on the machine
    with ray_running(address), quiet():
        needed, there = config.num_env_runners, int(ray.cluster_resources().get("CPU", 0))
        if needed > there:
            raise CoadaptError(f"runners={needed} is not possible: Ray has {there} CPUs, and each runner takes one.")
        algorithm = config.build_algo()
        try:
            yield Session(algorithm, task)
        finally:
            algorithm.stop()
            torch.set_num_threads(threads)
            with contextlib.suppress(OSError):  # RLlib makes this folder in the home directory and leaves it empty
                Path(algorithm.logdir).rmdir()
