"""The decoders of SSVEP. Each reads only a `Window`, so it plays a game and a recording alike."""

import inspect
from abc import abstractmethod
from collections import deque
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Probability, checked
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.paradigms.eeg_imagery.classifiers import softmax
from coadapt.paradigms.eeg_imagery.online import Calibrated, Memory, Online, Refit, Signals
from coadapt.paradigms.eeg_imagery.pipelines import Kind, Pipeline, known_kind
from coadapt.paradigms.ssvep.cca import correlations, filter_bank_correlations
from coadapt.paradigms.ssvep.filters import Filters, Lesson
from coadapt.paradigms.ssvep.flicker import BLOCKS_A_SECOND, HARMONICS, Flicker
from coadapt.paradigms.ssvep.game import SSVEP
from coadapt.paradigms.ssvep.window import Window

Seconds = Annotated[float, Field(ge=1 / BLOCKS_A_SECOND, le=600)]
Few = Annotated[int, Field(ge=1, le=10)]


class WindowDecoder(Agent):
    """Decides once, `seconds` into a trial: by default, after the length of a recorded trial.

    It picks the best class if that one's score reaches `threshold`, and otherwise lets the trial pass.
    `prepare`, `calibrate` and `choose` are all that a game or a replay needs to call.
    """

    roles = ("decoder",)
    plays = SSVEP
    game: SSVEP
    needs_calibration: ClassVar[bool] = True

    @checked
    def __init__(self, seconds: Seconds | None = None, threshold: Probability = 0.0) -> None:
        self.seconds, self.threshold = seconds, threshold

    def settings(self) -> dict[str, Any]:
        """What makes the same decoder again."""
        names = inspect.signature(type(self)).parameters
        return {name: value for name in names if isinstance(value := getattr(self, name), str | int | float)}

    def prepare(self, flicker: Flicker, usual: int, limit: int, bound: str) -> None:
        """For trials of `usual` and at most `limit` blocks. `bound` names the setting behind that limit."""
        self._blocks = min(usual, limit) if self.seconds is None else flicker.blocks(self.seconds)
        if self._blocks > limit:
            raise CoadaptError(
                f"seconds={self.seconds:g} is longer than a trial, which ends after {limit / BLOCKS_A_SECOND:g} s. "
                f"Give fewer seconds, or a longer {bound}."
            )

    def calibrate(self, window: Window, labels: Array, streams: int) -> None:
        """Fit to labelled trials, for so many streams of later ones."""

    @abstractmethod
    def scores(self, window: Window, rows: Rows) -> Array:
        """(rows, K), or (rows, K + 1) with rest: from 0 to 1, and the higher the likelier."""

    def choose(self, window: Window) -> Array:
        """(N,) actions, after each block."""
        actions = np.full(len(window.blocks), window.flicker.targets)
        if len(rows := (window.blocks == self._blocks).nonzero()[0]):
            scores = self.scores(window, rows)
            actions[rows] = np.where(scores.max(axis=1) >= self.threshold, scores.argmax(axis=1), actions[rows])
        return actions

    def start(self) -> None:
        game = self.game
        self.prepare(game.flicker, game.flicker.blocks(game.subject.seconds), game.limit, "timeout")
        if self.needs_calibration:
            self.calibrate(*game.calibration(self._blocks), game.num_envs)

    def act(self, obs: Array) -> Array:
        return self.choose(self.game.window)


class CCA(WindowDecoder):
    """The target whose sines have the largest canonical correlation with the EEG."""

    name = "cca"
    needs_calibration = False

    @checked
    def __init__(self, seconds: Seconds | None = None, threshold: Probability = 0.0, harmonics: Few = 2) -> None:
        super().__init__(seconds, threshold)
        self.harmonics = harmonics

    def scores(self, window: Window, rows: Rows) -> Array:
        return correlations(window.eeg(rows, self._blocks), window.flicker, self.harmonics)


class FilterBankCCA(CCA):
    """CCA in several sub-bands, so that the higher harmonics are not drowned by alpha."""

    name = "fbcca"

    @checked
    def __init__(
        self, seconds: Seconds | None = None, threshold: Probability = 0.0, harmonics: Few = 3, bands: Few = 3
    ) -> None:
        super().__init__(seconds, threshold, harmonics)
        self.bands = bands

    def scores(self, window: Window, rows: Rows) -> Array:
        return filter_bank_correlations(window.eeg(rows, self._blocks), window.flicker, self.harmonics, self.bands)


class _Ended(NamedTuple):
    """Trials that wait for their feedback."""

    obs: Array
    """The observation of their last step, by which that feedback is known."""
    rows: Rows
    sittings: Array
    lesson: Lesson


class SpatialFilter(WindowDecoder):
    """The likeliest target or rest, behind calibrated filters that adapt after each trial.

    `refit` says what they go on learning from: `labels`, their own `choices`, those that raised no `errp`, or `none`.
    Trials fade from them over `memory` trials of each target.
    """

    name = "spatial_filter"

    @checked
    def __init__(
        self,
        seconds: Seconds | None = None,
        threshold: Probability = 0.0,
        refit: Refit = "choices",
        memory: Memory = 50,
    ) -> None:
        super().__init__(seconds, threshold)
        self.refit, self.memory = refit, memory

    def calibrate(self, window: Window, labels: Array, streams: int) -> None:
        self.filters = Filters(window, labels, streams if self.refit != "none" else 1)

    def scores(self, window: Window, rows: Rows) -> Array:
        return self.filters.posterior(self.filters.evidence(window)[rows])

    def adapt(self, rows: Rows, lesson: Lesson, choices: Array, labels: Array | None, flagged: Array | None) -> None:
        """After trials of the streams at `rows`, with their classes and verdicts where those are known."""
        # Many flags are false alarms, so a flagged trial is not taken for another class.
        passed = None if flagged is None else np.where(flagged, -1, choices)
        if (taught := {"labels": labels, "choices": choices, "errp": passed}.get(self.refit)) is not None:
            self.filters.learn(rows, lesson, taught, self.memory)

    def start(self) -> None:
        game = self.game
        if self.refit == ("errp" if game.detector is None else "labels"):
            raise CoadaptError(f"refit={self.refit} has nothing to learn from under reward={game.options.reward}.")
        if self.refit != "none":
            self.expect_memory(250 * game.flicker.targets * HARMONICS * len(game.subject.channels) ** 2)
        super().start()
        self._ended: deque[_Ended] = deque(maxlen=game.feedback_lag() + 1)
        self._sittings = np.zeros(game.num_envs, np.int64)

    def forget(self, rows: Rows) -> None:
        self._sittings[rows] += 1
        if self.refit != "none":
            self.filters.forget(rows)

    def act(self, obs: Array) -> Array:
        actions, window = super().act(obs), self.game.window
        (rows,) = ((actions != window.flicker.targets) | (window.blocks == window.limit)).nonzero()
        if len(rows) and self.refit == "choices":
            self.adapt(rows, Lesson.of(window, rows), actions[rows], None, None)
        elif len(rows) and self.refit != "none":
            self._ended.append(_Ended(obs, rows, self._sittings[rows], Lesson.of(window, rows)))
        return actions

    def learn(self, feedback: Feedback) -> None:
        if ended := next((each for each in self._ended if each.obs is feedback.obs), None):
            current = ended.sittings == self._sittings[ended.rows]
            if len(rows := ended.rows[current]):
                labels, flagged = (None if told is None else told[rows] for told in (feedback.label, feedback.errp))
                self.adapt(rows, ended.lesson.some(current), feedback.action[rows], labels, flagged)


class EarlyStopping(SpatialFilter):
    """The same filters, which pick as soon as a target's probability reaches `threshold`.

    When a trial's time is up, they take the likeliest class.
    """

    name = "dynamic_stopping"

    @checked
    def __init__(self, threshold: Probability = 0.95, refit: Refit = "none", memory: Memory = 50) -> None:
        super().__init__(None, threshold, refit, memory)

    def choose(self, window: Window) -> Array:
        posterior = self.filters.posterior(self.filters.evidence(window))
        due = (posterior.max(axis=1) >= self.threshold) | (window.blocks == window.limit)
        return np.where(due, posterior.argmax(axis=1), window.flicker.targets)


class EstimatorDecoder(WindowDecoder):
    """Any scikit-learn estimator, fitted to the first `seconds` of the calibration's trials.

    It `takes` epochs in microvolts, unless it is known to take covariances or is told to take those or tangent vectors.
    """

    name = "_estimator"
    estimator: ClassVar[Any]

    @checked
    def __init__(self, seconds: Seconds | None = None, threshold: Probability = 0.0, takes: Kind | None = None) -> None:
        super().__init__(seconds, threshold)
        self.takes = takes or known_kind(self.estimator) or "epochs"

    def _signals(self, window: Window, rows: Rows) -> Signals:
        epochs = window.eeg(rows, self._blocks)[:, None]
        covariances = epochs @ epochs.mT / epochs.shape[3]
        return Signals(covariances, epochs.view)

    def calibrate(self, window: Window, labels: Array, streams: int) -> None:
        self._pipeline = Pipeline(self.estimator, self.name, self.takes, 1)
        block = self._signals(window, np.arange(len(labels))), labels
        self._calibrated = Calibrated.of(self._pipeline, [block], int(labels.max()) + 1)

    def scores(self, window: Window, rows: Rows) -> Array:
        online = Online(self._pipeline, self._calibrated, len(rows))
        online.see(self._signals(window, rows))
        return softmax(online.scores())
