"""The settings of a training run. Nothing here needs Ray."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from coadapt._support.settings import Count, NonNegative, Positive, Probability, Settings
from coadapt.core.game import MAX_GAMES, ROLES

Width = Annotated[int, Field(ge=1, le=4096)]


class Training(Settings):
    """The `[training]` table of a scenario."""

    steps: Count = 200_000
    """Environment steps in all. A run ends with the batch that reaches them."""
    learn: Literal["both", "user", "decoder"] = "both"
    """Who is trained. The other side is the scenario's fixed agent."""
    lr: Positive = 3e-3
    """Adam's learning rate."""
    user_lr: Positive | None = None
    """The user's own learning rate, in place of `lr`."""
    decoder_lr: Positive | None = None
    """The decoder's own learning rate, in place of `lr`."""
    gamma: Probability = 0.7
    """Discount. The user is paid a step late, so `gamma` times `gae_lambda` must stay well above 0."""
    gae_lambda: Probability = 0.8
    """Generalised advantage estimation's lambda."""
    entropy: NonNegative = 0.0
    """Weight of the entropy bonus."""
    exploration: Positive = 0.4
    """A continuous action's first standard deviation. At RLlib's 1, a new user would be at full effort."""
    batch: int = Field(default=2048, ge=2, le=1_000_000)
    """Environment steps between updates."""
    minibatch: Count = 512
    """Samples in one gradient step."""
    epochs: Count = 4
    """Passes over each batch."""
    hidden: Annotated[tuple[Width, ...], BeforeValidator(lambda v: [v] if isinstance(v, int) else v)] = (64, 64)
    """Widths of the hidden layers, for actor and critic alike. `[]` is a linear policy."""
    memory: int = Field(default=0, ge=0, le=1024)
    """Above 0, actor and critic each get [a recurrent layer](recurrent.md) of this width."""
    days: int = Field(default=1, ge=1, le=1000)
    """Sittings in one training episode, after which new people come. More than 1 needs `carry_drift`."""
    new_subjects: bool = False
    """Train each episode on a new relative of the subject, and never on the subject itself."""
    similarity: Probability = 0.9
    """With `new_subjects`: the cosine between a relative's patterns and the subject's."""
    num_envs: int = Field(default=256, ge=1, le=MAX_GAMES)
    """Games that one sampler plays side by side."""
    runners: int = Field(default=0, ge=0, le=1024)
    """Sampler processes. With 0 the sampler runs beside the learner, which is fastest for cheap games."""
    snapshots: int = Field(default=20, ge=1, le=1000)
    """How many times a run evaluates its pair, logs it and saves a checkpoint."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.batch < max(self.minibatch, self.num_envs * max(self.runners, 1)):
            raise ValueError(
                f"batch={self.batch} is not possible: it should be at least minibatch ({self.minibatch}) and "
                f"the number of games ({self.num_envs * max(self.runners, 1)})"
            )
        if not self.new_subjects and self.similarity != type(self).model_fields["similarity"].default:
            raise ValueError(f"similarity={self.similarity} changes nothing unless new_subjects=true: set that as well")
        return self

    @property
    def has_visitors(self) -> bool:
        """Whether the players are replaced after each training episode."""
        return self.new_subjects or self.days > 1

    @property
    def learners(self) -> tuple[str, ...]:
        return ROLES if self.learn == "both" else (self.learn,)

    def ppo_settings(self) -> dict[str, Any]:
        """These settings as arguments of RLlib's `PPOConfig.training`."""
        return {
            "gamma": self.gamma,
            "lambda_": self.gae_lambda,
            "train_batch_size_per_learner": self.batch,
            "minibatch_size": self.minibatch,
            "num_epochs": self.epochs,
            "entropy_coeff": self.entropy,
            "use_kl_loss": False,  # clipping alone keeps the updates small
            "vf_clip_param": float("inf"),  # RLlib's 10 would silence the critic wherever it is most wrong
        }
