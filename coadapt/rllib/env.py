"""The games as RLlib multi-agent environments, for RLlib's own samplers."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.tune.registry import register_env

from coadapt.core.catalog import game_class, game_names
from coadapt.core.game import Game
from coadapt.envs.parallel import GameEnv, parallel_env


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
    """One game of `env_config["task"]`, whose agents are the task's learners."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        super().__init__(GameEnv(config["task"].match(1)))


def own_policy(agent: str, *args: Any, **kwargs: Any) -> str:
    """Each agent has the policy of its own name."""
    return agent


def _create(game: type[Game], config: Mapping[str, Any]) -> _Wrapped:
    return _Wrapped(parallel_env(game, **config))


def register_envs() -> None:
    """Register every game with RLlib under its own name. `env_config` holds the game's options."""
    for name in game_names():
        register_env(name, partial(_create, game_class(name)))
