"""The calibrated decoders as a scikit-learn estimator, for a user's own online system and for MOABB."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt.core.catalog import make_agent
from coadapt.paradigms.eeg_imagery.decoders import CalibratedDecoder
from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.eeg_imagery.online import Calibrated, Signals

_base = require("sklearn.base", "data")
FLAT = 1e-9
"""A trial with less than this share of the calibration's power is a dropout, and would throw the reference far."""


class OnlineClassifier(_base.ClassifierMixin, _base.BaseEstimator):  # type: ignore[name-defined]
    """A decoder of `eeg_imagery_v0`, by name or as an estimator, on real trials and with the same settings.

    Trials are band-passed epochs (n, C, T) or covariances (n, C, C), in the order of recording. With several bands,
    they are (n, B, C, T) or (n, B, C, C). `settings` holds the decoder's other settings, such as `{"filters": 6}`.

    `predict` leaves the estimator as it is. Within one call it adapts from trial to trial as far as that needs no
    label, so it gives what it would have given online. `partial_fit` moves the estimator on. A flat trial teaches
    nothing, and gets equal probabilities.
    """

    def __init__(
        self,
        decoder: Any = "csp_lda",
        recentre: float | None = None,
        refit: str | None = None,
        memory: int | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.decoder, self.recentre, self.refit, self.memory, self.settings = decoder, recentre, refit, memory, settings

    def as_decoder(self) -> dict[str, Any]:
        """The table that stands for this decoder in a game or a replay."""
        given = {name: value for name in ("recentre", "refit", "memory") if (value := getattr(self, name)) is not None}
        return {"name": self.decoder, **(self.settings or {}), **given}

    def fit(self, X: Any, y: Any) -> Self:
        """Calibrate."""
        decoder = make_agent(self.as_decoder(), EEGImagery, "decoder")
        if not isinstance(decoder, CalibratedDecoder):
            raise CoadaptError(
                f"'{decoder.name}' needs a simulated game. Choose csp_lda, mdm, tangent_lr, learned or a pipeline."
            )
        signals = _signals(X)
        powers = _powers(signals)
        self.floor_ = FLAT * powers.mean()
        live = powers > self.floor_
        classes, labels = np.unique(_one_each(y, signals, "y")[live], return_inverse=True)
        signals = signals.some(live)
        if len(classes) < 2 or np.bincount(labels).min() < 2:
            raise CoadaptError("A calibration needs two or more classes, and two or more trials of each.")
        classifier = decoder.classifier()
        decoder.begin(classifier, Calibrated.of(classifier, [(signals, labels)], len(classes)), 1)
        self.classes_, self.decoder_, self.shape_ = classes, decoder, signals.covariances.shape[1:3]
        return self

    def predict_proba(self, X: Any) -> Array:
        """(n, classes)."""
        signals = self._checked(X)
        decoder, last = self.decoder_, len(signals.covariances) - 1
        decoder = copy.deepcopy(decoder) if last else decoder
        chances, live = np.empty((last + 1, len(self.classes_))), _powers(signals) > self.floor_
        for at in range(last + 1):
            chances[at] = decoder.choose(signals.some(slice(at, at + 1)))[0] if live[at] else 1 / len(self.classes_)
            if at < last and live[at]:
                decoder.adapt(None, None)
        return chances

    def predict(self, X: Any) -> Array:
        chosen = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[chosen])

    def partial_fit(self, X: Any, y: Any = None, classes: Any = None, *, errp: Any = None) -> Self:
        """Adapt to trials that are over. `y` has their classes, and `errp` whether each choice raised an ErrP.

        Before any `fit`, this is the calibration. `classes` is there for scikit-learn's sake, and is not needed.
        """
        if not hasattr(self, "decoder_") and y is not None:
            return self.fit(X, y)
        signals = self._checked(X)
        labels = flagged = None
        if y is not None:
            matches = _one_each(y, signals, "y")[:, None] == self.classes_
            if not matches.any(axis=1).all():
                raise CoadaptError(f"y holds a class that was not calibrated: give some of {self.classes_.tolist()}.")
            labels = matches.argmax(axis=1)
        if errp is not None:
            flagged = _one_each(errp, signals, "errp").astype(bool)
        for at in np.flatnonzero(_powers(signals) > self.floor_):
            now = slice(at, at + 1)
            self.decoder_.choose(signals.some(now))
            self.decoder_.adapt(None if labels is None else labels[now], None if flagged is None else flagged[now])
        return self

    def _checked(self, X: Any) -> Signals:
        require("sklearn.utils.validation", "data").check_is_fitted(self, "decoder_")
        if (shape := (signals := _signals(X)).covariances.shape[1:3]) != self.shape_:
            raise CoadaptError(f"These trials have (bands, channels) {shape}, and the calibration had {self.shape_}.")
        if len(powers := _powers(signals)) > 2 and powers.max() <= self.floor_:
            raise CoadaptError("These trials are flat beside the calibration's. Give both in the same unit.")
        return signals


def _powers(signals: Signals) -> Array:
    return np.asarray(np.trace(signals.covariances, axis1=2, axis2=3).sum(axis=1))


def _one_each(values: Any, signals: Signals, name: str) -> Array:
    if (array := np.atleast_1d(values)).shape != signals.covariances.shape[:1]:
        raise CoadaptError(
            f"{name} has shape {array.shape}: give one value for each of {len(signals.covariances)} trials."
        )
    return array


def _signals(trials: Any) -> Signals:
    """From epochs, covariances or MNE's `Epochs`, which are taken in microvolts. A 2-D array is one trial."""
    data = np.asarray(1e6 * trials.get_data("data") if hasattr(trials, "get_data") else trials, float)
    if not 2 <= data.ndim <= 4 or not data.size or not np.isfinite(data).all():
        raise CoadaptError(f"Trials of shape {data.shape} are not possible: give finite (n, C, T) or (n, C, C).")
    data = data[None, None] if data.ndim == 2 else data[:, None] if data.ndim == 3 else data
    if data.shape[2] == data.shape[3] and np.abs(data - data.mT).max() <= 1e-4 * np.abs(data).max():
        return Signals(data)
    return Signals(data @ data.mT / data.shape[3], data.view)
