"""The EEG of the present trial, as a device gathers it block by block."""

from typing import Self

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt.paradigms.ssvep.flicker import HARMONICS, Flicker


class Window:
    """N trials of up to `limit` blocks. Games and replays fill one, and it is all that a decoder reads."""

    def __init__(self, flicker: Flicker, count: int, channels: int, limit: int) -> None:
        self.flicker, self.limit = flicker, limit
        self.blocks = np.zeros(count, np.intp)
        """(N,): how many each trial has so far."""
        self._samples = np.zeros((count, limit, channels, flicker.block), np.float32)
        self.coefficients = np.zeros((count, flicker.targets * HARMONICS, channels), complex)
        """The sum over blocks of each harmonic's Fourier coefficient."""
        self.products = np.zeros((count, channels, channels))
        """The sum over blocks of the channels' products. In both sums each block has lost its mean."""
        carriers = flicker.carriers(np.arange(flicker.block)).reshape(-1, flicker.block)
        self._carriers = np.ascontiguousarray(carriers.conj().T).view(float)
        self._turns = flicker.carriers(flicker.block * np.arange(limit)).reshape(-1, limit).conj().T

    @classmethod
    def of(cls, flicker: Flicker, eeg: Array) -> Self:
        """Filled with the whole blocks of (N, C, T) trials."""
        count, channels, samples = eeg.shape
        window = cls(flicker, count, channels, samples // flicker.block)
        for start in flicker.block * np.arange(window.limit):
            window.push(np.arange(count), eeg[..., start : start + flicker.block])
        return window

    def clear(self, rows: Rows) -> None:
        self.blocks[rows] = self.coefficients[rows] = self.products[rows] = 0

    def push(self, rows: Rows, block: Array) -> None:
        """Add a (C, samples) block to each trial at `rows`."""
        places, centred = self.blocks[rows], block - block.mean(axis=2, keepdims=True, dtype=float)
        self._samples[rows, places] = block
        self.coefficients[rows] += (centred @ self._carriers).view(complex).mT * self._turns[places, :, None]
        self.products[rows] += centred @ centred.mT
        self.blocks[rows] += 1

    def latest(self) -> Array:
        """(N, C, samples): the last block."""
        return np.asarray(self._samples[np.arange(len(self.blocks)), self.blocks - 1])

    def eeg(self, rows: Rows, blocks: int) -> Array:
        """(rows, C, T): the first `blocks` of trials that have so many, in microvolts."""
        samples = self._samples[rows, :blocks].swapaxes(1, 2)
        return np.asarray(samples.reshape(*samples.shape[:2], blocks * self.flicker.block), float)

    def scatter(self, rows: Rows) -> Array:
        """(rows, K H, C, C): the sum of squares of the blocks' coefficients about their trial's mean.

        A steady response is the same in every block, so this is the noise at its frequency, whatever was meant.
        """
        blocks = self.blocks[rows]
        most, samples = blocks.max(), self._samples[rows, : blocks.max()].astype(float)
        each = ((samples - samples.mean(axis=3, keepdims=True)) @ self._carriers).view(complex)
        each = each * self._turns[:most, None] - (self.coefficients[rows].mT / blocks[:, None, None])[:, None]
        each = (each * (np.arange(most) < blocks[:, None])[..., None, None]).transpose(0, 3, 2, 1).copy()
        return np.asarray(each @ each.conj().mT)
