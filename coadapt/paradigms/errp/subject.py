"""A person who sees a device go wrong, seen through C channels of T samples of their EEG."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from coadapt._support.settings import Positive, Probability
from coadapt.core.subject import Numbers, Subject, check_covariance


def _typical() -> "ErrPSubject":
    """Cz in microvolts. The latencies are those of Xavier Fidêncio et al. (2025); all else is assumed."""
    times = np.arange(205) / 256
    peaks = ((0.200, 0.016, 5.0), (0.252, 0.016, -7.0), (0.348, 0.035, 8.0))
    template = sum(size * np.exp(-0.5 * ((times - at) / width) ** 2) for at, width, size in peaks)
    alpha = np.exp(-times / 0.2) * np.cos(2 * np.pi * 10 * times)
    return ErrPSubject(
        channels=("Cz",),
        sampling_rate=256,
        template=np.atleast_2d(template),
        covariance=np.array([[8.0**2]]),
        autocorrelation=0.65 * np.exp(-times / 0.08) + 0.25 * alpha + 0.1 * (times == 0),
        source={"description": "synthetic: three peaks at Cz, in slow, alpha and white background activity"},
    )


class ErrPSubject(Subject):
    """The error potential as a template in stationary Gaussian background EEG. The body's fields are not used."""

    paradigm: ClassVar[str] = "errp"
    synthetic: ClassVar = {"typical": _typical}

    channels: tuple[str, ...]
    """C names."""
    sampling_rate: Positive
    """In hertz."""
    template: Numbers
    """(C, T): the response to an error less that to a correct outcome, over the time that a detector sees."""
    covariance: Numbers
    """(C, C): of the background EEG at one sample."""
    autocorrelation: Numbers
    """(T,): of the background EEG, from lag 0, where it is 1. All channels share it."""
    jitter: float = Field(default=0.02, ge=0, le=10)
    """The standard deviation of the response's latency, in seconds."""
    error_rate: Probability = 0.2
    """The share of errors at which the response has the size of `template`."""
    habituation: float = Field(default=0.6, ge=0, lt=1)
    """The share of a rare error's response that is lost when every outcome is an error."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count, samples = len(self.channels), self.autocorrelation.size
        if count < 1 or samples < 2:
            raise ValueError("a subject needs at least one channel and two samples")
        self._expect_shapes(template=(count, samples), covariance=(count, count), autocorrelation=(samples,))
        check_covariance(self.covariance)
        lags = np.abs(np.arange(samples)[:, None] - np.arange(samples))
        if not np.isclose(self.autocorrelation[0], 1) or np.linalg.eigvalsh(self.autocorrelation[lags])[0] < -1e-6:
            raise ValueError(
                "'autocorrelation' should start at 1 and be positive semidefinite, as a biased estimate is"
            )
        if (np.abs(self.template).max(axis=1) > 1e6 * np.sqrt(np.diag(self.covariance))).any():
            raise ValueError("its arrays reach over a million times the noise: give them all in one unit")
        return self
