"""The two-learner game: a linear encoder, a linear decoder, and a cost whose minimum is known."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Magnitude
from coadapt.core.canvas import DECODER, DIM, GOOD, INK, PANEL, USER, Canvas
from coadapt.core.game import Game, GameOptions, Outcome
from coadapt.core.layout import Layout
from coadapt.paradigms.linear.subject import LinearSubject

MAX_GAIN = 4.0
"""The bound on each of the decoder's gains."""
LIMIT = 100.0
"""Signals and outputs saturate here."""
TOLERANCE = 0.25
"""The user sees a mistake when the squared error is above this, for each dimension of intent."""
TRAIL = 100
"""Steps that the picture remembers."""


class Equilibrium(NamedTuple):
    """The minimum of the cost, for each dimension of intent."""

    decoder: float
    """Every singular value of D. In the scalar game it is |D|."""
    encoder: float
    error: float
    cost: float


def equilibrium(decoder_penalty: float, encoder_penalty: float, signal_gain: float = 1.0) -> Equilibrium:
    """The minimum of (1 - g D E)^2 + lD D^2 + lE E^2. From lD lE = g^2 on, it is to stay silent."""
    root = float(np.sqrt(decoder_penalty * encoder_penalty))
    if root >= signal_gain:
        return Equilibrium(0.0, 0.0, 1.0, 1.0)
    miss = root / signal_gain
    product, ratio = (1 - miss) / signal_gain, encoder_penalty / root
    return Equilibrium((product * ratio) ** 0.5, (product / ratio) ** 0.5, miss**2, miss * (2 - miss))


def ridge(signal: Array, penalty: float) -> Array:
    """The D that minimises |I - D signal|^2 + penalty |D|^2, for (..., C, K) signals."""
    return np.linalg.solve(signal.mT @ signal + penalty * np.eye(signal.shape[-1]), signal.mT)


def _square(matrices: Array) -> Array:
    squares: Array = np.square(matrices).sum(axis=(1, 2))
    return squares


class LinearOptions(GameOptions):
    steps: int = Field(default=200, ge=1, le=1_000_000)
    """Steps in an episode."""
    decoder_penalty: float = Field(default=0.1, ge=1e-6, le=1000)
    """lD: what the pair pays for the decoder's squared gains."""
    encoder_penalty: float = Field(default=0.5, ge=1e-6, le=1000)
    """lE: what the pair pays for the encoder's squared gains."""
    noise: Magnitude = 0.0
    """White noise on each channel. For a linear decoder it acts as its square added to lD."""
    effort_cost: Magnitude = 0.0
    """What the user pays for one step at full effort. The closed form needs 0."""


class Linear(Game):
    """Each step sends K orthonormal intents at once, the columns of X. In the scalar game, X is +1 or -1.

        signal Y = pipeline(gain strength E X + noise), with E = the subject's encoder + modulation
        cost = |X - D Y|^2 + lD |D|^2 + lE |E|^2

    The actions are the modulation and D. Since X X' = I, a clean signal makes the first term |I - D E|^2 in
    every single step. So no policy, linear or not, can pay less than the closed form's minimum.
    """

    name = "linear_v0"
    paradigm = "linear"
    score = "payoff"
    default_decoder = "ridge"
    Options = LinearOptions
    render_fps = 10

    options: LinearOptions
    subject: LinearSubject

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        super().__init__(num_envs, **options)
        self.channels, self.dimensions = self.subject.encoder.shape
        self.expect_memory(500 + 300 * self.subject.encoder.size)
        self.max_steps = self.options.steps
        self.ridge_penalty = self.options.decoder_penalty + self.options.noise**2
        self.optimum = equilibrium(self.ridge_penalty, self.options.encoder_penalty, self.options.signal_gain)
        """The best constant gains, if there are no dynamics and the body can reach them."""
        size, frame = self.subject.encoder.size, self.dimensions**2
        self.action_spaces = {"user": Box(-1, 1, (size,)), "decoder": Box(-MAX_GAIN, MAX_GAIN, (size,))}
        self.layouts = {
            "user": Layout(
                intent=(frame, -1, 1, "(K, K): the intents that were last decoded, one in each column"),
                output=(frame, -LIMIT, LIMIT, "(K, K): what the decoder made of them"),
                decoder=(size, -MAX_GAIN, MAX_GAIN, "(K, C): the gains with which it did so"),
                fatigue=(1, 0, 1, "fatigue built by effort"),
            ),
            "decoder": Layout(signal=(size, -LIMIT, LIMIT, "(C, K): the channels, in one column for each intent")),
        }

    def allocate(self) -> None:
        games, natural = self.num_envs, self.subject.encoder
        self.pipeline.start(games, natural.size, self.rng, scale=np.sqrt(np.mean(natural**2)))
        self.truth, self._decoded, self._output = np.zeros((3, games, self.dimensions, self.dimensions))
        self.encoder, self.signal = np.zeros((2, games, *natural.shape))
        self.decoder = np.zeros((games, *natural.T.shape))
        self._totals = np.zeros((3, games))
        self._trail: list[Array] = []

    def _intents(self, games: int) -> Array:
        """Orthogonal matrices, uniformly distributed."""
        frames, triangle = np.linalg.qr(self.rng.standard_normal((games, self.dimensions, self.dimensions)))
        intents: Array = frames * np.copysign(1, triangle.diagonal(axis1=1, axis2=2))[:, None]
        return intents

    def _noisy(self, signal: Array) -> Array:
        if not self.options.noise:
            return signal
        noisy: Array = signal + self.rng.normal(0, self.options.noise / self.dimensions**0.5, signal.shape)
        return noisy

    def begin(self, rows: Rows) -> None:
        self.truth[rows], self.encoder[rows] = self._intents(len(rows)), self.subject.encoder
        signal = self._noisy(self.options.signal_gain * self.subject.encoder @ self.truth[rows])
        self.signal[rows] = signal.clip(-LIMIT, LIMIT)
        self._decoded[rows] = self._output[rows] = self.decoder[rows] = self._totals[:, rows] = 0
        if 0 in rows:
            self._trail = []

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        options, shape = self.options, self.encoder.shape
        self.decoder = action.reshape(self.decoder.shape).astype(float)
        self._decoded, self._output = self.truth, (self.decoder @ self.signal).clip(-LIMIT, LIMIT)
        error, own = _square(self._output - self.truth), options.decoder_penalty * _square(self.decoder)
        cost = error + own + options.encoder_penalty * _square(self.encoder)
        wrong = error > TOLERANCE * self.dimensions
        self._totals += [cost / self.dimensions, error / self.dimensions, ~wrong]
        self._trail = [*self._trail[1 - TRAIL :], np.stack([self.encoder[0], self.decoder[0].T])]

        self.truth = self._intents(self.num_envs)
        self.encoder = self.subject.encoder + (np.zeros(shape) if modulation is None else modulation.reshape(shape))
        meant = options.signal_gain * self.body.strength[..., None] * self.truth
        signal, expectation = self._noisy(self.encoder @ meant), None
        if self.pipeline.needs_expectation:  # the signal that these gains would decode as the intent
            expectation = (ridge(self.decoder.mT, options.encoder_penalty).mT @ meant).reshape(self.num_envs, -1)
        signal = self.pipeline.apply(signal.reshape(self.num_envs, -1), expectation)
        self.signal = signal.reshape(shape).clip(-LIMIT, LIMIT)
        return Outcome(-cost, wrong, cost=own)

    def parts(self, role: str) -> dict[str, Array]:
        if role == "decoder":
            return {"signal": self.signal}
        return {"intent": self._decoded, "output": self._output, "decoder": self.decoder, "fatigue": self.body.fatigue}

    def hidden(self) -> Array:
        return np.c_[super().hidden(), self.encoder.reshape(self.num_envs, -1)]

    def task_metrics(self) -> dict[str, Array]:
        cost, error, accuracy = self._totals / np.maximum(self.steps, 1)
        return {"payoff": 1 - cost, "cost": cost, "error": error, "accuracy": accuracy}

    def action_for(self, encoder: Array) -> Array:
        """The user's action that gives an (N, C, K) `encoder`, or comes as close as the body allows."""
        change = (encoder - self.subject.encoder).reshape(len(encoder), -1)
        action: Array = change / np.maximum(np.linalg.norm(change, axis=1, keepdims=True), max(self.body.reach, 1e-9))
        return action

    def oracle(self, role: str) -> Array:
        """The decoder fits its gains to the present intent. The user takes the optimum nearest its natural encoder."""
        if role == "decoder":
            gains: Array = self.truth @ ridge(self.signal, self.options.decoder_penalty)
            return gains.reshape(self.num_envs, -1).clip(-MAX_GAIN, MAX_GAIN)
        left, _, right = np.linalg.svd(self.subject.encoder, full_matrices=False)
        return self.action_for(np.tile(self.optimum.encoder * left @ right, (self.num_envs, 1, 1)))

    def _sizes(self, gains: Array) -> Array:
        """Root mean square singular values. Scalar gains keep their sign."""
        sizes: Array = gains[:, 0, 0] if self.channels == 1 else np.sqrt(_square(gains) / self.dimensions)
        return sizes

    def describe(self) -> str:
        encoder, decoder = self._sizes(np.stack([self.encoder[0], self.decoder[0].T]))
        return (
            f"step {self.steps[0]} of {self.max_steps}   E {encoder:.3f}   D {decoder:.3f}   "
            f"mean cost {self.task_metrics()['cost'][0]:.3f}   optimum {self.optimum.cost:.3f}"
        )

    def draw(self, canvas: Canvas) -> None:
        """The pair's path through the plane of gains, with the optima and the curve on which the error is 0."""
        trail = np.array([self._sizes(gains) for gains in self._trail]).reshape(-1, 2)
        best = np.array([self.optimum.encoder, self.optimum.decoder])
        span = max(2.0, 1.1 * best.max(), 1.1 * np.abs(trail).max(initial=0))

        def place(points: Any) -> Array:
            pixels: Array = np.array([320, 260]) + np.asarray(points) * [200, -200] / span
            return pixels

        canvas.text((320, 28), self.describe(), anchor="center")
        canvas.box(120, 60, 400, 400, PANEL)
        for axis, name, colour in zip(span * np.eye(2), "ED", (USER, DECODER), strict=True):
            canvas.line(place([-axis, axis]), DIM, 1)
            canvas.text(place(axis) + np.array([8, 10]), f"{name} = {span:.1f}", colour, 20)
        for sign in (1, -1):
            if (gain := self.options.signal_gain) * span**2 > 1:
                encoders = np.geomspace(1 / (gain * span), span, 40)
                canvas.line(place(sign * np.c_[encoders, 1 / (gain * encoders)]), DIM, 1)
            canvas.circle(place(sign * best), 9, GOOD, 2)
        canvas.text((10, 80), "optimum", GOOD, 20)
        canvas.text((10, 102), "no error", DIM, 20)
        canvas.text((10, 124), "the pair", INK, 20)
        canvas.line(place(trail), INK)
        if len(trail):
            canvas.circle(place(trail[-1]), 4, INK)
