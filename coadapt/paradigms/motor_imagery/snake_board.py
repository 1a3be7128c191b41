"""The snake's board: where the snake and the fruit are, and the dotted path between them."""

import numpy as np

from coadapt._support.arrays import Array, Rows

SIDE = 17
"""Cells along each edge. The edges wrap around."""
TURNS = 4
"""Turns in a new path."""
SHORTEST = 2
"""The fewest cells between two turns."""
LONGEST_BODY = 16
HEADINGS = np.array([(0, -1), (1, 0), (0, 1), (-1, 0)])
"""Up, right, down and left on the screen, as (x, y)."""


def _headings(heading: Array, turns: Array) -> Array:
    """The headings after each of the (..., K) turns, of which 0 is left and 1 is right."""
    after: Array = (heading[..., None] + (2 * turns - 1).cumsum(axis=-1)) % 4
    return after


class Board:
    """N snakes, each about to turn. A path is a run of cells after each turn, and ends at the fruit.

    The turns are given, and the planner chooses only the runs. Paths that chose their own turns would
    let a decoder guess the next turn from those before, without reading the brain.
    """

    def __init__(self, games: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self.head, self.fruit = np.zeros((2, games, 2), np.int64)
        self.heading, self.eaten, self.remaining = np.zeros((3, games), np.int64)
        self._runs = np.zeros((games, TURNS), np.int64)
        self._trail = np.zeros((games, LONGEST_BODY // SHORTEST, 2), np.int64)  # (heading, run), the newest first

    def begin(self, rows: Rows, turns: Array) -> None:
        """Start the games at `rows`. Here and below, `turns` is (N, TURNS): the turns to come in all games."""
        self.head[rows] = SIDE // 2
        self.heading[rows] = self.eaten[rows] = 0
        self._trail[rows] = (0, SHORTEST)
        self._place_fruit(rows)
        self._plan(rows, turns)

    def move(self, turn: Array, on_path: Array, turns: Array) -> None:
        """Turn, and go on to the next turning point. A wrong turn or an eaten fruit brings a new path."""
        self.heading = (self.heading + 2 * turn - 1) % 4
        run = np.where(on_path, self._runs[:, 0], SHORTEST)
        self.head = (self.head + run[:, None] * HEADINGS[self.heading]) % SIDE
        self._trail[:, 1:] = self._trail[:, :-1]
        self._trail[:, 0, 0], self._trail[:, 0, 1] = self.heading, run
        self._runs[:, :-1] = self._runs[:, 1:]
        self.remaining -= 1
        arrived = on_path & (self.remaining == 0)
        self.eaten += arrived
        if len(rows := (arrived | ~on_path).nonzero()[0]):
            self._place_fruit(arrived.nonzero()[0])
            self._plan(rows, turns)

    def _place_fruit(self, rows: Rows) -> None:
        self.fruit[rows] = (self.head[rows] + self._rng.integers(1, SIDE, (len(rows), 2))) % SIDE

    def _plan(self, rows: Rows, turns: Array) -> None:
        """The shortest runs to the fruit. The first and third share one axis, and the other two the other."""
        headings = _headings(self.heading[rows], turns[rows])
        ahead = np.vecdot(HEADINGS[headings[:, :2]], (self.fruit[rows] - self.head[rows])[:, None])
        same_way = headings[:, :2] == headings[:, 2:]
        extra = (ahead - 2 * SHORTEST) % SIDE
        net = (ahead + SIDE // 2) % SIDE - SIDE // 2
        self._runs[rows, :2] = SHORTEST + np.where(same_way, extra // 2, np.maximum(net, 0))
        self._runs[rows, 2:] = SHORTEST + np.where(same_way, extra - extra // 2, np.maximum(-net, 0))
        self.remaining[rows] = TURNS

    def path(self, game: int, turns: Array) -> Array:
        """(cells, 2): one game's dotted path, from the cell after the head to the fruit."""
        count = self.remaining[game]
        moves = HEADINGS[_headings(self.heading, turns)[game, :count]].repeat(self._runs[game, :count], axis=0)
        cells: Array = (self.head[game] + moves.cumsum(axis=0)) % SIDE
        return cells

    def body(self, game: int) -> Array:
        """(cells, 2): one game's snake behind its head. It grows with each fruit."""
        moves = HEADINGS[self._trail[game, :, 0]].repeat(self._trail[game, :, 1], axis=0)
        cells: Array = (self.head[game] - moves[: min(3 + self.eaten[game], LONGEST_BODY)].cumsum(axis=0)) % SIDE
        return cells
