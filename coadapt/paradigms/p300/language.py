"""A language model of characters: counts of n-grams, smoothed by Witten and Bell's rule."""

from collections.abc import Sequence

import numpy as np

from coadapt._support.arrays import Array

MOST_CONTEXT = 8


class LanguageModel:
    """The probability of the next of `size` characters, given up to `context` before it.

    If a history h was followed n(h) times in `texts`, by t(h) different characters and n(h c) times by c, then

        P(c | h) = (n(h c) + t(h) P(c | h without its oldest character)) / (n(h) + t(h))

    A history that never occurs passes the shorter one's answer on. Below the empty history, all are equally likely.
    """

    def __init__(self, texts: Sequence[Array], size: int, context: int) -> None:
        self.size, self.context = size, context
        # An n-gram is a number in base size + 1. The extra digit stands for a text's edge, which no n-gram crosses.
        joined = np.concatenate([[size], *(np.r_[text, size] for text in texts)]).astype(np.int64)
        codes, whole = np.zeros(len(joined), np.int64), np.ones(len(joined), bool)
        self._tables = []
        for back in range(context + 1):
            older = np.roll(joined, back)
            codes += older * (size + 1) ** back
            whole &= older != size
            grams, counts = np.unique(codes[whole], return_counts=True)
            self._tables.append((np.r_[grams, np.iinfo(np.int64).max], np.r_[counts, 0]))

    def probabilities(self, histories: Array) -> Array:
        """(N, size) for (N, context) characters, the newest last. `size` stands for what lies before a text's start."""
        probabilities = np.full((len(histories), self.size), 1 / self.size)
        codes = np.tile(np.arange(self.size), (len(histories), 1))
        for back, (grams, counts) in enumerate(self._tables):
            if back:
                codes += histories[:, -back, None].astype(np.int64) * (self.size + 1) ** back
            places = grams.searchsorted(codes)
            seen = counts[places] * (grams[places] == codes)
            kinds = np.maximum(np.count_nonzero(seen, axis=1, keepdims=True), 1)
            probabilities = (seen + kinds * probabilities) / (seen.sum(axis=1, keepdims=True) + kinds)
        return probabilities
