"""The match in which recurrent networks are trained."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from coadapt._support.arrays import Array
from coadapt.core.agents.memory import Recall, recall_size
from coadapt.core.game import Game, Step
from coadapt.core.match import Match


class RecallingMatch(Match):
    """A match whose open roles are given what a seated `RecurrentPolicy` would feed its network."""

    def __init__(self, game: Game, seated: Mapping[str, Any], overnight: bool) -> None:
        super().__init__(game, seated)
        self._recalls = {role: Recall(overnight) for role in self.roles}
        self._listeners |= self._recalls
        self._seat(None)

    def seen(self, role: str) -> Array:
        return self._recalls[role].act(self.obs[role])

    def seen_space(self, role: str) -> Box:
        box, ones = super().seen_space(role), np.ones(recall_size(self.game.action_spaces[role]), np.float32)
        return Box(np.concatenate([box.low, -ones]), np.concatenate([box.high, ones]))

    def step(self, actions: Mapping[str, Array]) -> Step:
        for role, recall in self._recalls.items():
            recall.acted(actions[role])
        return super().step(actions)
