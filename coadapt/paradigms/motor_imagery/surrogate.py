"""A motor-imagery subject whose trials come from a bank of generated epochs, and how to make one."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from coadapt._support.errors import CoadaptError, require
from coadapt.core.subject import Numbers
from coadapt.paradigms.motor_imagery.subject import LOG_POWER_RESTING, MotorImagerySubject, class_manifold
from coadapt.recordings.csp import CSPDecoder
from coadapt.recordings.surrogate.model import Surrogate


class SurrogateSubject(MotorImagerySubject):
    """A trial is its class's pattern plus one of that class's `residuals`, in place of Gaussian noise.

    `covariance` only sets the units of the features.
    """

    stored_as: ClassVar[str] = "motor_imagery_surrogate"

    residuals: Numbers
    """(K, N, D): the features of N generated epochs of each class, less the class's pattern."""

    @model_validator(mode="after")
    def _bank_fits(self) -> Self:
        if self.residuals.ndim != 3 or not self.residuals.size or self.residuals.shape[2] != len(self.features):
            raise ValueError(f"'residuals' has shape {self.residuals.shape}, and should be (classes, trials, features)")
        if (np.abs(self.residuals) > 1e6 * np.sqrt(np.diag(self.covariance))).any():
            raise ValueError("'residuals' reach over a million times the noise: give all arrays in one unit")
        return self


FEWEST_EPOCHS = 20


def as_subject(surrogate: Surrogate, per_class: int = 1000, *, seed: int = 0) -> SurrogateSubject:
    """A motor-imagery subject whose trials are the CSP log variances of `per_class` generated epochs a class.

    The spatial filters are fitted to as many other generated epochs.
    """
    if per_class < FEWEST_EPOCHS:
        raise CoadaptError(f"{per_class} epochs of each class are too few for a subject: give {FEWEST_EPOCHS} or more.")
    origin, count = surrogate.origin, len(surrogate.origin.classes)
    trials = surrogate.generate(per_class, seed=seed)
    decoder = CSPDecoder(trials.data, trials.labels, 2 * count)
    trials = surrogate.generate(per_class, seed=seed ^ 1)
    features = decoder.features(trials.data)
    bank = np.array([features[trials.labels == label] for label in range(count)])
    patterns, size = bank.mean(axis=1), features.shape[1]
    residuals = bank - patterns[:, None]
    covariance = require("sklearn.covariance", "data").empirical_covariance(residuals.reshape(-1, size))
    covariance += 1e-9 * np.eye(size)
    return SurrogateSubject(
        classes=origin.classes,
        features=tuple(f"CSP {number}" for number in range(1, size + 1)),
        patterns=patterns,
        covariance=covariance,
        manifold=class_manifold(patterns, covariance),
        resting=np.full(size, LOG_POWER_RESTING),
        residuals=residuals,
        source={
            "description": f"{per_class} epochs of each class from a {surrogate.settings.variant} surrogate",
            "files": list(origin.files),
            "method": {"band": list(origin.band), "window": list(origin.window), **surrogate.settings.model_dump()},
        },
    )
