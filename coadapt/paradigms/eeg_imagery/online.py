"""A calibrated classifier that goes on adapting, one trial at a time. Games, replays and estimators all run this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows, one_hot
from coadapt.paradigms.eeg_imagery import spd
from coadapt.paradigms.eeg_imagery.classifiers import Classifier, State, Whitened

Refit = Literal["none", "labels", "errp", "choices"]
Memory = Annotated[int, Field(ge=2, le=1_000_000)]


class Signals(NamedTuple):
    """Trials as the electrodes give them."""

    covariances: Array
    """(N, B, C, C)."""
    epochs: Callable[[], Array] | None = None
    """Gives their (N, B, C, T) waveforms, if there are any. Few decoders ask, and drawing them is costly."""

    def some(self, rows: Any) -> "Signals":
        return Signals(self.covariances[rows], None if self.epochs is None else self.epochs()[rows].view)


class Recentred(Whitened):
    """Whitened trials that can also be carried back to the electrodes, as if they had the calibration's mean."""

    def __init__(self, signals: Signals, whitening: Array, colouring: Array) -> None:
        super().__init__(spd.congruent(whitening, signals.covariances))
        self.signals, self._whitening, self._colouring = signals, whitening, colouring

    def at_electrodes(self) -> Array:
        """(N, B, C, C). Riemannian methods refuse singular ones, so a direction without a signal gets a trace."""
        covariances, (channels, rank) = spd.congruent(self._colouring, self.covariances), self._colouring.shape[-2:]
        if rank == channels:
            return covariances
        empty = np.eye(channels) - self._colouring @ np.linalg.pinv(self._colouring)
        return np.asarray(covariances + 1e-4 * np.square(self._colouring).mean((-2, -1), keepdims=True) * empty)

    def epochs(self) -> Array:
        """(N, C, T): the sum of the bands."""
        assert self.signals.epochs is not None
        return np.asarray((self._colouring @ self._whitening @ self.signals.epochs()).sum(axis=1))


@dataclass(frozen=True)
class Calibrated:
    """What calibrations gave, with a leading axis for them. It is never changed, so it can be shared."""

    basis: Array
    """(C, R): of the signals in the channels."""
    root: Array
    """The square root of the mean covariance."""
    whitening: Array
    state: State
    classes: int

    @classmethod
    def of(cls, classifier: Classifier, blocks: Sequence[tuple[Signals, Array]], classes: int) -> "Calibrated":
        """From one or more blocks of trials and their labels."""
        basis, fitted = spd.subspace(blocks[0][0].covariances), []
        for signals, labels in blocks:
            root, whitening = spd.roots(spd.mean(spd.congruent(basis.T, signals.covariances)))
            state = classifier.fit(Recentred(signals, whitening @ basis.T, basis @ root), labels, classes)
            fitted.append({"root": root, "whitening": whitening, **state})
        stacked = {key: np.stack([each[key] for each in fitted]) for key in fitted[0]}
        return cls(basis, stacked.pop("root"), stacked.pop("whitening"), stacked, classes)


class Online:
    """N streams of trials, which take the calibrations in turn.

    Each trial is whitened by its stream's reference, which starts as the calibration's Riemannian mean. After the
    trial, the reference moves the share `recentre` along the geodesic toward it.
    """

    def __init__(self, classifier: Classifier, calibrated: Calibrated, streams: int) -> None:
        self.classifier, self._calibrated = classifier, calibrated
        self._which = np.arange(streams) % len(calibrated.root)
        self._root, self._whitening = calibrated.root[self._which], calibrated.whitening[self._which]
        self._colouring = calibrated.basis @ self._root
        self.state = {key: values[self._which] for key, values in calibrated.state.items()}

    def forget(self, rows: Rows) -> None:
        """Return to the calibration."""
        start, which = self._calibrated, self._which[rows]
        self._root[rows], self._whitening[rows] = start.root[which], start.whitening[which]
        for key, values in start.state.items():
            self.state[key][rows] = values[which]

    def see(self, signals: Signals) -> None:
        """Take in one trial of each stream. The other methods are then about it."""
        self.trials = Recentred(signals, self._whitening @ self._calibrated.basis.T, self._colouring)

    def scores(self) -> Array:
        """The classifier's."""
        return self.classifier.scores(self.state, self.trials)

    def recentre(self, rate: float | Array) -> None:
        """By one share, or one for each stream."""
        if np.any(rate):
            step = self.trials.spectrum.power(np.reshape(rate, (-1, 1, 1)))
            self._root, self._whitening = spd.roots(spd.congruent(self._root, step))

    def refit(self, targets: Array, memory: float | Array) -> None:
        """Learn the trial with (N, K) weights for the classes. Earlier ones fade with the time constant `memory`."""
        kept = np.broadcast_to(1 - 1 / np.asarray(memory), len(targets))
        self.classifier.learn(self.state, self.trials, targets, kept)


def targets(refit: Refit, classes: int, choices: Array, labels: Array | None, flagged: Array | None) -> Array | None:
    """(N, K): what a trial is learned as, or None if `refit` has nothing to go by."""
    if refit == "labels" and labels is not None:
        return one_hot(labels, classes)
    if refit == "errp" and flagged is not None:
        # Many flags are false alarms, so a flagged trial is left out, and not taken for another class.
        return one_hot(np.where(flagged, -1, choices), classes)
    return one_hot(choices, classes) if refit == "choices" else None
