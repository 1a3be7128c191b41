"""Measures of how an encoder (the user) and a decoder change and fit together."""

import math

import numpy as np

from coadapt._support.arrays import Array


def change(before: Array, after: Array) -> float:
    """How far apart two policies' actions on the same observations are.

    For continuous actions it is the root-mean-square distance, and for choices the share that differ.
    """
    if before.dtype.kind == "f":
        return float(np.sqrt(np.square(after - before).sum(axis=1).mean()))
    return float((before != after).reshape(len(before), -1).any(axis=1).mean())


class Moments:
    """The covariance of samples that come a few at a time. Its memory does not grow with their number."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, intent: Array, signal: Array, output: Array) -> None:
        """Take in S samples: an (S, K) code of intent, the (S, D) signal and the decoder's output in that code."""
        samples = np.concatenate([intent, signal, output], axis=1, dtype=np.float64)
        if not self.count:
            # Measured from the first sample, a constant has a variance of exactly 0.
            self.codes, self._origin = intent.shape[1], samples[0].copy()
            self._sum, self._products = np.zeros(samples.shape[1]), np.zeros((samples.shape[1],) * 2)
        samples -= self._origin
        self.count += len(samples)
        self._sum += samples.sum(axis=0)
        self._products += samples.T @ samples

    def covariance(self) -> Array:
        mean = self._sum / self.count
        return self._products / self.count - np.outer(mean, mean)


class Channel:
    """A pair's play as a linear channel, fitted by least squares.

        signal = intent E + noise of covariance C,   output = signal W

    `encoder` is E, of shape (K, D). For classes, its rows are their centred mean patterns.
    """

    def __init__(self, moments: Moments) -> None:
        covariance, codes = moments.covariance(), moments.codes
        intent, signal, output = slice(codes), slice(codes, -codes), slice(-codes, None)
        self._count, self._intents = moments.count, covariance[intent, intent]
        self.encoder, _, self._rank, _ = np.linalg.lstsq(self._intents, covariance[intent, signal], rcond=1e-10)
        self._reads = np.linalg.lstsq(covariance[signal, signal], covariance[signal, output], rcond=1e-9)[0]
        self._noise = covariance[signal, signal] - self.encoder.T @ self._intents @ self.encoder
        self._precision = np.linalg.pinv(self._noise, rcond=1e-12, hermitian=True)

    def alignment(self) -> float:
        """The cosine between where the user writes and where the decoder reads, once noise is whitened.

        It is tr(E W) / sqrt(tr(E C^-1 E') tr(W' C W)): 1 when W is the matched filter C^-1 E', and 0 when the
        decoder reads nothing that the user writes. The length of E does not count.
        """
        writes, reads = self.encoder, self._reads
        size = np.trace(writes @ self._precision @ writes.T) * np.trace(reads.T @ self._noise @ reads)
        return float(np.trace(writes @ reads) / np.sqrt(size)) if size > 0 else 0.0

    def separability(self) -> float:
        """The root-mean-square distance of the intents' patterns from their centre, in noise standard deviations.

        For two equally likely classes it is d' / 2. What a fit to so many independent samples finds in pure
        noise is taken off. With too few samples to tell, or only one intent, it is NaN.
        """
        features = round(float(np.trace(self._precision @ self._noise)))
        if (spare := self._count - self._rank - features - 2) <= 0 or not self._rank:
            return math.nan
        square = (self._product(self.encoder, self.encoder) * spare - self._rank * features) / self._count
        return math.sqrt(max(square, 0))

    def turn(self, natural: "Channel") -> float:
        """The degrees between this encoder and the `natural` one, once the latter's noise is whitened."""
        ours, theirs = self.encoder, natural.encoder
        size = natural._product(ours, ours) * natural._product(theirs, theirs)
        if not size > 0:
            return math.nan
        return math.degrees(math.acos(np.clip(natural._product(ours, theirs) / math.sqrt(size), -1, 1)))

    def _product(self, one: Array, other: Array) -> float:
        """The inner product of two encoders' whitened patterns, averaged over the intents that occurred."""
        return float(np.trace(self._intents @ one @ self._precision @ other.T))
