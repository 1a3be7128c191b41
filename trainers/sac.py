"""RLlib's own soft actor-critic, with one policy for each learner.

A box or a single choice stays as it is. Any other action becomes one choice, from a menu: see docs/training.md.
"""

from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.algorithms.sac import SACConfig

from coadapt.rllib import Task, off_policy


def config(task: Task, every: int = 32, alpha: float = 0.1, tau: float = 0.02) -> AlgorithmConfig:
    # With so few gradient steps, RLlib's alpha of 1 would outweigh rewards of about 1 for a whole run.
    return off_policy(SACConfig(), task, every).training(initial_alpha=alpha, alpha_lr=task.training.lr, tau=tau)
