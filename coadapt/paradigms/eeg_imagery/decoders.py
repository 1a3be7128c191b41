"""The calibrated decoders of EEG imagery: three classical ones, and any scikit-learn estimator."""

import functools
import hashlib
import inspect
from abc import abstractmethod
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Count, Probability, checked
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.paradigms.eeg_imagery import classifiers, spd
from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.eeg_imagery.online import Calibrated, Memory, Online, Refit, Signals, targets
from coadapt.paradigms.eeg_imagery.pipelines import Kind, Pipeline

_FITTED: dict[tuple[Any, ...], tuple[classifiers.Classifier, Calibrated]] = {}
"""The last few calibrations in a game, since every seeded reset asks for them again."""


class CalibratedDecoder(Agent):
    """A classifier that is fitted to a labelled block, and then adapts after each trial.

    `recentre` is the share by which its reference moves toward the trial, which needs no label. `refit` says what the
    classifier goes on learning from: `labels`, its own `choices`, or those that raised no `errp`. Trials fade
    from it over `memory` trials.

    `begin`, `choose` and `adapt` are all that a game, a replay or an estimator calls.
    """

    roles = ("decoder",)
    plays = EEGImagery
    game: EEGImagery

    @checked
    def __init__(self, recentre: Probability = 0.0, refit: Refit = "none", memory: Memory = 500) -> None:
        self.recentre, self.refit, self.memory = recentre, refit, memory

    @abstractmethod
    def classifier(self) -> classifiers.Classifier:
        """A new one, not yet fitted."""

    @property
    def hears_verdicts(self) -> bool:
        return self.refit == "errp"

    def settings(self) -> dict[str, Any]:
        """What makes the same decoder again."""
        names = inspect.signature(type(self)).parameters
        return {name: value for name in names if isinstance(value := getattr(self, name), str | int | float)}

    def begin(self, classifier: classifiers.Classifier, calibrated: Calibrated, streams: int) -> None:
        self.online, self._classes = Online(classifier, calibrated, streams), calibrated.classes

    def choose(self, signals: Signals) -> Array:
        """(N, K) probabilities for one trial of each stream."""
        self.online.see(signals)
        self._chances = classifiers.softmax(self.online.scores())
        return self._chances

    def adapt(self, labels: Array | None, flagged: Array | None) -> None:
        """After `choose`, with the true classes and the detector's verdicts where they are known."""
        if (taught := targets(self.refit, self._classes, self._chances.argmax(axis=1), labels, flagged)) is not None:
            self.online.refit(taught, self.memory)
        self.online.recentre(self.recentre)

    def _fit_key(self) -> Any:
        """What the calibration depends on, besides the game."""
        adapting = inspect.signature(CalibratedDecoder).parameters
        return type(self), *(value for name, value in self.settings().items() if name not in adapting)

    def _check_refit(self) -> None:
        if self.refit == ("errp" if self.game.detector is None else "labels"):
            raise CoadaptError(f"refit={self.refit} has nothing to learn from under reward={self.game.options.reward}.")

    def start(self) -> None:
        game = self.game
        self._check_refit()
        bands, channels, _ = game.subject.mixing.shape
        self.expect_memory(8 * bands * channels**2 * (12 + 3 * len(game.classes)))
        fields = [value.tobytes() if isinstance(value, np.ndarray) else value for _, value in game.subject]
        blocks = min(game.options.calibrations, game.num_envs)
        person = hashlib.sha256(repr(fields).encode()).digest()
        key = self._fit_key(), person, game.options.signal_gain, game.calibration_trials, blocks
        if key not in _FITTED:
            if len(_FITTED) >= 12:
                del _FITTED[next(iter(_FITTED))]
            classifier = self.classifier()
            _FITTED[key] = classifier, Calibrated.of(classifier, [*map(self._block, range(blocks))], len(game.classes))
        self.begin(*_FITTED[key], game.num_envs)

    def _block(self, number: int) -> tuple[Signals, Array]:
        source, block = self.game.source, self.game.calibration(number)
        covariances = spd.congruent(source.subject.mixing, source.matrices(block.vectors))
        epochs = functools.partial(source.epochs, covariances, np.random.default_rng([number, 1]))
        return Signals(covariances, epochs), block.labels

    def forget(self, rows: Rows) -> None:
        self.online.forget(rows)

    def act(self, obs: Array) -> Array:
        covariances = self.game.covariances
        chances = self.choose(Signals(covariances, functools.partial(self.game.source.epochs, covariances, self.rng)))
        self.game.show(chances)
        return chances.argmax(axis=1)

    def learn(self, feedback: Feedback) -> None:
        self.adapt(feedback.label, feedback.errp)


class CSPLDA(CalibratedDecoder):
    """Log power behind common spatial patterns, then LDA. By default there are two `filters` a class in each band."""

    name = "csp_lda"

    @checked
    def __init__(
        self, recentre: Probability = 0.0, refit: Refit = "none", memory: Memory = 500, filters: Count | None = None
    ) -> None:
        super().__init__(recentre, refit, memory)
        self.filters = filters

    def classifier(self) -> classifiers.Classifier:
        return classifiers.SpatialLDA(self.filters)


class MDM(CalibratedDecoder):
    """The class whose Riemannian mean is nearest."""

    name = "mdm"

    def classifier(self) -> classifiers.Classifier:
        return classifiers.MinimumDistance()


class TangentLR(CalibratedDecoder):
    """Logistic regression in the tangent space. `C` is scikit-learn's: the less, the stronger the penalty."""

    name = "tangent_lr"

    @checked
    def __init__(
        self,
        recentre: Probability = 0.0,
        refit: Refit = "none",
        memory: Memory = 500,
        C: Annotated[float, Field(ge=1e-6, le=1e6)] = 1.0,
    ) -> None:
        super().__init__(recentre, refit, memory)
        self.C = C

    def classifier(self) -> classifiers.Classifier:
        return classifiers.TangentLogistic(self.C)


class EstimatorDecoder(CalibratedDecoder):
    """Any scikit-learn estimator. It `takes` covariances, epochs or tangent vectors; by default, that is worked out.

    With `refit`, a copy is fitted again after `every` new trials, to the last `memory` trials.
    """

    name = "_estimator"
    estimator: ClassVar[Any]

    @checked
    def __init__(
        self,
        recentre: Probability = 0.0,
        refit: Refit = "none",
        memory: Memory = 500,
        every: Count = 20,
        takes: Kind | None = None,
    ) -> None:
        super().__init__(recentre, refit, memory)
        self.every, self.takes = every, takes

    def classifier(self) -> classifiers.Classifier:
        return Pipeline(self.estimator, self.name, self.takes, self.every)

    def begin(self, classifier: Any, calibrated: Calibrated, streams: int) -> None:
        super().begin(classifier, calibrated, streams)
        self.takes = classifier.takes

    def _fit_key(self) -> Any:
        """The estimator's own parameters can change in any way, so a calibration serves only this object."""
        self._token = getattr(self, "_token", None) or object()
        return self._token, self.every
