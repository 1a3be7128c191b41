"""A runner who learns by trial and error."""

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt.paradigms.ecog.game import Runner
from coadapt.paradigms.motor_imagery.users import LearningImageryUser


class LearningRunnerUser(LearningImageryUser):
    """The motor-imagery learner at the runner's pace: it keeps up each try for 1 s, and looks at the avatar twice.

    Decoders smooth over several blocks, so a try of one block would hardly show.
    """

    name = "learning"
    plays = Runner  # type: ignore[assignment]

    def start(self) -> None:
        super().start()
        self._age, self._cue = np.zeros((2, self.game.num_envs), np.intp)
        self._held, self._held_try = np.zeros((len(self._age), self.game.vivid.shape[1])), np.zeros_like(self._mean)

    def reset(self, rows: Rows) -> None:
        super().reset(rows)
        self._cue[rows] = -1

    def act(self, obs: Array) -> Array:
        cue = obs[:, self._layout["cue"]].argmax(axis=1)
        self._age, self._cue = np.where(cue == self._cue, (self._age + 1) % 10, 0), cue
        if (new := self._age == 0).any():
            self._held[new] = super().act(obs)[new]
            self._held_try[new] = self._trying[new]
        self._trying = self._held_try * (self._age % 5 == 4)[:, None]
        return self._held.copy()
