"""A person who watches for flashes, seen through D features of the response to each."""

from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from coadapt._support.arrays import Array
from coadapt._support.settings import Positive, Probability
from coadapt.core.subject import Numbers, Subject, check_covariance


def _typical() -> "P300Subject":
    """Mean amplitude from 300 to 500 ms at eight electrodes, in microvolts."""
    sites = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    places = np.array([(0, 1), (-1, 0), (0, 0), (1, 0), (0, -1), (-1.2, -1.6), (0, -2), (1.2, -1.6)])
    nearness = np.exp(-((places[:, None] - places) ** 2).sum(2) / (2 * 1.5**2))
    # Every flash evokes a visual response at the back of the head. A target adds a centro-parietal P300.
    visual = np.exp(-((places - (0, -2)) ** 2).sum(1) / 2)
    p300 = 6.5 * np.exp(-((places - (0, -0.6)) ** 2).sum(1) / 2)
    return P300Subject(
        features=sites,
        target=visual + p300,
        nontarget=visual,
        covariance=4.0**2 * (0.6 * nearness + 0.4 * np.eye(8)),
        source={"description": "synthetic: eight electrodes, middling skill"},
    )


def _neurosim() -> "P300Subject":
    """The values of NeuroSim 0.1.0: a fixed pattern of amplitude 1.5 in white noise of s.d. 1."""
    return P300Subject(
        features=tuple(f"channel {i}" for i in range(8)),
        target=1.5 * np.array([0.3, 0.5, 0.8, 1.0, 1.0, 0.8, 0.5, 0.3]),
        nontarget=np.zeros(8),
        covariance=np.eye(8),
        refractory_depth=0,
        source={"description": "synthetic: NeuroSim's pattern and noise, with no refractory effect"},
    )


class P300Subject(Subject):
    """Responses to target and non-target flashes as two Gaussian clouds of D features.

    The P300 is `target - nontarget`. A target flash t seconds after the last one evokes the share
    1 - refractory_depth exp(-t / refractory_seconds) of it.
    """

    paradigm: ClassVar[str] = "p300"
    synthetic: ClassVar = {"typical": _typical, "neurosim": _neurosim}

    features: tuple[str, ...]
    """D names."""
    target: Numbers
    """(D,): the mean response of the rested, untrained person to a flash of the symbol meant."""
    nontarget: Numbers
    """(D,): the mean response to any other flash."""
    covariance: Numbers
    """(D, D): flash-to-flash variability."""
    reach: float = Field(default=0.5, ge=0, le=1000)
    """The share by which full attention enlarges the P300."""
    refractory_depth: Probability = 0.8
    """The share of the P300 that would be lost with no time at all between two target flashes."""
    refractory_seconds: Positive = 0.4
    """The time constant with which the P300 recovers."""

    @property
    def separation(self) -> float:
        """d': the Mahalanobis distance between the two responses. One flash's AUC is Phi(d' / sqrt 2)."""
        p300 = self.target - self.nontarget
        return float(np.sqrt(p300 @ np.linalg.solve(self.covariance, p300)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (size := len(self.features)):
            raise ValueError("a subject needs at least one feature")
        self._expect_shapes(target=(size,), nontarget=(size,), covariance=(size, size))
        check_covariance(self.covariance)
        if (np.abs([self.target, self.nontarget]) > 1e6 * np.sqrt(np.diag(self.covariance))).any():
            raise ValueError("its arrays reach over a million times the noise: give them all in one unit")
        return self

    def relative(self, factor: float, turn: Callable[[Array], Array]) -> Self:
        return self.replace(target=self.nontarget + factor * (self.target - self.nontarget) @ turn(self.covariance))
