"""Names for the array shapes used throughout, and block-wise random draws."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Rows: TypeAlias = NDArray[np.intp]
"""Indices of some of the games in a batch."""
MANY = 2048
"""From this many normal draws on, Box and Muller's formula is quicker than NumPy's own method."""


class Draws:
    """Hands out one step's random numbers at a time from blocks drawn ahead.

    A call to the generator costs more than a small batch's arithmetic, so small batches draw
    many steps at once. `draw(steps)` returns an array with a leading axis of that length, and
    `size` is the count of numbers in one step.
    """

    def __init__(self, draw: Callable[[int], Array], size: int) -> None:
        self._draw = draw
        self._steps = max(1, min(256, 16384 // size))
        self._ready: list[Array] = []

    def __call__(self) -> Array:
        if not self._ready:
            self._ready = list(self._draw(self._steps))
        return self._ready.pop()


def normal(rng: np.random.Generator, *shape: int) -> Array:
    """Standard normal float32 draws."""
    size = math.prod(shape)
    if size < MANY:
        return rng.standard_normal(shape, dtype=np.float32)
    pairs = rng.random((2, (size + 1) // 2), dtype=np.float32)
    radius, angle = np.sqrt(-2 * np.log(1 - pairs[0])), 2 * np.pi * pairs[1]
    np.multiply(radius, np.cos(angle), out=pairs[0])
    np.multiply(radius, np.sin(angle), out=pairs[1])
    return pairs.ravel()[:size].reshape(shape)


def clamp(values: Array, low: float | Array, high: float | Array) -> Array:
    """`values.clip(low, high)`, for what runs at every step: on a small batch, `clip` takes three times as long."""
    return np.minimum(np.maximum(values, low), high)


def one_hot(index: Array, size: int) -> Array:
    """Rows of `size` float32 values. The index -1 gives a row of zeros."""
    return (index[..., None] == np.arange(size)).astype(np.float32)
