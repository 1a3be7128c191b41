"""A speller user who paces their attention."""

from typing import Annotated

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.settings import Probability, checked
from coadapt.core.agents.agent import Agent
from coadapt.paradigms.p300.game import Speller


class PacedUser(Agent):
    """Attends when its P300 has recovered, and eases off as it tires.

    attention = level rested max(1 - fatigue / limit, 0), so fatigue stays below `limit`.
    """

    name = "paced"
    roles = ("user",)
    plays = Speller

    @checked
    def __init__(self, level: Probability = 1.0, limit: Annotated[float, Field(gt=0, le=1)] = 1.0) -> None:
        self.level = level
        self.limit = limit

    def act(self, obs: Array) -> Array:
        layout = self.game.layouts["user"]
        fresh = np.maximum(1 - obs[:, layout["fatigue"]] / self.limit, 0)
        attention: Array = self.level * obs[:, layout["rested"]] * fresh
        return attention
