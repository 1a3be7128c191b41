"""`coadapt/CursorControl-v0` and `-v1`: NeuroSim's reaching task (Dhia 2026, section 4.2)."""

from typing import Any, ClassVar, Literal

import numpy as np
from gymnasium.spaces import Box, Dict

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import check_arguments
from coadapt.core.view import View
from coadapt.paradigms.spikes.game import Cursor, Pay

PAY = {"paper": Pay(distance=0.01, progress=1.0), "released": Pay(distance=0.1, progress=2.0)}
RULES = {"trials": 50, "trial_steps": 30, "hold": 1}
MOST_SPIKES = 50


class CursorControl(View):
    """The agent moves the cursor for a natural user. As in the paper, it is also shown the target."""

    shows_target: ClassVar[bool] = True
    game: Cursor

    def __init__(self, num_envs: int, rewards: Literal["paper", "released"] = "paper", **options: Any) -> None:
        check_arguments(CursorControl.__init__, {"rewards": rewards}, "CursorControl")
        self.game = game = Cursor(num_envs, **{**RULES, **options})
        self._refuse_idle("CursorControl", options)
        game.pay, game.smooths = PAY[rewards], False
        spaces = {
            "neural_state": Box(0, MOST_SPIKES, (len(game.subject.baseline), game.options.bins)),
            "cursor_position": Box(0, 1, (2,)),
            "cursor_velocity": Box(-1, 1, (2,)),
            "time_in_trial": Box(0, 1, (1,)),
        }
        if self.shows_target:
            spaces |= {"target_position": Box(0, 1, (2,)), "distance_to_target": Box(0, 2, (1,))}
        self.observation_space = Dict(dict(spaces))
        self.action_space = game.action_spaces["decoder"]
        self._fraction = np.linspace(0, 1, game.options.trial_steps + 1, dtype=np.float32)[:, None]

    def reset(self, seed: int | None) -> None:
        self.game.reset(seed)

    def restart(self, rows: Rows) -> None:
        self.game.restart(rows)

    def step(self, action: Array) -> tuple[Array, Array, Array]:
        step = self.game.advance(None, action)
        return step.outcome.reward, step.terminated, step.truncated

    def observe(self) -> dict[str, Array]:
        reaches = self.game.reaches
        obs = {
            "neural_state": self.game.window.astype(np.float32),
            "cursor_position": reaches.position.copy(),
            "cursor_velocity": reaches.velocity.copy(),
            "time_in_trial": self._fraction.take(reaches.time, 0),
        }
        if self.shows_target:
            obs["target_position"] = reaches.target.copy()
            obs["distance_to_target"] = reaches.distance[:, None].copy()
        return obs

    def metrics(self) -> dict[str, Array]:
        metrics = self.game.metrics()
        return {name: metrics[name] for name in (*self.game.task_metrics(), "return", "drift")}


class NeuralCursorControl(CursorControl):
    """Without the target and the distance to it, so that only the spikes say where to go."""

    shows_target = False
