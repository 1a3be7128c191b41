"""Calibrated spatial filters, one for each harmonic of each target, and the evidence behind them."""

from typing import NamedTuple

import numpy as np

from coadapt._support.arrays import Array, Rows, one_hot
from coadapt.paradigms.ssvep.flicker import HARMONICS
from coadapt.paradigms.ssvep.window import Window

WEAKEST = 0.3
"""The least response that a filter expects, over the noise in a trial. With none, its target could never be picked."""


def strongest(signal: Array, noise: Array, trials: Array) -> tuple[Array, Array, Array]:
    """The filter w with the most w' signal w at w' noise w = 1, the response's power, and the share that w gets.

    `signal` is the covariance of so many `trials` of response plus noise. Noise alone raises its largest eigenvalue
    and turns that one's vector. Both are undone as in the spiked covariance model.
    """
    channels = noise.shape[-1]
    ridge = 1e-5 * np.trace(noise, axis1=-2, axis2=-1).real / channels + 1e-100
    whitening = np.linalg.inv(np.linalg.cholesky(noise + ridge[..., None, None] * np.eye(channels)))
    values, vectors = np.linalg.eigh(whitening @ signal @ whitening.conj().mT)
    largest, ratio = values[..., -1], channels / trials
    middle = (largest + 1 - ratio) / 2
    stands_out = largest > (1 + np.sqrt(ratio)) ** 2
    power = np.maximum(middle - 1 + np.sqrt(np.maximum(middle**2 - largest, 0)) * stands_out, 1e-9)
    share = np.maximum(1 - ratio / power**2, 0) / (1 + ratio / power)
    return (whitening.conj().mT @ vectors[..., -1:])[..., 0], power, share


class Lesson(NamedTuple):
    """What some finished trials can teach. Each is scaled to a power of 1, so that no artifact outweighs the rest."""

    coefficients: Array
    scatter: Array
    products: Array
    blocks: Array

    @classmethod
    def of(cls, window: Window, rows: Rows) -> "Lesson":
        blocks, products = window.blocks[rows], window.products[rows]
        power = (np.trace(products, axis1=1, axis2=2) / blocks + 1e-100)[:, None, None]
        coefficients = window.coefficients[rows] / np.sqrt(power * blocks[:, None, None])
        return cls(coefficients, window.scatter(rows) / power[..., None], products / power, blocks)

    def some(self, which: Array) -> "Lesson":
        return Lesson(*(part[which] for part in self))


class Filters:
    """The filters of N streams, which begin alike, from labelled trials. With one stream, any number share it.

    They are complex, so they can follow a response that reaches the electrodes at different times, and they ask for no
    fixed phase at a trial's start.
    """

    def __init__(self, window: Window, labels: Array, streams: int = 1) -> None:
        self._targets = window.flicker.targets
        self._rest = bool((labels == self._targets).any())
        parts = np.array_split(np.arange(len(labels)), -(-len(labels) // 16))
        added = [[terms.sum(axis=0) for terms in self._terms(Lesson.of(window, at), labels[at])] for at in parts]
        sums = [np.sum(terms, axis=0)[None] for terms in zip(*added, strict=True)]
        self._calibrated = [*sums, *self._solve(*sums)]
        self._state = [values.repeat(streams, axis=0) for values in self._calibrated]

    def _terms(self, lesson: Lesson, labels: Array) -> list[Array]:
        """What each trial adds to the sums: three of its own target's, then three of the noise."""
        meant, vectors = one_hot(labels, self._targets).repeat(HARMONICS, axis=1).astype(float), lesson.coefficients
        signal = (meant[..., None] * vectors)[..., None] * vectors.conj()[:, :, None]
        blocks = lesson.blocks[:, None].astype(float)
        products = lesson.products * (1 - 1 / blocks)[..., None]
        return [signal, meant, meant * blocks, lesson.scatter, products, blocks - 1]

    @staticmethod
    def _solve(
        signal: Array, trials: Array, blocks: Array, scatter: Array, products: Array, freedom: Array
    ) -> list[Array]:
        """The filters, the usual power behind them in a block, and the response that a block adds."""
        filters, power, share = strongest(signal / trials[..., None, None], scatter / freedom[..., None, None], trials)
        usual = np.vecdot(filters, filters @ products).real / freedom
        return [filters, usual, np.maximum(power * share, WEAKEST) * trials / blocks]

    def forget(self, rows: Rows) -> None:
        """Return to the calibration."""
        for values, first in zip(self._state, self._calibrated, strict=True):
            values[rows] = first

    def learn(self, rows: Rows, lesson: Lesson, labels: Array, memory: float) -> None:
        """One trial for each stream at `rows`. Earlier ones fade over `memory` trials of each target.

        With the label -1 or rest, a trial teaches only the noise.
        """
        terms = self._terms(lesson, labels)
        kept = [1 - terms[1] / memory] * 3 + [1 - (lesson.blocks > 1) / (memory * self._targets)] * 3
        sums = [
            values[rows] * share.reshape(share.shape + (1,) * (term.ndim - share.ndim)) + term
            for values, share, term in zip(self._state, kept, terms, strict=False)
        ]
        for values, new in zip(self._state, [*sums, *self._solve(*sums)], strict=True):
            values[rows] = new

    def evidence(self, window: Window) -> Array:
        """(N, K): the log likelihood of each target against rest, if a response has a complex Gaussian amplitude."""
        filters, usual, response = self._state[-3:]
        # Against the trial's own power behind the filter, so that neither a gain nor an artifact looks like a response.
        present = np.vecdot(filters, filters @ window.products).real
        power = np.abs(np.vecdot(filters, window.coefficients)) ** 2 * usual / (present + 1e-100)
        expected = response * window.blocks[:, None]
        each = power * expected / (1 + expected) - np.log1p(expected) * (power > 0)
        return np.asarray(each.reshape(len(each), self._targets, HARMONICS).sum(axis=2))

    def posterior(self, evidence: Array) -> Array:
        """(N, K + 1), from equal priors. Rest is possible only if the calibration had some."""
        logs = np.c_[evidence, np.full(len(evidence), 0 if self._rest else -np.inf)]
        odds = np.exp(logs - logs.max(axis=1, keepdims=True))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))
