"""A person reduced to a matrix, for the game that has a closed form."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from coadapt._support.settings import Probability
from coadapt.core.subject import Numbers, Subject


def _synthetic(encoder: list[list[float]]) -> "LinearSubject":
    return LinearSubject(encoder=np.array(encoder), source={"description": "synthetic: a linear encoder"})


class LinearSubject(Subject):
    """K dimensions of intent, encoded in C channels. The closed form needs a body that never tires and reaches far."""

    paradigm: ClassVar[str] = "linear"
    synthetic: ClassVar = {
        "typical": lambda: _synthetic([[1.0]]),
        "matrix": lambda: _synthetic([[0.9, 0.2], [0.3, 0.4], [-0.4, 0.1]]),
    }

    encoder: Numbers
    """(C, K): the untrained person's gains."""
    reach: float = Field(default=2.0, ge=0, le=1000)
    """The largest change of `encoder`, as a Frobenius norm."""
    fatigue_rate: Probability = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.encoder.ndim != 2 or not 1 <= self.encoder.shape[1] <= len(self.encoder):
            raise ValueError("it needs a (C, K) encoder with at least as many channels C as dimensions K")
        self._expect_shapes(encoder=self.encoder.shape)
        return self
