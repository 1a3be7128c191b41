"""Canonical correlation between EEG and the flickers' sines, which needs no calibration."""

import functools

import numpy as np

from coadapt._support.arrays import Array
from coadapt.paradigms.ssvep.flicker import Flicker


@functools.lru_cache(32)
def _references(flicker: Flicker, samples: int, harmonics: int) -> Array:
    """(K, 2 H, T): for each target, an orthonormal basis of its centred sines and cosines, filled up with zeros."""
    carriers = flicker.carriers(np.arange(samples), harmonics)
    waves = np.concatenate([carriers.real, carriers.imag], axis=1)
    _, sizes, basis = np.linalg.svd(waves - waves.mean(axis=2, keepdims=True), full_matrices=False)
    return np.asarray(basis * (sizes > 1e-8 * sizes[:, :1])[..., None])


def correlations(eeg: Array, flicker: Flicker, harmonics: int = 2) -> Array:
    """(N, K): the largest canonical correlation of each (C, T) trial with each target."""
    count, channels, samples = eeg.shape
    references, centred = _references(flicker, samples, harmonics), eeg - eeg.mean(axis=2, keepdims=True, dtype=float)
    products = centred @ centred.mT
    # The ridge leaves out a flat channel, and the direction that a common average has emptied.
    products += (1e-10 * np.trace(products, axis1=1, axis2=2) + 1e-100)[:, None, None] * np.eye(channels)
    shared = np.linalg.solve(np.linalg.cholesky(products), centred @ references.reshape(-1, samples).T)
    shared = shared.reshape(count, channels, *references.shape[:2]).swapaxes(1, 2)
    return np.asarray(np.sqrt(np.linalg.eigvalsh(shared.mT @ shared)[..., -1].clip(0, 1)))


@functools.lru_cache(32)
def _high_pass(hertz: float, sfreq: float) -> Array:
    from scipy.signal import butter

    return np.asarray(butter(4, hertz, "highpass", fs=sfreq, output="sos"))


def filter_bank_correlations(eeg: Array, flicker: Flicker, harmonics: int, bands: int) -> Array:
    """(N, K): the root of the mean squared correlation over sub-bands, of which the m-th weighs m^-1.25 + 0.25.

    The m-th begins just below the m-th harmonic of the slowest target. Those beyond the sampling rate are left out.
    """
    from scipy.signal import sosfiltfilt

    lowest, squares, weights = min(flicker.frequencies), [], []
    for number in range(1, bands + 1):
        if number * lowest < flicker.sfreq / 2:
            passed = sosfiltfilt(_high_pass((number - 0.2) * lowest, flicker.sfreq), eeg, padlen=flicker.block - 1)
            squares.append(correlations(passed, flicker, harmonics) ** 2)
            weights.append(number**-1.25 + 0.25)
    return np.asarray(np.sqrt(np.average(squares, axis=0, weights=weights)))
