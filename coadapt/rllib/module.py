"""The networks that the built-in trainers use."""

from collections.abc import Iterable, Sequence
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
from coadapt._support.errors import CoadaptError
from coadapt.core.agents.memory import Cell, recall_size
from coadapt.core.agents.policy import RecurrentPolicy, output_size
from coadapt.rllib.settings import Training

STATE, NEXT_STATE = "game_state", "next_game_state"
"""The columns from which a central critic reads."""


def overrides(cls: type, base: type, methods: Iterable[str]) -> bool:
    """Whether `cls` has replaced any of these methods of `base`."""
    return any(getattr(cls, name) is not getattr(base, name) for name in methods)


def device_of(module: torch.nn.Module) -> torch.device:
    return next(module.parameters()).device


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
        memory = self.model_config.get("memory", 0)
        self.actor = network([inputs + memory, *hidden, outputs], last_gain=0.01)
        self.central = bool(self.model_config.get("state_size"))
        self.critic = network([(self.model_config.get("state_size") or inputs) + memory, *hidden, 1])
        if scale := self.model_config.get("scale"):
            self._standardise(*scale)
        self.log_std = None
        if isinstance(self.action_space, Box):
            self.log_std = torch.nn.Parameter(torch.full((outputs,), self.model_config["exploration"]).log())
        self.plain_distribution = Catalog._get_dist_cls_from_action_space(self.action_space, framework="torch")
        self.action_dist_cls = self.plain_distribution

    def _standardise(self, mean: list[float], spread: list[float]) -> None:
        self.actor.insert(0, Standardise(mean, spread))
        if not self.central:
            self.critic.insert(0, Standardise(mean, spread))

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        return self._distribution(self.actor(batch[Columns.OBS]))

    def _distribution(self, outputs: torch.Tensor) -> dict[str, Any]:
        if self.log_std is not None:
            outputs = torch.cat([outputs, self.log_std.expand_as(outputs)], dim=-1)
        return {Columns.ACTION_DIST_INPUTS: outputs}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        return self.critic(batch[STATE if self.central else Columns.OBS]).squeeze(-1)


class RecurrentActorCritic(ActorCritic):
    """Actor and critic each read their input beside the state of a gated recurrent unit of their own.

    Batches are (sequences, steps, ...), as for any stateful module of RLlib. The input is an observation and what
    `Recall` adds to it. Since it also bypasses the unit, what needs no memory is learned as fast as without one.
    """

    def setup(self) -> None:
        self.scale: Standardise | None = None
        super().setup()
        inputs, width = self.observation_space.shape[0], self.model_config["memory"]
        sizes = {"actor": inputs, "critic": self.model_config.get("state_size") or inputs}
        self.units = torch.nn.ModuleDict({k: torch.nn.GRU(size, width, batch_first=True) for k, size in sizes.items()})
        for unit in self.units.values():  # the update gates start with memories of 2 to 100 steps
            unit.bias_hh_l0.data[width : 2 * width] = torch.linspace(1, 99, width).log()

    def _standardise(self, mean: list[float], spread: list[float]) -> None:
        recalled = recall_size(self.action_space)
        self.scale = Standardise(mean + [0] * recalled, spread + [1] * recalled)

    def get_initial_state(self) -> dict[str, torch.Tensor]:
        return {part: torch.zeros(self.model_config["memory"]) for part in self.units}

    def _remember(self, part: str, batch: dict[str, Any]) -> tuple[torch.Tensor, torch.Tensor]:
        """The input beside the unit's state after each step, and its state after the last."""
        if part == "critic" and self.central:
            inputs = batch[STATE]
        else:
            inputs = batch[Columns.OBS] if self.scale is None else self.scale(batch[Columns.OBS])
        states, last = self.units[part](inputs, batch[Columns.STATE_IN][part][None].contiguous())
        return torch.cat([inputs, states], dim=-1), last[0]

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        features, state = self._remember("actor", batch)
        blind = self.central and STATE not in batch  # in RLlib's own evaluation, which asks no critic
        critic = batch[Columns.STATE_IN]["critic"] if blind else self._remember("critic", batch)[1]
        return self._distribution(self.actor(features)) | {Columns.STATE_OUT: {"actor": state, "critic": critic}}

    def _forward_train(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        return self._distribution(self.actor(self._remember("actor", batch)[0]))

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        return self.critic(self._remember("critic", batch)[0]).squeeze(-1)

    def as_policy(self, game: str, role: str) -> RecurrentPolicy:
        """The actor in NumPy, checked against this module on a sequence of inputs."""
        unit, linear = self.units["actor"], [layer for layer in self.actor if isinstance(layer, torch.nn.Linear)]
        tensors = [unit.weight_ih_l0.T, unit.bias_ih_l0, unit.weight_hh_l0.T, unit.bias_hh_l0]
        tensors += [tensor for layer in linear for tensor in (layer.weight.T, layer.bias)]
        arrays = [tensor.detach().cpu().numpy().copy() for tensor in tensors]
        if not all(np.isfinite(array).all() for array in arrays):
            raise CoadaptError(f"The {role}'s weights are no longer finite. Train with a lower learning rate.")
        if self.scale is not None:
            mean, spread = self.scale.mean.cpu().numpy(), self.scale.spread.cpu().numpy()
            for weights, bias in (arrays[:2], arrays[4:6]):
                weights[: len(mean)] /= spread[:, None]
                bias -= mean @ weights[: len(mean)]
        layers = list(zip(arrays[4::2], arrays[5::2], ["tanh"] * (len(linear) - 1) + ["linear"], strict=True))
        policy = RecurrentPolicy(layers, game, role, cell=Cell(*arrays[:4]), overnight=self.model_config["overnight"])
        inputs = np.random.default_rng(0).standard_normal((4, 4, *self.observation_space.shape), np.float32)
        empty = torch.zeros(4, unit.hidden_size, device=device_of(self))
        batch = {Columns.OBS: torch.as_tensor(inputs, device=empty.device)}
        with torch.no_grad():
            expected = self.forward_inference(batch | {Columns.STATE_IN: dict.fromkeys(self.units, empty)})
        state = empty.cpu().numpy()
        for step in range(inputs.shape[1]):
            outputs, state = policy.advance(inputs[:, step], state)
        if not np.allclose(outputs, expected[Columns.ACTION_DIST_INPUTS][:, -1, : outputs.shape[1]].cpu(), 1e-3, 1e-3):
            raise CoadaptError(f"{type(self).__name__} changes the {role}'s actor. Give it its own as_policy as well.")
        return policy


def actor_critic(
    training: Training, *, scale: tuple[Array, Array] | None = None, state_size: int | None = None
) -> RLModuleSpec:
    """The spec of an `ActorCritic` with the `hidden`, `memory` and `exploration` of `training`.

    `scale` is a mean and a spread by which to standardise observations, as from `Task.observation_scale`.
    With `state_size`, the critic reads the game's `state()`, which only the batched sampler supplies.
    """
    settings: dict[str, Any] = {
        "hidden": list(training.hidden),
        "exploration": training.exploration,
        "state_size": state_size,
    }
    settings |= {"scale": scale and [s.tolist() for s in scale]}
    if not training.memory:
        return RLModuleSpec(ActorCritic, model_config=settings)
    # Gradients flow back through all the steps that one game gives to a batch.
    span = -(-training.batch // (training.num_envs * max(training.runners, 1)))
    settings |= {"memory": training.memory, "overnight": training.days > 1, "max_seq_len": span}
    return RLModuleSpec(RecurrentActorCritic, model_config=settings)


_PLAY = ("forward_train", "forward_exploration", "_forward_exploration")
_DISTRIBUTIONS = ("get_train_action_dist_cls", "get_exploration_action_dist_cls")


def is_plain(module: Any) -> bool:
    """Whether `module` samples and is trained as `ActorCritic` is, so that RLlib's distributions can be skipped."""
    return (
        isinstance(module, ActorCritic)
        and not overrides(type(module), ActorCritic, _PLAY + _DISTRIBUTIONS)
        and module.action_dist_cls is module.plain_distribution
    )
