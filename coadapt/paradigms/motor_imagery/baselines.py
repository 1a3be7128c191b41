"""Classical motor-imagery decoders, and the label-free steps that help them from one person to another."""

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.recordings.csp import CSPDecoder, signal_subspace
from coadapt.recordings.epochs import Trials

BASELINES = ("csp_lda", "riemann")
RHYTHMS = {"mu": (8.0, 13.0), "beta": (13.0, 30.0)}


class RiemannDecoder:
    """pyRiemann's tangent space of the trials' covariances, then logistic regression with equal priors."""

    def __init__(self, data: Array, labels: Array) -> None:
        self._filters = signal_subspace(data)  # flat or copied channels would make the covariances singular
        self._model = require("sklearn.pipeline", "data").make_pipeline(
            require("pyriemann.tangentspace", "data").TangentSpace(metric="riemann"),
            require("sklearn.linear_model", "data").LogisticRegression(class_weight="balanced", max_iter=1000),
        )
        self._model.fit(self._covariances(data), labels)

    def _covariances(self, data: Array) -> Array:
        signals = self._filters @ data
        # Whitened signals have power 1. The ridge is for a trial that is short, or flat in one of them.
        return signals @ signals.mT / data.shape[2] + 1e-6 * np.eye(len(self._filters))

    def predict(self, data: Array) -> Array:
        return np.asarray(self._model.predict(self._covariances(data)))


def fit_baseline(name: str, data: Array, labels: Array, components: int = 6) -> CSPDecoder | RiemannDecoder:
    """`csp_lda` with at most `components` filters, or `riemann`, fitted to band-passed (N, C, T) trials."""
    if name not in BASELINES:
        raise unknown("baseline", name, BASELINES)
    data, labels = np.asarray(data, float), np.asarray(labels)
    if data.ndim != 3 or labels.shape != data.shape[:1]:
        raise CoadaptError(
            f"Data of shape {data.shape} and labels of shape {labels.shape} do not fit: "
            "give (trials, channels, samples) and one label for each trial."
        )
    if not np.isfinite(data).all() or not data.any():
        raise CoadaptError("The trials are flat, or hold NaN or infinite samples. Leave those trials out.")
    if not 2 <= len(np.unique(labels)) < len(labels):
        raise CoadaptError("A baseline needs two or more classes, and more trials than classes.")
    if components < 1:
        raise CoadaptError(f"components={components} is not possible: give 1 or more.")
    return CSPDecoder(data, labels, components) if name == "csp_lda" else RiemannDecoder(data, labels)


def aligned(trials: Trials) -> Array:
    """(N, C, T): each recording times the inverse square root of its mean covariance. No label is used.

    This is Euclidean alignment. The root is the symmetric one, which keeps each channel in its place.
    """
    result = np.empty(trials.data.shape)
    for origin in np.unique(trials.origins):
        data = trials.data[trials.origins == origin]
        filters = signal_subspace(data)
        directions = filters / np.linalg.norm(filters, axis=1, keepdims=True)
        result[trials.origins == origin] = directions.T @ filters @ data
    return result


def rhythm_power(trials: Trials) -> tuple[Array, tuple[str, ...]]:
    """(N, D) log mu and beta power of each channel, less its mean in each recording, and the D names.

    Unlike spatial filters, these features mean the same in everyone. No label is used.
    """
    from scipy.signal import periodogram

    hertz, density = periodogram(trials.data, trials.sfreq)
    bins = {
        name: inside
        for name, (low, high) in RHYTHMS.items()
        if (inside := (hertz >= max(low, trials.band[0])) & (hertz < min(high, trials.band[1]))).any()
    }
    if not bins:
        raise CoadaptError("The trials hold no mu or beta power. Read them with band=(8, 30) and a longer window.")
    power = np.concatenate([density[..., inside].mean(axis=2) for inside in bins.values()], axis=1)
    features = np.log(np.maximum(power, 1e-12 * power.mean()))
    for origin in np.unique(trials.origins):
        features[trials.origins == origin] -= features[trials.origins == origin].mean(axis=0)
    return features, tuple(f"{channel} {name}" for name in bins for channel in trials.channels)
