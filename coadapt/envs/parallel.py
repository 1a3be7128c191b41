"""Any game as a PettingZoo environment."""

import math
from collections.abc import Mapping
from typing import Any

from gymnasium import Space
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils import OrderEnforcingWrapper
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.catalog import game_class
from coadapt.core.game import Game, Step
from coadapt.core.match import Match, first, state_space
from coadapt.envs.equal_spaces import EqualSpaces
from coadapt.envs.rendering import RENDER_MODES, Renderer


class GameEnv(ParallelEnv):
    """One game behind PettingZoo's parallel API. `layouts[agent]` names the observation's slices."""

    def __init__(
        self, match: Match, render_mode: str | None = None, *, flat_infos: bool = False, equal_spaces: bool = False
    ) -> None:
        self._match = match
        self.game = game = match.game
        self._flat_infos = flat_infos
        self._no_metrics: dict[str, float] = {}
        self._equal = EqualSpaces(game) if equal_spaces else None
        self.layouts = self._equal.layouts if self._equal else game.layouts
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
        if self._equal:
            self.observation_spaces = {role: self._equal.observation_space() for role in match.roles}
            self.action_spaces = {role: self._equal.action_space() for role in match.roles}
        self.state_space = state_space(game)

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Array], dict[str, Any]]:
        self._match.reset(seed)
        self.agents = self.possible_agents.copy()
        if self._flat_infos:
            self._no_metrics = {f"metrics/{name}": math.nan for name in self.game.metrics()}
        return self._observed(), self._infos(None)

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        if not self.agents:
            raise CoadaptError("No episode is running: call reset() before step().")
        if self._equal and isinstance(actions, Mapping) and set(actions) == set(self.agents):
            actions = {role: self._equal.action(role, action) for role, action in actions.items()}
        step = self._match.step(self._match.check(actions, single=True))
        roles, terminated, truncated = self.agents, step.terminated.item(), step.truncated.item()
        if terminated or truncated:
            self.agents = []
        infos = self._infos(step)
        rewards = {role: step.rewards[role].item() for role in roles}
        return (
            self._observed(),
            rewards,
            dict.fromkeys(roles, terminated),
            dict.fromkeys(roles, truncated),
            infos,
        )

    def _infos(self, step: Step | None) -> dict[str, Any]:
        """The truth and the metrics go to the user alone."""
        infos = {role: first(info) for role, info in self._match.infos(step).items()}
        if "user" not in infos:
            return infos
        metrics = {} if self.agents else first(self.game.metrics())
        if self._flat_infos:
            # TorchRL makes a tensor for each key that `reset` gives, and has no room for a later one.
            infos["user"] |= self._no_metrics | {f"metrics/{name}": float(x) for name, x in metrics.items()}
            if self.game.detector is not None and "decoder" in infos:
                infos["decoder"].setdefault("errp", False)
        elif metrics:
            # NaN differs from itself, so two equal episodes would not compare as equal.
            infos["user"]["metrics"] = {name: None if math.isnan(x) else x for name, x in metrics.items()}
        return infos

    def _checked(self, role: str, action: Any) -> Any:
        """A copy of one role's action that `step` will take."""
        return self._equal.check(role, action) if self._equal else self._match.checks[role].single(action)[0]

    def _observed(self) -> dict[str, Array]:
        if self.render_mode == "human":
            self.render()
        obs = {role: self._match.seen(role)[0] for role in self.possible_agents}
        return {role: self._equal.observation(role, own) for role, own in obs.items()} if self._equal else obs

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
            action = self.env._checked(agent, action)
        super().step(action)


def parallel_env(
    game: str | type[Game],
    *,
    render_mode: str | None = None,
    flat_infos: bool = False,
    equal_spaces: bool = False,
    **options: Any,
) -> GameEnv:
    """The game as a PettingZoo `ParallelEnv` with the agents `"user"` and `"decoder"`.

    With `flat_infos`, an info has the same keys at every step and nothing nested, as TorchRL needs. With
    `equal_spaces`, both agents have the same two boxes as their spaces, as SuperSuit and Tianshou need.
    """
    for name, value in {"flat_infos": flat_infos, "equal_spaces": equal_spaces}.items():
        if not isinstance(value, bool):
            raise CoadaptError(f"{name}={value!r:.80} is not possible: give True or False.")
    return GameEnv(Match(game_class(game)(1, **options)), render_mode, flat_infos=flat_infos, equal_spaces=equal_spaces)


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
