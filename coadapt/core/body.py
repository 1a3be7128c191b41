"""The limits that keep two learners from inventing a perfect code."""

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt.core.subject import Subject


class Body:
    """Bounded modulation, its effort, and the fatigue that effort builds, for N users.

    An action a is cut back to length 1, and its effort is |a|^2. Then
    fatigue += fatigue_rate effort (1 - fatigue) - recovery_rate fatigue, and the intent's signal is
    multiplied by `strength` = form (1 - fatigue_depth fatigue). `form` is 1, unless the user has good and bad days.
    """

    def __init__(self, subject: Subject, num_envs: int, reach: float | None = None) -> None:
        self._subject = subject
        self.reach = subject.reach if reach is None else reach
        self.effort = np.zeros(num_envs, np.float32)
        self.fatigue = np.zeros(num_envs, np.float32)
        self.total_effort = np.zeros(num_envs)
        self.form = np.ones(num_envs, np.float32)

    def reset(self, rows: Rows) -> None:
        """Rest the users at `rows`."""
        self.effort[rows] = self.fatigue[rows] = self.total_effort[rows] = 0
        self.form[rows] = 1

    def exert(self, action: Array) -> Array:
        """Pay for one step's (N, M) action, and return the modulation: at most `reach` long."""
        square = np.vecdot(action, action)
        self.effort = np.minimum(square, 1)
        self.total_effort += self.effort
        self.fatigue += (
            self._subject.fatigue_rate * self.effort * (1 - self.fatigue) - self._subject.recovery_rate * self.fatigue
        )
        return action * (self.reach / np.sqrt(np.maximum(square, 1)))[:, None]

    @property
    def strength(self) -> Array:
        """(N, 1): what is left of the intent's signal."""
        return (self.form * (1 - self._subject.fatigue_depth * self.fatigue))[:, None]
