"""RLlib's own soft actor-critic, with one policy for each learner.

Continuous and discrete actions stay as they are. Several choices at once become one choice among their combinations.
"""

from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.algorithms.sac import SACConfig

from coadapt.rllib import Task, off_policy


def config(task: Task, every: int = 32, alpha: float = 0.1, tau: float = 0.02) -> AlgorithmConfig:
    # With so few gradient steps, RLlib's alpha of 1 would outweigh rewards of about 1 for a whole run.
    return off_policy(SACConfig(), task, every).training(initial_alpha=alpha, alpha_lr=task.training.lr, tau=tau)
