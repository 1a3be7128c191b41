"""Covariance matrices in batches: their powers, mean, tangent vectors and joint diagonal form.

pyRiemann does all this one matrix at a time, and is not in the core install. The tests hold the two equal.
"""

import functools
from collections.abc import Callable

import numpy as np

from coadapt._support.arrays import Array

FLOOR = 1e-6
"""No eigenvalue counts as less than this share of their mean, so that a short or flat trial has a logarithm."""


class Spectrum:
    """The eigendecomposition of (..., R, R) matrices, from which any function of them follows."""

    def __init__(self, matrices: Array, floor: float = FLOOR) -> None:
        values, self.vectors = np.linalg.eigh(matrices)
        self.values = np.maximum(values, np.maximum(floor * values.mean(axis=-1, keepdims=True), 1e-100))

    def apply(self, function: Callable[[Array], Array]) -> Array:
        result: Array = (self.vectors * function(self.values)[..., None, :]) @ self.vectors.mT
        return result

    def power(self, exponent: float | Array) -> Array:
        return self.apply(lambda values: values**exponent)

    def log(self) -> Array:
        return self.apply(np.log)


def roots(matrices: Array) -> tuple[Array, Array]:
    """The symmetric square root, and its inverse."""
    spectrum = Spectrum(matrices, 1e-14)
    return spectrum.power(0.5), spectrum.power(-0.5)


def congruent(by: Array, matrices: Array) -> Array:
    """The covariances of signals that are mixed `by` these matrices."""
    result: Array = by @ matrices @ by.mT
    return result


def exp(symmetric: Array) -> Array:
    """The matrix exponential, by scaling and squaring. A few products cost less than an eigendecomposition."""
    size = np.sqrt(np.square(symmetric).sum(axis=(-2, -1)).max(initial=0))
    halvings = int(np.ceil(np.log2(max(2 * size, 1))))
    small, identity = symmetric / 2**halvings, np.eye(symmetric.shape[-1], dtype=symmetric.dtype)
    result = identity + small / 6
    for order in (5, 4, 3, 2, 1):
        result = identity + small @ result / order
    for _ in range(halvings):
        result = result @ result
    return np.asarray(result)


def mean(matrices: Array) -> Array:
    """The Riemannian mean along the first axis: the matrix whose tangent vectors to all of them sum to zero."""
    centre: Array = matrices.mean(axis=0)
    rate, last = 1.0, np.inf
    for _ in range(30):
        root, whitening = roots(centre)
        step = Spectrum(congruent(whitening, matrices)).log().mean(axis=0)
        if (size := float(np.linalg.norm(step))) > last:  # widely spread matrices make full steps overshoot
            rate /= 2
        centre, last = congruent(root, exp(rate * step)), size
        if size < 0.01:
            break
    return centre


@functools.cache
def _triangle(size: int) -> tuple[Array, Array, Array]:
    """Where the upper triangle lies in a flat matrix, each entry's weight, and each place's entry."""
    rows, columns = np.triu_indices(size)
    entries = np.zeros((size, size), np.intp)
    entries[rows, columns] = entries[columns, rows] = np.arange(len(rows))
    return rows * size + columns, np.where(rows == columns, 1, np.sqrt(2)).astype(np.float32), entries


def to_vectors(symmetric: Array) -> Array:
    """(..., B, R, R) matrices as (..., B R (R + 1) / 2) vectors of the same length."""
    places, weights, _ = _triangle(symmetric.shape[-1])
    entries = symmetric.reshape(*symmetric.shape[:-2], symmetric.shape[-1] ** 2).take(places, axis=-1) * weights
    return entries.reshape(*symmetric.shape[:-3], symmetric.shape[-3] * len(places))


def to_matrices(vectors: Array, size: int) -> Array:
    """The inverse of `to_vectors`, for R = `size`."""
    _, weights, entries = _triangle(size)
    bands = vectors.reshape(*vectors.shape[:-1], vectors.shape[-1] // len(weights), len(weights))
    return np.asarray((bands / weights).take(entries, axis=-1))


def subspace(covariances: Array) -> Array:
    """(C, R): an orthonormal basis of the signals in (N, B, C, C) covariances. At full rank it is the identity.

    Flat or copied channels, an average reference and removed components each make R less than C.
    """
    values, vectors = np.linalg.eigh(covariances.mean(axis=(0, 1)))
    real = values > 1e-7 * values[-1]  # above the rounding errors of covariances stored as float32
    return np.eye(len(values)) if real.all() else vectors[:, real]


def joint_filters(matrices: Array) -> Array:
    """(R, R): filters that make all the (K, R, R) matrices as diagonal as can be, and their mean's diagonal 1.

    Two matrices have an exact solution. For more, quasi-Newton steps minimise Pham's criterion: the mean of
    log det diag D - log det D.
    """
    whitening = roots(matrices.mean(axis=0))[1]
    white = congruent(whitening, matrices)
    start = white[0] if len(white) == 2 else np.square(np.arange(1.0, len(white) + 1)) @ white.swapaxes(0, 1)
    filters: Array = np.linalg.eigh(start)[1].T @ whitening
    identity = np.eye(len(filters))

    def loss(candidate: Array) -> float:
        powers = np.vecdot(candidate @ matrices, candidate)
        return float(np.log(powers).mean(axis=0).sum() / 2 - np.linalg.slogdet(candidate)[1])

    present = loss(filters)
    for _ in range(200 if len(matrices) > 2 else 0):
        forms = congruent(filters, matrices)
        powers = forms.diagonal(axis1=1, axis2=2)
        slope = (forms / powers[..., None]).mean(axis=0) - identity
        curve = (powers[:, None] / powers[..., None]).mean(axis=0)
        step = -(slope * curve.T - slope.T) / np.maximum(curve * curve.T - 1, 1e-4)
        for _ in range(12):
            if (found := loss(moved := (identity + step) @ filters)) < present:
                break
            step /= 2
        if found > present - 1e-7:
            break
        filters, present = moved, found
    return filters / np.sqrt(np.vecdot(filters @ matrices.mean(axis=0), filters))[:, None]
