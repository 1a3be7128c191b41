"""A calibrated classifier with five knobs, and the gauges from which a policy sets them.

No gauge or knob refers to a channel, a unit or a class, so one policy serves every montage.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from coadapt._support.arrays import Array, Rows, one_hot
from coadapt.core.layout import Layout
from coadapt.paradigms.eeg_imagery.classifiers import (
    Classifier,
    SpatialLDA,
    State,
    TangentLogistic,
    Whitened,
    softmax,
)
from coadapt.paradigms.eeg_imagery.online import Calibrated, Online, Signals

BLOCK = 8
"""Trials for which the knobs stay as they were set."""
SHARPNESS = 1.5
"""Scores of the usual size are multiplied by this before they become probabilities."""
GAUGES = Layout(
    newness=(1, 0, 1, "1 after the calibration, and falling with the root of the trials since"),
    experience=(1, -5, 5, "the logarithm of the trials a class that the classifier rests on"),
    chance=(1, 0, 1, "1 over the number of classes"),
    offset=(2, -5, 5, "how far trials lie the same way from the reference as those before, lately and for longer"),
    lopsided=(1, -5, 5, "how unevenly the classes have been chosen"),
    sureness=(1, -5, 5, "the probability of the choices, above chance"),
    agreement=(1, -5, 5, "how often the two classifiers agree, above chance"),
    heard=(1, 0, 1, "whether there are verdicts"),
    passed=(1, -5, 5, "how many more choices are passed than flagged"),
    telling=(1, -5, 5, "how much more often sure choices are passed than unsure ones"),
    favour=(1, -5, 5, "which classifier the verdicts bear out, where the two differ"),
)


class Knobs(NamedTuple):
    """(N,) each."""

    recentre: Array
    """The share by which the reference moves toward each trial."""
    trust: Array
    """The log odds that a verdict adds to the choice, or takes from it."""
    weight: Array
    """What a trial whose class is certain counts for, in calibration trials."""
    memory: Array
    """The trials over which what was learned fades."""
    spatial: Array
    """The share of `csp_lda` in a choice. The rest is `tangent_lr`'s."""

    @classmethod
    def of(cls, action: Array) -> "Knobs":
        """From (N, 5) values between -1 and 1. All zeros are the hand-set middle."""
        recentre, trust, weight, memory, spatial = np.asarray(action, float).T
        return cls(0.03 * 10**recentre, 2.5 * (1 + trust), (1 + weight) ** 2 / 2, 500 * 20**memory, (1 + spatial) / 2)


class _Pair(Classifier):
    """Both classifiers on the same whitened trials. Its scores are (N, 2, K)."""

    parts = SpatialLDA(), TangentLogistic()

    def fit(self, trials: Whitened, labels: Array, classes: int) -> State:
        return {key: value for part in self.parts for key, value in part.fit(trials, labels, classes).items()}

    def scores(self, state: State, trials: Whitened) -> Array:
        return np.stack([part.scores(state, trials) for part in self.parts], axis=1)

    def learn(self, state: State, trials: Whitened, targets: Array, kept: Array) -> None:
        for part in self.parts:
            part.learn(state, trials, targets, kept)


PAIR = _Pair()


class Steered:
    """N streams. Set `action` when `due`, from `gauges()`. The knobs in `held` keep their value whatever it is."""

    def __init__(self, calibrated: Calibrated, streams: int, held: Mapping[str, float] | None = None) -> None:
        self._held = {knob: np.full(streams, value) for knob, value in (held or {}).items()}
        self.online, self._classes = Online(PAIR, calibrated, streams), calibrated.classes
        bands, size = calibrated.root.shape[1:3]
        self.action, self._trials = np.zeros((streams, len(Knobs._fields))), np.zeros(streams)
        self._power, self._offset = np.zeros((2, streams, 2))
        self._direction = np.zeros((streams, bands * size * (size + 1) // 2))
        self._chosen, self._means = np.zeros((streams, self._classes)), np.zeros((streams, 6))

    def forget(self, rows: Rows) -> None:
        self.online.forget(rows)
        for state in (self.action, self._trials, self._power, self._offset, self._direction, self._chosen, self._means):
            state[rows] = 0

    @property
    def due(self) -> Array:
        return self._trials % BLOCK == 0

    def _share(self, memory: float) -> Array:
        """(N, 1): the present trial's in a running mean."""
        return 1 / np.minimum(self._trials[:, None] + 1, memory)

    def choose(self, signals: Signals) -> Array:
        """(N, K) probabilities. Each classifier's scores count in units of their usual size.

        After a short calibration a classifier is far too sure, and would drown the other and every verdict.
        """
        self.online.see(signals)
        scores = self.online.scores()
        scores = scores - scores.mean(axis=2, keepdims=True)
        self._new_power = self._power + self._share(50) * (np.square(scores).mean(axis=2) - self._power)
        self._each = scores / np.sqrt(self._new_power + 1e-12)[..., None]
        spatial = Knobs.of(self.action).spatial[:, None]
        self._scores = SHARPNESS * (spatial * self._each[:, 0] + (1 - spatial) * self._each[:, 1])
        return softmax(self._scores)

    def adapt(self, verdicts: Array) -> None:
        """After `choose`. A verdict is 1 if the choice was passed, -1 if it was flagged, and 0 if there is none.

        The trial is learned as its likeliest class given the verdict, by as much as that leads the next.
        """
        knobs = Knobs.of(self.action)._replace(**self._held)
        choice = one_hot(self._scores.argmax(axis=1), self._classes)
        belief = softmax(self._scores + (knobs.trust * verdicts)[:, None] * choice)
        second, first = np.sort(belief, axis=1)[:, -2:].T
        self._watch(choice, verdicts)
        weights = knobs.weight * (first - second)
        self.online.refit(weights[:, None] * one_hot(belief.argmax(axis=1), self._classes), knobs.memory)
        self.online.recentre(knobs.recentre)

    def _watch(self, choice: Array, verdicts: Array) -> None:
        vectors = self.online.trials.vectors
        unit = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12)
        # With the reference in the right place, a trial's direction has nothing to do with those before it.
        along = np.vecdot(unit, self._direction)[:, None]
        self._offset += np.c_[self._share(BLOCK), self._share(40)] * (along - self._offset)
        self._direction += self._share(BLOCK) * (unit - self._direction)
        self._chosen += self._share(24) * (choice - self._chosen)

        sure, backs = softmax(self._scores).max(axis=1), self._each.argmax(axis=2) == choice.argmax(axis=1)[:, None]
        telling = (sure - self._means[:, 0]) * verdicts * (self._trials > 0)
        agree, favour = np.ptp(self._each.argmax(axis=2), axis=1) == 0, verdicts * (1.0 * backs[:, 0] - backs[:, 1])
        self._means += self._share(80) * (np.c_[sure, agree, np.abs(verdicts), verdicts, telling, favour] - self._means)
        self._power, self._trials = self._new_power, self._trials + 1

    def gauges(self) -> dict[str, Array]:
        """By the names of `GAUGES`, and scaled to a spread near 1."""
        chance, begun = 1 / self._classes, self._trials > 0
        sure, agree, heard, passed, telling, favour = self._means.T
        uneven = np.square(self._chosen - chance).sum(axis=1) / (1 - chance)
        found = {
            "newness": 1 / np.sqrt(1 + self._trials / BLOCK),
            "experience": np.log((self.online.state["counts"].mean(axis=1) + 1) / 25),
            "chance": np.full(len(begun), chance),
            "offset": 5 * self._offset,
            "lopsided": 3 * np.sqrt(uneven) * begun,
            "sureness": 8 * ((sure - chance) / (1 - chance) - 0.65) * begun,
            "agreement": 4 * ((agree - chance) / (1 - chance) - 0.5) * begun,
            "heard": heard,
            "passed": 2 * passed,
            "telling": 25 * telling,
            "favour": 10 * favour,
        }
        return {name: values.clip(-5, 5) for name, values in found.items()}
