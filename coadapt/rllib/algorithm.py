"""RLlib's PPO on the batched sampler."""

from typing import Any

from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.core.columns import Columns
from ray.rllib.utils import metrics as keys

from coadapt._support.errors import CoadaptError
from coadapt.rllib.learner import BatchedPPOLearner
from coadapt.rllib.refusals import check_honoured
from coadapt.rllib.sampler import BatchedEnvRunner, Rollout


class BatchedPPOConfig(PPOConfig):
    """A `PPOConfig` whose algorithm samples batched games. It needs `Task.configure`.

    Unlike stock PPO, it honours a `gamma` or `lambda_` given for one module. What it cannot honour is refused.
    """

    def __init__(self, algo_class: type | None = None) -> None:
        super().__init__(algo_class=algo_class or BatchedPPO)
        self.env_runner_cls = BatchedEnvRunner
        self.num_env_runners = 0

    def validate(self) -> None:
        if not self.in_evaluation:  # which runs on RLlib's own sampler
            check_honoured(self)
        super().validate()
        for role, every in self.learner_config_dict.get("every", {}).items():
            if every < 1:
                raise CoadaptError(f"{role}_every={every} is not possible: give 1 or more batches.")
        if self.num_learners > 1:
            raise CoadaptError("BatchedPPO has one learner. Leave num_learners at 0.")

    def get_default_learner_class(self) -> type:
        return BatchedPPOLearner

    @property
    def learner_class(self) -> type:
        """A learner derived from RLlib's `PPOTorchLearner` keeps all its own methods, and gains those for rollouts."""
        own = super().learner_class
        if issubclass(BatchedPPOLearner, own):
            return BatchedPPOLearner
        return own if issubclass(own, BatchedPPOLearner) else type(own.__name__, (own, BatchedPPOLearner), {})


class BatchedPPO(PPO):
    """Samples arrays in place of episodes. Checkpoints, Tune and evaluation are RLlib's own."""

    @classmethod
    def get_default_config(cls) -> BatchedPPOConfig:
        return BatchedPPOConfig()

    def training_step(self) -> None:
        lifetime = (keys.ENV_RUNNER_RESULTS, keys.NUM_ENV_STEPS_SAMPLED_LIFETIME)
        steps_so_far = int(self.metrics.peek(lifetime, default=0))
        with self.metrics.log_time((keys.TIMERS, keys.ENV_RUNNER_SAMPLING_TIMER)):
            rollouts = self._sample(steps_so_far)
        if not rollouts:  # every runner failed, and RLlib is restarting them
            return
        with self.metrics.log_time((keys.TIMERS, keys.LEARNER_UPDATE_TIMER)):
            prepared = self.learner_group.foreach_learner(lambda learner: learner.prepare(rollouts, steps_so_far))
            results = self.learner_group.update(
                batch=next(iter(prepared)).get(),
                timesteps={keys.NUM_ENV_STEPS_SAMPLED_LIFETIME: self.metrics.peek(lifetime)},
            )
            self.metrics.aggregate(results, key=keys.LEARNER_RESULTS)
        recurrent = any(Columns.STATE_IN in columns for columns in rollouts[0].columns.values())
        # The runners keep a recurrent critic's state up to date, so they need its weights too.
        self.env_runner_group.sync_weights(
            from_worker_or_learner_group=self.learner_group, inference_only=not recurrent
        )

    def _sample(self, steps_so_far: int) -> list[Rollout]:
        runners = self.config.num_env_runners
        share = -(-self.config.total_train_batch_size // max(runners, 1))

        def sample(runner: Any) -> tuple[Rollout, Any]:
            return runner.roll_out(share, steps_so_far), runner.get_metrics()

        samples = self.env_runner_group.foreach_env_runner(sample, local_env_runner=not runners)
        self.metrics.aggregate([metrics for _, metrics in samples], key=keys.ENV_RUNNER_RESULTS)
        return [rollout for rollout, _ in samples]
