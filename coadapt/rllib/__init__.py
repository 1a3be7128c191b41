"""Training with RLlib: Ray start-up, the batched sampler, networks and export.

Ray and PyTorch load when a name that needs them is first used.
"""

from typing import TYPE_CHECKING, Any

from coadapt._support.errors import require
from coadapt._support.lazy import lazy_names
from coadapt.rllib.settings import Training
from coadapt.rllib.startup import start_ray
from coadapt.rllib.task import Task

if TYPE_CHECKING:
    from coadapt.rllib.algorithm import BatchedPPOConfig
    from coadapt.rllib.env import register_envs
    from coadapt.rllib.export import export_policy
    from coadapt.rllib.module import actor_critic
    from coadapt.rllib.replaying import off_policy
    from coadapt.rllib.satisfaction import SatisfactionLearner, satisfaction_actor_critic

__all__ = [
    "BatchedPPOConfig",
    "SatisfactionLearner",
    "Task",
    "Training",
    "actor_critic",
    "export_policy",
    "off_policy",
    "register_envs",
    "satisfaction_actor_critic",
    "start_ray",
]

_HOMES = {
    "BatchedPPOConfig": "algorithm",
    "actor_critic": "module",
    "export_policy": "export",
    "off_policy": "replaying",
    "register_envs": "env",
    "SatisfactionLearner": "satisfaction",
    "satisfaction_actor_critic": "satisfaction",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        require("torch", "train")
        require("ray.rllib", "train")
    return lazy_names(__name__, _HOMES)(name)
