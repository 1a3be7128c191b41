"""Flat observations with named slices."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box

from coadapt._support.arrays import Array


class Part(NamedTuple):
    size: int
    low: float
    high: float
    meaning: str


class Layout:
    """The parts of a flat float32 vector, each given as `name=(size, low, high, meaning)`.

    `layout["signal"]` is a slice, so `obs[..., layout["signal"]]` picks that part.
    """

    def __init__(self, **parts: tuple[int, float, float, str]) -> None:
        self.parts = {name: Part(*part) for name, part in parts.items()}
        sizes = [part.size for part in self.parts.values()]
        ends = np.cumsum(sizes).tolist()
        self.slices = {name: slice(end - size, end) for name, size, end in zip(parts, sizes, ends, strict=True)}
        self.size: int = ends[-1]
        self.space = Box(
            np.repeat([part.low for part in self.parts.values()], sizes).astype(np.float32),
            np.repeat([part.high for part in self.parts.values()], sizes).astype(np.float32),
        )

    def __getitem__(self, name: str) -> slice:
        return self.slices[name]

    def pack(self, values: Mapping[str, Array]) -> Array:
        """A new (N, size) array from one (N,) or (N, ...) array for each part."""
        parts = [values[name] for name in self.slices]
        return np.concatenate([part.reshape(len(part), -1) for part in parts], axis=1, dtype=np.float32)
