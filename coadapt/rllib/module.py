"""The networks that the built-in trainers use."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from ray.rllib.core.columns import Columns
from ray.rllib.core.models.catalog import Catalog
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule

from coadapt._support.arrays import Array
from coadapt.core.agents.policy import output_size
from coadapt.rllib.settings import Training

STATE, NEXT_STATE = "game_state", "next_game_state"
"""The columns from which a central critic reads."""


class _NumPyTanh(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, inputs: torch.Tensor) -> torch.Tensor:
        outputs = torch.from_numpy(np.tanh(inputs.detach().numpy()))
        context.save_for_backward(outputs)
        return outputs

    @staticmethod
    def backward(context: Any, gradient: torch.Tensor) -> torch.Tensor:
        return torch.ops.aten.tanh_backward(gradient, *context.saved_tensors)


class Tanh(torch.nn.Tanh):
    """On the CPU, NumPy's tanh: PyTorch's can take longer than the layer before it."""

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return _NumPyTanh.apply(inputs) if inputs.is_cpu and inputs.numel() > 4096 else inputs.tanh()


def network(sizes: Sequence[int], last_gain: float = 1.0) -> torch.nn.Sequential:
    """Linear layers with tanh between them, orthogonally initialised."""
    layers: list[torch.nn.Module] = []
    for inputs, outputs in pairwise(sizes):
        linear = torch.nn.Linear(inputs, outputs)
        torch.nn.init.orthogonal_(linear.weight)
        torch.nn.init.zeros_(linear.bias)
        layers += [linear, Tanh()]
    linear.weight.data *= last_gain
    return torch.nn.Sequential(*layers[:-1])


class Standardise(torch.nn.Module):
    """(x - mean) / spread, with both fixed. Export folds it into the next linear layer."""

    def __init__(self, mean: Sequence[float], spread: Sequence[float]) -> None:
        super().__init__()
        self.register_buffer("mean", torch.tensor(mean, dtype=torch.float32))
        self.register_buffer("spread", torch.tensor(spread, dtype=torch.float32))

    def forward(self, obs: torch.Tensor) -> torch.Tensor:
        return (obs - self.mean) / self.spread


class ActorCritic(TorchRLModule, ValueFunctionAPI):
    """Separate actor and critic networks.

    The actor starts with outputs near zero, so a new user is the natural user and a new decoder
    guesses. A continuous action is Gaussian, with a learned spread that does not depend on the input.
    """

    def setup(self) -> None:
        inputs, hidden = self.observation_space.shape[0], self.model_config["hidden"]
        outputs = output_size(self.action_space)
        self.actor = network([inputs, *hidden, outputs], last_gain=0.01)
        self.central = bool(self.model_config.get("state_size"))
        self.critic = network([self.model_config.get("state_size") or inputs, *hidden, 1])
        if scale := self.model_config.get("scale"):
            self.actor.insert(0, Standardise(*scale))
        if scale and not self.central:
            self.critic.insert(0, Standardise(*scale))
        self.log_std = None
        if isinstance(self.action_space, Box):
            self.log_std = torch.nn.Parameter(torch.full((outputs,), self.model_config["exploration"]).log())
        self.action_dist_cls = Catalog._get_dist_cls_from_action_space(self.action_space, framework="torch")

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        outputs = self.actor(batch[Columns.OBS])
        if self.log_std is not None:
            outputs = torch.cat([outputs, self.log_std.expand_as(outputs)], dim=-1)
        return {Columns.ACTION_DIST_INPUTS: outputs}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        return self.critic(batch[STATE if self.central else Columns.OBS]).squeeze(-1)


def actor_critic(
    training: Training, *, scale: tuple[Array, Array] | None = None, state_size: int | None = None
) -> RLModuleSpec:
    """The spec of an `ActorCritic` with the `hidden` and `exploration` of `training`.

    `scale` is a mean and a spread by which to standardise observations, as from `Task.observation_scale`.
    With `state_size`, the critic reads the game's `state()`, which only the batched sampler supplies.
    """
    settings = {"hidden": list(training.hidden), "exploration": training.exploration, "state_size": state_size}
    return RLModuleSpec(ActorCritic, model_config=settings | {"scale": scale and [s.tolist() for s in scale]})
