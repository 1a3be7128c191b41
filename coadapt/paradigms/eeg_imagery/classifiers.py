"""CSP with LDA, minimum distance to the mean, and logistic regression in the tangent space, for many streams at once.

Each works on trials that are already whitened. Its parameters are a dict of arrays, which `fit` makes for one
calibration; `scores` and `learn` get them with a leading axis of N streams, and one trial for each.
"""

import functools
from abc import ABC, abstractmethod

import numpy as np

from coadapt._support.arrays import Array, one_hot
from coadapt.paradigms.eeg_imagery import spd
from coadapt.signals.discriminant import Discriminant

State = dict[str, Array]


class Whitened:
    """(N, B, R, R) covariances relative to a reference. What follows from them is worked out at most once."""

    def __init__(self, covariances: Array) -> None:
        self.covariances = covariances

    @functools.cached_property
    def spectrum(self) -> spd.Spectrum:
        return spd.Spectrum(self.covariances)

    @functools.cached_property
    def vectors(self) -> Array:
        """(N, P): in the tangent space at the reference."""
        return spd.to_vectors(self.spectrum.log())


def softmax(scores: Array) -> Array:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def csp_filters(class_means: Array, count: int) -> Array:
    """(count, R): the common spatial patterns of (K, R, R) class means whose power tells most about the class.

    The ranking is by the approximate mutual information of Grosse-Wentrup and Buss.
    """
    filters = spd.joint_filters(class_means + 1e-9 * np.eye(class_means.shape[-1]))
    powers = np.maximum(np.vecdot(filters @ class_means, filters), 1e-12)
    information = -np.log(powers).mean(axis=0) / 2 - 3 / 16 * (np.square(powers).mean(axis=0) - 1) ** 2
    if len(class_means) == 2:
        information = np.abs(powers[0] - powers[1])
    return filters[np.argsort(-information)[:count]]


def log_power(filters: Array, covariances: Array) -> Array:
    """(N, B F): behind (..., B, F, R) filters, of (N, B, R, R) covariances."""
    powers = np.vecdot(filters @ covariances, filters)
    return np.log(np.maximum(powers, 1e-12)).reshape(len(covariances), filters.shape[-3] * filters.shape[-2])


class Classifier(ABC):
    @abstractmethod
    def fit(self, trials: Whitened, labels: Array, classes: int) -> State:
        """The parameters after a labelled calibration."""

    @abstractmethod
    def scores(self, state: State, trials: Whitened) -> Array:
        """(N, K): the logarithm of each class's probability, up to a constant."""

    @abstractmethod
    def learn(self, state: State, trials: Whitened, targets: Array, kept: Array) -> None:
        """Add each trial with these (N, K) weights for the classes, after all before it fade to the share `kept`."""


def _shares(state: State, targets: Array, kept: Array) -> Array:
    """(N, K): the new trial's share in each class's running mean."""
    state["counts"] = kept[:, None] * state["counts"] + targets
    return np.asarray(targets / np.maximum(state["counts"], 1e-9))


class SpatialLDA(Classifier):
    """Learning moves the LDA's class means. The spatial filters and the LDA's covariance stay as calibrated."""

    def __init__(self, filters: int | None = None) -> None:
        self._filters = filters

    def fit(self, trials: Whitened, labels: Array, classes: int) -> State:
        means = np.array([trials.covariances[labels == label].mean(axis=0) for label in range(classes)], float)
        filters = np.array([csp_filters(band, self._filters or 2 * classes) for band in means.swapaxes(0, 1)])
        lda = Discriminant(log_power(filters, trials.covariances), labels)
        return {"filters": filters, "means": lda.means, "precision": lda.precision, "counts": 1.0 * np.bincount(labels)}

    def scores(self, state: State, trials: Whitened) -> Array:
        gaps = log_power(state["filters"], trials.covariances)[:, None] - state["means"]
        return np.asarray(-np.vecdot(gaps @ state["precision"], gaps) / 2)

    def learn(self, state: State, trials: Whitened, targets: Array, kept: Array) -> None:
        gaps = log_power(state["filters"], trials.covariances)[:, None] - state["means"]
        state["means"] += _shares(state, targets, kept)[..., None] * gaps


class MinimumDistance(Classifier):
    """Learning moves a class's mean along the geodesic to the trial."""

    def fit(self, trials: Whitened, labels: Array, classes: int) -> State:
        means = np.array([spd.mean(trials.covariances[labels == label]) for label in range(classes)])
        return {"from_means": spd.roots(means)[1], "counts": 1.0 * np.bincount(labels)}

    def scores(self, state: State, trials: Whitened) -> Array:
        values = np.linalg.eigvalsh(spd.congruent(state["from_means"], trials.covariances[:, None]))
        values = np.maximum(values, spd.FLOOR * values.mean(axis=-1, keepdims=True) + 1e-100)
        return np.asarray(-np.square(np.log(values)).sum(axis=(2, 3)))

    def learn(self, state: State, trials: Whitened, targets: Array, kept: Array) -> None:
        rows, classes = (shares := _shares(state, targets, kept)).nonzero()
        whitening = state["from_means"][rows, classes]
        spectrum = spd.Spectrum(spd.congruent(whitening, trials.covariances[rows]))
        state["from_means"][rows, classes] = spectrum.power(-shares[rows, classes, None, None] / 2) @ whitening


class TangentLogistic(Classifier):
    """As scikit-learn's `LogisticRegression(C=strength, class_weight="balanced")`.

    Learning is a Newton step on the new trial, with a diagonal matrix for the curvature of all before it.
    """

    def __init__(self, strength: float = 1.0) -> None:
        self._strength = strength

    def _penalty(self, classes: int) -> float:
        """With two classes scikit-learn has one row of weights, which is twice as long as each of these two."""
        return (2 if classes == 2 else 1) / self._strength

    def fit(self, trials: Whitened, labels: Array, classes: int) -> State:
        from scipy.optimize import minimize

        inputs, targets = _with_ones(trials.vectors), one_hot(labels, classes)
        # A later day's classes need not be as uneven as the calibration's, and the other classifiers assume nothing.
        counted = (len(labels) / (classes * np.bincount(labels)))[labels, None]
        penalty = np.r_[np.full(inputs.shape[1] - 1, self._penalty(classes)), 0]

        def loss(flat: Array) -> tuple[float, Array]:
            weights = flat.reshape(classes, -1)
            chances = softmax(inputs @ weights.T)
            value = (penalty * weights**2).sum() / 2 - (counted * targets * np.log(chances + 1e-300)).sum()
            slope = (counted * (chances - targets)).T @ inputs + penalty * weights
            return value / len(labels), slope.ravel() / len(labels)

        found = minimize(loss, np.zeros(classes * len(penalty)), jac=True, method="L-BFGS-B", options={"gtol": 1e-4})
        weights = found.x.reshape(classes, -1)
        chances = softmax(inputs @ weights.T)
        return {"weights": weights, "curvature": (counted * chances * (1 - chances)).T @ inputs**2}

    def scores(self, state: State, trials: Whitened) -> Array:
        return np.asarray(np.vecdot(state["weights"], _with_ones(trials.vectors)[:, None]))

    def learn(self, state: State, trials: Whitened, targets: Array, kept: Array) -> None:
        inputs, weight = _with_ones(trials.vectors)[:, None], targets.sum(axis=1, keepdims=True)
        chances = softmax(self.scores(state, trials))
        state["curvature"] *= kept[:, None, None]
        direction = inputs / (state["curvature"] + self._penalty(targets.shape[1]))
        # The steepest that the softmax gets, since a sure and wrong choice would otherwise throw the weights far.
        step = (targets - weight * chances) / (1 + weight * np.vecdot(direction, inputs) / 2)
        state["weights"] += step[..., None] * direction
        state["curvature"] += (weight * chances * (1 - chances))[..., None] * inputs**2


def _with_ones(vectors: Array) -> Array:
    return np.c_[vectors, np.ones(len(vectors))]
