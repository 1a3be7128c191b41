"""`coadapt/SpellerNav-v0` and `-v1`: NeuroSim's stimulus-selection task (Dhia 2026, section 4.3)."""

from typing import Any, ClassVar, Literal

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete

from coadapt._support.arrays import Array, Rows, clamp
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import check_arguments
from coadapt.core.view import View
from coadapt.paradigms.p300.game import LIMIT, Speller
from coadapt.paradigms.p300.matrix import COMMIT, SIDE, SIZE
from coadapt.paradigms.p300.tasks import LOOKAHEAD

HISTORY = 10
"""Responses in `response_history`."""
RIGHT, FORCED_RIGHT, WRONG = 3.0, 1.5, -2.0


def _pay_table(most: int, flash_cost: float, released: bool) -> Array:
    """The pay for a symbol, by whether the agent committed, whether it is wrong, and the flashes before."""
    flashes = np.arange(most)
    bonus = (1 - flashes / most) * (flashes > 0 if released else 1)
    forced = np.full((2, most), [[FORCED_RIGHT], [WRONG]]) - flash_cost
    return np.array([forced, [RIGHT + bonus, WRONG + bonus * released]])


class SpellerNav(View):
    """The agent flashes one of six groups, or commits to the most probable symbol.

    The groups are the rows on a symbol's even flashes, counted from 0, and the columns on its odd ones.
    """

    game: Speller
    shows_targets: ClassVar[bool] = True

    def __init__(self, num_envs: int, rewards: Literal["paper", "released"] = "paper", **options: Any) -> None:
        check_arguments(SpellerNav.__init__, {"rewards": rewards}, "SpellerNav")
        if options.get("corpus") is not None:  # its pay would reward typing nonsense and deleting it
            raise CoadaptError("SpellerNav has no delete key, so it takes no corpus. Play speller_v0 for real text.")
        length = {"symbols": 5} if options.get("text") is None else {}
        self.game = game = Speller(num_envs, **{"subject": "neurosim", "max_flashes": 30, **length, **options})
        self._refuse_idle("SpellerNav", options)
        size = len(game.subject.features)
        spaces = {
            "posterior": Box(0, 1, (SIZE,)),
            "response_history": Box(-LIMIT, LIMIT, (HISTORY, size)),
            "n_flashes": Box(0, 1, (1,)),
            "snr_estimate": Box(0, LIMIT, (1,)),
        }
        if self.shows_targets:
            spaces["target_queue"] = Box(0, SIZE - 1, (LOOKAHEAD,))
        self.observation_space = Dict(**spaces)  # type: ignore[arg-type]
        self.action_space = Dict(stimulus_group=Discrete(SIDE), commit=Discrete(2))
        self._pay = _pay_table(game.options.max_flashes, game.options.flash_cost, rewards == "released")
        self._fraction = np.arange(game.options.max_flashes, dtype=np.float32)[:, None] / game.options.max_flashes
        groups = SIDE * (np.arange(game.options.max_flashes)[:, None] % 2) + np.arange(SIDE)
        self._actions = np.array([groups, np.full_like(groups, COMMIT)])
        """The game's action, by whether the agent commits, the flashes so far and the agent's group."""
        self._mean = np.full((HISTORY * size, 1), 1 / (HISTORY * size), np.float32)
        self._history = np.zeros((num_envs, HISTORY * size), np.float32)
        self._snr = np.zeros((num_envs, 1), np.float32)
        self._return: Array = np.zeros(num_envs)

    def reset(self, seed: int | None) -> None:
        self.game.reset(seed)
        self._return[:] = 0
        self._next_symbol(self.game.all_rows)

    def restart(self, rows: Rows) -> None:
        self.game.restart(rows)
        self._return[rows] = 0
        self._next_symbol(rows)

    def _next_symbol(self, rows: Rows) -> None:
        self._history[rows] = self._snr[rows] = 0
        self._queue: Array | None = None

    def step(self, action: dict[str, Array]) -> tuple[Array, Array, Array]:
        game, commit = self.game, action["commit"]
        flashes = game.flashes.copy()
        step = game.advance(None, self._actions[commit, flashes, action["stimulus_group"]])
        reward, wrong, typed = step.outcome[:3]
        assert typed is not None
        (rows,) = typed.nonzero()
        if len(rows) < game.num_envs:
            size, flat = game.signal.shape[1], self._history.ravel()
            flat[:-size] = flat[size:]  # one shift of the flat array is much faster than one for each game
            self._history[:, -size:] = clamp(game.signal, -LIMIT, LIMIT)
            self._snr = np.minimum(np.abs(self._history).dot(self._mean), LIMIT)
        if len(rows):
            self._next_symbol(rows)
            pay = self._pay[commit, wrong.astype(int), flashes]
            reward = pay if len(rows) == game.num_envs else np.where(typed, pay, reward)
        self._return += reward
        return reward, step.terminated, step.truncated

    def observe(self) -> dict[str, Array]:
        game = self.game
        obs = {
            "posterior": game.belief.posterior(),
            "response_history": self._history.reshape(game.num_envs, HISTORY, -1).copy(),
            "n_flashes": self._fraction.take(game.flashes, 0),
            "snr_estimate": self._snr.copy(),
        }
        if self.shows_targets:
            if self._queue is None:
                self._queue = game.upcoming()
            obs["target_queue"] = self._queue.astype(np.float32, order="C")
        return obs

    def metrics(self) -> dict[str, Array]:
        return {**self.game.task_metrics(), "return": self._return.copy(), "drift": self.game.pipeline.displacement()}


class SpellerNavV1(SpellerNav):
    """`SpellerNav` without `target_queue`, which gives the answers away."""

    shows_targets = False
