"""RLlib's PPO learner, fed with rollouts of the batched sampler."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import torch
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.core.columns import Columns
from ray.rllib.core.learner.learner import DEFAULT_OPTIMIZER
from ray.rllib.policy.sample_batch import MultiAgentBatch, SampleBatch
from ray.rllib.utils.torch_utils import convert_to_torch_tensor

from coadapt._support.arrays import Array
from coadapt.rllib.advantages import advantages
from coadapt.rllib.loss import ppo_loss
from coadapt.rllib.module import NEXT_STATE, STATE, is_plain, overrides
from coadapt.rllib.sampler import Record, Rollout
from coadapt.rllib.sequences import joined, mapped, sequences

_KEPT = (Columns.OBS, STATE, Columns.ACTIONS, Columns.ACTION_LOGP, Columns.ACTION_DIST_INPUTS)
_STEP = (
    "compute_losses",
    "compute_loss_for_module",
    "compute_gradients",
    "postprocess_gradients",
    "postprocess_gradients_for_module",
    "apply_gradients",
    "_uncompiled_update",
    "configure_optimizers",
)
"""The methods of RLlib's gradient step."""


class BatchedPPOLearner(PPOTorchLearner):
    """RLlib's PPO loss, with advantages added and overhead trimmed that outweighs the work on small networks.

    A subclass that replaces a part of the gradient step gets RLlib's own step, for every minibatch.
    `learner_config_dict["every"]` may give, for a role, the number of batches from one update to the next.
    """

    def prepare(self, rollouts: list[Rollout], steps_so_far: int = 0) -> MultiAgentBatch:
        """One training batch, with advantages standardised for each policy as RLlib does."""
        steps, every = sum(rollout.steps for rollout in rollouts), self.config.learner_config_dict.get("every", {})
        batches = {}
        for role in rollouts[0].columns:
            columns = joined([rollout.columns[role] for rollout in rollouts], axis=1)
            config = self.config.get_config_for_module(role)
            rewards = self.rewards(role, columns, steps_so_far)
            if limit := config.clip_rewards:
                rewards = np.sign(rewards) if limit is True else rewards.clip(-limit, limit)
            if steps_so_far // steps % every.get(role, 1):
                continue
            values, next_values = self._values(role, columns)
            ends = columns[Columns.TERMINATEDS], columns[Columns.TRUNCATEDS]
            gains = advantages(rewards, values, next_values, *ends, config.gamma, config.lambda_)
            batch = {name: columns[name] for name in _KEPT if name in columns}
            batch[Columns.VALUE_TARGETS] = gains + values
            batch[Columns.ADVANTAGES] = (gains - gains.mean()) / max(1e-4, gains.std())
            if Columns.STATE_IN in columns:
                times, games, real = sequences(ends[0] | ends[1], self.module[role].model_config["max_seq_len"])
                batch = {name: column[times, games] for name, column in batch.items()} | {Columns.LOSS_MASK: real}
                batch[Columns.STATE_IN] = _rows(columns[Columns.STATE_IN], (times[:, 0], games[:, 0]))
            else:
                batch = {name: column.reshape(-1, *column.shape[2:]) for name, column in batch.items()}
            batches[role] = SampleBatch(batch)
        return MultiAgentBatch(batches, steps)

    def rewards(self, role: str, columns: Record, steps_so_far: int) -> Array:
        """The (T, N) rewards that `role` learns from."""
        return columns[Columns.REWARDS]

    def _values(self, role: str, columns: Record) -> tuple[Array, Array]:
        """The critic's (T, N) values before and after each step."""
        now, after = (STATE, NEXT_STATE) if STATE in columns else (Columns.OBS, Columns.NEXT_OBS)
        ended = columns[Columns.TERMINATEDS] | columns[Columns.TRUNCATEDS]
        ended[-1] = True
        # Everywhere else, the input after a step is the input before the next.
        batch = {now: np.concatenate([columns[now].reshape(ended.size, -1), columns[after][ended]])}
        if Columns.STATE_IN in columns:  # each step is a sequence of its own, from the state that the runner had
            states = [_rows(columns[Columns.STATE_IN], np.ones_like(ended)), _rows(columns[Columns.STATE_OUT], ended)]
            batch = {now: batch[now][:, None], Columns.STATE_IN: joined(states)}
        with torch.no_grad():
            found = self.module[role].unwrapped().compute_values(convert_to_torch_tensor(batch, self._device))
        values, at_ends = np.split(found.cpu().numpy().ravel(), [ended.size])
        values = values.reshape(ended.shape)
        next_values = np.roll(values, -1, axis=0)
        next_values[ended] = at_ends
        return values, next_values

    def _update(self, batch: dict[str, Any], **kwargs: Any) -> tuple[Any, Any, Any]:
        """All epochs over one whole batch. RLlib's own minibatch loop spends as long on bookkeeping as on gradients."""
        configs = {role: self.config.get_config_for_module(role) for role in batch}
        minibatches = {role: self._cut(dict(sample), configs[role]) for role, sample in batch.items()}
        losses = {}
        if self._takes_shortcut():
            for role, each in minibatches.items():
                for minibatch, last in each:
                    losses[role] = self._descend(role, configs[role], minibatch, logged=last)
        else:
            for parts in zip_longest(*minibatches.values()):
                step = {role: SampleBatch(part[0]) for role, part in zip(batch, parts, strict=True) if part}
                losses |= super()._update(step)[1]
        return {}, losses, {}

    def _takes_shortcut(self) -> bool:
        """Only where no part of RLlib's gradient step has been replaced or added to."""
        extras = self.config.torch_compile_learner or self._grad_scalers is not None or self._lr_scheduler_classes
        return not (extras or overrides(type(self), PPOTorchLearner, _STEP))

    @staticmethod
    def minibatches(size: int, config: Any, steps: int | None = None) -> Iterator[torch.Tensor]:
        """The rows of each minibatch of each epoch. Rows that are sequences hold `steps` in all."""
        count = min(size, max(1, (steps or size) // (config.minibatch_size or steps or size)))
        for _ in range(config.num_epochs):
            yield from (torch.randperm if config.shuffle_batch_per_epoch else torch.arange)(size).tensor_split(count)

    def _cut(self, columns: dict[str, Any], config: Any) -> Iterator[tuple[dict[str, Any], bool]]:
        """Each minibatch, and whether it is the last."""
        steps = int(columns[Columns.LOSS_MASK].sum()) if Columns.LOSS_MASK in columns else None
        every = [rows.to(self._device) for rows in self.minibatches(len(columns[Columns.OBS]), config, steps)]
        for rows in every:
            yield mapped(columns, partial(torch.index_select, dim=0, index=rows)), rows is every[-1]

    def _descend(self, role: str, config: Any, minibatch: dict[str, Any], logged: bool) -> torch.Tensor:
        module = self.module[role]
        if logged or config.use_kl_loss or not config.use_critic or not is_plain(module):
            outputs = module.forward_train(minibatch)
            loss = self.compute_loss_for_module(module_id=role, config=config, batch=minibatch, fwd_out=outputs)
        else:
            loss = ppo_loss(
                module, minibatch, config, self.entropy_coeff_schedulers_per_module[role].get_current_value()
            )
        optimizers = [optimizer for _, optimizer in self.get_optimizers_for_module(role)]
        for optimizer in optimizers:
            optimizer.zero_grad()
        loss.backward()
        if config.grad_clip:
            gradients = {self.get_param_ref(p): p.grad for p in module.parameters()}
            self.postprocess_gradients_for_module(module_id=role, config=config, module_gradients_dict=gradients)
        if math.isfinite(loss.item()):
            for optimizer in optimizers:
                optimizer.step()
        return loss.detach()

    def configure_optimizers_for_module(self, module_id: str, config: Any = None) -> None:
        self.add_adam(module_id, self.get_parameters(self.module[module_id]), config.lr)

    def add_adam(self, role: str, params: list[Any], rate: Any, name: str = DEFAULT_OPTIMIZER) -> None:
        """Register an optimiser, so that checkpoints hold its state."""
        adam = torch.optim.Adam(params, fused=True)
        self.register_optimizer(
            module_id=role, optimizer_name=name, optimizer=adam, params=params, lr_or_lr_schedule=rate
        )


def _rows(state: Any, rows: Any) -> Any:
    return mapped(state, lambda array: array[rows])
