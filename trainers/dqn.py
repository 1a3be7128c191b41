"""RLlib's own double, duelling DQN, with one policy for each learner.

An action that is not a single choice becomes one, from a menu: see docs/training.md.
"""

from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.algorithms.dqn import DQNConfig

from coadapt.rllib import Task, off_policy


def config(
    task: Task, every: int = 32, epsilon: float = 0.05, explore_steps: int = 5000, target_steps: int = 500
) -> AlgorithmConfig:
    return off_policy(DQNConfig(), task, every).training(
        epsilon=[(0, 1.0), (explore_steps, epsilon)], target_network_update_freq=target_steps
    )
