"""The linear game's fixed decoder, and its two gradient learners."""

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Count, Magnitude, checked
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.paradigms.linear.game import MAX_GAIN, Linear, ridge


class RidgeDecoder(Agent):
    """Fixed gains: `gain` times the best reply to the natural encoder."""

    name = "ridge"
    roles = ("decoder",)
    plays = Linear
    game: Linear

    @checked
    def __init__(self, gain: Magnitude = 1.0) -> None:
        self.gain = gain

    def start(self) -> None:
        self.gains = np.zeros((self.game.num_envs, self.game.dimensions, self.game.channels))

    def forget(self, rows: Rows) -> None:
        best = ridge(self.game.options.signal_gain * self.game.subject.encoder, self.game.ridge_penalty)
        self.gains[rows] = (self.gain * best).clip(-MAX_GAIN, MAX_GAIN)

    def act(self, obs: Array) -> Array:
        return self.gains.reshape(len(obs), -1).copy()


def _due(game: Linear, every: int) -> Array:
    return np.asarray(game.steps % every == 0)[:, None, None]


class GradientDecoder(RidgeDecoder):
    """Starts as `ridge`, and descends the cost once in `every` steps.

        D <- D - 2 rate ((D Y - X) Y' + lD D)

    The user's move is decoded a step late. With `every=2` both learners wait for it, which makes them
    simultaneous gradient descent. Under `reward="errp"` there are no labels X, and D stays as it began.
    """

    name = "gradient_decoder"

    @checked
    def __init__(self, rate: Magnitude = 0.2, every: Count = 2, gain: Magnitude = 1.0) -> None:
        super().__init__(gain)
        self.rate = rate
        self.every = every

    def learn(self, feedback: Feedback) -> None:
        if feedback.label is not None:
            signal = feedback.obs.reshape(self.gains.mT.shape)
            slope = (self.gains @ signal - feedback.label) @ signal.mT + self.game.options.decoder_penalty * self.gains
            self.gains = (self.gains - 2 * self.rate * _due(self.game, self.every) * slope).clip(-MAX_GAIN, MAX_GAIN)


class GradientUser(Agent):
    """Starts as the natural user, and descends the cost once in `every` steps.

        E <- E - 2 rate (gain D' (output - X) X' + lE E)

    It knows the decoder's gains, stays within its reach, and does not weigh effort or fatigue.
    """

    name = "gradient_user"
    roles = ("user",)
    plays = Linear
    game: Linear

    @checked
    def __init__(self, rate: Magnitude = 0.2, every: Count = 2) -> None:
        self.rate = rate
        self.every = every

    def start(self) -> None:
        self.gains = np.zeros((self.game.num_envs, self.game.channels, self.game.dimensions))

    def forget(self, rows: Rows) -> None:
        self.gains[rows] = self.game.subject.encoder

    def act(self, obs: Array) -> Array:
        return self.game.action_for(self.gains)

    def learn(self, feedback: Feedback) -> None:
        game = self.game
        intent, output, decoder = (
            feedback.next_obs[:, game.layouts["user"][part]].reshape(game.num_envs, game.dimensions, -1)
            for part in ("intent", "output", "decoder")
        )
        slope = game.options.signal_gain * decoder.mT @ (output - intent) @ intent.mT
        wanted = self.gains - 2 * self.rate * _due(game, self.every) * (
            slope + game.options.encoder_penalty * self.gains
        )
        self.gains = game.subject.encoder + game.body.reach * game.action_for(wanted).reshape(wanted.shape)
