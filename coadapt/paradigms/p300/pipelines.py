"""A scikit-learn estimator as the scorer of flashes, and its mistakes as one line."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError, require
from coadapt.core.estimators import in_one_line
from coadapt.paradigms.p300.flashes import GaussianModel, ResponseModel

FOLDS = 3


class _Fit(NamedTuple):
    """A fitted estimator, and what its scores are worth. Streams share one until they are refitted."""

    estimator: Any
    scores: GaussianModel


class EstimatorModel(ResponseModel):
    """Fits copies of `estimator` to tell target flashes (1) from the others (0).

    An estimator's scores have no set scale, and its probabilities are seldom honest. So its cross-validated scores
    are fitted with a `GaussianModel` of one feature, which turns a score into evidence. A stream is fitted again
    after `every` selections that it learns from, to its last `memory` flashes, the calibration's included.
    """

    def __init__(
        self,
        estimator: Any,
        name: str,
        features: Array,
        sizes: Array,
        streams: int = 1,
        memory: int = 500,
        every: int = 5,
    ) -> None:
        self._estimator, self._name, self._memory, self._every = estimator, name, memory, every
        if not _can_be_fitted(sizes):
            raise CoadaptError(
                f"The decoder '{name}' has too few target flashes to calibrate on. Give it more symbols."
            )
        self._first = self._fit(features, sizes), (features[-memory:], sizes[-memory:])
        self._fits, self._flashes = [self._first[0]] * streams, [self._first[1]] * streams
        self._waiting = np.zeros(streams, np.int64)

    @contextlib.contextmanager
    def _running(self, what: str, features: Array) -> Iterator[None]:
        mend = "It must take such arrays, with the labels 0 and 1."
        with in_one_line(self._name, f"{what} flashes of shape {features.shape}", mend), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # libraries warn on every flash
            yield

    def _trained(self, features: Array, sizes: Array) -> Any:
        clone = require("sklearn.base", "data").clone
        with self._running("fit", features):
            estimator = clone(self._estimator, safe=False)
            estimator.fit(features.astype(float), (sizes > 0).astype(np.int64))
        return estimator

    def _score(self, estimator: Any, features: Array) -> Array:
        """(F,): from the most graded output that the estimator has."""
        count = len(features)
        with self._running("score", features):
            method = next(
                name for name in ("decision_function", "predict_proba", "predict") if hasattr(estimator, name)
            )
            scores = np.asarray(getattr(estimator, method)(features.astype(float)), float)
        graded = method == "predict_proba"
        if scores.shape not in ([(count, 2)] if graded else [(count,), (count, 1), (count, 2)]):
            problem = f"an array of shape {scores.shape} for {count} flashes"
        elif (odd := ~((scores >= 0) & (scores <= 1) if graded else np.abs(scores) < 1e100)).any():
            problem = f"the value {scores[odd][0]}"
        elif method == "predict" and _is_classifier(estimator) and (odd := ~np.isin(scores, (0, 1))).any():
            problem = f"the unknown label {scores[odd][0]:g}"
        else:
            scores = np.log(scores + 1e-6) if graded else scores.reshape(count, -1)
            return scores[:, 0] if scores.shape[1] == 1 else scores[:, 1] - scores[:, 0]
        wanted = {"predict_proba": "two probabilities", "predict": "0 or 1"}.get(method, "one finite number")
        raise CoadaptError(f"The decoder '{self._name}' returned {problem}. Its {method} must give {wanted} a flash.")

    def _fit(self, features: Array, sizes: Array) -> _Fit:
        held_out = np.empty(len(sizes))
        for test in _folds(len(sizes)):
            held_out[test] = self._score(self._trained(features[~test], sizes[~test]), features[test])
        return _Fit(self._trained(features, sizes), GaussianModel.fitted(held_out[:, None], sizes))

    def evidence(self, features: Array) -> tuple[Array, Array]:
        features = np.broadcast_to(features, (len(self._fits), *features.shape[1:]))
        x, h = np.empty(features.shape[:2]), np.empty((len(features), 1))
        sharing: dict[int, list[int]] = {}
        for stream, fit in enumerate(self._fits):
            sharing.setdefault(id(fit), []).append(stream)
        for streams in sharing.values():
            fit = self._fits[streams[0]]
            scores = self._score(fit.estimator, features[streams].reshape(-1, *features.shape[2:]))
            x[streams], h[streams] = fit.scores.evidence(scores.reshape(len(streams), -1, 1))
        return x, h

    def refit(self, stream: int, features: Array, sizes: Array) -> None:
        old = self._flashes[stream]
        features, sizes = (np.concatenate(parts)[-self._memory :] for parts in zip(old, (features, sizes), strict=True))
        self._flashes[stream] = features, sizes
        self._waiting[stream] += 1
        if self._waiting[stream] >= self._every and _can_be_fitted(sizes):
            self._fits[stream], self._waiting[stream] = self._fit(features, sizes), 0

    def forget(self, streams: Rows) -> None:
        self._waiting[streams] = 0
        for stream in streams:
            self._fits[stream], self._flashes[stream] = self._first


def _is_classifier(estimator: Any) -> bool:
    """A regressor's `predict` is a score, and may be any number."""
    return not hasattr(estimator, "score") or hasattr(estimator, "classes_")


def _folds(count: int) -> Array:
    """(FOLDS, count) masks of unbroken stretches, since neighbouring responses overlap in a recording."""
    masks: Array = np.arange(count) * FOLDS // count == np.arange(FOLDS)[:, None]
    return masks


def _can_be_fitted(sizes: Array) -> bool:
    return all(2 <= np.count_nonzero(sizes[~test]) <= (~test).sum() - 2 for test in _folds(len(sizes)))
