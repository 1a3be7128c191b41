"""The speller's 6 x 6 matrix: its symbols and groups, the device's belief about them, and bit rates."""

from collections.abc import Callable, Sequence

import numpy as np

from coadapt._support.arrays import Array, Rows

SYMBOLS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
SIDE, SIZE, GROUPS = 6, 36, 12
COMMIT, SUGGESTED = 12, 13
"""The decoder's actions after 0 to 5, which flash a row, and 6 to 11, which flash a column."""
MEMBERS = np.r_[np.eye(SIDE).repeat(SIDE, axis=1), np.tile(np.eye(SIDE), SIDE)].astype(np.float32)
"""(12, 36): 1 where a group holds a symbol."""


def encode(text: str) -> Array:
    """The indices of the symbols in `text`. Case does not matter, and all else is skipped."""
    return np.array([SYMBOLS.index(symbol) for symbol in text.upper() if symbol in SYMBOLS], np.int64)


def prior_probabilities(prior: str | Sequence[float] | None) -> Array:
    """(36,): uniform, in proportion to weights, or to the counts in a sample of text plus one."""
    if isinstance(prior, str):
        weights = np.bincount(encode(prior), minlength=SIZE) + 1.0
    else:
        weights = np.ones(SIZE) if prior is None else np.array(prior) / max(prior)
    probabilities: Array = weights / weights.sum()
    return probabilities


def bits_per_symbol(accuracy: Array) -> Array:
    """Wolpaw's log2 36 + P log2 P + (1 - P) log2((1 - P) / 35), and 0 below chance."""
    right = np.maximum(accuracy, 1 / SIZE)
    wrong = 1 - right
    bits = right * np.log2(right * SIZE) + wrong * np.log2(np.maximum(wrong, 1e-300) * (SIZE / (SIZE - 1)))
    return np.maximum(bits, 0)


class Belief:
    """N posteriors over the symbols, under the calibrated response model or a decoder's own.

    If symbol s is meant, the model expects signal ~ N(a[s] p300, covariance). a[s] is 0 where s did not
    flash, and else `rested[s]`: 1 - depth decay^n, n flashes after s was last lit. So

        log posterior[s] += a[s] p300' inv(covariance) signal - (a[s] separation)^2 / 2

    All of this follows from the flashes and the signals. The symbol meant never enters.
    """

    def __init__(self, games: int, prior: Array, p300: Array, covariance: Array, depth: float, decay: float) -> None:
        weights = np.linalg.solve(covariance, p300)
        self._weights = weights[:, None].astype(np.float32)
        self._log_prior = np.log(np.maximum(prior / prior.max(), 1e-300)).astype(np.float32)
        self._half_square, self._decay, self._recovery = (
            np.array(value, np.float32) for value in (weights @ p300 / 2, decay, 1 - decay)
        )
        self._lit = np.r_[MEMBERS, np.zeros((1, SIZE), np.float32)]
        self._left = 1 - self._lit * np.float32(depth * decay)
        self._starts = SIZE * np.arange(games)
        self._sum = np.ones((SIZE, 1), np.float32)
        self._log = np.tile(self._log_prior, (games, 1))
        self.rested: Array = np.ones((games, SIZE), np.float32)
        """(N, 36): the share of its P300 that each symbol would evoke if it were meant and flashed next."""
        self.evidence: Callable[[Array], tuple[Array, Array]] | None = None
        """A decoder's `ResponseModel.evidence`, which then weighs the responses."""

    def clear(self, rows: Rows, priors: Array | None = None) -> None:
        """Turn to a new symbol at `rows`, with their own `priors` if given."""
        self._log[rows] = self._log_prior if priors is None else np.log(priors / priors.max(axis=1, keepdims=True))
        self.rested[rows] = 1

    def flash(self, groups: Array) -> Array:
        """Light one group in each game, or none for `COMMIT`, and return (N, 36) sizes a[s]."""
        sizes: Array = self._lit.take(groups, axis=0) * self.rested
        self.rested = np.minimum(self.rested * self._decay + self._recovery, self._left.take(groups, axis=0))
        return sizes

    def update(self, sizes: Array, signal: Array) -> None:
        """Weigh the (N, D) responses to a `flash`."""
        if self.evidence is None:
            log = self._log + sizes * (signal.dot(self._weights) - sizes * self._half_square)
        else:
            x, h = self.evidence(signal[:, None])
            log = self._log + (sizes * (x - sizes * h)).clip(-1e30, 1e30).astype(np.float32)
        self._log = log - self.pick(log, log.argmax(1))

    def pick(self, values: Array, symbols: Array) -> Array:
        """(N, 1): one symbol's entry in each row of `values`."""
        return values.take(self._starts + symbols)[:, None]

    def best(self) -> Array:
        """(N,): the most probable symbols. A tie goes to the first."""
        return self._log.argmax(1)

    def posterior(self) -> Array:
        """(N, 36)."""
        odds = np.exp(self._log)
        posterior: Array = odds / odds.dot(self._sum)  # much faster than a sum along short rows
        return posterior

    def suggested(self) -> Array:
        """(N,): the groups whose P300 size has the largest variance under the posterior."""
        expected = self.posterior() * self.rested
        groups: Array = ((expected * self.rested) @ MEMBERS.T - (expected @ MEMBERS.T) ** 2).argmax(1)
        return groups
