"""Made-up runs of a row and column speller, whose responses overlap as real ones do."""

from typing import NamedTuple

import mne
import numpy as np
from scipy.io import savemat

KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"
RATE, STEP, PAUSE = 64, 5, 128
"""Hz, and the samples from flash to flash and between letters."""


class Run(NamedTuple):
    signal: np.ndarray
    """(2, samples), in microvolts."""
    onsets: np.ndarray
    codes: np.ndarray
    """1 to 6 a column, 7 to 12 a row."""
    targets: np.ndarray

    def held(self, values):
        """A trigger that keeps each flash's value for two samples."""
        trigger = np.zeros(self.signal.shape[1])
        trigger[self.onsets] = trigger[self.onsets + 1] = values
        return trigger

    def raw(self, *names, **channels):
        """With an annotation for each item of each list of `names` that is not empty, and stim `channels`."""
        info = mne.create_info(["Cz", "Pz", *channels], RATE, ["eeg"] * 2 + ["stim"] * len(channels))
        raw = mne.io.RawArray(np.vstack([1e-6 * self.signal, *channels.values()]), info, verbose=False)
        for own in map(np.array, names):
            raw.annotations.append(self.onsets[own != ""] / RATE, np.zeros(np.sum(own != "")), own[own != ""])
        return raw

    def tagged(self):
        return self.raw([f"{'target' if hit else 'nontarget'}/{code}" for code, hit in zip(*self[2:], strict=True)])


def make_run(text, seed=0, size=2.0, rounds=4, depth=0.0, seconds=0.4, step=STEP, pause=PAUSE, pattern=(1, 0.5)):
    """White noise of 10 microvolts, and after each target a bump of `size` times that, less the refractory loss."""
    rng, flashes = np.random.default_rng(seed), 12 * rounds
    codes = np.concatenate([1 + rng.permutation(12) for _ in range(len(text) * rounds)])
    letter = np.arange(len(codes)) // flashes
    row, column = np.divmod(np.array([KEYS.index(key) for key in text])[letter], 6)
    targets = (codes == 1 + column) | (codes == 7 + row)
    onsets = RATE + step * np.arange(len(codes)) + pause * letter
    pulses = np.zeros(onsets[-1] + 2 * RATE)
    pulses[onsets[targets]] = 1 - depth * np.exp(-np.diff(onsets[targets], prepend=-1e9) / RATE / seconds)
    wave = np.convolve(pulses, np.exp(-(((np.arange(RATE) / RATE - 0.35) / 0.06) ** 2) / 2))[: len(pulses)]
    return Run(10 * (size * np.outer(pattern, wave) + rng.standard_normal((2, len(pulses)))), onsets, codes, targets)


def write_struct(path, train, test):
    """As Guger et al. keep theirs: rows of time, EEG, flash code and target."""

    def rows(run):
        return np.vstack([np.arange(run.signal.shape[1]) / RATE, run.signal, *map(run.held, run[2:])])

    savemat(path, {path.stem: {"train": rows(train), "test": rows(test)}})
    return path
