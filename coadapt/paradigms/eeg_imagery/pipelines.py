"""A scikit-learn estimator as the classifier: what kind of input it means, and its mistakes as one line."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from coadapt._support.arrays import Array, one_hot
from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.core.estimators import in_one_line
from coadapt.paradigms.eeg_imagery.classifiers import Classifier, State

Kind = Literal["covariances", "epochs", "vectors"]
KINDS: tuple[Kind, ...] = ("epochs", "covariances", "vectors")


def _first_step(estimator: Any) -> Any:
    """Through pipelines, unions and searches, to what gets the trials."""
    for attribute in ("steps", "transformer_list", "estimators"):
        steps = getattr(estimator, attribute, None)
        if isinstance(steps, list) and steps and isinstance(steps[0], tuple):
            return _first_step(next((step[1] for step in steps if step[1] not in (None, "passthrough")), None))
    is_search = type(estimator).__module__.startswith("sklearn.model_selection")
    return _first_step(estimator.estimator) if is_search else estimator


def known_kind(estimator: Any) -> Kind | None:
    """What the estimator or its first step says in an attribute `takes`, or what that step's library means."""
    first = _first_step(estimator)
    if isinstance(takes := getattr(estimator, "takes", None) or getattr(first, "takes", None), str):
        if takes not in KINDS:
            raise unknown("value of takes", takes, KINDS)
        return takes
    for cls in type(first).__mro__:
        library, _, module = cls.__module__.partition(".")
        if library == "pyriemann" and module.startswith(("estimation", "spatialfilters", "tangentspace", "classif")):
            from_waves = cls.__name__ == "Xdawn" or (module == "estimation" and cls.__name__ != "Shrinkage")
            return "epochs" if from_waves else "covariances"
        if library == "braindecode" or (library == "mne" and cls.__name__ in ("CSP", "SPoC", "Scaler", "PSDEstimator")):
            return "epochs"
    return None


def _uses_torch(estimator: Any) -> bool:
    module = sys.modules.get(type(first := _first_step(estimator)).__module__)
    names = [getattr(value, "__name__", "") for value in vars(module).values()] if module else []
    return any(str(name).partition(".")[0] in ("torch", "skorch") for name in [type(first).__module__, *names])


class _Stream(NamedTuple):
    """One stream's estimator and the trials that it may be refitted to. Streams share what they have not changed."""

    model: Any
    inputs: tuple[Array, ...]
    labels: tuple[int, ...]
    waiting: int = 0


class Pipeline(Classifier):
    """Fits copies of `estimator`. Learning refits one after `every` new trials, to those within the memory."""

    def __init__(self, estimator: Any, name: str, takes: Kind | None, every: int) -> None:
        self._estimator, self._name, self._every = estimator, name, every
        self.takes = takes or known_kind(estimator)

    @contextlib.contextmanager
    def _running(self, what: str, inputs: Array) -> Iterator[None]:
        mend = f"Check its channels, or set takes to one of {', '.join(KINDS)}."
        with in_one_line(self._name, f"{what} {self.takes} of shape {inputs.shape}", mend), _quiet():
            yield

    def _fitted(self, inputs: Array, labels: Array) -> Any:
        clone = require("sklearn.base", "data").clone
        with self._running("fit", inputs):
            model = clone(self._estimator, safe=False)
            model.fit(inputs.copy(), labels)
        return model

    def _probabilities(self, model: Any, inputs: Array, classes: int) -> Array:
        """The choice is always that of `predict`. Where the estimator gives no probabilities, they are 0 and 1."""
        with self._running("classify", inputs):
            choices = np.asarray(model.predict(inputs.copy()))
            graded = np.asarray(model.predict_proba(inputs.copy())) if hasattr(model, "predict_proba") else None
        if choices.shape != (len(inputs),):
            raise CoadaptError(
                f"The decoder '{self._name}' gave an array of shape {choices.shape} for {len(inputs)} trials. "
                "Its predict must return one label for each."
            )
        if odd := [label for label in choices.tolist() if label not in range(classes)]:
            raise CoadaptError(
                f"The decoder '{self._name}' returned the unknown label {odd[0]!r}. "
                f"Its predict must return those that fit got: 0 to {classes - 1}."
            )
        sure = one_hot(choices.astype(int), classes).astype(float)
        if graded is None or graded.shape != sure.shape:
            return sure
        agrees = np.isfinite(graded).all(axis=1) & (graded.argmax(axis=1) == choices)
        return np.where(agrees[:, None], graded, sure)

    def _find_kind(self, trials: Any, classes: int) -> Kind:
        """Try the estimator on made-up trials whose classes differ plainly in power.

        Code for covariances fails on epochs or learns nothing from them, so what learns from epochs means them.
        """
        _, bands, channels, _ = (covariances := trials.signals.covariances).shape
        samples = 4 * channels + 250 if trials.signals.epochs is None else trials.epochs().shape[2]
        rng, labels = np.random.default_rng(0), np.arange(30 * classes) % classes
        sizes = 3.0 ** (rng.permuted(np.tile(np.linspace(-1, 1, classes), (channels, 1)), axis=1).T[labels])
        unit = np.sqrt(covariances.diagonal(axis1=2, axis2=3).mean())
        epochs = unit * rng.standard_normal((len(labels), channels, samples))
        # Code that takes a diagonal or a triangle would find the classes in an epoch's first samples, too.
        epochs[..., min(bands * channels, samples // 2) :] *= sizes[..., None]
        made = {
            "epochs": epochs,
            "covariances": _as_one(np.repeat((epochs @ epochs.mT / samples)[:, None], bands, axis=1)),
            "vectors": np.log(epochs.var(axis=2)),
        }
        learned, errors = {}, []
        for self.takes in KINDS:
            train, test = np.split(made[self.takes], [20 * classes])
            try:
                choices = self._probabilities(self._fitted(train, labels[: len(train)]), test, classes).argmax(axis=1)
            except CoadaptError as error:
                errors.append(error)
                continue
            learned[self.takes] = np.mean(choices == labels[len(train) :]) > 0.4 + 0.6 / classes
            if learned[self.takes] or (self.takes == "epochs" and _uses_torch(self._estimator)):
                return self.takes
        self.takes = None
        if len(learned) == 1 or (len(learned) == 2 and "vectors" in learned):
            return next(iter(learned))
        if not learned:
            raise errors[0]
        raise CoadaptError(
            f"The decoder '{self._name}' runs on epochs and on covariances, and nothing shows which it means. "
            "Set takes to one of them."
        )

    def _inputs(self, trials: Any) -> Array:
        if self.takes == "vectors":
            return np.asarray(trials.vectors)
        if self.takes == "covariances":
            return _as_one(trials.at_electrodes())
        if trials.signals.epochs is None:
            raise CoadaptError(
                f"The decoder '{self._name}' takes epochs, and these trials are covariances. "
                "Give recordings with waveforms, or a pipeline that begins with covariances."
            )
        return np.asarray(trials.epochs())

    def fit(self, trials: Any, labels: Array, classes: int) -> State:
        self.takes, self._classes = self.takes or self._find_kind(trials, classes), classes
        inputs, stream = self._inputs(trials), np.empty((), object)
        stream[()] = _Stream(self._fitted(inputs, labels), tuple(inputs), tuple(labels.tolist()))
        return {"stream": stream}

    def scores(self, state: State, trials: Any) -> Array:
        self._latest = inputs = self._inputs(trials)  # drawn epochs are learned as they were seen
        models = np.array([id(stream.model) for stream in state["stream"]])
        chances = np.empty((len(inputs), self._classes))
        for first in np.unique(models, return_index=True)[1]:
            alike = models == models[first]
            chances[alike] = self._probabilities(state["stream"][first].model, inputs[alike], self._classes)
        return np.log(np.maximum(chances, 1e-12))

    def learn(self, state: State, trials: Any, targets: Array, kept: Array) -> None:
        for row in np.flatnonzero(targets.any(axis=1)):
            old, memory = state["stream"][row], round(1 / (1 - kept[row]))
            inputs, labels = (*old.inputs, self._latest[row].copy()), (*old.labels, int(targets[row].argmax()))
            new = _Stream(old.model, inputs[-memory:], labels[-memory:], old.waiting + 1)
            if new.waiting >= self._every and np.bincount(new.labels, minlength=self._classes).min() >= 2:
                new = new._replace(model=self._fitted(np.array(new.inputs), np.array(new.labels)), waiting=0)
            state["stream"][row] = new


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """MNE reports on every fit, and libraries warn on every trial."""
    mne = sys.modules.get("mne")
    with warnings.catch_warnings(), mne.use_log_level("ERROR") if mne else contextlib.nullcontext():
        warnings.simplefilter("ignore")
        yield


def _as_one(covariances: Array) -> Array:
    """(N, B, C, C) as (N, B C, B C), with the bands along the diagonal."""
    trials, bands, channels, _ = covariances.shape
    return np.einsum("nbij,bc->nbicj", covariances, np.eye(bands)).reshape(trials, bands * channels, -1)
