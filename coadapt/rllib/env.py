"""The games as RLlib multi-agent environments, for RLlib's own samplers."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from gymnasium.spaces import Dict, Discrete
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune.registry import register_env

from coadapt.core.catalog import game_class, game_names
from coadapt.core.game import Game
from coadapt.core.view_game import views
from coadapt.envs.flat_views import flat_view
from coadapt.envs.parallel import GameEnv, parallel_env
from coadapt.envs.registration import flat_name


class _Wrapped(ParallelPettingZooEnv):
    def __init__(self, env: GameEnv) -> None:
        super().__init__(env)
        # RLlib orders the agents by a set, whose order changes from one process to the next.
        self.agents, self.possible_agents = env.possible_agents.copy(), env.possible_agents.copy()
        self.observation_spaces, self.action_spaces = env.observation_spaces, env.action_spaces

    def render(self) -> Any:
        """RLlib's own passes an argument that PettingZoo does not take."""
        return self.par_env.render()


class TaskEnv(_Wrapped):
    """One game of `env_config["task"]`, whose agents are the task's learners.

    An agent with an entry in `env_config["menus"]` acts by the number of one of its rows.
    """

    def __init__(self, config: Mapping[str, Any]) -> None:
        super().__init__(GameEnv(config["task"].match(1)))
        self._menus = config.get("menus", {})
        if self._menus:
            self.action_spaces = self.action_spaces | {role: Discrete(len(menu)) for role, menu in self._menus.items()}
            self.action_space = Dict(self.action_spaces)

    def step(self, action_dict: dict[str, Any]) -> Any:
        return super().step(action_dict | {role: menu[action_dict[role]] for role, menu in self._menus.items()})


def own_policy(agent: str, *args: Any, **kwargs: Any) -> str:
    """Each agent has the policy of its own name."""
    return agent


def _create(game: type[Game], config: Mapping[str, Any]) -> _Wrapped:
    return _Wrapped(parallel_env(game, **config))


def _create_flat(view: Any, config: Mapping[str, Any]) -> Any:
    return flat_view(view, **config)


def register_envs() -> None:
    """Register every game and flat view with RLlib under its own name. `env_config` holds the game's options."""
    for name in game_names():
        register_env(name, partial(_create, game_class(name)))
    for name, view in views().items():  # a runner process may never have imported coadapt, or a plugin
        register_env(flat_name(name), partial(_create_flat, view))
