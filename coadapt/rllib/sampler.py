"""An RLlib env runner that plays a whole batch of games with array operations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from ray.rllib.core.columns import Columns
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner
from ray.rllib.utils import metrics as keys
from ray.rllib.utils.numpy import convert_to_numpy

from coadapt._support.arrays import Array
from coadapt.core.agents.policy import to_bounds
from coadapt.core.game import Step
from coadapt.core.match import Match
from coadapt.rllib import loss
from coadapt.rllib.module import NEXT_STATE, STATE, device_of, is_plain
from coadapt.rllib.sequences import combined, joined, mapped
from coadapt.rllib.streams import GROUPS, Stream, Visits

Record = dict[str, Any]
"""Arrays by column. A recurrent network's state is a dict of them."""
FLAGGED, JUDGED, COST, ERROR = "flagged", "judged", "cost", "true_error"
"""The decoder's further columns: the detector's verdict, and the parts of a step's `Outcome`."""


@dataclass
class Rollout:
    """T steps of N games. For each learner, RLlib's columns as (T, N, ...) arrays.

    `Columns.NEXT_OBS` is the observation before any restart, which truncation bootstraps from.
    """

    columns: dict[str, Record]
    steps: int


class BatchedEnvRunner(MultiAgentEnvRunner):
    """Adds `roll_out` to the stock runner, whose one env still serves RLlib's own evaluation.

    Connectors and per-episode callbacks do not run in `roll_out`: they are where stock sampling
    spends its time.
    """

    _streams: Sequence[Stream] = ()
    """One for each subject."""

    def roll_out(self, steps: int, steps_so_far: int = 0) -> Rollout:
        """At least `steps` env steps with the present policies. `steps_so_far` keeps a resumed run's games new."""
        with torch.no_grad():
            if not self._streams:
                task = self.config.env_config["task"]
                self._streams = self._open(task, [task.seed, self.worker_index or 0, steps_so_far])
            games = sum(stream.match.game.num_envs for stream in self._streams)
            records = [joined([self._step(stream) for stream in self._streams]) for _ in range(-(-steps // games))]
        steps = len(records) * games
        self.metrics.log_value(keys.NUM_ENV_STEPS_SAMPLED, steps, reduce="sum")
        self.metrics.log_value(keys.NUM_ENV_STEPS_SAMPLED_LIFETIME, steps, reduce="lifetime_sum", with_throughput=True)
        return Rollout(combined(records, np.stack), steps)

    def _open(self, task: Any, entropy: list[int]) -> list[Stream]:
        games = task.training.num_envs
        if not task.training.has_visitors:
            return [self._staggered(match, [*entropy, index]) for index, match in enumerate(task.matches(games))]
        rng, groups = np.random.default_rng(entropy), np.array_split(range(games), min(GROUPS, games))
        torch.manual_seed(int(rng.integers(2**32)))
        return [Visits(task, len(group), (1 + index) / len(groups), rng) for index, group in enumerate(groups)]

    def _staggered(self, match: Match, entropy: list[int]) -> Stream:
        """Reset, and spread the games over the length of an episode.

        In step with each other, they would fill each batch with one stage of drift and fatigue.
        """
        seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
        torch.manual_seed(seed)
        match.reset(seed)
        game = match.game
        length = min(game.max_steps, 2000)
        groups = np.array_split(game.all_rows, min(16, game.num_envs, length))
        for rows in groups[1:]:
            # Nothing is learned from these steps, so one action serves for many.
            actions = {role: self._act(role, Stream(match), None)[0] for role in match.roles}
            for _ in range(length // len(groups)):
                if len(ended := match.step(actions).ended()):
                    match.restart(ended)
            match.restart(rows)
        return Stream(match)

    def _act(self, role: str, stream: Stream, state: Array | None) -> tuple[Array, Record]:
        """An action for the game, and its record. The record keeps it unclipped, as its probability needs."""
        module, match = self.module[role], stream.match
        record: Record = {Columns.OBS: match.seen(role)}
        if state is not None and getattr(module, "central", False):
            record[STATE] = state
        batch, plain = record, is_plain(module)
        if recurrent := module.is_stateful():  # its batches have an axis of time
            if role not in stream.states:
                stream.states[role] = _empty_memory(module, match.game.num_envs)
            batch = {name: column[:, None] for name, column in record.items()}
            batch[Columns.STATE_IN] = record[Columns.STATE_IN] = stream.states[role]
        batch = mapped(batch, partial(torch.as_tensor, device=device_of(module)))
        outputs = module._forward(batch) if plain else module.forward_exploration(batch)
        inputs = outputs[Columns.ACTION_DIST_INPUTS]
        if recurrent:
            inputs, record[Columns.STATE_OUT] = inputs[:, 0], convert_to_numpy(outputs[Columns.STATE_OUT])
        if plain:
            sampled = loss.sample(inputs, module.action_space)
            log_probability = loss.log_probability(inputs, sampled, module.action_space)
        else:  # any other module may have its own distribution
            distribution = module.get_exploration_action_dist_cls().from_logits(inputs)
            sampled = distribution.sample()
            log_probability = distribution.logp(sampled)
        record[Columns.ACTIONS] = action = sampled.cpu().numpy()
        record[Columns.ACTION_LOGP] = log_probability.cpu().numpy()
        record[Columns.ACTION_DIST_INPUTS] = inputs.cpu().numpy()
        space = match.game.action_spaces[role]
        return to_bounds(action, space) if isinstance(space, Box) else action, record

    def _step(self, stream: Stream) -> dict[str, Record]:
        match, actions, records = stream.match, {}, {}
        central = [role for role in match.roles if getattr(self.module[role], "central", False)]
        state = match.game.state() if central else None
        for role in match.roles:
            actions[role], records[role] = self._act(role, stream, state)
        step = match.step(actions)
        terminated, truncated = stream.ends(step)
        state = match.game.state() if central else None
        for role, record in records.items():
            record[Columns.REWARDS] = step.rewards[role].astype(np.float32)
            record[Columns.NEXT_OBS] = match.seen(role)
            record[Columns.TERMINATEDS], record[Columns.TRUNCATEDS] = terminated, truncated
            if role in central:
                record[NEXT_STATE] = state
            if Columns.STATE_OUT in record:
                stream.states[role] = _emptied(self.module[role], record[Columns.STATE_OUT], terminated | truncated)
        if "decoder" in records:
            records["decoder"] |= _verdicts(step)
        if len(ended := step.ended()):
            metrics = match.game.metrics()
            returns = {role: metrics.get(f"{role}_return", metrics["return"])[ended].mean() for role in match.roles}
            self.metrics.log_dict({keys.EPISODE_AGENT_RETURN_MEAN: returns}, window=16)
            self.metrics.log_value(keys.EPISODE_RETURN_MEAN, sum(returns.values()), window=16)
        stream.go_on(step)
        return records


def _empty_memory(module: Any, games: int) -> Any:
    return combined([convert_to_numpy(module.get_initial_state())] * games, np.stack)


def _emptied(module: Any, memory: Any, where: Array) -> Any:
    """`memory`, begun anew in the games at the mask `where`."""
    if not where.any():
        return memory
    return combined([_empty_memory(module, 1), memory], lambda both: np.where(where, both[0].T, both[1].T).T)


def _verdicts(step: Step) -> Record:
    outcome, games = step.outcome, len(step.terminated)
    return {
        FLAGGED: outcome.error if step.errp is None else step.errp,
        JUDGED: np.ones(games, bool) if outcome.judged is None else outcome.judged,
        COST: np.zeros(games, np.float32) if outcome.cost is None else outcome.cost.astype(np.float32),
        ERROR: outcome.error,
    }
