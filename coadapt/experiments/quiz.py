"""What an agent has learned online, read from its actions on fixed observations."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis.adaptation import change
from coadapt.core.agents.scripted import NaturalUser
from coadapt.core.game import ROLES
from coadapt.core.match import Match

QUESTIONS = 16
"""Observations for each game."""
SPAN = 256
"""They are spread over so many steps, because an episode may open with a rest in which no decoder moves."""

Answers = dict[str, Array]
"""By role, (N games, QUESTIONS, action size) actions."""


def has_natural_user(match: Match) -> bool:
    return type(match.agents["user"]) is NaturalUser


class Quiz:
    """Observations from an episode of `match`, to be put to the agents of other matches of the same size.

    A copy of the agent answers, so the agent itself is not disturbed. The copy begins a new episode, with the same
    random numbers and the same motionless game each time. So only what the agent has learned can change its answers.
    """

    def __init__(self, match: Match, seed: int, roles: Sequence[str] = ROLES) -> None:
        self._game = match.game
        self._obs: dict[str, list[Array]] = {role: [] for role in roles}
        match.reset(seed)
        span = min(SPAN, match.game.max_steps)
        for step in range(span):
            if step % -(-span // QUESTIONS) == 0:
                for role, seen in self._obs.items():
                    seen.append(match.game.observe(role))
            match.step({})

    def ask(self, match: Match) -> Answers:
        """The answers of the agents in `match`. One that cannot be copied gives none."""
        answers, games = {}, self._game.num_envs
        for role, seen in self._obs.items():
            agent = match.agents[role]
            if agent.shareable or type(agent) is NaturalUser:  # it keeps no state
                answers[role] = np.zeros((games, len(seen), 1))
                continue
            copies: dict[int, Any] = {id(match.game): self._game}
            try:
                twin = copy.deepcopy(agent, copies)
            except (TypeError, RuntimeError, copy.Error):  # it holds a lock, an open file or a tensor in a graph
                continue
            for part in copies.values():
                if isinstance(part, np.random.Generator):
                    part.bit_generator.state = type(part.bit_generator)(0).state
            twin.reset(self._game.all_rows)
            actions = [np.array(match.checks[role].batch(twin.act(obs.copy()))) for obs in seen]
            answers[role] = np.stack(actions, axis=1).reshape(games, len(seen), -1)
        return answers

    def note(self, answers: Answers, match: Match, where: Array) -> None:
        """Put the present answers of the games at the mask `where` into `answers`."""
        for role, now in self.ask(match).items():
            answers.setdefault(role, now)[where] = now[where]


def changes(before: Answers, after: Answers) -> dict[str, float]:
    """How far each role has moved between two quizzes."""
    return {role: change(np.concatenate(before[role]), np.concatenate(after[role])) for role in after if role in before}
