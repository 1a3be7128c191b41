"""A critic that learns the user's satisfaction from error potentials, and the PPO learner that it pays.

Satisfaction s is never observed. The critic has a prior q = P(s | signal, action), and the detector's two
rates give the likelihood of its verdict e. The prior is fitted by maximising

    P(e | signal, action) = q P(e | s) + (1 - q) P(e | not s),

which needs no label, and the decoder is paid by the posterior P(s | signal, action, e). A detector that
says nothing gives no gradient, so then nothing is learned.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any

import torch
from gymnasium.spaces import Box, Discrete
from ray.rllib.core import COMPONENT_OPTIMIZER
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from torch.nn.functional import logsigmoid, one_hot

from coadapt._support.errors import CoadaptError
from coadapt.core.agents.memory import recall_size
from coadapt.core.agents.policy import output_size
from coadapt.rllib.evidence import PERFECT, Evidence, calibration_evidence
from coadapt.rllib.learner import BatchedPPOLearner
from coadapt.rllib.module import ActorCritic, RecurrentActorCritic, actor_critic, device_of, network
from coadapt.rllib.sampler import COST, ERROR, FLAGGED, JUDGED, Record
from coadapt.rllib.settings import Training

_REPLAY = "satisfaction_replay"
"""The buffer's key in a checkpoint."""
_CALIBRATION_LR, _MOST_STEPS, _PATIENCE = 0.01, 300, 20
"""The fit to a calibration: Adam's rate, its steps at most, and those that it waits for a better held-out loss."""


class SatisfactionActorCritic(ActorCritic):
    """Adds the prior, whose logit is network(signal) . code(action). It starts at one half everywhere."""

    def setup(self) -> None:
        super().setup()
        size = output_size(self.action_space) * (2 if isinstance(self.action_space, Box) else 1)
        recalled = recall_size(self.action_space) if self.model_config.get("memory") else 0
        self.observed = self.observation_space.shape[0] - recalled
        self.satisfaction = network([self.observed, *self.model_config["hidden"], 1 + size], 0.0)

    def prior(self, obs: torch.Tensor, actions: torch.Tensor) -> torch.Tensor:
        """The logit of P(satisfied | signal, action)."""
        space = self.action_space
        if isinstance(space, Box):
            code = [actions.clip(-1, 1), actions.clip(-1, 1).square()]
        elif isinstance(space, Discrete):
            code = [one_hot(actions.long(), int(space.n))]
        else:
            code = [one_hot(part.long(), int(n)) for part, n in zip(actions.T, space.nvec, strict=True)]
        return (self.satisfaction(obs) * torch.cat([obs.new_ones(len(obs), 1), *code], dim=1)).sum(dim=1)

    def tensors(self, evidence: Evidence) -> list[torch.Tensor]:
        """The columns of `evidence`, on this module's device."""
        return [torch.as_tensor(column, device=device_of(self)) for column in evidence]

    def surprise(self, obs: torch.Tensor, actions: torch.Tensor, likelihood: torch.Tensor) -> torch.Tensor:
        """The mean of -log P(verdict | signal, action), which the prior is fitted to lower."""
        logit = self.prior(obs, actions)
        return -(torch.stack([logsigmoid(logit), logsigmoid(-logit)], dim=1) + likelihood).logsumexp(dim=1).mean()

    def calibrate(self, most: Evidence, rest: Evidence) -> None:
        """Fit the prior to both parts, for as many steps as a fit to `most` takes to predict `rest` best.

        Fitted to the end on a few trials, it would be so sure of itself that no verdict could correct it.
        """
        first, held_out = copy.deepcopy(self.satisfaction.state_dict()), self.tensors(rest)
        least, best = math.inf, 0
        for step in self._descent(most, _MOST_STEPS):
            with torch.no_grad():
                least, best = min((least, best), (self.surprise(*held_out).item(), step))
            if step - best >= _PATIENCE:
                break
        self.satisfaction.load_state_dict(first)
        for _ in self._descent(Evidence.joined([most, rest]), best):
            pass

    def _descent(self, evidence: Evidence, steps: int) -> Iterator[int]:
        """Yields the steps so far, before the first and after each."""
        optimizer, columns = torch.optim.Adam(self.satisfaction.parameters(), _CALIBRATION_LR), self.tensors(evidence)
        yield 0
        for step in range(steps):
            _lower(self.surprise(*columns), optimizer)
            yield step + 1


class RecurrentSatisfactionActorCritic(SatisfactionActorCritic, RecurrentActorCritic):
    """The actor and its value remember. The prior does not."""


def _lower(loss: torch.Tensor, optimizer: torch.optim.Optimizer) -> None:
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()


def satisfaction_actor_critic(training: Training) -> RLModuleSpec:
    """The spec of a decoder that `SatisfactionLearner` can train."""
    cls = RecurrentSatisfactionActorCritic if training.memory else SatisfactionActorCritic
    return RLModuleSpec(cls, model_config=actor_critic(training).model_config)


class SatisfactionLearner(BatchedPPOLearner):
    """Pays the decoder with the critic's posterior, in place of the game's reward.

    `learner_config_dict` holds `critic_lr`, and `warm_up`: the env steps for which true labels stand in for
    the detector. With `reward="task"` there is no detector, and the verdicts are those of a perfect one.

    It may also hold `calibration`, the cued trials of each class that the critic starts from, and `replay`, the
    latest judged actions that the critic goes on being fitted to. With both, the calibration is replayed as well.
    """

    def build(self) -> None:
        if self._is_built:
            return
        task, own = self.config.env_config["task"], self.config.learner_config_dict
        games = [match.game for match in task.matches(1)]
        game, trials, self._room = games[0], own.get("calibration", 0), own.get("replay", 0)
        if game.name.startswith("coadapt/"):
            raise CoadaptError(f"{game.name} has no error potentials to learn from. Train it with baseline_ppo.")
        self._pay = game.verdict_rewards
        self._rates = PERFECT if game.detector is None else (game.detector.caught, game.detector.passed)
        _check_sizes(trials, self._room, task.learners)
        blocks = [calibration_evidence(each, trials) for each in games] if trials else []
        self._cued = [Evidence.joined(parts) for parts in zip(*blocks, strict=True)]
        self._replay: list[Evidence] = []  # none before the first verdict, and then one
        super().build()
        if self._cued:
            self.module["decoder"].unwrapped().calibrate(*self._cued)

    def get_state(self, components: Any = None, *, not_components: Any = None, **kwargs: Any) -> dict[str, Any]:
        state: dict[str, Any] = super().get_state(components, not_components=not_components, **kwargs)
        if self._room and COMPONENT_OPTIMIZER in state:  # and not each time that the runners ask for weights
            state[_REPLAY] = [list(part) for part in self._replay]
        return state

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state(state)
        if self._room and _REPLAY in state:
            self._replay = [Evidence(*columns) for columns in state[_REPLAY]]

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
        module = self.module[role].unwrapped()
        seen, taken = columns[Columns.OBS][judged][:, : module.observed], columns[Columns.ACTIONS][judged]
        told, rates = (ERROR, PERFECT) if labelled else (FLAGGED, self._rates)
        evidence = Evidence.of(seen, taken, columns[told][judged], rates)
        obs, actions, likelihood = module.tensors(evidence)
        with torch.no_grad():  # before the fit, or the prior would already hold these verdicts
            satisfied = torch.sigmoid(module.prior(obs, actions) + likelihood[:, 0] - likelihood[:, 1]).cpu().numpy()
        self._fit(module, evidence)
        rewards[judged] += satisfied * self._pay[0] + (1 - satisfied) * self._pay[1]

        error = columns[ERROR][judged]  # for the log alone
        accuracy = {
            "critic_accuracy": (satisfied < 0.5) == error,
            "detector_accuracy": columns[FLAGGED][judged] == error,
        }
        self.metrics.log_dict({name: float(right.mean()) for name, right in accuracy.items()}, key=role, window=1)
        return rewards

    def _fit(self, module: Any, evidence: Evidence) -> None:
        """A buffer gets as many steps as one batch would, on larger minibatches, so `critic_lr` means the same."""
        new = len(evidence.obs)
        splits = max(1, new // (self.config.minibatch_size or new))
        if self._room:
            played = Evidence.joined([*self._replay, evidence])
            self._replay = [played.rows(slice(-self._room, None))]
            evidence = Evidence.joined([*self._cued, played])
        obs, actions, likelihood = module.tensors(evidence)
        # Adam would blow the rounding errors of a gradient that should be zero up to full steps.
        if torch.allclose(likelihood[:, 0], likelihood[:, 1]):
            return
        optimizer = self.get_optimizer("decoder", "satisfaction")
        for _ in range(self.config.num_epochs):
            for rows in torch.randperm(len(obs), device=obs.device).tensor_split(splits):
                _lower(module.surprise(obs[rows], actions[rows], likelihood[rows]), optimizer)


def _check_sizes(calibration: int, replay: int, learners: Sequence[str]) -> None:
    if calibration and not 2 <= calibration <= 10_000:
        raise CoadaptError(f"calibration={calibration} is not possible: give 0, or 2 to 10,000 trials of each class.")
    if not 0 <= replay <= 1_000_000:
        raise CoadaptError(f"replay={replay} is not possible: give 0 to 1,000,000 judged actions.")
    if (calibration or replay) and "decoder" not in learners:
        raise CoadaptError("calibration and replay change nothing unless the decoder learns: leave them at 0.")
