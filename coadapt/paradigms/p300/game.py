"""A P300 speller: the decoder flashes rows and columns and commits to a symbol, and the user attends."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete

from coadapt._support.arrays import Array, Draws, Rows, normal, one_hot
from coadapt.core import canvas as paint
from coadapt.core.game import Game, Outcome
from coadapt.core.layout import Layout
from coadapt.paradigms.p300 import drawing
from coadapt.paradigms.p300.matrix import COMMIT, GROUPS, MEMBERS, SIDE, SIZE, SUGGESTED, Belief
from coadapt.paradigms.p300.options import SpellerOptions as SpellerOptions
from coadapt.paradigms.p300.subject import P300Subject
from coadapt.paradigms.p300.tasks import LOOKAHEAD, Spelling, Task, Writing

LIMIT = 10.0
"""Observed features saturate this many noise standard deviations from the non-target mean."""
_AHEAD = np.arange(LOOKAHEAD)[:, None]


class Speller(Game):
    """One flash or one commit a step. Features are in noise standard deviations from the non-target mean.

        signal = pipeline(nontarget + gain strength (1 + attention) rested lit p300) - nontarget + variability

    `lit` is 1 if the flash holds the symbol meant. A commit types the most probable symbol of the
    device's `Belief`, and pays 1 if that is right and -1 if not. A wrong one is an error for the ErrP
    detector, which judges commits only.
    """

    name = "speller_v0"
    paradigm = "p300"
    score = "symbols_per_minute"
    default_decoder = "dynamic_stopping"
    Options = SpellerOptions
    verdict_rewards = (1.0, -1.0)
    render_fps = 5

    options: SpellerOptions
    subject: P300Subject

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        super().__init__(num_envs, **options)
        subject, settings = self.subject, self.options
        spread = np.sqrt(np.diag(subject.covariance))
        self.correlation = subject.covariance / np.outer(spread, spread)
        self._noise_root = np.linalg.cholesky(self.correlation).T.astype(np.float32)
        self.p300 = (settings.signal_gain * (subject.target - subject.nontarget) / spread).astype(np.float32)[None]
        self._nontarget = (subject.nontarget / spread).astype(np.float32)[None]
        self.decay = float(np.exp(-settings.flash_seconds / subject.refractory_seconds))
        """What is left of the refractory loss after one more flash."""
        self.task: Task = Spelling(settings) if settings.corpus is None else Writing(settings)
        self.prior, self.symbols = self.task.prior, self.task.symbols
        self.expect_memory(3000 + 80 * len(spread) + 40 * self.task.most)

        self.max_steps = self.task.most * settings.max_flashes
        self.action_spaces = {"user": Box(-1, 1, (1,)), "decoder": Discrete(SUGGESTED + 1)}
        flashes = (1, 0, 1, "flashes for this symbol, as a share of `max_flashes`")
        self.layouts = {
            "user": Layout(
                cue=(GROUPS, 0, 1, "the row and the column of the symbol meant, each one-hot"),
                rested=(1, 0, 1, "the share of the P300 that a target flash would evoke now"),
                flashes=flashes,
                feedback=(1, -1, 1, "the last symbol typed: 1 right, -1 wrong, 0 before the first"),
                fatigue=(1, 0, 1, "fatigue built by effort"),
                progress=(1, 0, 1, "share of the symbols typed"),
            ),
            "decoder": Layout(
                signal=(len(spread), -LIMIT, LIMIT, "the response to the last flash, and 0 before a symbol's first"),
                posterior=(SIZE, 0, 1, "the probability of each symbol"),
                marginals=(GROUPS, 0, 1, "the probability of each row, then of each column"),
                rested=(GROUPS, 0, 1, "the share of the P300 that each group would evoke if it held the target"),
                recency=(GROUPS, 0, 1, "1 / n for a group flashed n steps ago, and 0 if it never was"),
                confidence=(1, 0, 1, "the largest probability of a symbol"),
                log_odds=(1, -2, 4, "half the log odds of `confidence`"),
                flashes=flashes,
            ),
        }

    def allocate(self) -> None:
        games, size, subject = self.num_envs, len(self.correlation), self.subject
        self.pipeline.start(games, size, self.rng, scale=1.0)
        self.belief = Belief(games, self.prior, self.p300[0], self.correlation, subject.refractory_depth, self.decay)
        self.task.allocate(games)
        self.signal: Array = np.zeros((games, size), np.float32)
        self.flashed_at = np.zeros((games, GROUPS + 1))
        self.truth, self.flashes, self._spent = np.zeros((3, games), np.int64)
        self._offsets = Draws(self._draw_offsets, games * size)

    def _draw_offsets(self, steps: int) -> Array:
        """All that is added after the pipeline: the variability, less the non-target mean."""
        offsets = normal(self.rng, steps * self.num_envs, len(self._noise_root)) @ self._noise_root - self._nontarget
        return offsets.reshape(steps, self.num_envs, -1)

    def begin(self, rows: Rows) -> None:
        self.task.begin(rows, self.rng)
        self._spent[rows] = 0
        self.flashed_at[rows] = -np.inf
        self._next_symbol(rows)

    def _next_symbol(self, rows: Rows) -> None:
        self.truth, self._finished = self.task.truth, self.task.finished
        self.flashes[rows] = self.signal[rows] = 0
        self.belief.clear(rows, self.task.priors(rows))

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        if np.count_nonzero(suggested := action == SUGGESTED):
            action = np.where(suggested, self.belief.suggested(), action)
        flashing = (action != COMMIT).astype(np.int64)
        cost = self.options.flash_cost * flashing
        if np.count_nonzero(flashing) or self.pipeline.models:
            self._flash(modulation, action)
            self.flashes += flashing
        commits = self.flashes >= self.options.max_flashes * flashing
        (rows,) = commits.nonzero()
        if not len(rows):
            return Outcome(-cost, commits, commits, self._finished.copy(), cost)

        commits = commits & ~self._finished
        choice = self.belief.best()
        right, wrong = commits & (choice == self.truth), commits & (choice != self.truth)
        self.task.enter(choice, commits, right)
        self._spent += self.flashes * commits
        self._next_symbol(rows)
        return Outcome(right - cost - wrong, wrong, commits, self._finished.copy(), cost)

    def _flash(self, modulation: Array | None, groups: Array) -> None:
        sizes = self.belief.flash(groups)
        self.flashed_at[self.all_rows, groups] = self.steps
        size = self.belief.pick(sizes, self.truth)
        # What the device's model expects of this flash is also what the natural user gives.
        clean = expectation = size.dot(self.p300) + self._nontarget
        if modulation is not None:
            clean = (size * self.body.strength * np.maximum(1 + modulation, 0)) @ self.p300 + self._nontarget
        if self.pipeline.models:
            clean = self.pipeline.apply(clean, expectation)
        self.signal = (clean + self._offsets()).astype(np.float32, copy=False)
        self.belief.update(sizes, self.signal)

    def upcoming(self) -> Array:
        """(N, 5): the symbol meant and the four after it, with 0 beyond the end."""
        return self.task.meant[self.all_rows, self.task.length + _AHEAD].T

    def parts(self, role: str) -> dict[str, Array]:
        flashes, belief = self.flashes / self.options.max_flashes, self.belief
        if role == "user":
            return {
                "cue": MEMBERS.T[self.truth],
                "rested": np.minimum(belief.pick(belief.rested, self.truth), 1),
                "flashes": flashes,
                "feedback": self.task.feedback(),
                "fatigue": self.body.fatigue,
                "progress": self.task.progress(),
            }
        posterior = belief.posterior()
        marginals, confidence = posterior @ MEMBERS.T, belief.pick(posterior, belief.best())
        return {
            "signal": self.signal.clip(-LIMIT, LIMIT),
            "posterior": posterior,
            "marginals": np.minimum(marginals, 1),
            "rested": np.minimum(((posterior * belief.rested) @ MEMBERS.T + 1e-30) / (marginals + 1e-30), 1),
            "recency": 1 / (1 + self.steps[:, None] - self.flashed_at[:, :GROUPS]),
            "confidence": confidence,
            "log_odds": np.minimum(np.log(confidence / np.maximum(1 - confidence, 1e-6)) / 2, 4),
            "flashes": flashes,
        }

    def hidden(self) -> Array:
        """The symbol meant, one-hot, and the probability that the device gives it."""
        return np.c_[one_hot(self.truth, SIZE), self.belief.pick(self.belief.posterior(), self.truth)]

    def feedback_lag(self) -> int:
        """A label names the symbol still being spelled. A verdict comes only after it, and need not wait.

        A user of real text goes on meaning a character until it stands, so there all feedback waits out the episode.
        """
        if self.options.corpus is not None:
            return self.max_steps
        return self.options.max_flashes if self.detector is None else 0

    def tally(self) -> tuple[Array, Array, int] | None:
        if self.options.corpus is not None:
            return None
        return self.task.correct.copy(), self.task.selections.copy(), self.symbols

    def task_metrics(self) -> dict[str, Array]:
        selections = np.where(self.task.selections > 0, self.task.selections, np.nan)
        flashes = self._spent / selections
        per_minute = 60 / (flashes * self.options.flash_seconds + self.options.pause_seconds)
        return {**self.task.metrics(selections, per_minute), "flashes_per_symbol": flashes}

    def oracle(self, role: str) -> Array:
        """The user attends fully. The decoder flashes the target until it leads, and commits at once."""
        if role == "user":
            return np.ones((self.num_envs, 1), np.float32)
        best, (row, column) = self.belief.best(), np.divmod(self.truth, SIDE)
        return np.where(best == self.truth, COMMIT, np.where(best // SIDE == row, SIDE + column, row))

    def describe(self) -> str:
        return drawing.describe(self)

    def draw(self, canvas: paint.Canvas) -> None:
        drawing.draw(self, canvas)
