"""A person who steers with the mu rhythm of both hand areas (Shin, Suma and He 2022)."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from coadapt._support.arrays import Array
from coadapt.core.subject import Numbers, Subject

SOURCES = ("left_x", "left_y", "right_x", "right_y")
"""The four mu sources, by hemisphere and by the axis of velocity that each encodes."""
_AXES = np.array([0, 1, 0, 1])
_ENCODINGS = {
    "classic": ([6, 6, -6, 6], [0.6, 0.6, -0.6, 0.6]),
    "centered": ([6, 6, -6, 6], [0, 0, 0, 0]),
    "perturbed": ([2, 7, -3, 7], [0, 0, 0, 0]),
}


def encode(velocity: Array, slopes: Array, offsets: Array) -> Array:
    """(..., 2) velocities as (..., 4) amplitudes: A = 1 / (1 + exp(slope (v - offset)))."""
    return 0.5 - 0.5 * np.tanh(0.5 * slopes * (velocity.take(_AXES, axis=-1) - offsets))


def _synthetic(encoding: str, snr: float = 2.0) -> "SMRSubject":
    slopes, offsets = map(np.array, _ENCODINGS[encoding])
    source = {"description": f"synthetic: the {encoding} encoding at a source SNR of {snr:g}"}
    return SMRSubject(slopes=slopes, offsets=offsets, snr=snr, source=source)


class SMRSubject(Subject):
    """Four sigmoids from the intended velocity to the amplitudes of the mu sources, in the order of `SOURCES`.

    Amplitudes run from 0 to 1, and `reach` is in the same unit. A step is a frame of 1/30 s.
    """

    paradigm: ClassVar[str] = "smr"
    synthetic: ClassVar = {
        "typical": partial(_synthetic, "perturbed", 1.0),
        **{name: partial(_synthetic, name) for name in _ENCODINGS},
    }

    slopes: Numbers
    """(4,): positive where moving right or up weakens the source."""
    offsets: Numbers
    """(4,): the velocity at which each amplitude is one half."""
    snr: float = Field(default=2.0, gt=0, le=1000)
    """The standard deviation of a mu source at amplitude 1, over that of one background source."""
    reach: float = Field(default=0.4, ge=0, le=1000)
    """How far the person can learn to move the four amplitudes."""
    fatigue_rate: float = Field(default=0.002, ge=0, le=1)
    """Share of the remaining strength that one frame at full effort uses up."""
    recovery_rate: float = Field(default=0.002, ge=0, le=1)
    """Share of the fatigue that passes in each frame."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._expect_shapes(slopes=(4,), offsets=(4,))
        return self

    def relative(self, factor: float, turn: Callable[[Array], Array]) -> Self:
        """The SNR is `factor` times this one's, and each source's sigmoid is steeper or flatter.

        Slopes are turned in units of their own size, so that a flat one is not swamped by a steep one. No
        calibration follows the turn, so here it changes the skill as well.
        """
        return self.replace(snr=factor * self.snr, slopes=self.slopes * turn(np.eye(4)).sum(axis=0))

    def amplitudes(self, velocity: Array) -> Array:
        """(..., 4) amplitudes for (..., 2) intended velocities of length 1 or less."""
        return encode(np.asarray(velocity), self.slopes, self.offsets)
