"""Autoregressive spectra by Burg's method, for many short windows at once."""

from collections.abc import Sequence

import numpy as np

from coadapt._support.arrays import Array
from coadapt.signals.compiled import compiled

_TINY = 1e-300
"""Keeps a silent window from dividing zero by zero."""
_FEW = 16
"""Up to this many windows, it is quicker to fit them one by one."""
_CHUNK = 64
"""Spectra are computed for this many windows at a time, which keeps them in the processor's cache."""
_PREDICTABLE = 1e-8
"""Where less than this share of a window's power is left unpredicted, its correlations hold too few digits."""


def burg(windows: Array, order: int) -> tuple[Array, Array]:
    """Fit x[t] + a1 x[t-1] + ... + ap x[t-p] = e[t] to each row of (M, T) `windows`, whose mean should be 0.

    Returns the (M, order + 1) coefficients, which begin with 1, and the (M,) variances of e.
    """
    count, samples = windows.shape
    if count <= _FEW:
        return _by_lattice(windows, order)
    with np.errstate(all="ignore"):
        coefficients, variances = _by_correlations(np.asarray(windows, float), order)
    unsure = ~(variances >= _PREDICTABLE * np.vecdot(windows, windows) / samples)
    if unsure.any():
        coefficients[unsure], variances[unsure] = _by_lattice(windows[unsure], order)
    return coefficients, variances


def _by_lattice(windows: Array, order: int) -> tuple[Array, Array]:
    """Burg's own recursion on the forward and backward errors. BLAS is called directly, at a fifth of NumPy's cost."""
    from scipy.linalg.blas import ddot, drotm

    # An impulse goes through the lattice ahead of the window, and comes out as the coefficients.
    lead, size = order + 1, order + 1 + windows.shape[1]
    errors = np.zeros((2, len(windows), order + size))
    errors[..., order], errors[..., order + lead :] = 1, windows
    forwards, backwards = errors[0, :, order:], errors[1]
    variances = np.empty(len(windows))
    lattice = np.zeros(5)  # BLAS's code for the matrix [[1, lattice[3]], [lattice[2], 1]]
    whole_and_in_place = 0, 1, 0, 1, True, True  # the offset and stride of each, and that each is overwritten
    for row in range(len(windows)):
        forward = forwards[row]
        for stage in range(1, order + 1):
            backward = backwards[row, order - stage : order - stage + size]  # delayed by one more sample
            ahead, behind = forward[lead + stage :], backward[lead + stage :]
            lattice[2] = lattice[3] = -2 * ddot(ahead, behind) / (ddot(ahead, ahead) + ddot(behind, behind) + _TINY)
            drotm(forward, backward, lattice, size, *whole_and_in_place)
        variances[row] = (ddot(ahead, ahead) + ddot(behind, behind)) / (2 * len(ahead))
    return forwards[:, :lead], variances


def _by_correlations(windows: Array, order: int) -> tuple[Array, Array]:
    """The same fit from each window's autocorrelation and its two ends, with no pass over the samples at each stage.

    With R the sum of the forward and the backward covariance matrix, a stage needs only R a, which it updates.
    This is known as the fast Burg method. Arrays have the windows on their last axis.
    """
    count, samples = windows.shape
    lags = 2 * np.array([np.vecdot(windows[:, lag:], windows[:, : samples - lag]) for lag in range(order + 1)])
    ends = np.stack([windows.T[:order], windows.T[::-1][:order]], axis=1).copy()
    coefficients, product = np.zeros((2, order + 1, count))
    coefficients[0], product[0] = 1, lags[0]
    for stage in range(1, order + 1):
        # R loses the one error at each end that a longer filter can no longer compute, and gains a row.
        lost, known = ends[stage - 1 :: -1], coefficients[:stage]
        product[:stage] -= np.einsum("jem,em->jm", lost, np.einsum("jem,jm->em", lost, known))
        lags[:stage] -= np.einsum("jem,em->jm", lost, lost[0])
        product[stage] = np.einsum("jm,jm->m", lags[stage:0:-1], known)

        energy = np.einsum("jm,jm->m", known, product[:stage])
        reflection = -np.einsum("jm,jm->m", known, product[stage:0:-1]) / (energy + _TINY)
        coefficients[1 : stage + 1] += reflection * known[::-1]
        product[: stage + 1] += reflection * product[stage::-1]
    return coefficients.T, energy * (1 - reflection**2) / (2 * (samples - order))


class BurgBands:
    """Power in `bands` (Hz): the integral of 2 var(e) / (sfreq |A(f)|^2), in the signal's unit squared."""

    def __init__(self, bands: Sequence[tuple[float, float]], sfreq: float, order: int, step: float = 0.25) -> None:
        self._order = order
        self.frequencies: Array = np.arange(np.min(bands) + step / 2, np.max(bands), step)
        inside = [(low <= self.frequencies) & (self.frequencies < high) for low, high in bands]
        self.weights: Array = 2 * step / sfreq * np.stack(inside, axis=1)
        """(F, B): turns squared gains at `frequencies` into the band powers of filtered white noise of variance 1."""
        angles = 2 * np.pi / sfreq * np.outer(np.arange(order + 1), self.frequencies)
        self._waves = np.array([np.cos(angles), np.sin(angles)])

    def __call__(self, windows: Array) -> Array:
        """(..., T) windows to (..., B) powers."""
        rows = windows.reshape(-1, windows.shape[-1])
        if loop := compiled(_band_powers, reorder=True):
            powers: Array = loop(np.ascontiguousarray(rows, float), self._waves, self.weights)
        else:
            coefficients, variances = burg(rows, self._order)
            gains = [self._gains(coefficients[at : at + _CHUNK]) for at in range(0, len(rows), _CHUNK)]
            powers = variances[:, None] * np.concatenate(gains)
        return powers.reshape(*windows.shape[:-1], -1)

    def _gains(self, coefficients: Array) -> Array:
        real, imaginary = np.square(coefficients @ self._waves)
        gains: Array = (1 / (real + imaginary + _TINY)) @ self.weights
        return gains


def _band_powers(windows: Array, waves: Array, weights: Array) -> Array:
    """`BurgBands` as the textbook's loops, to be compiled."""
    (count, samples), (_, lead, frequencies) = windows.shape, waves.shape
    gains = np.empty((count, frequencies))
    forward, backward = np.empty(samples), np.empty(samples)
    coefficients, real, imaginary = np.empty(lead), np.empty(frequencies), np.empty(frequencies)
    for row in range(count):
        for at in range(samples):
            forward[at] = backward[at] = windows[row, at]
        coefficients[0], coefficients[1:] = 1, 0
        for stage in range(1, lead):
            ahead, behind = forward[stage:], backward[: samples - stage]
            cross = energy = 0.0
            for at in range(len(ahead)):
                cross += ahead[at] * behind[at]
                energy += ahead[at] ** 2 + behind[at] ** 2
            reflection = -2 * cross / max(energy, _TINY)
            for at in range(len(ahead)):
                ahead[at], behind[at] = ahead[at] + reflection * behind[at], behind[at] + reflection * ahead[at]
            for lag in range(stage // 2 + 1):
                low, high = coefficients[lag], coefficients[stage - lag]
                coefficients[lag], coefficients[stage - lag] = low + reflection * high, high + reflection * low
        variance = energy * max(1 - reflection**2, 0) / (2 * len(ahead))
        real[:] = imaginary[:] = 0
        for lag in range(lead):
            for at in range(frequencies):
                real[at] += coefficients[lag] * waves[0, lag, at]
                imaginary[at] += coefficients[lag] * waves[1, lag, at]
        for at in range(frequencies):
            gains[row, at] = variance / max(real[at] ** 2 + imaginary[at] ** 2, _TINY)
    return gains @ weights
