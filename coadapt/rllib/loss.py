"""PPO's loss in few operations. On small networks, RLlib's own spends more time on objects than on numbers."""

import math
from typing import Any

import torch
from gymnasium import Space
from gymnasium.spaces import Box, Discrete
from ray.rllib.core.columns import Columns

_HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)


def log_probability(inputs: torch.Tensor, actions: torch.Tensor, space: Space[Any]) -> torch.Tensor:
    """Of each action, under the Gaussian or the categorical distributions that `inputs` describe."""
    if isinstance(space, Box):
        mean, log_std = inputs.chunk(2, dim=-1)
        return -(0.5 * ((actions - mean) / log_std.exp()).square() + log_std).sum(-1) - mean.shape[-1] * _HALF_LOG_TAU
    chosen = actions.long().reshape(*inputs.shape[:-1], -1).split(1, dim=-1)
    parts = [logits.log_softmax(-1).gather(-1, one) for logits, one in zip(_groups(inputs, space), chosen, strict=True)]
    return sum(parts[1:], parts[0]).squeeze(-1)


def sample(inputs: torch.Tensor, space: Space[Any]) -> torch.Tensor:
    """One action for each row of `inputs`."""
    if isinstance(space, Box):
        mean, log_std = inputs.chunk(2, dim=-1)
        return mean + log_std.exp() * torch.randn_like(mean)
    bounds = [logits.softmax(-1).cumsum(-1)[:, :-1] for logits in _groups(inputs, space)]
    choices = [(torch.rand(len(inputs), 1, device=inputs.device) > bound).sum(-1) for bound in bounds]
    return choices[0] if isinstance(space, Discrete) else torch.stack(choices, dim=1)


def _entropy(inputs: torch.Tensor, space: Space[Any]) -> torch.Tensor:
    if isinstance(space, Box):
        return (inputs.chunk(2, dim=-1)[1] + 0.5 + _HALF_LOG_TAU).sum(-1)
    logs = torch.cat([logits.log_softmax(-1) for logits in _groups(inputs, space)], dim=-1)
    return -(logs.exp() * logs).sum(-1)


def _groups(logits: torch.Tensor, space: Any) -> list[torch.Tensor]:
    return [logits] if isinstance(space, Discrete) else list(logits.split(space.nvec.tolist(), dim=-1))


def ppo_loss(module: Any, batch: dict[str, torch.Tensor], config: Any, entropy_weight: float) -> torch.Tensor:
    """What RLlib's PPO learner computes for a config with a critic and no KL term."""
    outputs = module._forward_train(batch)
    inputs, gains = outputs[Columns.ACTION_DIST_INPUTS], batch[Columns.ADVANTAGES]
    ratio = (log_probability(inputs, batch[Columns.ACTIONS], module.action_space) - batch[Columns.ACTION_LOGP]).exp()
    loss = -torch.minimum(gains * ratio, gains * ratio.clamp(1 - config.clip_param, 1 + config.clip_param))
    errors = (module.compute_values(batch, outputs.get(Columns.EMBEDDINGS)) - batch[Columns.VALUE_TARGETS]).square()
    if math.isfinite(config.vf_clip_param):
        errors = errors.clamp(max=config.vf_clip_param)
    if entropy_weight:
        loss = loss - entropy_weight * _entropy(inputs, module.action_space)
    loss = loss.add(errors, alpha=config.vf_loss_coeff)
    return (loss[batch[Columns.LOSS_MASK]] if Columns.LOSS_MASK in batch else loss).mean()
