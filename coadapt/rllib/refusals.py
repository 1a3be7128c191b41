"""The settings of RLlib that the batched sampler cannot honour, which are refused and never ignored."""

import dataclasses
from typing import Any

from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.callbacks.callbacks import RLlibCallback
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

from coadapt._support.errors import CoadaptError
from coadapt.rllib.env import TaskEnv, own_policy
from coadapt.rllib.module import ActorCritic, overrides

_STOCK = "Leave it out, or use RLlib's own PPOConfig in place of BatchedPPOConfig."
_NO_CONNECTORS = f"it runs no connectors. {_STOCK}"
_BY_BATCH = "it takes training.batch steps from training.num_envs games. Set those."
_FIXED = {
    "_env_to_module_connector": _NO_CONNECTORS,
    "_module_to_env_connector": _NO_CONNECTORS,
    "_learner_connector": _NO_CONNECTORS,
    "add_default_connectors_to_env_to_module_pipeline": _NO_CONNECTORS,
    "add_default_connectors_to_module_to_env_pipeline": _NO_CONNECTORS,
    "add_default_connectors_to_learner_pipeline": _NO_CONNECTORS,
    "observation_filter": "it runs no filters. Give actor_critic a scale.",
    "explore": "PPO learns from the actions that it samples. Leave it out: exported policies never explore.",
    "normalize_actions": f"it always stretches actions from [-1, 1]. {_STOCK}",
    "use_gae": "it always estimates advantages. For plain returns, set training.gae_lambda=1.",
    "batch_mode": _BY_BATCH,
    "rollout_fragment_length": _BY_BATCH,
    "num_envs_per_env_runner": _BY_BATCH,
    "count_steps_by": _BY_BATCH,
}
"""Settings that must keep RLlib's default, and why."""
_EPISODE_HOOKS = ("on_episode_created", "on_episode_start", "on_episode_step", "on_episode_end", "on_sample_end")


def check_honoured(config: Any) -> None:
    """Refuse a `BatchedPPOConfig` with a setting that would change nothing."""
    if config.env is not TaskEnv or config.policy_mapping_fn is not own_policy:
        raise CoadaptError(
            "BatchedPPOConfig plays a task's own game, with one policy for each learner. Call task.configure(config), "
            "and leave the environment and the policy mapping as it sets them."
        )
    stock = PPOConfig()
    for each in (config, *map(config.get_config_for_module, config.policies)):
        for name, reason in _FIXED.items():
            if getattr(each, name) != getattr(stock, name):
                raise CoadaptError(f"The batched sampler cannot honour the setting {name.lstrip('_')}: {reason}")
    classes = config.callbacks_class if isinstance(config.callbacks_class, list | tuple) else [config.callbacks_class]
    for hook in _EPISODE_HOOKS:
        own = any(isinstance(cls, type) and overrides(cls, RLlibCallback, [hook]) for cls in classes)
        if own or getattr(config, f"callbacks_{hook}"):
            raise CoadaptError(f"The batched sampler makes no episode objects, and cannot call {hook}. {_STOCK}")
    if not issubclass(config._learner_class or PPOTorchLearner, PPOTorchLearner):
        raise CoadaptError(f"The learner {config._learner_class.__name__} must derive from RLlib's PPOTorchLearner.")
    _check_model_config(config)


def _check_model_config(config: Any) -> None:
    """RLlib's default module honours all of it, and the networks of `actor_critic` none."""
    specs = getattr(config.rl_module_spec, "rl_module_specs", {})
    classes = [spec.module_class for spec in specs.values()] if isinstance(specs, dict) else []
    if not classes or not all(cls and issubclass(cls, ActorCritic) for cls in classes):
        return
    defaults = dataclasses.asdict(DefaultModelConfig())
    # A dict shows what was asked for, even where that is RLlib's default. A dataclass cannot.
    asked = config._model_config if isinstance(config._model_config, dict) else {}
    for name, value in config.model_config.items():
        usual = (defaults.get(name), config._model_config_auto_includes.get(name))
        if name in defaults and (value not in usual or (name in asked and value)):
            raise CoadaptError(
                f"model_config's {name} changes nothing in the networks of actor_critic. Set training.hidden and "
                "training.memory, or give task.configure no networks, so that RLlib builds its own."
            )
