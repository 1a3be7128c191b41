"""Scoring the responses to flashes, and refitting that score. It needs no game: arrays in, arrays out."""

from abc import ABC, abstractmethod
from typing import Literal, Self

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt.paradigms.p300.matrix import MEMBERS, SIZE

Refit = Literal["none", "labels", "choices", "errp"]


class ResponseModel(ABC):
    """What N streams of flashes each expect of a response. A flash's size is the share of the P300 that it evokes."""

    @abstractmethod
    def evidence(self, features: Array) -> tuple[Array, Array]:
        """(N, F) values x and (N, 1) values h for (N, F, ...) responses.

        The log likelihood ratio of a size a against no P300 is a x - a^2 h.
        """

    @abstractmethod
    def refit(self, stream: int, features: Array, sizes: Array) -> None:
        """Learn from (F, ...) responses whose (F,) sizes are taken as known."""

    @abstractmethod
    def forget(self, streams: Rows) -> None:
        """Go back to the calibration."""


class GaussianModel(ResponseModel):
    """response ~ N(nontarget + size p300, covariance), refitted by least squares in which old flashes fade.

    A flash's weight falls by 1 - 1 / memory with each later one that is learned. The calibration counts as
    `memory` flashes of which a sixth were targets, and fades likewise. Its covariance also keeps the weight of
    2 D flashes for good, since a short memory cannot fill a D x D matrix.
    """

    def __init__(self, nontarget: Array, p300: Array, covariance: Array, streams: int = 1, memory: int = 500) -> None:
        self._origin, self._covariance, self._kept = nontarget, covariance, 1 - 1 / memory
        size = len(p300)
        # Sums of z z' with z = (1, size, response - origin) are all that least squares needs.
        lift = np.c_[np.eye(2), [np.zeros(size), p300]]
        self._first = memory * lift.T @ np.array([[6, 1], [1, 1]]) @ lift / 6
        self._first[2:, 2:] += memory * covariance
        self._first_fit = np.zeros(size), p300, np.linalg.solve(covariance, p300)
        self._sums = np.empty((streams, size + 2, size + 2))
        self._shift, self.p300, self._weights = np.empty((3, streams, size))
        self.forget(np.arange(streams))

    @classmethod
    def fitted(cls, features: Array, sizes: Array, streams: int = 1, memory: int = 500) -> Self:
        """Calibrated on (F, D) responses of known (F,) sizes. The covariance shrinks by D / (D + F) to its diagonal."""
        design = np.c_[np.ones(len(sizes)), sizes]
        means = np.linalg.lstsq(design, features)[0]
        residuals = features - design @ means
        count, size = residuals.shape
        covariance = residuals.T @ residuals / count
        # The floor serves a flat channel, and a score that tells the two kinds of flash apart without fail.
        total = features.var(axis=0)
        variances = np.where(total > 0, np.maximum(np.diag(covariance), 1e-3 * total), 1)
        covariance += size / (size + count) * (np.diag(variances) - covariance)
        np.fill_diagonal(covariance, variances)
        return cls(means[0], means[1], covariance, streams, memory)

    def evidence(self, features: Array) -> tuple[Array, Array]:
        weights = self._weights[:, None]
        centred = features - (self._origin + self._shift)[:, None]
        return np.vecdot(centred, weights), np.vecdot(self.p300[:, None], weights) / 2

    def refit(self, stream: int, features: Array, sizes: Array) -> None:
        flashes = np.c_[np.ones(len(sizes)), sizes, features - self._origin]
        weights = self._kept ** np.arange(len(sizes))[::-1]
        sums = self._sums[stream] = self._kept ** len(sizes) * self._sums[stream] + (weights * flashes.T) @ flashes
        means = np.linalg.lstsq(sums[:2, :2], sums[:2, 2:])[0]
        lasting = 2 * features.shape[1]
        covariance = (sums[2:, 2:] - sums[2:, :2] @ means + lasting * self._covariance) / (sums[0, 0] + lasting)
        self._shift[stream], self.p300[stream] = means
        self._weights[stream] = np.linalg.solve(covariance, means[1])

    def forget(self, streams: Rows) -> None:
        self._sums[streams] = self._first
        self._shift[streams], self.p300[streams], self._weights[streams] = self._first_fit


def flash_sizes(groups: Array, depth: float = 0.0, decay: float = 0.0) -> Array:
    """(F, 36): each flash's size if that symbol is meant, for the (F,) groups of one selection.

    It is 0 for a symbol that is not lit, and else 1 - depth decay^n, n flashes after the symbol was last lit.
    """
    lit, steps = MEMBERS[groups] > 0, np.arange(len(groups))[:, None]
    last = np.maximum.accumulate(np.where(lit, steps, -np.inf))
    sizes: Array = lit * (1 - depth * decay ** (steps - np.r_[np.full((1, SIZE), -np.inf), last[:-1]]))
    return sizes


class FlashReader:
    """Reads a symbol from the flashes of one selection, and then refits its `model` to them.

    `refit` says which symbol the flashes are taken to have meant: the one in `labels`, its own `choices` where their
    probability reaches `confidence`, or those that raised no `errp`. `depth` and `decay` are `flash_sizes`'s.
    """

    def __init__(
        self,
        model: ResponseModel,
        refit: Refit = "none",
        confidence: float = 0.9,
        depth: float = 0.0,
        decay: float = 0.0,
    ) -> None:
        self.model, self.refit, self.confidence, self._refractory = model, refit, confidence, (depth, decay)

    def posterior(self, features: Array, groups: Array) -> Array:
        """(N, 36): each stream's posterior from a uniform prior, after the same (F, ...) responses to (F,) groups."""
        sizes, (x, h) = flash_sizes(groups, *self._refractory), self.model.evidence(features[None])
        log = x @ sizes - h * (sizes**2).sum(axis=0)
        odds = np.exp(log - log.max(axis=1, keepdims=True))
        posterior: Array = odds / odds.sum(axis=1, keepdims=True)
        return posterior

    def learn(
        self,
        features: Array,
        groups: Array,
        typed: int,
        probability: float,
        label: int | None = None,
        flagged: bool | None = None,
        stream: int = 0,
    ) -> None:
        """After a selection, with the symbol meant and the detector's verdict where they are known."""
        symbol = {
            "none": None,
            "labels": label,
            "choices": typed if probability >= self.confidence else None,
            "errp": None if flagged or flagged is None else typed,
        }[self.refit]
        if symbol is not None and len(groups):
            self.model.refit(stream, features, flash_sizes(groups, *self._refractory)[:, symbol])
