"""A person who imagines walking, seen through C electrodes on the dura."""

from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from coadapt._support.arrays import Array
from coadapt._support.settings import Positive, Probability
from coadapt.core.subject import Numbers, Subject


def _typical() -> "ECoGSubject":
    """Two grids of 4 x 8 electrodes, 6 mm apart, on either side of the midline of a sphere of 80 mm."""
    side, front = (v.ravel() for v in np.meshgrid([-26, -20, -14, -8, 8, 14, 20, 26], np.arange(21, -22, -6)))
    across, along = side / 80, front / 80
    positions = 80 * np.c_[np.sin(across), np.cos(across) * np.sin(along), np.cos(across) * np.cos(along)]

    def patch(lateral: float, anterior: float, width: float) -> Array:
        """A bell on each hemisphere, with a peak of 1. All three are in mm."""
        bell = np.exp(-((np.abs(side) - lateral) ** 2 + (front - anterior) ** 2) / (2 * width**2))
        return np.asarray(bell / bell.max())

    # The leg area lies at the midline. Beta desynchronises over a wide area, and high gamma rises in a small one.
    beta, gamma, none = np.log(0.6) * patch(8, -3, 12), np.log(1.4) * patch(8, -3, 7), np.zeros(64)
    arm = patch(26, -3, 7)
    return ECoGSubject(
        positions=positions,
        walk=np.array([beta, gamma]),
        displeasure=np.array([np.log(0.8) * patch(17, 18, 12), np.log(1.2) * patch(17, 18, 7)]),
        manifold=np.array([[beta, none], [none, gamma], [np.log(0.6) * arm, none], [none, np.log(1.4) * arm]]),
        source={"description": "synthetic: 64 epidural electrodes over both motor cortices"},
    )


class ECoGSubject(Subject):
    """Changes of power in the beta and the high-gamma band, as natural logarithms of a ratio, at C electrodes."""

    paradigm: ClassVar[str] = "ecog"
    synthetic: ClassVar = {"typical": _typical}

    positions: Numbers
    """(C, 3), in mm: right, front and up."""
    walk: Numbers
    """(2, C): what the untrained person's imagery of walking does."""
    displeasure: Numbers
    """(2, C): what it does to see the avatar disobey."""
    manifold: Numbers
    """(M, 2, C): the changes that the person can learn to add."""
    reach: float = Field(default=0.5, ge=0, le=1000)
    """The longest modulation, in rows of `manifold`."""
    fatigue_rate: Probability = 0.002
    recovery_rate: Probability = 0.002
    amplitude: Positive = 30.0
    """The root mean square of the resting signal, in microvolts."""
    coherence_mm: Positive = 6.0
    """The distance over which the correlation of two electrodes falls to 1 / e."""
    fluctuation: float = Field(default=0.15, ge=0, le=2)
    """The standard deviation of the log power's slow, unmeant changes."""
    reaction_seconds: float = Field(default=0.5, ge=0, le=60)
    """The mean time from a new instruction to a new intent. Each is drawn from half to one and a half times this."""
    lapse_share: float = Field(default=0.05, ge=0, le=0.9)
    """The share of the time in which the person neither imagines nor watches."""
    lapse_seconds: float = Field(default=2.0, ge=1, le=600)
    """The mean length of such a lapse."""
    day_level: float = Field(default=0.05, ge=0, le=2)
    """The standard deviation of the step that each resting log power takes overnight."""
    day_similarity: Probability = 0.98
    """The cosine between one day's pattern, of walking or of displeasure, and the next day's."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.positions.ndim != 2 or self.manifold.ndim != 3 or len(self.positions) < 2 or not len(self.manifold):
            raise ValueError("it needs (C, 3) positions of two or more electrodes, and an (M, 2, C) manifold")
        size, count = len(self.positions), len(self.manifold)
        self._expect_shapes(positions=(size, 3), walk=(2, size), displeasure=(2, size), manifold=(count, 2, size))
        return self

    def relative(self, factor: float, turn: Callable[[Array], Array]) -> Self:
        """Walking and displeasure are scaled and turned. What the person can learn to add stays."""
        distance = np.linalg.norm(self.positions[:, None] - self.positions, axis=2)
        change = factor * turn(np.exp(-distance / self.coherence_mm) + 1e-6 * np.eye(len(distance)))
        return self.replace(walk=self.walk @ change, displeasure=self.displeasure @ change)
