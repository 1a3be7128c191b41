"""A person with an electrode array in motor cortex, seen through the spikes of U units."""

from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from coadapt._support.arrays import Array
from coadapt.core.subject import Numbers, Subject

FASTEST = 300.0
"""No unit fires above this many spikes a second."""


def _typical() -> "SpikeSubject":
    """96 units near 10 spikes a second, weakly tuned, in a manifold of six dimensions."""
    # A low-discrepancy sequence spreads the units' traits evenly, and alike in every NumPy release.
    traits = np.arange(1, 97) * np.sqrt([2, 3, 5, 7, 11])[:, None] % 1
    baseline = 4 * 5 ** traits[0]
    depth = np.sqrt(baseline) * (0.5 + 1.5 * traits[1])
    manifold = depth * np.array([wave(2 * np.pi * trait) for trait in traits[2:] for wave in (np.cos, np.sin)])
    return SpikeSubject(
        baseline=baseline,
        tuning=manifold[:2],
        manifold=manifold,
        source={"description": "synthetic: 96 cosine-tuned units"},
    )


class SpikeSubject(Subject):
    """U cosine-tuned Poisson units, and M directions in which their rates vary together.

    `reach` and `variability` are in rows of `manifold`. A row should be about as large as one of `tuning`.
    """

    paradigm: ClassVar[str] = "spikes"
    synthetic: ClassVar = {"typical": _typical}

    baseline: Numbers
    """(U,): spikes a second at rest."""
    tuning: Numbers
    """(2, U): the change in spikes a second when the untrained person means full speed along x or y."""
    manifold: Numbers
    """(M, U): the patterns, in spikes a second, that the person can learn to add."""
    variability: float = Field(default=0.2, ge=0, le=1000)
    """The standard deviation of unmeant activity along each row of `manifold`, in one bin."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        units, dimensions = self.baseline.size, len(np.atleast_2d(self.manifold))
        self._expect_shapes(baseline=(units,), tuning=(2, units), manifold=(dimensions, units))
        if not 2 <= dimensions <= units:
            raise ValueError("'manifold' needs at least two rows, and no more rows than there are units")
        if (
            self.baseline.min() < 0
            or max(np.abs(a).max() for a in (self.baseline, self.tuning, self.manifold)) > FASTEST
        ):
            raise ValueError(f"rates are in spikes a second: 'baseline' from 0, and nothing above {FASTEST:g}")
        return self

    def relative(self, factor: float, turn: Callable[[Array], Array]) -> Self:
        own = factor * turn(np.diag(np.maximum(self.baseline, 1e-3)))  # a Poisson unit's variance is its rate
        # The manifold grows with the tuning, and unmeant activity is measured in its rows.
        return self.replace(
            tuning=self.tuning @ own, manifold=self.manifold @ own, variability=self.variability / factor
        )
