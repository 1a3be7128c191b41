"""An RLlib env runner that plays a whole batch of games with array operations."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from gymnasium.spaces import Box
from ray.rllib.core.columns import Columns
from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner
from ray.rllib.utils import metrics as keys

from coadapt._support.arrays import Array
from coadapt.core.agents.policy import to_bounds
from coadapt.core.game import Step
from coadapt.core.match import Match
from coadapt.rllib import loss
from coadapt.rllib.module import NEXT_STATE, STATE, ActorCritic

Record = dict[str, Array]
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

    _matches: Sequence[Match] = ()
    """One for each subject."""

    def roll_out(self, steps: int, steps_so_far: int = 0) -> Rollout:
        """At least `steps` env steps with the present policies. `steps_so_far` keeps a resumed run's games new."""
        task = self.config.env_config["task"]
        with torch.no_grad():
            if not self._matches:
                self._matches = task.matches(task.training.num_envs)
                for index, match in enumerate(self._matches):
                    self._begin(match, [task.seed, self.worker_index or 0, steps_so_far, index])
            games = sum(match.game.num_envs for match in self._matches)
            records = [_side_by_side([self._step(match) for match in self._matches]) for _ in range(-(-steps // games))]
        columns: dict[str, Record] = defaultdict(dict)
        for role, first in records[0].items():
            for name in first:
                columns[role][name] = np.stack([record[role][name] for record in records])
        steps = len(records) * games
        self.metrics.log_value(keys.NUM_ENV_STEPS_SAMPLED, steps, reduce="sum")
        self.metrics.log_value(keys.NUM_ENV_STEPS_SAMPLED_LIFETIME, steps, reduce="lifetime_sum", with_throughput=True)
        return Rollout(dict(columns), steps)

    def _begin(self, match: Match, entropy: list[int]) -> None:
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
            actions = {role: self._act(role, match.obs[role], match)[0] for role in match.roles}
            for _ in range(length // len(groups)):
                if len(ended := match.step(actions).ended()):
                    match.restart(ended)
            match.restart(rows)

    def _act(self, role: str, obs: Array, match: Match) -> tuple[Array, Record]:
        """An action for the game, and its record. The record keeps it unclipped, as its probability needs."""
        module, batch = self.module[role], {Columns.OBS: torch.from_numpy(obs)}
        if isinstance(module, ActorCritic):
            inputs = module._forward(batch)[Columns.ACTION_DIST_INPUTS]
            sampled = loss.sample(inputs, module.action_space)
            log_probability = loss.log_probability(inputs, sampled, module.action_space)
        else:  # any other module may have its own distribution
            inputs = module.forward_exploration(batch)[Columns.ACTION_DIST_INPUTS]
            distribution = module.get_exploration_action_dist_cls().from_logits(inputs)
            sampled = distribution.sample()
            log_probability = distribution.logp(sampled)
        record = {
            Columns.OBS: obs,
            Columns.ACTIONS: sampled.numpy(),
            Columns.ACTION_LOGP: log_probability.numpy(),
            Columns.ACTION_DIST_INPUTS: inputs.numpy(),
        }
        space = match.game.action_spaces[role]
        return to_bounds(sampled.numpy(), space) if isinstance(space, Box) else sampled.numpy(), record

    def _step(self, match: Match) -> dict[str, Record]:
        game, actions, records = match.game, {}, {}
        for role in match.roles:
            actions[role], records[role] = self._act(role, match.obs[role], match)
        central = [role for role in match.roles if getattr(self.module[role], "central", False)]
        state = game.state() if central else None
        step = match.step(actions)
        for role, record in records.items():
            record[Columns.REWARDS] = step.rewards[role].astype(np.float32)
            record[Columns.NEXT_OBS] = match.obs[role]
            record[Columns.TERMINATEDS], record[Columns.TRUNCATEDS] = step.terminated, step.truncated
        if state is not None:
            states = {STATE: state, NEXT_STATE: game.state()}
            for role in central:
                records[role] |= states
        if "decoder" in records:
            records["decoder"] |= _verdicts(step)
        if len(ended := step.ended()):
            metrics = game.metrics()
            returns = {role: metrics.get(f"{role}_return", metrics["return"])[ended].mean() for role in match.roles}
            self.metrics.log_dict({keys.EPISODE_AGENT_RETURN_MEAN: returns}, window=16)
            self.metrics.log_value(keys.EPISODE_RETURN_MEAN, sum(returns.values()), window=16)
            match.restart(ended)
        return records


def _side_by_side(parts: list[dict[str, Record]]) -> dict[str, Record]:
    """One step of several matches, as that of one batch."""
    if len(parts) == 1:
        return parts[0]
    return {
        role: {name: np.concatenate([part[role][name] for part in parts]) for name in record}
        for role, record in parts[0].items()
    }


def _verdicts(step: Step) -> Record:
    outcome, games = step.outcome, len(step.terminated)
    return {
        FLAGGED: outcome.error if step.errp is None else step.errp,
        JUDGED: np.ones(games, bool) if outcome.judged is None else outcome.judged,
        COST: np.zeros(games, np.float32) if outcome.cost is None else outcome.cost.astype(np.float32),
        ERROR: outcome.error,
    }
