"""Flickering targets: the user attends to one or rests, and the decoder waits or picks."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete
from pydantic import Field

from coadapt._support.arrays import Array, Rows, one_hot
from coadapt._support.settings import Magnitude
from coadapt.core.agents.agent import CALIBRATION_SEED
from coadapt.core.canvas import Canvas
from coadapt.core.game import Game, GameOptions, Outcome
from coadapt.core.layout import Layout
from coadapt.paradigms.ssvep import drawing
from coadapt.paradigms.ssvep.filters import Filters
from coadapt.paradigms.ssvep.flicker import HARMONICS
from coadapt.paradigms.ssvep.scores import PAUSE, Counts
from coadapt.paradigms.ssvep.source import Source
from coadapt.paradigms.ssvep.subject import SSVEPSubject
from coadapt.paradigms.ssvep.window import Window

LIMIT = 10.0
LONGEST = 30
"""The most seconds in a trial."""


class SSVEPOptions(GameOptions):
    effort_cost: Magnitude = 0.01
    """What the user pays for one step at full effort. A trial takes several steps."""
    trials: int = Field(default=40, ge=1, le=1_000_000)
    """Trials in an episode."""
    rest: float | None = Field(default=None, ge=0, le=0.9)
    """The share of trials in which no target is meant. By default, as many as for one target if the subject has rest,
    and otherwise none."""
    timeout: float = Field(default=5.0, ge=0.25, le=LONGEST)
    """The seconds after which a trial ends without a pick."""
    pause: float = Field(default=PAUSE, ge=0, le=1000)
    """The seconds between trials, in which the gaze shifts. They count as time, and the decoder does not see them."""
    time_cost: Magnitude = 0.1
    """What a second of a trial takes from the task reward."""
    calibration: int = Field(default=12, ge=2, le=100)
    """Trials of each class on which decoders calibrate."""
    eeg: bool = False
    """Whether the decoder's observation also holds the last block's samples."""


class SSVEP(Game):
    """One block of a quarter of a second a step. The decoder picks one of K targets, or waits with the action K.

        aim = gain size strength (1 + attention) for the target meant, and 0 for the others
        eeg = pipeline(loudness (background + response at levels that follow their aims))

    A pick or the timeout ends a trial, and the next one's first block comes after the pause. A right pick and a rest
    that is left alone pay 1, any other pick -1, and a missed target 0. The ErrP detector judges the end of each trial.
    """

    name = "ssvep_v0"
    paradigm = "ssvep"
    score = "itr"
    default_decoder = "cca"
    Options = SSVEPOptions
    verdict_rewards = (1.0, -1.0)

    options: SSVEPOptions
    subject: SSVEPSubject

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        super().__init__(num_envs, **options)
        subject, settings, self.flicker = self.subject, self.options, self.subject.flicker
        count, channels, block = self.flicker.targets, len(subject.channels), self.flicker.block
        self.limit = self.flicker.blocks(settings.timeout)
        """The most blocks in a trial."""
        waves = count * HARMONICS
        self.expect_memory(channels * block * (22 * self.limit + 150) + 30 * waves * block + 80 * waves * channels)
        self.rest: float = subject.rest / (count + 1) if settings.rest is None else settings.rest
        self.source = Source(subject, self.limit)
        self._scale = np.sqrt(subject.covariance.diagonal().clip(0))
        self._filters = Filters(*self.calibration())

        self.max_steps = settings.trials * self.limit
        self.action_spaces = {"user": Box(-1, 1, (1,)), "decoder": Discrete(count + 1)}
        elapsed = (1, 0, 1, "the trial's length so far, as a share of `timeout`")
        samples = (channels * block, -np.inf, np.inf, "(channels, samples) of the last block, in microvolts")
        self.layouts = {
            "user": Layout(
                cue=(count + 1, 0, 1, "the target meant, or rest, one-hot"),
                elapsed=elapsed,
                feedback=(1, -1, 1, "how the last trial ended: 1 well, -1 badly, 0 before the first"),
                fatigue=(1, 0, 1, "fatigue built by effort"),
                progress=(1, 0, 1, "share of the trials that are over"),
            ),
            "decoder": Layout(
                signal=(count, -LIMIT, LIMIT, "asinh of each target's log likelihood against rest, in this trial"),
                probabilities=(count + 1, 0, 1, "the probability of each target, then of rest"),
                elapsed=elapsed,
                **({"eeg": samples} if settings.eeg else {}),
            ),
        }

    def calibration(self, blocks: int = 0) -> tuple[Window, Array]:
        """Cued trials of the natural user and their classes, the same in every run.

        They are as long as the subject's recorded ones, or else `blocks`.
        """
        labels = np.tile(np.arange(self.flicker.targets + (self.rest > 0)), self.options.calibration)
        source = Source(self.subject, max(self.flicker.blocks(self.subject.seconds), blocks))
        response, background = source.trials(labels, np.random.default_rng(CALIBRATION_SEED))
        return Window.of(self.flicker, self.options.signal_gain * response + background), labels

    def allocate(self) -> None:
        games, count, channels = self.num_envs, self.flicker.targets, len(self._scale)
        self.pipeline.start(games, channels, self.rng, scale=self._scale, sfreq=self.flicker.sfreq)
        self.window: Window = Window(self.flicker, games, channels, self.limit)
        """The present trial's EEG. Any decoder may read it."""
        self.counts = Counts(games, count, self.options.pause)
        self.truth, self.choice, self.meant = np.zeros((3, games), np.int64)
        self._background = np.zeros((games, channels, self.limit, self.flicker.block), np.float32)
        self._size, self._loudness = np.zeros((2, games))
        self._phases = np.zeros((games, count))
        self.levels: Array = np.zeros((2, games, count))
        """The size of each target's response: as it is, and as the natural user's would be."""

    def begin(self, rows: Rows) -> None:
        self.counts.clear(rows)
        self.choice[rows] = self.meant[rows] = -1
        self.levels[:, rows] = self._phases[rows] = 0
        natural = np.ones(len(rows))
        self._next_trial(rows, natural)
        # The pipeline advances all games at once, so an episode's first block does not pass through it.
        background, (response,) = self._emit(rows, natural, 1)
        self.window.push(rows, background + response)

    def _aims(self, rows: Rows, attention: Array) -> Array:
        sizes = self.options.signal_gain * self._size[rows] * np.array([attention, np.ones(len(rows))])
        return np.asarray(sizes[..., None] * one_hot(self.truth[rows], self.flicker.targets))

    def _next_trial(self, rows: Rows, attention: Array) -> None:
        # Each intent is drawn afresh and may repeat the last. Otherwise a verdict, or what lingers of the last
        # response, would tell something of it.
        count, source, self.truth = self.flicker.targets, self.source, self.truth.copy()
        drawn = np.where(self.rng.random(len(rows)) < self.rest, count, self.rng.integers(count, size=len(rows)))
        self.truth[rows] = drawn
        self._size[rows], phase, self._loudness[rows] = source.vary(len(rows), self.rng)
        self._phases[rows] = np.where(one_hot(drawn, count), phase[:, None], self._phases[rows])
        self._background[rows] = source.background(len(rows), self.rng).reshape(-1, *self._background.shape[1:])
        self.levels[:, rows] = source.follow(self.levels[:, rows], self._aims(rows, attention), self.options.pause)
        self.window.clear(rows)

    def _emit(self, rows: Rows, attention: Array, kinds: int) -> tuple[Array, list[Array]]:
        """The next block's background, and its response at the first `kinds` of `levels`."""
        before, phases, loudness = self.levels[:, rows], self._phases[rows], self._loudness[rows, None]
        after = self.source.follow(before, self._aims(rows, attention), self.flicker.block_seconds)
        self.levels[:, rows], self._phases[rows] = after, self.source.turned(phases, self.rng)
        responses = [self.source.response(loudness * before[at], loudness * after[at], phases) for at in range(kinds)]
        return loudness[..., None].astype(np.float32) * self._background[rows, :, self.window.blocks[rows]], responses

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        settings, blocks, picked = self.options, self.window.blocks, action != self.flicker.targets
        over, playing = picked | (blocks >= self.limit), self.counts.trials < settings.trials
        ended, right = over & playing, action == self.truth
        self.counts.add(ended, self.truth, action, blocks * self.flicker.block_seconds)
        self.choice, self.meant = np.where(ended, action, self.choice), np.where(ended, self.truth, self.meant)
        # Time costs the same at rest, or the pay for waiting would tell that no target is meant.
        cost = settings.time_cost * self.flicker.block_seconds * playing
        reward = ended * np.where(right, 1.0, -1.0 * picked) - cost

        attention = np.ones(self.num_envs)
        if modulation is not None:
            attention = (self.body.strength * np.maximum(1 + modulation, 0))[:, 0]
        if len(rows := over.nonzero()[0]):
            self._next_trial(rows, attention[rows])
        background, responses = self._emit(self.all_rows, attention, 1 + self.pipeline.needs_expectation)
        eeg = background + responses[0]
        if self.pipeline.models:  # a calibrated decoder expects the natural response
            spared = background if self.pipeline.needs_background else None
            eeg = self.pipeline.apply(eeg, background + responses[-1], spared)
        self.window.push(self.all_rows, eeg)
        return Outcome(reward, ended & ~right, ended, self.counts.trials >= settings.trials, cost)

    def parts(self, role: str) -> dict[str, Array]:
        elapsed = self.window.blocks / self.limit
        if role == "user":
            return {
                "cue": one_hot(self.truth, self.flicker.targets + 1),
                "elapsed": elapsed,
                "feedback": np.where(self.choice == self.meant, 1, -1) * (self.choice >= 0),
                "fatigue": self.body.fatigue,
                "progress": self.counts.trials / self.options.trials,
            }
        evidence = self._filters.evidence(self.window)
        return {
            "signal": np.arcsinh(evidence).clip(-LIMIT, LIMIT),
            "probabilities": self._filters.posterior(evidence),
            "elapsed": elapsed,
            **({"eeg": self.window.latest()} if self.options.eeg else {}),
        }

    def hidden(self) -> Array:
        """The class meant, one-hot, and the level of each target's response."""
        return np.c_[one_hot(self.truth, self.flicker.targets + 1), self.levels[0]]

    def feedback_lag(self) -> int:
        """A label names the target that is still meant. A verdict comes only after its trial, and need not wait."""
        return self.limit if self.detector is None else 0

    def tally(self) -> tuple[Array, Array, int]:
        return self.counts.successes, self.counts.trials, self.options.trials

    def task_metrics(self) -> dict[str, Array]:
        return self.counts.metrics()

    def oracle(self, role: str) -> Array:
        """The decoder picks the target at once, and waits out a rest. The user attends fully, except at rest."""
        if role == "decoder":
            return self.truth.copy()
        return np.asarray(self.truth[:, None] < self.flicker.targets, np.float32)

    def describe(self) -> str:
        return drawing.describe(self)

    def draw(self, canvas: Canvas) -> None:
        drawing.draw(self, canvas)
