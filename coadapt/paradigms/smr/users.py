"""A person who learns to steer the EEG cursor."""

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt.core.agents.agent import Feedback
from coadapt.core.agents.human import Human
from coadapt.paradigms.smr.game import SMRCursor
from coadapt.paradigms.smr.options import frames
from coadapt.paradigms.smr.trials import DIRECTIONS

TRY_SECONDS = 2.0
"""How long one way of imagining is kept up. The decoder smooths, so a shorter try would hardly show."""


class HumanCursorUser(Human):
    """A person drawn from a population, who learns as slowly and unevenly as people do.

    The intents are the four sides. A try lasts up to 2 s of control, and pays the cursor's mean speed along the aim.
    """

    name = "human"
    plays = SMRCursor
    game: SMRCursor

    def vivid(self) -> Array:
        subject = self.game.subject
        change = subject.amplitudes(DIRECTIONS) - subject.amplitudes(np.zeros(2))
        return np.asarray(change / np.maximum(np.linalg.norm(change, axis=1, keepdims=True), 1e-9))[
            : 2 * self.game.axes
        ]

    def start(self) -> None:
        super().start()
        games, self._layout = self.game.num_envs, self.game.layouts["user"]
        self._variation, self._meant = self.variation(), np.zeros((games, 2 * self.game.axes))
        self._frames, self._gained = np.zeros((2, games))

    def reset(self, rows: Rows) -> None:
        super().reset(rows)
        self._meant[rows] = self._frames[rows] = self._gained[rows] = 0

    def _intent(self, obs: Array) -> Array:
        return np.maximum(obs[:, self._layout["aim"]] @ DIRECTIONS[: 2 * self.game.axes].T, 0)

    def act(self, obs: Array) -> Array:
        return self.attempt(self._intent(obs), self._variation)

    def learn(self, feedback: Feedback) -> None:
        before, after, layout = feedback.obs, feedback.next_obs, self._layout
        live = (before[:, layout["feedback"]] * after[:, layout["feedback"]])[:, 0]
        moved = after[:, layout["cursor"]] - before[:, layout["cursor"]]
        self._gained += live * np.vecdot(moved, before[:, layout["aim"]])
        self._meant += live[:, None] * self._intent(before)
        self._frames += live
        over = (self._frames >= frames(TRY_SECONDS)) | ((self._frames > 0) & (live == 0))
        if over.any():
            length = np.maximum(self._frames, 1)
            self.judge(self._meant * (over / length)[:, None], self._variation, self._gained / length)
            self._meant[over] = self._frames[over] = self._gained[over] = 0
            self._variation[over] = self.variation()[over]
