"""Cued motor imagery: the user shapes a vector of EEG features, and the decoder names the class."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete
from pydantic import Field

from coadapt._support.arrays import Array, Draws, Rows, clamp, normal, one_hot
from coadapt.core.canvas import Canvas
from coadapt.core.game import Game, GameOptions, Outcome, Probe
from coadapt.core.layout import Layout
from coadapt.paradigms.motor_imagery import drawing
from coadapt.paradigms.motor_imagery.subject import MotorImagerySubject
from coadapt.paradigms.motor_imagery.surrogate import SurrogateSubject

LIMIT = 10.0
"""Features saturate this many noise standard deviations from their calibration mean."""
MEMORY = 0.05
"""Weight of the newest trial in running means, which so span about 20 trials."""


class MotorImageryOptions(GameOptions):
    trials: int = Field(default=300, ge=1, le=1_000_000)
    """Trials in an episode. One step is one trial."""


class MotorImagery(Game):
    """One trial a step. Features are in noise standard deviations from their mean at calibration.

        signal = pipeline(resting + gain strength (pattern[cue] + modulation)) - resting + variability

    While the decoder classifies one trial, the user is already cued for the next. A correct choice
    pays 1, and a wrong one is an error for the ErrP detector. The variability is Gaussian, or for a
    `SurrogateSubject` that of its generated epochs.
    """

    name = "motor_imagery_v0"
    paradigm = "motor_imagery"
    score = "accuracy"
    default_decoder = "lda"
    Options = MotorImageryOptions

    options: MotorImageryOptions
    subject: MotorImagerySubject

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        super().__init__(num_envs, **options)
        subject, gain = self._imagery(), self.options.signal_gain
        self.classes = subject.classes
        count, size = subject.patterns.shape
        self.expect_memory(1000 + size * (160 + 16 * count))
        spread = np.sqrt(np.diag(subject.covariance))
        self._patterns = (gain * (subject.patterns - subject.patterns.mean(0)) / spread).astype(np.float32)
        self._manifold = (gain * subject.manifold / spread).astype(np.float32)
        self._resting = (subject.resting / spread).astype(np.float32)
        self._natural = self._resting + self._patterns
        self._noise_root = (np.linalg.cholesky(subject.covariance).T / spread).astype(np.float32)
        self._bank = (subject.residuals / spread).astype(np.float32) if isinstance(subject, SurrogateSubject) else None
        # Where a subclass has picked or scaled the classes, the bank's rows are no longer theirs.
        matched = self._bank is not None and subject is self.subject and len(self._bank) == count
        self._own_share = min(gain, 1.0) if matched else 0.0
        self._whiten = whiten = np.linalg.inv(self._noise_root)
        push = np.linalg.lstsq((self._manifold @ whiten).T, (self._patterns @ whiten).T)[0].T
        length = np.linalg.norm(push, axis=1, keepdims=True)
        real = np.linalg.norm(push @ self._manifold, axis=1) > 1e-4 * np.linalg.norm(self._patterns, axis=1)
        self.vivid: Array = push / np.maximum(length, 1e-12) * real[:, None]
        """(K, M): for each class, the action of length 1 that makes its natural pattern stronger, or 0 if none does."""

        self.max_steps = self.options.trials
        self.action_spaces = {"user": Box(-1, 1, (len(self._manifold),)), "decoder": Discrete(count)}
        progress = (1, 0, 1, "share of the episode that has passed")
        self.layouts = {
            "user": Layout(
                cue=(count, 0, 1, "the class to imagine now, one-hot"),
                feedback=(1, -1, 1, "the decoder's last choice: 1 right, -1 wrong, 0 before the first"),
                fatigue=(1, 0, 1, "fatigue built by effort"),
                progress=progress,
            ),
            "decoder": Layout(
                signal=(size, -LIMIT, LIMIT, "the features of the trial to classify"),
                running_mean=(size, -LIMIT, LIMIT, "the mean of the features over about 20 trials"),
                progress=progress,
            ),
        }

    def _imagery(self) -> MotorImagerySubject:
        """The subject as this game uses it. A subclass may pick classes or scale them."""
        return self.subject

    def allocate(self) -> None:
        games, size = self.num_envs, len(self._resting)
        self.pipeline.start(games, size, self.rng, scale=1.0)
        self.signal, self.running_mean = np.zeros((2, games, size), np.float32)
        self.truth, self.cue, self.choice, self.meant = np.zeros((4, games), np.int64)
        self._expected = np.tile(self._patterns, (games, 1, 1))
        self._cues: Callable[[], Array] = Draws(self._draw_cues, games)
        self._offsets = Draws(self._draw_offsets, games * size)

    def _draw_cues(self, steps: int) -> Array:
        return self.rng.integers(len(self.classes), size=(steps, self.num_envs))

    def _draw_offsets(self, steps: int) -> Array:
        """All that is added after the pipeline: Gaussian variability, less the resting level."""
        offsets = self._gaussian(steps * self.num_envs, self.rng) - self._resting
        return offsets.reshape(steps, self.num_envs, -1)

    def _gaussian(self, trials: int, rng: np.random.Generator) -> Array:
        return normal(rng, trials, len(self._resting)) @ self._noise_root

    def _variability(self, labels: Array, rng: np.random.Generator) -> Array:
        if self._bank is None:
            return self._gaussian(len(labels), rng)
        # A class's own spread and shape betray it, so below a gain of 1 some trials borrow those of any class.
        classes, size, _ = self._bank.shape
        own = rng.random(len(labels)) < self._own_share
        rows = np.where(own, labels, rng.integers(classes, size=len(labels)))
        return np.asarray(self._bank[rows, rng.integers(size, size=len(labels))])

    def calibration(self, trials_per_class: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Signals and labels of a cued block by the natural user, before any drift."""
        labels = np.tile(np.arange(len(self.classes)), trials_per_class)
        return (self._patterns[labels] + self._variability(labels, rng)).clip(-LIMIT, LIMIT), labels

    def begin(self, rows: Rows) -> None:
        if not self.options.carry_drift:
            self.running_mean[rows] = 0
            self._expected[rows] = self._patterns
        # The last step's caller may still hold these arrays.
        self.truth, self.cue, self.choice, self.meant = np.array([self.truth, self.cue, self.choice, self.meant])
        self.signal = self.signal.copy()
        self.truth[rows], self.cue[rows] = self.rng.integers(len(self.classes), size=(2, len(rows)))
        self.choice[rows] = self.meant[rows] = -1
        # The pipeline advances all games at once, so a first trial does not pass through it. It sits
        # at the running mean, which on a later day holds the level that drift has reached.
        first = self._patterns[self.truth[rows]] + self._variability(self.truth[rows], self.rng)
        self.signal[rows] = (first + self.running_mean[rows]).clip(-LIMIT, LIMIT)

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        correct = action == self.truth
        self.choice, self.meant = action, self.truth
        self.truth, self.cue = self.cue, self._cues()
        if modulation is None:
            clean = self._natural.take(self.truth, axis=0)
        else:
            intended = self._patterns[self.truth] + modulation @ self._manifold
            clean = self._resting + self.body.strength * intended
        expectation = self._expectation(action, clean) if self.pipeline.needs_expectation else None
        signal = self.pipeline.apply(clean, expectation) + (
            self._offsets() if self._bank is None else self._variability(self.truth, self.rng) - self._resting
        )
        self.signal = clamp(signal, -LIMIT, LIMIT).astype(np.float32, copy=False)
        self.running_mean += MEMORY * (self.signal - self.running_mean)
        return Outcome(correct.astype(float), ~correct)

    def _expectation(self, choice: Array, clean: Array) -> Array:
        """The running mean of the signals behind the decoder's choices of the class now meant."""
        rows = self.all_rows
        self._expected[rows, choice] += MEMORY * (self.signal - self._expected[rows, choice])
        common = self._expected.mean(axis=1)
        # The means already hold the gain. Above 1 it would feed on itself, so it only ever weakens the pull.
        gain = min(self.options.signal_gain, 1.0)
        pattern = gain * (self._expected[rows, self.truth] - common)
        if self.pipeline.order == "neurosim":
            return self._resting + common + pattern
        # The common level has come from the sensors. And the decoder's choices favour noise that points their way,
        # so their means lie further apart than the classes: a pull that could lengthen a pattern would be free effort.
        expected, own = (
            np.linalg.norm(x @ self._whiten, axis=1, keepdims=True) for x in (pattern, clean - self._resting)
        )
        return self._resting + pattern * np.minimum(own / np.maximum(expected, 1e-12), 1)

    def parts(self, role: str) -> dict[str, Array]:
        progress = np.minimum(self.steps / self.max_steps, 1)
        if role == "decoder":
            return {"signal": self.signal, "running_mean": self.running_mean, "progress": progress}
        return {
            "cue": one_hot(self.cue, len(self.classes)),
            "feedback": np.where(self.choice == self.meant, 1, -1) * (self.choice >= 0),
            "fatigue": self.body.fatigue,
            "progress": progress,
        }

    def hidden(self) -> Array:
        return one_hot(self.truth, len(self.classes))

    def task_metrics(self) -> dict[str, Array]:
        return {"accuracy": self._returns["task"] / np.maximum(self.steps, 1)}

    def tally(self) -> tuple[Array, Array, int]:
        return self._returns["task"].copy(), self.steps.copy(), self.max_steps

    def oracle(self, role: str) -> Array:
        """The decoder names the true class. The user pushes as far as it can along its own pattern."""
        if role == "decoder":
            return self.truth.copy()
        return self.vivid[self.cue]

    def probe(self, action: Array) -> Probe:
        return Probe(self.hidden(), self.signal, one_hot(action, len(self.classes)), self.classes)

    def describe(self) -> str:
        return drawing.trial_text(self)

    def draw(self, canvas: Canvas) -> None:
        drawing.draw_trial(self, canvas, "Motor imagery")
        drawing.draw_features(self, canvas, self._patterns[self.truth[0]])
        drawing.draw_meters(self, canvas)
