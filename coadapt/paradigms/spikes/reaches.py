"""The task on the screen: a cursor, a target, and the record of the trials."""

from typing import NamedTuple

import numpy as np

from coadapt._support.arrays import Array, Rows, clamp
from coadapt.paradigms.spikes.population import BIN

STRIDE, RADIUS, CENTRE = 0.05, 0.05, 0.5
"""The cursor's step at velocity 1, the target's radius and where trials begin, in a workspace of side 1."""
BRAKING = 0.2
"""The natural user means full speed until this far from the target, and less in proportion from there."""
_CORNERS = np.zeros((1, 2), np.float32), np.ones((1, 2), np.float32)


def length(vectors: Array) -> Array:
    """The lengths of (..., 2) vectors."""
    lengths: Array = np.hypot(vectors[..., 0], vectors[..., 1])
    return lengths


def aim_at(gap: Array, braking: float = BRAKING) -> Array:
    """The velocity, of length 1 at most, that is meant by someone whose target lies `gap` away."""
    aim: Array = gap / np.maximum(length(gap), braking)[..., None]
    return aim


class Move(NamedTuple):
    """What one step did, as (N,) arrays, before any new trial began."""

    distance: Array
    progress: Array
    jitter: Array
    on_target: Array
    time: Array
    """Steps in the trial, this one included."""
    ended: Rows
    won: Rows


class Reaches:
    """Centre-out trials in N games. Trials after an episode's last are played but not counted."""

    def __init__(self, games: int, rng: np.random.Generator, trials: int, steps: int, hold: int, delay: int) -> None:
        self._rng, self._trials = rng, trials
        self._steps, self._hold = steps, hold
        self.target, self.position, self.velocity = np.zeros((3, games, 2), np.float32)
        self.distance, self._path = np.zeros((2, games), np.float32)
        self.time, self.held, self.finished, self.successes = np.zeros((4, games), np.int64)
        self.complete: Array = np.zeros(games, bool)
        self.trail = [(self.position, self.velocity)] * (delay + 1)
        """The cursor's last positions and velocities. The user sees the first."""
        self._totals = np.zeros((3, games))
        self._targets: Array = np.zeros((0, 2), np.float32)

    def begin(self, rows: Rows) -> None:
        """Begin an episode at `rows`."""
        self.finished[rows] = self.successes[rows] = self._totals[:, rows] = 0
        self.complete = self.finished >= self._trials
        self._next_trial(rows)

    def _next_trial(self, rows: Rows) -> None:
        while len(self._targets) < len(rows):
            drawn = self._rng.uniform(0.1, 0.9, (256 + 2 * len(rows), 2)).astype(np.float32)
            self._targets = drawn[length(drawn - CENTRE) >= 0.2]
        targets, self._targets = self._targets[: len(rows)], self._targets[len(rows) :]
        self.target[rows] = targets
        for position, velocity in self.trail:
            position[rows], velocity[rows] = CENTRE, 0
        self.distance, self.time = self.distance.copy(), self.time.copy()  # a Move holds the old ones
        self.distance[rows] = length(targets - CENTRE)
        self.time[rows] = self.held[rows] = self._path[rows] = 0

    def move(self, velocity: Array) -> Move:
        """Move every cursor, and begin a new trial wherever one ends."""
        position = clamp(self.position + STRIDE * velocity, *_CORNERS)
        distance, jitter = length(self.target - position), length(velocity - self.velocity)
        progress = self.distance - distance
        self._path += length(position - self.position)
        self.position, self.velocity, self.distance = position, velocity.copy(), distance
        self.trail = [*self.trail[1:], (position, self.velocity)]
        on_target = distance < RADIUS
        acquired = on_target
        if self._hold > 1:
            self.held = (self.held + 1) * on_target
            acquired = self.held >= self._hold
        self.time = time = self.time + 1
        won = ended = (acquired | (time >= self._steps)).nonzero()[0]
        if len(ended):
            won = ended[acquired[ended]]
            self._count(ended[~self.complete[ended]], won[~self.complete[won]])
            self._next_trial(ended)
        return Move(distance, progress, jitter, on_target, time, ended, won)

    def _count(self, ended: Rows, won: Rows) -> None:
        self.finished[ended] += 1
        self.complete = self.finished >= self._trials
        self._totals[0, ended] += self.time[ended]
        if len(won):
            self.successes[won] += 1
            self._totals[1, won] += self.time[won]
            self._totals[2, won] += length(self.position[won] - CENTRE) / self._path[won]

    def metrics(self) -> dict[str, Array]:
        finished, successes = (np.where(count > 0, count, np.nan) for count in (self.finished, self.successes))
        return {
            "success_rate": self.successes / np.maximum(self.finished, 1),
            "reach_time": BIN * self._totals[1] / successes,
            "trial_time": BIN * self._totals[0] / finished,
            "path_efficiency": self._totals[2] / successes,
        }
