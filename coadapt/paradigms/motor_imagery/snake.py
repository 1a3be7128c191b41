"""Snake by left and right imagery: the user follows a dotted path, and the decoder turns the snake."""

from typing import Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Probability
from coadapt.core import canvas as paint
from coadapt.core.game import Outcome
from coadapt.paradigms.motor_imagery.game import MotorImagery, MotorImageryOptions
from coadapt.paradigms.motor_imagery.snake_board import HEADINGS, SIDE, TURNS, Board
from coadapt.paradigms.motor_imagery.subject import MotorImagerySubject

SIDES = ("left", "right")
ONSET = 0.5
"""Seconds of each turn that pass before the imagery begins."""
CUED_PACE = 4.0
"""Seconds in the cued trial that a subject's patterns are taken to describe."""
CELL = 26


class SnakeOptions(MotorImageryOptions):
    trials: int = Field(default=120, ge=1, le=1_000_000)
    """Turns in an episode. One step is one turn."""
    pace: float = Field(default=2.0, gt=ONSET, le=10)
    """Seconds from one turn to the next. Less time makes left and right harder to tell apart."""
    injected_errors: Probability = 0.0
    """The share of turns at which the snake leaves the path, whatever the decoder chose."""


class Snake(MotorImagery):
    """Two-class motor imagery whose cues are the turns of a path. One step is one turn.

    Patterns and modulation are scaled by sqrt((pace - ONSET) / (CUED_PACE - ONSET)). A turn along the
    path pays 1, and any other is an error for the ErrP detector. The decoder sees nothing of the board.
    """

    name = "snake_v0"
    score = "fruit_per_minute"
    Options = SnakeOptions
    render_fps = 2

    options: SnakeOptions

    def _imagery(self) -> MotorImagerySubject:
        subject = self.subject
        found = [[i for i, name in enumerate(subject.classes) if side in name.lower()] for side in SIDES]
        if all(len(places) == 1 for places in found) and found[0] != found[1]:
            pair = found[0] + found[1]
        elif len(subject.classes) == 2:
            pair = [1, 0] if found[0] == [1] or found[1] == [0] else [0, 1]
        else:
            raise CoadaptError(
                f"{self.name} needs a subject with two classes, or with one 'left' and one 'right' class, "
                f"and this one has {', '.join(subject.classes)}."
            )
        scale = np.sqrt((self.options.pace - ONSET) / (CUED_PACE - ONSET))
        return subject.replace(
            classes=SIDES, patterns=scale * subject.patterns[pair], manifold=scale * subject.manifold
        )

    def allocate(self) -> None:
        super().allocate()
        # The board draws when a fruit is eaten. On its own stream, that cannot shift the decoder's noise.
        self._board_rng = self.rng.spawn(1)[0]
        self.board = Board(self.num_envs, self._board_rng)
        self._later = np.zeros((self.num_envs, TURNS - 2), np.int64)
        self._decoded = np.zeros(self.num_envs, np.int64)
        self._fresh_turns, self._cues = self._cues, self._next_turn

    def _next_turn(self) -> Array:
        turn = self._later[:, 0].copy()
        self._later[:, :-1] = self._later[:, 1:]
        self._later[:, -1] = self._fresh_turns()
        return turn

    def turns(self) -> Array:
        """(N, 4): the turns to come, from the one that the present signal means. Each is a fair coin."""
        return np.column_stack([self.truth, self.cue, self._later])

    def begin(self, rows: Rows) -> None:
        super().begin(rows)
        self._later[rows] = self.rng.integers(2, size=(len(rows), TURNS - 2))
        self._decoded[rows] = 0
        self.board.begin(rows, self.turns())

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        error = super().transition(modulation, action).error
        self._decoded += ~error
        if self.options.injected_errors:
            error = error | (self._board_rng.random(self.num_envs) < self.options.injected_errors)
        self.choice = self.meant ^ error  # the user sees the snake's turn, not the decoder's choice
        self.board.move(self.choice, ~error, self.turns())
        return Outcome(1.0 - error, error)

    def task_metrics(self) -> dict[str, Array]:
        turns = np.maximum(self.steps, 1)
        return {
            "fruit_per_minute": 60 * self.board.eaten / (turns * self.options.pace),
            "accuracy": self._decoded / turns,
            "on_path": self._returns["task"] / turns,
        }

    def _last_turn(self) -> str:
        if self.choice[0] < 0:
            return "no turn yet"
        return f"turned {SIDES[self.choice[0]]}" + ("" if self.choice[0] == self.meant[0] else ": wrong")

    def describe(self) -> str:
        board, cells = self.board, np.full((SIDE, SIDE), " ")
        for places, mark in (
            (board.path(0, self.turns()), "."),
            (board.body(0), "o"),
            (board.fruit[:1], "*"),
            (board.head[:1], "^>v<"[board.heading[0]]),
        ):
            cells[places[:, 1], places[:, 0]] = mark
        status = (
            f"turn {self.steps[0]}/{self.max_steps}  fruit {board.eaten[0]}  {self._last_turn()}  "
            f"imagining: {SIDES[self.truth[0]]}"
        )
        return "\n".join([status, *(f"|{' '.join(row)}|" for row in cells)])

    def draw(self, canvas: paint.Canvas) -> None:
        board, wrong = self.board, self.choice[0] != self.meant[0]

        def centre(cell: Array) -> Any:
            return 19 + CELL * (cell + 0.5)

        canvas.box(19, 19, SIDE * CELL, SIDE * CELL, paint.PANEL)
        for x, y in centre(board.body(0)):
            canvas.box(x - 11, y - 11, 22, 22, paint.DECODER)
        for dot in centre(board.path(0, self.turns())):
            canvas.circle(dot, 3.5, paint.USER)
        canvas.circle(centre(board.fruit[0]), 10, paint.GOOD)
        x, y = centre(board.head[0])
        canvas.box(x - 13, y - 13, 26, 26, paint.BAD if wrong else paint.INK)
        ahead = HEADINGS[board.heading[0]]
        for side in (-1, 1):
            canvas.circle((x, y) + 6 * ahead + 6 * side * ahead[::-1], 3, paint.BACKGROUND)

        canvas.text((478, 34), "Snake", size=30)
        canvas.text((478, 70), f"turn {self.steps[0]} / {self.max_steps}", paint.DIM)
        canvas.text((478, 98), f"fruit {board.eaten[0]}", paint.GOOD)
        canvas.text((478, 160), self._last_turn(), paint.BAD if wrong else paint.INK)
        canvas.text((478, 188), f"imagining {SIDES[self.truth[0]]}", paint.USER)
        canvas.meter(478, 336, 144, "accuracy", self.task_metrics()["accuracy"][0], paint.GOOD)
        canvas.meter(478, 387, 144, "effort", self.body.effort[0], paint.USER)
        canvas.meter(478, 438, 144, "fatigue", self.body.fatigue[0], paint.BAD)
