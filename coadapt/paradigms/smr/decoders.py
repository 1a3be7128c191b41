"""The online decoder of Shin, Suma and He (2022)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Positive, checked, construct
from coadapt.core.agents.agent import Agent
from coadapt.paradigms.smr.features import ALPHA, BANDS
from coadapt.paradigms.smr.game import SMRCursor
from coadapt.paradigms.smr.options import frames
from coadapt.paradigms.smr.trials import TOP_SPEED

Seconds = Annotated[float, Field(ge=0.1, le=3600)]
Carried = Annotated[int, Field(ge=0, le=10_000)]
Speed = Annotated[float, Field(gt=0, le=TOP_SPEED)]

_CONTROL = np.array([[-1.0, -1], [1, -1]])
"""From the alpha powers at C3 and C4 to x = C4 - C3 and y = -(C4 + C3)."""


class BurgDecoder(Agent):
    """Z-scores the difference and the sum of Burg alpha power at C3 and C4, and moves the cursor by them.

    The scores are against a bin of the last `bw` seconds of feedback. The velocity is `gain` pixels a second
    for each standard deviation, and at most `cv`. A run begins with what the bin held of the last `nt`
    trials. If that is nothing, the cursor stays still through the first trial, which fills the bin.
    `with_rest` also puts the frames of rest and preparation into the bin, where they count toward `bw`.
    """

    name = "burg"
    roles = ("decoder",)
    plays = SMRCursor
    game: SMRCursor

    @checked
    def __init__(
        self, bw: Seconds = 60.0, nt: Carried = 0, cv: Speed = 250.0, gain: Positive = 300.0, with_rest: bool = False
    ) -> None:
        self.bw, self.nt, self.cv, self.gain, self.with_rest = bw, nt, cv, gain, with_rest

    def configure(self, **settings: float) -> None:
        """Change some settings between runs, and keep the bin. Follow it with a reset that has no seed."""
        now = {"bw": self.bw, "nt": self.nt, "cv": self.cv, "gain": self.gain, "with_rest": self.with_rest}
        vars(self).update(vars(construct(BurgDecoder, now | settings, self.name)))

    def start(self) -> None:
        games, layout = self.game.num_envs, self.game.layouts["decoder"]
        self.expect_memory((frames(self.bw) + 1) * (16 * self.game.axes + 10))
        self._alpha = layout["power"].start + ALPHA + len(BANDS) * np.arange(2)
        self._feedback = layout["feedback"].start
        # The bin is the frames from `_first` up to `_count`. A ring holds running totals of the control signals
        # and their squares, so that the bin's moments are one subtraction, and beside it each frame's trial.
        self._first, self._count, self._trial = np.zeros((3, games), np.int64)
        self._totals = np.zeros((games, frames(self.bw) + 1, 2, self.game.axes))
        self._trials = np.zeros(self._totals.shape[:2], np.int32)
        self._live = np.zeros(games, bool)
        self._waits_until = np.zeros(games, np.int64)

    def reset(self, rows: Rows) -> None:
        size = self._trials.shape[1]
        if size <= frames(self.bw):
            self._grow(size := frames(self.bw) + 1)
        # A trial that has put a frame into the bin is over, even if it was cut short.
        self._trial[rows] += self._trials[rows, self._count[rows] % size] > self._trial[rows]
        self._live[rows] = False
        recent = (self._trials[rows] >= np.maximum(self._trial[rows] - self.nt, 0)[:, None] + 1).sum(axis=1)
        self._first[rows] = np.maximum(self._first[rows], self._count[rows] - recent)
        self._waits_until[rows] = self._trial[rows] + (self._first[rows] == self._count[rows])

    def _grow(self, size: int) -> None:
        rows, old = self.game.all_rows[:, None], self._trials.shape[1]
        held = self._count[:, None] - np.arange(old)
        totals, trials = np.zeros((len(rows), size, *self._totals.shape[2:])), np.zeros((len(rows), size), np.int32)
        totals[rows, held % size] = self._totals[rows, held % old]
        trials[rows, held % size] = self._trials[rows, held % old]
        self._totals, self._trials = totals, trials

    def act(self, obs: Array) -> Array:
        live = obs[:, self._feedback] > 0
        self._trial += self._live & ~live
        self._live = live
        # A game that waits for the rest of its batch is not resting between trials.
        binned = ~self.game.trials.done if self.with_rest else live
        if not binned.any():
            return np.zeros((len(obs), self.game.axes))
        rows, size = self.game.all_rows, self._trials.shape[1]
        control = np.exp(obs.take(self._alpha, axis=1), dtype=float) @ _CONTROL[:, : self.game.axes]
        latest, held = self._totals[rows, self._count % size], self._count - self._first
        moments = (latest - self._totals[rows, self._first % size]) / np.maximum(held, 1)[:, None, None]
        mean = moments[:, 0]
        velocity = self.gain * (control - mean) / np.sqrt(np.maximum(moments[:, 1] - mean**2, 1e-24))
        speed = np.sqrt(np.vecdot(velocity, velocity))
        moves = live & (self._trial >= self._waits_until)

        self._count += binned
        self._first = np.maximum(self._first, self._count - min(frames(self.bw), size - 1))
        added, slot = binned[:, None] * control, self._count % size
        latest[:, 0] += added
        latest[:, 1] += added**2
        self._totals[rows, slot] = latest
        self._trials[binned, slot[binned]] = self._trial[binned] + 1  # 0 marks a slot never used
        return velocity * (moves * (self.cv / TOP_SPEED) / np.maximum(speed, self.cv))[:, None]
