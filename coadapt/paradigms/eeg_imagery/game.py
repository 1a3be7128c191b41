"""Cued motor imagery at a person's own electrodes: the decoder names the class from a trial's covariance."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete
from pydantic import Field

from coadapt._support.arrays import Array, Rows, normal, one_hot
from coadapt._support.errors import CoadaptError
from coadapt.core.canvas import Canvas
from coadapt.core.game import Game, GameOptions, Outcome, Probe
from coadapt.core.layout import Layout
from coadapt.paradigms.eeg_imagery import drawing, spd
from coadapt.paradigms.eeg_imagery.classifiers import softmax
from coadapt.paradigms.eeg_imagery.source import Block, Source
from coadapt.paradigms.eeg_imagery.subject import EEGImagerySubject
from coadapt.paradigms.motor_imagery.game import LIMIT, MEMORY
from coadapt.paradigms.motor_imagery.subject import LOG_POWER_RESTING
from coadapt.signals.discriminant import Discriminant


class EEGImageryOptions(GameOptions):
    dynamics: Any = "none"
    """As in every game, or `next_day`, which is `none` with `day_change=1`. So is `fitted`."""
    trials: int = Field(default=160, ge=1, le=1_000_000)
    """Trials in an episode. One step is one trial."""
    day_change: float = Field(default=0.0, ge=0, le=10)
    """At 0 a sitting is on the day of the calibration. At 1 it is on another, as the subject's days differ."""
    calibration: int | None = Field(default=None, ge=4, le=5000)
    """Trials in a decoder's calibration block. By default, as many as in the subject's recording."""
    calibrations: int = Field(default=4, ge=1, le=64)
    """How many different blocks the games of a batch share, so that no score rests on the luck of one."""
    covariance: bool = False
    """Whether the decoder's observation also holds the trial's covariance."""


class EEGImagery(Game):
    """One trial a step, as a covariance of the electrodes in each band.

        trial = pipeline(resting + gain strength (form pattern[cue] + modulation)) - resting + variability
        covariances = mixing day exp(trial) day' mixing'

    While the decoder classifies one trial, the user is already cued for the next. A correct choice pays 1, and a
    wrong one is an error for the ErrP detector.
    """

    name = "eeg_imagery_v0"
    paradigm = "eeg_imagery"
    score = "accuracy"
    default_decoder = "csp_lda"
    Options = EEGImageryOptions

    options: EEGImageryOptions
    subject: EEGImagerySubject

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        if isinstance(dynamics := options.get("dynamics"), str) and dynamics in ("next_day", "fitted"):
            options = {"day_change": 1.0, **options, "dynamics": "none"}
        super().__init__(num_envs, **options)
        subject, self.classes = self.subject, self.subject.classes
        count, (bands, channels, size) = len(self.classes), subject.mixing.shape
        self.expect_memory(1500 + bands * (110 * size**2 + 30 * channels**2))
        self.calibration_trials = self.options.calibration or subject.trials
        if self.calibration_trials < 2 * count:
            raise CoadaptError(f"calibration={self.calibration_trials} is too short: give two trials a class or more.")
        self.source = source = Source(subject)
        self._resting = LOG_POWER_RESTING * source.identity
        self._shown = min(2 * count, size)
        self._units = spd.to_matrices(source.deviation, size).diagonal(axis1=1, axis2=2)[:, : self._shown]
        solved = source.solve(source.manifold)
        push = np.linalg.lstsq(solved @ source.manifold.T, solved @ source.patterns.T)[0].T
        self.vivid: Array = push / np.maximum(np.linalg.norm(push, axis=1, keepdims=True), 1e-12)
        """(K, M): for each class, the action of length 1 that makes its natural pattern stronger."""
        block = self.calibration(0)
        self._reference = Discriminant(self._features(source.matrices(block.vectors)), block.labels)

        self.max_steps = self.options.trials
        self.action_spaces = {"user": Box(-1, 1, (len(source.manifold),)), "decoder": Discrete(count)}
        progress, features = (1, 0, 1, "share of the episode that has passed"), self._units.size
        covariance = (bands * channels**2, -np.inf, np.inf, "(bands, channels, channels), in squared microvolts")
        self.layouts = {
            "user": Layout(
                cue=(count, 0, 1, "the class to imagine now, one-hot"),
                decoded=(count, 0, 1, "the decoder's last choice, one-hot"),
                feedback=(1, -1, 1, "whether that was right: 1 or -1, and 0 before the first"),
                bar=(1, 0, 1, "the probability that was shown for the class then meant"),
                fatigue=(1, 0, 1, "fatigue built by effort"),
                progress=progress,
            ),
            "decoder": Layout(
                signal=(
                    features,
                    -LIMIT,
                    LIMIT,
                    "log power behind two fixed spatial filters a class and band, in s.d.",
                ),
                running_mean=(features, -LIMIT, LIMIT, "its mean over about 20 trials"),
                progress=progress,
                **({"covariance": covariance} if self.options.covariance else {}),
            ),
        }

    def calibration(self, number: int) -> Block:
        """One of the cued blocks on which decoders calibrate. It is the same in every run."""
        return self.source.block(self.calibration_trials, np.random.default_rng(number), self.options.signal_gain)

    def _features(self, sources: Array) -> Array:
        powers = sources.diagonal(axis1=2, axis2=3)[..., : self._shown]
        return np.asarray((np.log(powers) / self._units).reshape(len(sources), self._units.size).clip(-LIMIT, LIMIT))

    def allocate(self) -> None:
        games, source = self.num_envs, self.source
        self.pipeline.start(games, len(source.spread), self.rng, scale=source.deviation)
        self.truth, self.cue, self.choice, self.meant = np.zeros((4, games), np.int64)
        self.signal, self.running_mean = np.zeros((2, games, self._units.size))
        self._sources, self._day = np.zeros((2, games, *self.subject.spread.shape))
        self._slow = np.zeros((games, source.causes), np.float32)
        self._calibration_day = np.zeros((games, len(source.spread)), np.float32)
        self._calibration_form, self._form, self.bar = np.zeros((3, games))
        self._seen_a_day = np.zeros(games, bool)
        self._probabilities: Array | None = None

    def begin(self, rows: Rows) -> None:
        source, change = self.source, self.options.day_change
        first = rows[~(self._seen_a_day[rows] & self.options.carry_drift)]
        # The calibration's day was as unusual as any other, and all later days differ from it by that.
        self._calibration_day[first], self._calibration_form[first] = source.days(len(first), self.rng)
        self.running_mean[first], self._seen_a_day[rows] = 0, True
        shift, form = source.days(len(rows), self.rng)
        self._day[rows] = source.matrices(change * (shift - self._calibration_day[rows]) / 2)
        self._form[rows] = np.exp((change * (form - self._calibration_form[rows])).clip(-3, 3))

        self.truth, self.cue, self.choice, self.meant = np.array([self.truth, self.cue, self.choice, self.meant])
        self.truth[rows], self.cue[rows] = self.rng.integers(len(self.classes), size=(2, len(rows)))
        self.choice[rows] = self.meant[rows] = -1
        self.bar[rows] = 0
        variability, self._slow[rows] = source.vary(normal(self.rng, len(rows), source.causes), self.rng)
        # The pipeline advances all games at once, so a first trial does not pass through it.
        trial = self.options.signal_gain * self._form[rows, None] * source.patterns[self.truth[rows]] + variability
        self._sources, self.signal = self._sources.copy(), self.signal.copy()
        self._sources[rows] = spd.congruent(self._day[rows], source.matrices(trial))
        self.signal[rows] = self._features(self._sources[rows])

    def show(self, probabilities: Array) -> None:
        """A decoder's (N, K) probabilities for the present trial, which then drive the user's bar.

        Without them, the bar follows a calibrated LDA on `signal` less its running mean.
        """
        self._probabilities = probabilities

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        shown, source, gain = self._probabilities, self.source, self.options.signal_gain
        if shown is None:
            shown = softmax((self.signal - self.running_mean) @ self._reference.weights + self._reference.bias)
        correct, self.bar, self._probabilities = action == self.truth, shown[self.all_rows, self.truth], None
        self.choice, self.meant = action, self.truth
        self.truth, self.cue = self.cue, self.rng.integers(len(self.classes), size=self.num_envs)

        intended = natural = self._form[:, None] * source.patterns[self.truth]
        if modulation is not None:
            intended = self.body.strength * (natural + modulation @ source.manifold)
        trial, self._slow = source.vary(self._slow, self.rng)
        if self.pipeline.models:  # a calibrated decoder expects the natural pattern
            trial += (
                self.pipeline.apply(self._resting + gain * intended, self._resting + gain * natural) - self._resting
            )
        else:
            trial += gain * intended
        self._sources = spd.congruent(self._day, source.matrices(trial))
        self.signal = self._features(self._sources)
        self.running_mean += MEMORY * (self.signal - self.running_mean)
        return Outcome(correct.astype(float), ~correct)

    @property
    def covariances(self) -> Array:
        """(N, B, C, C): the trial to classify, in squared microvolts. Any decoder may read it."""
        return spd.congruent(self.subject.mixing, self._sources)

    def parts(self, role: str) -> dict[str, Array]:
        progress, count = np.minimum(self.steps / self.max_steps, 1), len(self.classes)
        if role == "decoder":
            parts = {"signal": self.signal, "running_mean": self.running_mean, "progress": progress}
            return parts | ({"covariance": self.covariances.clip(-1e38, 1e38)} if self.options.covariance else {})
        return {
            "cue": one_hot(self.cue, count),
            "decoded": one_hot(self.choice, count),
            "feedback": np.where(self.choice == self.meant, 1, -1) * (self.choice >= 0),
            "bar": self.bar,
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
        return self.truth.copy() if role == "decoder" else self.vivid[self.cue]

    def probe(self, action: Array) -> Probe:
        return Probe(self.hidden(), self.signal, one_hot(action, len(self.classes)), self.classes)

    def describe(self) -> str:
        return drawing.describe(self)

    def draw(self, canvas: Canvas) -> None:
        drawing.draw(self, canvas)
