"""Slow changes of the signal. Equations and defaults are those of Dhia (2026), section 5."""

from typing import Annotated

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Draws, Rows
from coadapt._support.settings import Magnitude, Probability, TimeConstant, checked
from coadapt.signals.model import Context, SignalModel, over_time


class ElectrodeDrift(SignalModel):
    """Rising impedance attenuates each channel (equations 4 and 5).

    out = in / max(1 + rate t + e, 0.01), with e ~ N(0, noise^2) for each channel and step.
    """

    @checked
    def __init__(self, rate: Magnitude = 0.001, noise: Magnitude = 0.01) -> None:
        self.rate = rate
        self.noise = noise

    def apply(self, signal: Array, context: Context) -> Array:
        impedance = self.noise * context.normal(*context.shape)
        impedance += 1 + self.rate * context.time
        return signal / over_time(np.maximum(impedance, 0.01), signal)


class Fatigue(SignalModel):
    """Time on task weakens the source, on all channels alike (equations 6 and 7). A night's rest undoes it.

    out = in clip(1 - depth (1 - exp(-t / tau)) + e, 0.01, 1), with e ~ N(0, noise^2) for each step.
    """

    lasting, at_source = False, True

    @checked
    def __init__(self, depth: Probability = 0.3, tau: TimeConstant = 100.0, noise: Magnitude = 0.02) -> None:
        self.depth = depth
        self.tau = tau
        self.noise = noise

    def apply(self, signal: Array, context: Context) -> Array:
        factor = 1 + self.depth * np.expm1(context.time / -self.tau)
        factor += self.noise * context.normal(len(signal), 1)
        return signal * over_time(factor.clip(0.01, 1.0), signal)


class FeatureShift(SignalModel):
    """A steady slide plus sudden jumps that add up (equation 8).

    out = in + scale (rate t + sum of jumps). A jump comes with `probability` at each step, and moves
    every channel by its own draw from N(0, size^2).
    """

    @checked
    def __init__(
        self,
        rate: Annotated[float, Field(ge=-1e6, le=1e6)] = 0.0001,
        probability: Probability = 0.01,
        size: Magnitude = 0.5,
    ) -> None:
        self.rate = rate
        self.probability = probability
        self.size = size

    def start(self, context: Context) -> None:
        self._jumps = np.zeros(context.shape, np.float32)

    def reset(self, rows: Rows, context: Context) -> None:
        self._jumps[rows] = 0

    def apply(self, signal: Array, context: Context) -> Array:
        (rows,) = (context.rng.random(len(signal)) < self.probability).nonzero()
        if len(rows):
            self._jumps[rows] += self.size * context.normal(len(rows), context.shape[1])
        return signal + over_time(context.scale * (self._jumps + self.rate * context.time), signal)


class RandomWalk(SignalModel):
    """Each channel's level wanders: out = in + scale w, and w takes a N(0, size^2) step each time."""

    @checked
    def __init__(self, size: Magnitude = 0.05) -> None:
        self.size = size

    def start(self, context: Context) -> None:
        self._context = context
        self._level = np.zeros(context.shape, np.float32)
        self._steps = Draws(self._draw, self._level.size)

    def _draw(self, steps: int) -> Array:
        return self.size * self._context.normal(steps, *self._context.shape)

    def reset(self, rows: Rows, context: Context) -> None:
        self._level[rows] = 0

    def apply(self, signal: Array, context: Context) -> Array:
        self._level += self._steps()
        return signal + over_time(context.scale * self._level, signal)
