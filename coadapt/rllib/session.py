"""One RLlib algorithm from build to stop, as the training loop sees it."""

import contextlib
import os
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
from coadapt.rllib.export import export
from coadapt.rllib.pathway import Pathway
from coadapt.rllib.replaying import fit
from coadapt.rllib.startup import quiet, ray_running
from coadapt.rllib.task import Task

PATIENCE = 600
"""Seconds to wait while all runners are down."""
_LEARNER_STATS = {
    "entropy": "entropy/{}",
    "policy_loss": "policy_loss/{}",
    "qf_loss": "q_loss/{}",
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

    def policies(self, check: bool = True) -> dict[str, Policy]:
        """The learners as they are now. Leave out the `check` against RLlib only for policies that are not kept."""
        name, roles = self._task.game.name, self._task.learners
        return {role: export(Pathway.of_algorithm(self.algorithm, role), name, role, check) for role in roles}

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
    if config.num_learners > 0 and address is None and _ray_is_private():
        raise CoadaptError(
            f"num_learners={config.num_learners} is not possible: a remote learner listens on every network "
            "interface, and coadapt keeps its own Ray on this machine. Set num_learners=0, or give your own "
            "cluster's --address."
        )
    fit(config := config.copy(copy_frozen=False), task)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # more only slow these small networks, and would make runs depend on the machine
    with ray_running(address), quiet():
        needed, there = config.num_env_runners, int(ray.cluster_resources().get("CPU", 0))
        if needed > there:
            raise CoadaptError(f"runners={needed} is not possible: Ray has {there} CPUs, and each runner takes one.")
        algorithm = config.build_algo()
        try:
            _check_memory(algorithm, task)
            yield Session(algorithm, task)
        finally:
            algorithm.stop()
            torch.set_num_threads(threads)
            with contextlib.suppress(OSError):  # RLlib makes this folder in the home directory and leaves it empty
                Path(algorithm.logdir).rmdir()


def _check_memory(algorithm: Any, task: Task) -> None:
    """`training.memory` adds to what the learners observe, which only a recurrent policy does again in play."""
    if not task.training.memory:
        return
    for role in task.learners:
        module = Pathway.of_algorithm(algorithm, role).module
        if not (module.is_stateful() or hasattr(module, "as_policy")):
            raise CoadaptError(
                f"training.memory={task.training.memory} is not possible: this trainer gives the {role} a network "
                "without memory. Leave it at 0, or give task.configure the networks of actor_critic(task.training)."
            )


def _ray_is_private() -> bool:
    """Whether Ray is the one that `start_ray` makes, or will be. Its workers inherit the variable."""
    if not ray.is_initialized():
        return True
    on_loopback = all(node["NodeManagerAddress"] == "127.0.0.1" for node in ray.nodes())
    return on_loopback and os.environ.get("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER") == "0"
