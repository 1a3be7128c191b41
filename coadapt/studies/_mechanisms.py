"""Where the two mechanisms of the user `human` part: what days with one decoder leave for a last day with another."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.core.catalog import make_agent
from coadapt.core.episodes import play_episodes
from coadapt.core.match import Match
from coadapt.core.population import Population
from coadapt.paradigms.eeg_imagery.game import EEGImagery

STEADY = {"name": "csp_lda", "recentre": 0.02}
COURSES: dict[str, Any] = {
    "steady": STEADY,
    "restless": {"name": "csp_lda", "recentre": 0.5, "refit": "choices", "memory": 10},
    "sham": None,
}
"""The decoder of the first days. The sham shows random choices and a random bar."""


class _Course(Agent):
    """Plays `first` for some days, and then the steady decoder, which has been following all along."""

    game: EEGImagery

    def __init__(self, first: Any, days: int) -> None:
        self._days = days
        self._decoders = [make_agent(table, EEGImagery, "decoder") for table in (STEADY, first) if table]

    def start(self) -> None:
        self._day = 0
        for decoder in self._decoders:
            decoder.join(self.game, self.role, self.rng)

    def reset(self, rows: Rows) -> None:
        self._day += 1
        self._decoders = self._decoders[:1] if self._day > self._days else self._decoders

    def act(self, obs: Array) -> Array:
        *_, choices = [decoder.act(obs) for decoder in self._decoders]
        if len(self._decoders) == 1 and self._day <= self._days:
            self.game.show(chances := self.rng.dirichlet(np.ones(len(self.game.classes)), len(obs)))
            return np.asarray(chances.argmax(axis=1))
        return choices

    def learn(self, feedback: Feedback) -> None:
        for decoder in self._decoders:
            decoder.learn(feedback)


def last_day(course: str, mechanism: str, population: Population, people: int, days: int, seed: int) -> Array:
    """Each person's accuracy on the day after `days` of the course. One seed gives the same people in every course."""
    user = {"name": "human", "mechanism": mechanism, "population": population}
    game = EEGImagery(people, dynamics="next_day", carry_drift=True)
    match = Match(game, {"user": user, "decoder": _Course(COURSES[course], days)})
    return play_episodes(match, seed, days=days + 1)["accuracy"]
