"""Any game as a PettingZoo environment."""

import math
from typing import Any

from gymnasium import Space
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils import OrderEnforcingWrapper
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.catalog import game_class
from coadapt.core.game import Game
from coadapt.core.match import Match, first, state_space
from coadapt.envs.rendering import RENDER_MODES, Renderer


class GameEnv(ParallelEnv):
    """One game behind PettingZoo's parallel API. `layouts[agent]` names the observation's slices."""

    def __init__(self, match: Match, render_mode: str | None = None) -> None:
        self._match = match
        self.game = game = match.game
        self.layouts = game.layouts
        self.metadata = {
            "name": game.name,
            "render_modes": RENDER_MODES,
            "render_fps": game.render_fps,
            "is_parallelizable": True,
        }
        self.render_mode = render_mode
        self._renderer = Renderer(game, render_mode)
        self.possible_agents = list(match.roles)
        self.agents: list[str] = []
        self.observation_spaces = {role: match.seen_space(role) for role in match.roles}
        self.action_spaces = {role: game.action_spaces[role] for role in match.roles}
        self.state_space = state_space(game)

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Array], dict[str, Any]]:
        self._match.reset(seed)
        self.agents = self.possible_agents.copy()
        return self._observed(), {role: first(info) for role, info in self._match.infos().items()}

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        if not self.agents:
            raise CoadaptError("No episode is running: call reset() before step().")
        step = self._match.step(self._match.check(actions, single=True))
        roles, terminated, truncated = self.agents, step.terminated.item(), step.truncated.item()
        infos = {role: first(info) for role, info in self._match.infos(step).items()}
        if terminated or truncated:
            self.agents = []
            if "user" in infos:
                # NaN differs from itself, so two equal episodes would not compare as equal.
                metrics = first(self.game.metrics())
                infos["user"]["metrics"] = {name: None if math.isnan(x) else x for name, x in metrics.items()}
        rewards = {role: step.rewards[role].item() for role in roles}
        return (
            self._observed(),
            rewards,
            dict.fromkeys(roles, terminated),
            dict.fromkeys(roles, truncated),
            infos,
        )

    def _observed(self) -> dict[str, Array]:
        if self.render_mode == "human":
            self.render()
        return {role: self._match.seen(role)[0] for role in self.possible_agents}

    def state(self) -> Array:
        state: Array = self.game.state()[0]
        return state

    def render(self) -> Array | str | None:
        return self._renderer.render()

    def close(self) -> None:
        self._renderer.close()


class _Turns(parallel_to_aec_wrapper):
    """Checks an action in its own turn. Left to the joint step, a bad one would fail the other agent's for ever."""

    env: GameEnv

    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            action = self.env._match.checks[agent].single(action)[0]
        super().step(action)


def parallel_env(game: str | type[Game], *, render_mode: str | None = None, **options: Any) -> GameEnv:
    """The game as a PettingZoo `ParallelEnv` with the agents `"user"` and `"decoder"`."""
    return GameEnv(Match(game_class(game)(1, **options)), render_mode)


def aec_env(game: str | type[Game], **options: Any) -> AECEnv:
    """The game as a PettingZoo `AECEnv`: the user moves, then the decoder, and then both take effect."""
    return OrderEnforcingWrapper(_Turns(parallel_env(game, **options)))


def pettingzoo_faces(name: str) -> tuple[Any, Any]:
    """The `parallel_env` and `env` functions that PettingZoo expects in a game's module."""

    def parallel(**options: Any) -> GameEnv:
        """The game as a PettingZoo `ParallelEnv`."""
        return parallel_env(name, **options)

    def env(**options: Any) -> AECEnv:
        """The game as a PettingZoo `AECEnv`."""
        return aec_env(name, **options)

    return parallel, env
