"""From an RLlib module to a NumPy `Policy`, which plays without Ray or PyTorch."""

from typing import Any

import numpy as np
import torch
from ray.rllib.core.columns import Columns

from coadapt._support.errors import CoadaptError
from coadapt.core.agents.policy import Layer, Policy, output_size
from coadapt.rllib.module import Standardise, Tanh

_ACTIVATIONS = {torch.nn.Tanh: "tanh", Tanh: "tanh", torch.nn.ReLU: "relu"}


def export_policy(module: Any, game: str, role: str) -> Policy:
    """The actor of `module`, such as `algo.get_module("decoder")`, as the `role` of the game with that name.

    The actor must be a chain of linear, tanh and ReLU layers: `module.actor`, or RLlib's default for
    PPO. The copy is checked against the module itself.
    """
    if hasattr(module, "as_policy"):
        own: Policy = module.as_policy(game, role)
        return own
    size = output_size(module.action_space)
    layers = _layers(module)
    if layers:
        weights, bias, activation = layers[-1]
        layers[-1] = weights[:, :size], bias[:size], activation  # the rest is a Gaussian's spread
        policy = Policy(layers, game, role)
        if not all(np.isfinite(w).all() for w, _, _ in layers):
            raise CoadaptError(f"The {role}'s weights are no longer finite. Train with a lower learning rate.")
        obs = np.random.default_rng(0).standard_normal((8, *module.observation_space.shape), np.float32)
        with torch.no_grad():
            expected = module.forward_inference({Columns.OBS: torch.from_numpy(obs)})[Columns.ACTION_DIST_INPUTS]
        if np.allclose(policy.outputs(obs), expected[:, :size].numpy(), rtol=1e-3, atol=1e-3):
            return policy
    raise CoadaptError(
        f"The {role}'s network ({type(module).__name__}) cannot be exported: only a chain of linear, tanh and ReLU "
        "layers can, kept as `actor` or built by RLlib's default PPO module."
    )


def _layers(module: Any) -> list[Layer]:
    if module.is_stateful():
        return []
    if hasattr(module, "actor"):
        parts = [module.actor]
    elif hasattr(module, "encoder") and hasattr(module, "pi"):
        parts = [getattr(module.encoder, "actor_encoder", module.encoder), module.pi]
    else:
        return []
    layers: list[Layer] = []
    for leaf in (leaf for part in parts for leaf in part.modules()):
        if isinstance(leaf, torch.nn.Linear):
            bias = np.zeros(leaf.out_features) if leaf.bias is None else leaf.bias.detach().cpu().numpy()
            layers.append((leaf.weight.detach().cpu().numpy().T.copy(), bias.copy(), "linear"))
        elif layers and type(leaf) in _ACTIVATIONS:
            layers[-1] = (*layers[-1][:2], _ACTIVATIONS[type(leaf)])
    if layers and isinstance(parts[0], torch.nn.Sequential) and isinstance(scale := parts[0][0], Standardise):
        weights, bias, activation = layers[0]
        weights = weights / scale.spread.cpu().numpy()[:, None]
        layers[0] = weights, bias - scale.mean.cpu().numpy() @ weights, activation
    return layers
