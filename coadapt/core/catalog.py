"""Games and agents by name: the paradigms', those for any game, and those that the program has defined."""

import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.paths import is_path
from coadapt._support.settings import construct
from coadapt.core.agents.agent import OWN_AGENTS, Agent
from coadapt.core.agents.bandits import LinUCB, NeuralUCB
from coadapt.core.agents.policy import Policy, read_policy
from coadapt.core.agents.refit_lda import RefitLDA
from coadapt.core.agents.scripted import NaturalUser, Oracle, RandomAgent, _FunctionAgent
from coadapt.core.estimators import decoder_class, is_estimator
from coadapt.core.game import OWN_GAMES, Game
from coadapt.core.registry import paradigms
from coadapt.core.view_game import view_game

_FOR_ANY_GAME = (NaturalUser, RandomAgent, Oracle, LinUCB, NeuralUCB, RefitLDA)


def _games() -> dict[str, type[Game]]:
    return {game.name: game for paradigm in paradigms().values() for game in paradigm.games} | OWN_GAMES


def game_names() -> list[str]:
    """The built-in games, then those from outside."""
    return list(_games())


def game_class(game: str | type[Game]) -> type[Game]:
    """The class of the game with this name. A benchmark view counts as a game with a decoder only."""
    if isinstance(game, type):
        return game
    if isinstance(game, str) and game.startswith("coadapt/"):
        return view_game(game)
    if game not in (games := _games()):
        raise unknown("game", game, games)
    return games[game]


def agent_classes() -> list[type[Agent]]:
    """Every agent that can be named. Where two share a name and a game, the later one wins."""
    listed = [cls for paradigm in paradigms().values() for cls in paradigm.agents]
    every: tuple[type[Agent], ...] = (*_FOR_ANY_GAME, *listed, *OWN_AGENTS)
    return [cls for cls in every if not (cls.name.startswith("_") or inspect.isabstract(cls))]


def named_agents(game: type[Game], role: str) -> dict[str, type[Agent]]:
    """The agents written for `role` in such a game. Some may turn out to need another action space."""
    return {cls.name: cls for cls in agent_classes() if role in cls.roles and issubclass(game, cls.plays)}


def agent_names(game: str | type[Game], role: str) -> list[str]:
    """The names of the agents that can take `role` in `game`, at its default options."""
    agents = named_agents(cls := game_class(game), role)
    try:
        space = cls().action_spaces.get(role)
    except CoadaptError:  # the game needs options, so each agent has to decide when it joins
        return sorted(agents)
    return sorted(name for name, agent in agents.items() if isinstance(space, agent.acts_in))


def make_agent(agent: Any, game: str | type[Game], role: str) -> Agent:
    """The agent for one role of a game.

    `agent` is a name, a table such as `{"name": "adaptive_lda", "rate": 0.1}`, a run folder, a policy
    file, an `Agent`, a function from a batch of observations to a batch of actions, or a scikit-learn estimator.
    An estimator may also stand as a table's name.
    """
    cls, agent = game_class(game), agent.as_decoder() if hasattr(agent, "as_decoder") else agent
    if isinstance(agent, type) and issubclass(agent, Agent):
        agent = construct(agent, {}, agent.name)
    if isinstance(agent, Agent):
        if role not in agent.roles or not issubclass(cls, agent.plays):
            raise CoadaptError(f"{type(agent).__name__} cannot be the {role} of {cls.name}.")
        return agent
    if callable(agent) and not is_estimator(agent):
        return _FunctionAgent(agent)
    settings = dict(agent) if isinstance(agent, Mapping) else {"name": agent}
    name = settings.pop("name", None)
    if is_estimator(name):
        return construct(decoder_class(name, cls, role), settings, type(name).__name__)
    if not isinstance(name, str | os.PathLike):
        raise CoadaptError(f"{role}={agent!r} is not possible: give a name, a run folder or an Agent.")
    if is_path(name, classes := named_agents(cls, role)):
        if settings:
            raise CoadaptError(f"A stored {role} has no settings, but was given '{next(iter(settings))}'.")
        stored = read_policy(policy_file(name, role))
        if isinstance(stored, Policy):
            return stored
        settings, name = stored, str(stored.pop("name", None))
    if name not in classes:
        error = unknown(f"{cls.name} {role}", name, agent_names(cls, role))
        raise CoadaptError(f"{error} One of your own needs its file: add --plugin FILE.py.")
    return construct(classes[str(name)], settings, str(name))


def policy_file(place: str | os.PathLike[str], role: str) -> Path:
    """The policy file of `role` in a run folder, or `place` itself if it is not a folder."""
    path = Path(place).expanduser()
    if not path.exists():
        raise CoadaptError(f"There is no run folder or policy file at {place}. Check the path.")
    return path / "policies" / f"{role}.npz" if path.is_dir() else path
