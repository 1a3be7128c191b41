"""Runs of trials: phases, targets, the cursor, and what is measured.

Positions are in half widths of the square screen, from its centre, with y upward.
"""

from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array, Rows, clamp
from coadapt.paradigms.smr.options import FPS, SMRCursorOptions, frames

PHASES = ("rest", "preparation", "feedback", "done")
REST, PREPARATION, FEEDBACK, DONE = range(4)
OUTCOMES = ("timeout", "hit", "miss")
TIMEOUT, HIT, MISS = range(3)
SIDES = ("right", "left", "up", "down")
DIRECTIONS = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])

TOP_SPEED = 400.0
"""Pixels a second at velocity 1, on a screen 800 wide: one half width a second."""
EDGE = 0.875
"""Where the target bars begin. They are 0.0625 of the screen thick."""
RADIUS = 0.25
"""Of the pursued target."""
WANDER, WANDER_SECONDS = 0.15, 2.0
"""The standard deviation of its velocity on each axis, and how long that velocity persists."""
GLANCE = 15
"""The user judges the cursor's progress once in this many frames."""

_SUMS = ("frames", "distance", "path", "angle", "angles", "x", "y", "xy", "on_target")


class Move(NamedTuple):
    """What one frame did, as (N,) arrays."""

    progress: Array
    on_target: Array
    result: Array
    """1 for a hit, -1 for a miss, and otherwise 0."""
    judged: Array
    error: Array


def length(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])


class Trials:
    """N runs. Trials are numbered from 0, the practice trials first."""

    def __init__(self, games: int, rng: np.random.Generator, options: SMRCursorOptions) -> None:
        self._rng, self.practice, self.total = rng, options.practice, options.practice + options.trials
        self.pursuit, self.sides = options.task == "pursuit", 2 if options.task == "1d" else 4
        self._starts = np.cumsum([frames(options.rest), frames(options.preparation)])
        self.limit = frames(options.feedback)
        self.finished, self._clock = np.zeros((2, games), np.int64)
        self.position, self.velocity, self.target, self._wander = np.zeros((4, games, 2))
        self.order = np.zeros((games, self.total), np.int8)
        """Each trial's target, as an index of `SIDES`."""
        self.outcomes = np.zeros((games, self.total), np.int8)
        """Each finished trial's index of `OUTCOMES`."""
        self.successes = np.zeros(games)
        """Scored hits so far. A pursuit counts as the share of its time on the target."""
        self._sums = np.zeros((games, len(_SUMS)))
        self._stored = np.zeros((games, self.total, len(_SUMS)), np.float32)
        self._last_look = np.zeros(games)
        self._still = Move(np.zeros(games), *np.zeros((4, games), bool))
        self._set_phases()

    @property
    def elapsed(self) -> Array:
        """(N,) frames of feedback so far in this trial."""
        return self._sums[:, 0]

    def begin(self, rows: Rows) -> None:
        """Begin new runs. Each block of scored trials holds every target once."""
        scored = self.total - self.practice
        blocks = self._rng.random((len(rows), -(-scored // self.sides), self.sides)).argsort(axis=-1)
        self.order[rows, : self.practice] = self._rng.integers(self.sides, size=(len(rows), self.practice))
        self.order[rows, self.practice :] = blocks.reshape(len(rows), blocks.shape[1] * self.sides)[:, :scored]
        self.finished[rows] = self.successes[rows] = self.outcomes[rows] = self._stored[rows] = 0
        self._next_trial(rows)

    def _next_trial(self, rows: Rows) -> None:
        self._clock[rows] = self.position[rows] = self.velocity[rows] = self._sums[rows] = 0
        self._set_phases()
        if self.pursuit:
            self.target[rows] = self._rng.uniform(RADIUS - 1, 1 - RADIUS, (len(rows), 2))
            self._wander[rows] = self._rng.normal(0, WANDER, (len(rows), 2))
        else:
            self.target[rows] = DIRECTIONS[self.order[rows, np.minimum(self.finished[rows], self.total - 1)]]
        self._last_look[rows] = self._distance()[rows]

    def _set_phases(self) -> None:
        """Phases last seconds, so they and what follows from them are worked out only when one changes."""
        self.done: Array = self.finished >= self.total
        self.phase: Array = np.where(self.done, DONE, self._starts.searchsorted(self._clock, "right"))
        self.live: Array = self.phase == FEEDBACK
        self._shows_target = (self.live | (self.phase == PREPARATION))[:, None]
        self._display: Array | None = None
        self.any_live = bool(self.live.any())
        waits = self._starts[:, None] - self._clock
        self._until_change = waits[waits > 0].min(initial=self.limit)

    def display(self) -> Array:
        """(N, 5): the target if it shows, the cursor, and whether that is under control."""
        if self._display is None:
            shown = [self.target * self._shows_target, self.position, self.live[:, None]]
            self._display = np.concatenate(shown, axis=1)
        return self._display

    def _distance(self) -> Array:
        """To the centre of a pursued target, or to the nearest point of a bar."""
        if self.pursuit:
            return length(self.target - self.position)
        return np.maximum(EDGE - np.vecdot(self.target, self.position), 0)

    def move(self, velocity: Array, intent: Array) -> Move:
        """One frame, with the (N, 2) `velocity` that was decoded from a signal that meant `intent`."""
        live, any_live = self.live, self.any_live
        self._clock += 1
        self._until_change -= 1
        if not self._until_change:
            self._set_phases()
        if not any_live:
            return self._still
        self._display = None
        speed = length(velocity)
        self.velocity = velocity * (live / np.maximum(speed, 1))[:, None]
        before, start = self._distance(), self.position
        self.position = clamp(start + self.velocity / FPS, -1, 1)
        distance = self._distance()
        if self.pursuit:
            on_target, reached = live & (distance <= RADIUS), self._still.result
            self._move_target(live)
        else:
            depth = np.maximum(*np.abs(self.position.T))
            reached = depth >= EDGE
            # In a corner, the bar that the cursor is deeper in counts.
            on_target = reached & (np.vecdot(self.target, self.position) >= depth)
        sizes = speed * length(intent)
        both = sizes > 0
        angle = np.arccos(clamp(np.vecdot(velocity, intent) / (sizes + ~both), -1, 1)) * both
        x, y = self.position.T
        path = length(self.position - start)
        self._sums += (np.array([live, distance, path, angle, both, x, y, x * y, on_target]) * live).T

        elapsed = self.elapsed
        ended = live & (reached | (elapsed >= self.limit))
        judged = ended | (live & (elapsed % GLANCE == 0))
        if not judged.any():
            return Move(before - distance, on_target, self._still.result, judged, self._still.error)
        error = judged & ~on_target & ((distance >= self._last_look) | (ended & (not self.pursuit)))
        self._last_look = np.where(judged, distance, self._last_look)
        result = reached * (2.0 * on_target - 1)
        if ended.any():
            self._finish(ended.nonzero()[0], result)
        return Move(before - distance, on_target, result, judged, error)

    def _move_target(self, live: Array) -> None:
        kept = np.exp(-1 / (FPS * WANDER_SECONDS))
        self._wander = kept * self._wander + self._rng.normal(0, WANDER * np.sqrt(1 - kept**2), self._wander.shape)
        self._wander[(np.abs(self.target) > 1 - RADIUS) & (self.target * self._wander > 0)] *= -1
        self.target = self.target + live[:, None] * self._wander / FPS

    def _finish(self, rows: Rows, result: Array) -> None:
        trial, sums = self.finished[rows], self._sums[rows]
        self.outcomes[rows, trial] = HIT * (result[rows] > 0) + MISS * (result[rows] < 0)
        self._stored[rows, trial] = sums
        success = sums[:, -1] / sums[:, 0] if self.pursuit else result[rows] > 0
        self.successes[rows] += success * (trial >= self.practice)
        self.finished[rows] += 1
        self._next_trial(rows)

    def metrics(self) -> dict[str, Array]:
        """(N,) measures of the scored trials that are finished."""
        return self._measure(slice(None), slice(self.practice, None))

    def record(self, trial: int, game: int = 0) -> dict[str, Any]:
        """A finished trial, as plain values. A measure that has no value is None."""
        measures = self._measure(slice(game, game + 1), slice(trial, trial + 1))
        count, x, y = (float(self._stored[game, trial, _SUMS.index(name)]) for name in ("frames", "x", "y"))
        return {
            "trial": trial,
            "practice": trial < self.practice,
            "target": "moving" if self.pursuit else SIDES[self.order[game, trial]],
            "outcome": OUTCOMES[self.outcomes[game, trial]],
            **{name: None if np.isnan(value[0]) else float(value[0]) for name, value in measures.items()},
            "mean_x": x / count,
            "mean_y": y / count,
        }

    def _measure(self, games: slice, trials: slice) -> dict[str, Array]:
        stored, outcomes = self._stored[games, trials].astype(float), self.outcomes[games, trials]
        count, distance, path, angle, angles, x, y, xy, on_target = stored.sum(axis=1).T
        done, hits = (stored[..., 0] > 0).sum(axis=1), (outcomes == HIT).sum(axis=1)
        with np.errstate(invalid="ignore"):
            return {
                "success_rate": on_target / count if self.pursuit else hits / done,
                "pvc": hits / (outcomes != TIMEOUT).sum(axis=1),
                "decision_time": count / FPS / done,
                "integrated_distance": distance / count,
                "position_covariance": xy / count - x * y / count**2,
                "angle": np.degrees(angle / angles),
                "path_length": path / done,
            }
