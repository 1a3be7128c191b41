"""A game with agents seated in none, one or both of its roles."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.memory import check_memory
from coadapt.core.actions import ActionCheck
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.core.agents.scripted import NaturalUser
from coadapt.core.catalog import make_agent
from coadapt.core.game import ROLES, Game, Step


class Match:
    """Plays the seated agents, and leaves the open `roles` to the caller.

    Every face and every loop drives a game through this, so that agents calibrate, learn and forget
    alike in all of them. Games do not restart by themselves: call `restart` for those that ended.
    """

    def __init__(self, game: Game, seated: Mapping[str, Any] | None = None) -> None:
        self.game = game
        self.agents = {role: make_agent(agent, type(game), role) for role, agent in (seated or {}).items()}
        if len({id(agent) for agent in self.agents.values()}) < len(self.agents):
            raise CoadaptError("The user and the decoder are one object. Give each role its own.")
        self.roles = tuple(role for role in ROLES if role not in self.agents)
        self.checks = {role: ActionCheck(game.action_spaces[role], game.num_envs, role) for role in ROLES}
        self.obs: dict[str, Array] = {}
        # The natural user needs no observation and moves no body, and the game has a fast path for it.
        self._active = {role: agent for role, agent in self.agents.items() if type(agent) is not NaturalUser}
        self._listeners = dict(self._active)
        """Those who get feedback. A subclass may add one for an open role."""
        self._observers = [role for role in ROLES if role in self.roles or role in self._active]
        self._seat(None)

    def _lag(self) -> int | None:
        """How long the decoder's feedback waits. None if nobody would hear it."""
        decoder = self._listeners.get("decoder")
        if decoder is None or getattr(decoder.learn, "__func__", None) is Agent.learn:
            return None
        lag = self.game.feedback_lag()
        decoder_size = self.game.layouts["decoder"].size
        check_memory(f"Holding feedback for {lag:,} steps", self.game.num_envs, lag * (4 * decoder_size + 50))
        return lag

    def _seat(self, seed: int | None) -> None:
        self._held: deque[Feedback] = deque()
        self._waits = self._lag()
        for role, agent in (self.agents | self._listeners).items():
            stream = None if seed is None else [seed, 1 + ROLES.index(role)]
            agent.join(self.game, role, np.random.default_rng(stream))

    def _taken(self) -> list[str]:
        """The roles whose agent has since taken a seat in another game."""
        return [role for role, a in self._active.items() if a.game is not self.game and not a.shareable]

    def reset(self, seed: int | None = None) -> None:
        """Begin an episode in every game."""
        self.game.reset(seed)
        if seed is not None or self._taken():
            self._seat(seed)
        self._begun(self.game.all_rows)

    def restart(self, rows: Rows) -> None:
        """Begin the next episode in the games at `rows`."""
        self.game.restart(rows)
        self._begun(rows)

    def _begun(self, rows: Rows) -> None:
        if len(rows) == self.game.num_envs and not self.game.options.carry_drift:
            self._held.clear()
        for agent in self._listeners.values():
            if not self.game.options.carry_drift:
                agent.forget(rows)
            agent.reset(rows)
        self._observe()

    def _observe(self) -> None:
        self.obs = {role: self.game.observe(role) for role in self._observers}

    def seen(self, role: str) -> Array:
        """What the caller is given for an open role."""
        return self.obs[role]

    def seen_space(self, role: str) -> Box:
        return self.game.layouts[role].space

    def choose(self) -> dict[str, Array]:
        """The seated agents' actions on the present observations."""
        if taken := self._taken():
            raise CoadaptError(f"The {taken[0]} object now plays in another env. Give each env its own.")
        return {role: self.checks[role].batch(agent.act(self.obs[role])) for role, agent in self._active.items()}

    def step(self, actions: Mapping[str, Array]) -> Step:
        """Advance one step. `actions` are the open roles', and have passed `checks`."""
        return self.play({**self.choose(), **actions})

    def play(self, actions: Mapping[str, Array]) -> Step:
        """Advance one step with actions that include those from `choose`."""
        before = self.obs
        label = self.game.truth.copy() if self._listeners else None
        step = self.game.advance(actions.get("user"), actions["decoder"])
        self._observe()
        for role, agent in self._listeners.items():
            told = None if role == "decoder" and step.errp is not None else label
            feedback = Feedback(before[role], actions[role], step.rewards[role], self.obs[role], told, step.errp)
            if role == "user":
                agent.learn(feedback)
            elif self._waits is not None:
                self._held.append(feedback)
                if len(self._held) > self._waits:
                    agent.learn(self._held.popleft())
        return step

    def check(self, actions: Any, *, single: bool) -> dict[str, Array]:
        """The open roles' actions from a caller's dict, for one game or for the batch."""
        if not self.game.started:
            raise CoadaptError("Call reset() before step().")
        if not isinstance(actions, Mapping) or set(actions) != set(self.roles):
            raise CoadaptError(f"step() needs a dict with one action for each of {list(self.roles)}.")
        checks = self.checks
        return {role: (checks[role].single if single else checks[role].batch)(actions[role]) for role in self.roles}

    def infos(self, step: Step | None = None) -> dict[str, dict[str, Any]]:
        """Each open role's info, batched. The truth goes to the user alone."""
        infos: dict[str, dict[str, Any]] = {"user": {"truth": self.game.truth.copy()}, "decoder": {}}
        if step is not None and step.errp is not None:
            infos["decoder"]["errp"] = step.errp
        return {role: infos[role] for role in self.roles}


def state_space(game: Game) -> Box:
    """The space of `game.state()`."""
    if not (started := game.started):
        game.reset()
    free = np.full(game.hidden().shape[1], np.inf, np.float32)
    game.started = started
    boxes = [game.layouts[role].space for role in ROLES]
    return Box(np.concatenate([*(b.low for b in boxes), -free]), np.concatenate([*(b.high for b in boxes), free]))


def rows_to_reset(game: Game, seed: int | None, options: Mapping[str, Any] | None) -> Rows | None:
    """The games that Gymnasium's option `reset_mask` picks. None means all of them."""
    if not options or (mask := options.get("reset_mask")) is None:
        return None
    if not (isinstance(mask, np.ndarray) and mask.dtype == bool and mask.shape == (game.num_envs,) and mask.any()):
        raise CoadaptError(f"reset_mask must be an array of {game.num_envs} booleans, with at least one true.")
    if mask.all():
        return None
    if seed is not None or not game.started:
        raise CoadaptError("The games share one random stream: reset all of them first, and give a seed only then.")
    return mask.nonzero()[0]


def first(batch: Mapping[str, Any]) -> dict[str, Any]:
    """The first game's entries of a dict of arrays, with scalars as plain Python values."""
    return {key: value[0] if value.ndim > 1 else value.item(0) for key, value in batch.items()}
