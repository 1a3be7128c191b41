"""A critic that learns the user's satisfaction from error potentials, and the PPO learner that it pays.

Satisfaction s is never observed. The critic has a prior q = P(s | signal, action), and the detector's two
rates give the likelihood of its verdict e. The prior is fitted by maximising

    P(e | signal, action) = q P(e | s) + (1 - q) P(e | not s),

which needs no label, and the decoder is paid by the posterior P(s | signal, action, e). A detector that
says nothing gives no gradient, so then nothing is learned.
"""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box, Discrete
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from torch.nn.functional import logsigmoid, one_hot

from coadapt._support.errors import CoadaptError
from coadapt.core.agents.policy import output_size
from coadapt.rllib.learner import BatchedPPOLearner
from coadapt.rllib.module import ActorCritic, actor_critic, network
from coadapt.rllib.sampler import COST, ERROR, FLAGGED, JUDGED, Record
from coadapt.rllib.settings import Training

_SURE = 1e-4
"""Likelihoods stay this far from 0, so that a perfect detector gives finite losses."""


class SatisfactionActorCritic(ActorCritic):
    """Adds the prior, whose logit is network(signal) . code(action). It starts at one half everywhere."""

    def setup(self) -> None:
        super().setup()
        size = output_size(self.action_space) * (2 if isinstance(self.action_space, Box) else 1)
        self.satisfaction = network([self.observation_space.shape[0], *self.model_config["hidden"], 1 + size], 0.0)

    def prior(self, obs: torch.Tensor, actions: torch.Tensor) -> torch.Tensor:
        """The logit of P(satisfied | signal, action)."""
        space = self.action_space
        if isinstance(space, Box):
            code = [actions.clip(-1, 1), actions.clip(-1, 1).square()]
        elif isinstance(space, Discrete):
            code = [one_hot(actions.long(), int(space.n))]
        else:
            code = [one_hot(part.long(), int(n)) for part, n in zip(actions.T, space.nvec, strict=True)]
        return (self.satisfaction(obs) * torch.cat([torch.ones(len(obs), 1), *code], dim=1)).sum(dim=1)


def satisfaction_actor_critic(training: Training) -> RLModuleSpec:
    """The spec of a decoder that `SatisfactionLearner` can train."""
    return RLModuleSpec(SatisfactionActorCritic, model_config=actor_critic(training).model_config)


class SatisfactionLearner(BatchedPPOLearner):
    """Pays the decoder with the critic's posterior, in place of the game's reward.

    `learner_config_dict` holds `critic_lr`, and `warm_up`: the env steps for which true labels stand in for
    the detector. With `reward="task"` there is no detector, and the verdicts are those of a perfect one.
    """

    def build(self) -> None:
        game = self.config.env_config["task"].match(1).game
        if game.name.startswith("coadapt/"):
            raise CoadaptError(f"{game.name} has no error potentials to learn from. Train it with baseline_ppo.")
        self._pay = game.verdict_rewards
        self._rates = (1.0, 1.0) if game.detector is None else (game.detector.caught, game.detector.passed)
        super().build()

    def configure_optimizers_for_module(self, module_id: str, config: Any = None) -> None:
        module = self.module[module_id].unwrapped()
        if not isinstance(module, SatisfactionActorCritic):
            return super().configure_optimizers_for_module(module_id, config)
        own = set(module.satisfaction.parameters())
        self.add_adam(module_id, [p for p in module.parameters() if p not in own], config.lr)
        rate = config.learner_config_dict["critic_lr"]
        self.add_adam(module_id, list(module.satisfaction.parameters()), rate, "satisfaction")

    def rewards(self, role: str, columns: Record, steps_so_far: int) -> Any:
        if role != "decoder":
            return super().rewards(role, columns, steps_so_far)
        judged = columns[JUDGED]
        rewards = -columns[COST]
        if not judged.any():
            return rewards
        labelled = steps_so_far < self.config.learner_config_dict["warm_up"]
        caught, passed = (1.0, 1.0) if labelled else self._rates
        flagged = columns[ERROR if labelled else FLAGGED][judged]
        # Columns: the log likelihood of each verdict if the user was satisfied, and if not.
        likelihood = np.where(flagged[:, None], [1 - passed, caught], [passed, 1 - caught]).clip(_SURE, 1)
        evidence = torch.from_numpy(np.log(likelihood, dtype=np.float32))
        obs, actions = (torch.from_numpy(columns[name][judged]) for name in (Columns.OBS, Columns.ACTIONS))
        module = self.module[role].unwrapped()
        with torch.no_grad():  # before the fit, or the prior would already hold these verdicts
            satisfied = torch.sigmoid(module.prior(obs, actions) + evidence[:, 0] - evidence[:, 1]).numpy()
        self._fit(module, obs, actions, evidence)
        rewards[judged] += satisfied * self._pay[0] + (1 - satisfied) * self._pay[1]

        error = columns[ERROR][judged]  # for the log alone
        accuracy = {
            "critic_accuracy": (satisfied < 0.5) == error,
            "detector_accuracy": columns[FLAGGED][judged] == error,
        }
        self.metrics.log_dict({name: float(right.mean()) for name, right in accuracy.items()}, key=role, window=1)
        return rewards

    def _fit(self, module: Any, obs: torch.Tensor, actions: torch.Tensor, evidence: torch.Tensor) -> None:
        # Adam would blow the rounding errors of a gradient that should be zero up to full steps.
        if torch.allclose(evidence[:, 0], evidence[:, 1]):
            return
        optimizer = self.get_optimizer("decoder", "satisfaction")
        for rows in self.minibatches(len(obs), self.config):
            logit = module.prior(obs[rows], actions[rows])
            joint = torch.stack([logsigmoid(logit), logsigmoid(-logit)], dim=1) + evidence[rows]
            optimizer.zero_grad()
            (-joint.logsumexp(dim=1).mean()).backward()
            optimizer.step()
