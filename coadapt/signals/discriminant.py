"""Linear discriminant analysis (LDA) with shrinkage, in NumPy alone."""

from typing import Literal

import numpy as np

from coadapt._support.arrays import Array


class Discriminant:
    """Class means and the inverse of their pooled covariance, with equal priors. Labels count from 0.

    The covariance moves by the share `shrinkage` toward a multiple of the identity or, for features in different
    units, toward its own diagonal. The default, D / (D + trials), keeps a short calibration invertible and fades
    with a long one.
    """

    def __init__(
        self,
        signals: Array,
        labels: Array,
        shrinkage: float | None = None,
        toward: Literal["identity", "diagonal"] = "identity",
    ) -> None:
        self.means = np.array([signals[labels == label].mean(0) for label in range(labels.max() + 1)], float)
        residuals = signals - self.means[labels]
        trials, size = residuals.shape
        covariance = residuals.T @ residuals / (trials - len(self.means))
        variances = np.diag(covariance) if toward == "diagonal" else np.full(size, np.trace(covariance) / size)
        share = size / (size + trials) if shrinkage is None else shrinkage
        covariance += share * (np.diag(np.where(variances > 0, variances, 1e-12)) - covariance)
        self.precision = np.linalg.inv(covariance)
        self.weights = self.precision @ self.means.T
        self.bias = -0.5 * np.vecdot(self.means, self.weights.T)

    def predict(self, signals: Array) -> Array:
        """The likeliest class of each of the (..., D) signals."""
        choices: Array = (signals @ self.weights + self.bias).argmax(axis=-1)
        return choices
