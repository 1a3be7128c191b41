"""The game of docs/own_game.md: the user looks at one of four flickering targets, and the decoder says which."""

import numpy as np
from gymnasium.spaces import Box, Discrete
from pydantic import Field

from coadapt.games import Game, GameOptions, Layout, Outcome

TARGETS, LIMIT = 4, 10
ONE_HOT = np.eye(TARGETS)


class SSVEPOptions(GameOptions):  # each field is a scenario key
    trials: int = Field(default=100, ge=1, le=10_000)
    """Trials in an episode. One step is one trial."""
    response: float = Field(default=2.0, ge=0, le=LIMIT)
    """The untrained person's response at the target's frequency, in noise standard deviations."""


class SSVEP(Game):
    name = "ssvep_v0"
    paradigm = "motor_imagery"  # only the subject's reach and fatigue are used
    score = "accuracy"
    default_decoder = "refit_lda"
    Options = SSVEPOptions

    def __init__(self, num_envs=1, **options):
        super().__init__(num_envs, **options)
        self.max_steps = self.options.trials
        self.action_spaces = {"user": Box(-1, 1, (1,)), "decoder": Discrete(TARGETS)}  # attention; a target
        self.layouts = {
            "user": Layout(fatigue=(1, 0, 1, "fatigue built by effort")),
            "decoder": Layout(signal=(TARGETS, -LIMIT, LIMIT, "the power at each target's frequency")),
        }

    def allocate(self):
        self.pipeline.start(self.num_envs, TARGETS, self.rng, scale=1)
        self.truth, self.hits = np.zeros((2, self.num_envs), int)
        self.signal = np.zeros((self.num_envs, TARGETS))

    def begin(self, rows):
        self.hits[rows] = 0
        self.truth[rows] = self.rng.integers(TARGETS, size=len(rows))
        self.signal[rows] = self.natural(self.truth[rows]) + self.rng.normal(size=(len(rows), TARGETS))

    def natural(self, targets):
        return self.options.signal_gain * self.options.response * ONE_HOT[targets]

    def transition(self, modulation, action):
        right = action == self.truth
        self.hits += right

        self.truth = self.rng.integers(TARGETS, size=self.num_envs)
        natural = self.natural(self.truth)
        attention = 1 if modulation is None else 1 + modulation
        mean = self.pipeline.apply(self.body.strength * attention * natural, expectation=natural)
        self.signal = mean + self.rng.normal(size=mean.shape)
        return Outcome(reward=right.astype(float), error=~right)

    def parts(self, role):
        return {"fatigue": self.body.fatigue} if role == "user" else {"signal": self.signal.clip(-LIMIT, LIMIT)}

    def task_metrics(self):
        return {"accuracy": self.hits / np.maximum(self.steps, 1)}

    def oracle(self, role):
        return self.truth.copy() if role == "decoder" else np.ones((self.num_envs, 1))

    def describe(self):
        return f"target {self.truth[0]}, {self.hits[0]} of {self.steps[0]} right"

    def draw(self, canvas):
        canvas.text((20, 30), self.describe())
        for target, power in enumerate(self.signal[0]):
            canvas.box(80 + 130 * target, 340, 90, -40 * power, "gold" if target == self.truth[0] else "grey")
