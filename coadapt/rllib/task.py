"""What a trainer is asked to train, and with which settings. Nothing here needs Ray."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.cohort import STRENGTHS, sample_cohort
from coadapt.core.game import ROLES, Game
from coadapt.core.match import Match, state_space
from coadapt.rllib.recalling import RecallingMatch
from coadapt.rllib.settings import Training


@dataclass(frozen=True)
class Task:
    """A game, the agents that stay fixed in it, and the settings. It travels to Ray's workers whole."""

    game: type[Game]
    options: Mapping[str, Any] = field(default_factory=dict)
    fixed: Mapping[str, Any] = field(default_factory=dict)
    """The agent in each role that is not trained."""
    training: Training = field(default_factory=Training)
    seed: int = 0
    cohort: Sequence[Any] = ()
    """Subjects who share each batch equally, in place of the one in `options`. It needs the batched sampler."""

    @property
    def learners(self) -> list[str]:
        """The roles to train. Each is also the id of its policy."""
        return [role for role in ROLES if role not in self.fixed]

    def _games(self, num_envs: int) -> Iterator[Game]:
        for options in [{**self.options, "subject": subject} for subject in self.cohort] or [dict(self.options)]:
            yield self.game(num_envs, **options)

    def match(self, num_envs: int) -> Match:
        """New games, with the fixed agents seated. Of a cohort, the first subject plays."""
        return self._seat(next(self._games(num_envs)))

    def _seat(self, game: Game) -> Match:
        fixed = copy.deepcopy(dict(self.fixed))
        return RecallingMatch(game, fixed, self.training.days > 1) if self.training.memory else Match(game, fixed)

    def visitors(self, num_envs: int, rng: np.random.Generator) -> Match:
        """New games with one of the cohort, or with the subject. With `new_subjects`, a new relative plays."""
        options = dict(self.options)
        if self.cohort:
            options["subject"] = self.cohort[int(rng.integers(len(self.cohort)))]
        if self.training.new_subjects:
            strength = float(np.exp(rng.uniform(*np.log(STRENGTHS))))
            (options["subject"],) = sample_cohort(
                self.game.paradigm,
                1,
                strength=(strength, strength),
                similarity=self.training.similarity,
                like=options.get("subject", "typical"),
                seed=int(rng.integers(2**63)),
            )
        return self._seat(self.game(num_envs, **options))

    def matches(self, num_envs: int) -> list[Match]:
        """At least `num_envs` new games, in one match for each subject."""
        games = list(self._games(-(-num_envs // max(len(self.cohort), 1))))
        shapes = {tuple((game.layouts[r].size, str(game.action_spaces[r])) for r in self.learners) for game in games}
        if len(shapes) > 1:
            raise CoadaptError("One policy cannot serve this cohort. Give subjects with the same features and classes.")
        return [self._seat(game) for game in games]

    def state_size(self) -> int:
        """The length of the game's `state()`."""
        return int(state_space(next(self._games(1))).shape[0])

    def observation_scale(self, role: str) -> tuple[Array, Array]:
        """The mean and standard deviation of what `role` observes while the learners play at random."""
        seated = dict.fromkeys(self.learners, "random") | copy.deepcopy(dict(self.fixed))
        seen = []
        for game in self._games(16):
            match = Match(game, seated)
            match.reset(self.seed)
            for _ in range(300):
                seen.append(match.obs[role])
                step = match.step({})
                if len(ended := step.ended()):
                    match.restart(ended)
        obs = np.concatenate(seen)
        # A value that random play barely moves may move far under a trained policy.
        return obs.mean(axis=0), np.maximum(obs.std(axis=0), 0.1)

    def configure(self, config: Any, networks: Mapping[str, Any] | None = None) -> Any:
        """Give an RLlib `AlgorithmConfig` the environment, runners and seed, and a policy for each learner.

        Each policy gets its role's learning rate, and its `RLModuleSpec` from `networks` or else RLlib's default.
        """
        from ray.rllib.algorithms.ppo import PPOConfig
        from ray.rllib.core.rl_module.multi_rl_module import MultiRLModuleSpec

        from coadapt.rllib.algorithm import BatchedPPOConfig
        from coadapt.rllib.env import TaskEnv, own_policy
        from coadapt.rllib.replaying import fit

        if self.cohort:
            if not isinstance(config, BatchedPPOConfig):
                raise CoadaptError("Only the batched sampler mixes a cohort. Use a trainer with BatchedPPOConfig.")
            self.matches(1)  # so that a mistake is raised here, and not inside a runner
        if self.training.has_visitors:
            if not isinstance(config, BatchedPPOConfig):
                raise CoadaptError(
                    "Only the batched sampler has new_subjects and days. Use a trainer such as joint_ppo."
                )
            if self.training.days > 1 and not self.options.get("carry_drift"):
                raise CoadaptError(f"training.days={self.training.days} needs carry_drift=true: set that as well.")
            self.visitors(1, np.random.default_rng(self.seed))
        if self.training.memory and not isinstance(config, PPOConfig):
            raise CoadaptError("Only PPO trains recurrent networks here. Leave training.memory at 0, or use joint_ppo.")
        if networks is not None:
            config.rl_module(rl_module_spec=MultiRLModuleSpec(rl_module_specs=dict(networks)))
        own = {"user": self.training.user_lr, "decoder": self.training.decoder_lr}
        rates = {role: config.overrides(lr=own[role]) for role in self.learners if own[role] is not None}
        config = (
            config.environment(TaskEnv, env_config={"task": self}, disable_env_checking=True)
            .env_runners(num_env_runners=self.training.runners)
            .fault_tolerance(env_runner_health_probe_timeout_s=0.2)  # every batch waits this long for a lost runner
            .multi_agent(policies=self.learners, policy_mapping_fn=own_policy)
            .rl_module(algorithm_config_overrides_per_module=rates)
            .training(lr=self.training.lr)
            .debugging(seed=self.seed, log_sys_usage=False)  # or every stop would wait for the thread that logs it
        )
        fit(config, self)
        return config
