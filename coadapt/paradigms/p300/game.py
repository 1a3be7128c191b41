"""A P300 speller: the decoder flashes rows and columns and commits to a symbol, and the user attends."""

from typing import Annotated, Any, Self

import numpy as np
from gymnasium.spaces import Box, Discrete
from pydantic import Field, model_validator

from coadapt._support.arrays import Array, Draws, Rows, normal, one_hot
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Magnitude, Positive
from coadapt.core import canvas as paint
from coadapt.core.game import Game, GameOptions, Outcome
from coadapt.core.layout import Layout
from coadapt.paradigms.p300.matrix import (
    COMMIT,
    GROUPS,
    MEMBERS,
    SIDE,
    SIZE,
    SUGGESTED,
    SYMBOLS,
    Belief,
    bits_per_symbol,
    encode,
    prior_probabilities,
)
from coadapt.paradigms.p300.subject import P300Subject

LIMIT = 10.0
"""Observed features saturate this many noise standard deviations from the non-target mean."""
MOST_SYMBOLS = 1000
LOOKAHEAD = 5
"""How many symbols `Speller.upcoming` shows."""
_AHEAD = np.arange(LOOKAHEAD)[:, None]


class SpellerOptions(GameOptions):
    effort_cost: Magnitude = 0.005
    """What the user pays for one step at full effort. A symbol takes dozens of steps."""
    symbols: int = Field(default=10, ge=1, le=MOST_SYMBOLS)
    """Symbols in an episode, drawn from the prior."""
    text: str | None = None
    """What every episode spells instead: letters and digits. Case and spaces are ignored."""
    prior: str | tuple[Annotated[float, Field(gt=0, allow_inf_nan=False)], ...] | None = None
    """36 positive weights for A to Z and 0 to 9, or a sample of text whose counts plus one are the weights."""
    max_flashes: int = Field(default=180, ge=1, le=10_000)
    """The flash that reaches this count for one symbol also commits."""
    flash_cost: Magnitude = 0.02
    """What a flash takes from the task reward."""
    flash_seconds: float = Field(default=0.2, ge=0.001, le=1000)
    """Time from one flash to the next. Faster flashes leave the P300 less time to recover."""
    pause_seconds: Positive = 2.0
    """The pause after each symbol, which counts in both rates."""

    @model_validator(mode="after")
    def _can_be_spelled(self) -> Self:
        if isinstance(self.prior, tuple) and len(self.prior) != SIZE:
            raise CoadaptError(f"prior has {len(self.prior)} weights: give {SIZE}, for A to Z and 0 to 9.")
        if isinstance(self.prior, str) and not len(encode(self.prior)):
            raise CoadaptError("prior holds no letter or digit to count: give a sample of text, or 36 weights.")
        if self.text is not None:
            if odd := [s for s in self.text if not s.isspace() and s.upper() not in set(SYMBOLS)]:
                raise CoadaptError(f"text holds {odd[0]!r}, which the matrix lacks: use A to Z and 0 to 9.")
            if not 1 <= (length := len(encode(self.text))) <= MOST_SYMBOLS:
                raise CoadaptError(f"text has {length} symbols: give 1 to {MOST_SYMBOLS}.")
            if self.symbols not in (length, type(self).model_fields["symbols"].default):
                raise CoadaptError(f"symbols={self.symbols} changes nothing beside a text: leave one out.")
        return self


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
        self._correlation = subject.covariance / np.outer(spread, spread)
        self._noise_root = np.linalg.cholesky(self._correlation).T.astype(np.float32)
        self._p300 = (settings.signal_gain * (subject.target - subject.nontarget) / spread).astype(np.float32)[None]
        self._nontarget = (subject.nontarget / spread).astype(np.float32)[None]
        self.prior = prior_probabilities(settings.prior)
        self._thresholds = self.prior.cumsum()[:-1]
        self._text = None if settings.text is None else encode(settings.text)
        self.symbols = settings.symbols if self._text is None else len(self._text)
        self.expect_memory(3000 + 80 * len(spread) + 40 * self.symbols)

        self.max_steps = self.symbols * settings.max_flashes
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
        games, size, subject = self.num_envs, len(self._correlation), self.subject
        self.pipeline.start(games, size, self.rng, scale=1.0)
        decay = np.exp(-self.options.flash_seconds / subject.refractory_seconds)
        self.belief = Belief(games, self.prior, self._p300[0], self._correlation, subject.refractory_depth, decay)
        self.signal: Array = np.zeros((games, size), np.float32)
        self._meant, self._typed = np.zeros((2, games, self.symbols + LOOKAHEAD), np.int64)
        self._flashed_at = np.zeros((games, GROUPS + 1))
        self.truth, self.flashes, self._spelled, self._correct, self._spent = np.zeros((5, games), np.int64)
        self._offsets = Draws(self._draw_offsets, games * size)

    def _draw_offsets(self, steps: int) -> Array:
        """All that is added after the pipeline: the variability, less the non-target mean."""
        offsets = normal(self.rng, steps * self.num_envs, len(self._noise_root)) @ self._noise_root - self._nontarget
        return offsets.reshape(steps, self.num_envs, -1)

    def begin(self, rows: Rows) -> None:
        text = self._text
        if text is None:
            text = self._thresholds.searchsorted(self.rng.random((len(rows), self.symbols)))
        self._meant[rows, : self.symbols] = text
        self._spelled[rows] = self._correct[rows] = self._spent[rows] = 0
        self._flashed_at[rows] = -np.inf
        self._next_symbol(rows)

    def _next_symbol(self, rows: Rows) -> None:
        self.truth, self._finished = self._meant[self.all_rows, self._spelled], self._spelled >= self.symbols
        self.flashes[rows] = self.signal[rows] = 0
        self.belief.clear(rows)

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
        self._typed[self.all_rows, self._spelled] = choice
        self._spelled += commits
        self._correct += right
        self._spent += self.flashes * commits
        self._next_symbol(rows)
        return Outcome(right - cost - wrong, wrong, commits, self._finished.copy(), cost)

    def _flash(self, modulation: Array | None, groups: Array) -> None:
        sizes = self.belief.flash(groups)
        self._flashed_at[self.all_rows, groups] = self.steps
        size = self.belief.pick(sizes, self.truth)
        # What the device's model expects of this flash is also what the natural user gives.
        clean = expectation = size.dot(self._p300) + self._nontarget
        if modulation is not None:
            clean = (size * self.body.strength * np.maximum(1 + modulation, 0)) @ self._p300 + self._nontarget
        if self.pipeline.models:
            clean = self.pipeline.apply(clean, expectation)
        self.signal = (clean + self._offsets()).astype(np.float32, copy=False)
        self.belief.update(sizes, self.signal)

    def upcoming(self) -> Array:
        """(N, 5): the symbol meant and the four after it, with 0 beyond the end."""
        return self._meant[self.all_rows, self._spelled + _AHEAD].T

    def parts(self, role: str) -> dict[str, Array]:
        flashes, belief = self.flashes / self.options.max_flashes, self.belief
        if role == "user":
            last = self.all_rows, self._spelled - 1
            return {
                "cue": MEMBERS.T[self.truth],
                "rested": np.minimum(belief.pick(belief.rested, self.truth), 1),
                "flashes": flashes,
                "feedback": np.where(self._typed[last] == self._meant[last], 1, -1) * (self._spelled > 0),
                "fatigue": self.body.fatigue,
                "progress": self._spelled / self.symbols,
            }
        posterior = belief.posterior()
        marginals, confidence = posterior @ MEMBERS.T, belief.pick(posterior, belief.best())
        return {
            "signal": self.signal.clip(-LIMIT, LIMIT),
            "posterior": posterior,
            "marginals": np.minimum(marginals, 1),
            "rested": np.minimum(((posterior * belief.rested) @ MEMBERS.T + 1e-30) / (marginals + 1e-30), 1),
            "recency": 1 / (1 + self.steps[:, None] - self._flashed_at[:, :GROUPS]),
            "confidence": confidence,
            "log_odds": np.minimum(np.log(confidence / np.maximum(1 - confidence, 1e-6)) / 2, 4),
            "flashes": flashes,
        }

    def hidden(self) -> Array:
        """The symbol meant, one-hot, and the probability that the device gives it."""
        return np.c_[one_hot(self.truth, SIZE), self.belief.pick(self.belief.posterior(), self.truth)]

    def feedback_lag(self) -> int:
        """A label names the symbol still being spelled. A verdict comes only after it, and need not wait."""
        return self.options.max_flashes if self.detector is None else 0

    def tally(self) -> tuple[Array, Array, int]:
        return self._correct.copy(), self._spelled.copy(), self.symbols

    def task_metrics(self) -> dict[str, Array]:
        typed = np.where(self._spelled > 0, self._spelled, np.nan)
        accuracy, flashes = self._correct / typed, self._spent / typed
        per_minute = 60 / (flashes * self.options.flash_seconds + self.options.pause_seconds)
        return {
            "symbols_per_minute": np.maximum(2 * accuracy - 1, 0) * per_minute,
            "accuracy": accuracy,
            "itr": bits_per_symbol(accuracy) * per_minute,
            "flashes_per_symbol": flashes,
        }

    def oracle(self, role: str) -> Array:
        """The user attends fully. The decoder flashes the target until it leads, and commits at once."""
        if role == "user":
            return np.ones((self.num_envs, 1), np.float32)
        best, (row, column) = self.belief.best(), np.divmod(self.truth, SIDE)
        return np.where(best == self.truth, COMMIT, np.where(best // SIDE == row, SIDE + column, row))

    def _shown(self) -> tuple[str, str, Array]:
        """The first game's text and what it has typed, up to 20 symbols of each, and the symbols now lit."""
        start = max(0, self._spelled[0] - 14)
        meant = "".join(SYMBOLS[s] for s in self._meant[0, start : self.symbols][:20])
        typed = "".join(SYMBOLS[s] for s in self._typed[0, start : self._spelled[0]])
        lit = (self._flashed_at[0, :GROUPS] == self.steps[0]) @ MEMBERS
        return meant, typed, lit * (self.flashes[0] > 0)

    def describe(self) -> str:
        meant, typed, lit = self._shown()
        cells = [f"[{symbol}]" if on else f" {symbol} " for symbol, on in zip(SYMBOLS, lit, strict=True)]
        matrix = "\n".join("".join(cells[start : start + SIDE]) for start in range(0, SIZE, SIDE))
        return (
            f"meant {meant}\ntyped {typed}\n{matrix}\n"
            f"flash {self.flashes[0]}/{self.options.max_flashes}  "
            f"best {SYMBOLS[self.belief.best()[0]]} ({self.belief.posterior()[0].max():.2f})  "
            f"effort {self.body.effort[0]:.2f}  fatigue {self.body.fatigue[0]:.2f}"
        )

    def draw(self, canvas: paint.Canvas) -> None:
        (meant, typed, lit), posterior = self._shown(), self.belief.posterior()[0]
        canvas.text((24, 28), "P300 speller", size=30)
        count = f"step {self.steps[0]}, flash {self.flashes[0]} / {self.options.max_flashes}"
        canvas.text((616, 28), count, paint.DIM, anchor="midright")
        canvas.text((24, 64), "meant", paint.DIM, 20)
        canvas.text((24, 90), "typed", paint.DIM, 20)
        for index, symbol in enumerate(meant):
            x = 96 + 26 * index
            canvas.text((x, 64), symbol, paint.USER if index == len(typed) else paint.INK, 28, "center")
            if index < len(typed):
                canvas.text((x, 90), typed[index], paint.GOOD if typed[index] == symbol else paint.BAD, 28, "center")
        for index, symbol in enumerate(SYMBOLS):
            x, y = 24 + 58 * (index % SIDE), 116 + 58 * (index // SIDE)
            canvas.box(x, y, 54, 54, paint.INK if lit[index] else paint.PANEL)
            canvas.box(x, y + 54, 54, -54 * posterior[index], paint.DECODER)
            canvas.text((x + 27, y + 28), symbol, paint.BACKGROUND if lit[index] else paint.INK, 34, "center")
            if index == self.truth[0] and len(typed) < len(meant):
                canvas.box(x, y, 54, 54, paint.USER, outline=4)

        canvas.text((396, 124), "Response to the flash", paint.DIM, 20)
        canvas.box(396, 140, 220, 160, paint.PANEL)
        width = 212 / self.signal.shape[1]
        for index, value in enumerate(self.signal[0].clip(-5, 5)):
            canvas.box(400 + (index + 0.15) * width, 220, max(0.7 * width, 1), -15 * value, paint.DECODER)
        canvas.meter(396, 334, 220, "confidence", posterior.max(), paint.DECODER)
        canvas.meter(396, 386, 220, "effort", self.body.effort[0], paint.USER)
        canvas.meter(396, 438, 220, "fatigue", self.body.fatigue[0], paint.BAD)
