"""The targets' frequencies and the blocks in which EEG arrives: what a device knows before any calibration."""

from dataclasses import dataclass

import numpy as np

from coadapt._support.arrays import Array

BLOCKS_A_SECOND = 4
HARMONICS = 3
"""How many a subject has and the spatial filters read, the flicker's own frequency included."""


@dataclass(frozen=True)
class Flicker:
    """K targets. Classes and actions count them from 0, and K stands for rest and for waiting."""

    frequencies: tuple[float, ...]
    sfreq: float

    @property
    def targets(self) -> int:
        return len(self.frequencies)

    @property
    def names(self) -> tuple[str, ...]:
        return (*(f"{hertz:g} Hz" for hertz in self.frequencies), "rest")

    @property
    def block(self) -> int:
        """The samples in a block."""
        return int(self.sfreq / BLOCKS_A_SECOND + 1e-6)

    @property
    def block_seconds(self) -> float:
        return self.block / self.sfreq

    def blocks(self, seconds: float) -> int:
        """The nearest number of blocks, and at least one."""
        return max(1, int(seconds * BLOCKS_A_SECOND + 0.5))

    def hertz(self, harmonics: int = HARMONICS) -> Array:
        """(K, H)."""
        return np.outer(self.frequencies, np.arange(1, harmonics + 1))

    def carriers(self, samples: Array, harmonics: int = HARMONICS) -> Array:
        """(K, H, T): exp(2 pi i h f t) at these samples. A harmonic that the sampling rate cannot hold is 0."""
        hertz = self.hertz(harmonics)[..., None]
        return np.asarray(np.exp(2j * np.pi * hertz * samples / self.sfreq) * (hertz < self.sfreq / 2))
