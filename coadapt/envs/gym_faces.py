"""Any `View` as a Gymnasium environment, single or vector."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import load_env_creator
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, UnknownKeyword, unknown
from coadapt.core.actions import ActionCheck
from coadapt.core.match import first, rows_to_reset
from coadapt.core.view import View
from coadapt.core.view_game import views
from coadapt.envs.rendering import RENDER_MODES, Renderer

ViewMaker = str | Callable[..., View]


def make_view(view: ViewMaker, num_envs: int, **options: Any) -> View:
    """A view from its class, its Gymnasium name or `"module:Class"`."""
    maker: Any = (views().get(view) or load_env_creator(view)) if isinstance(view, str) else view
    try:
        made: View = maker(num_envs, **options)
    except UnknownKeyword as error:
        if error.keyword in options:
            # TorchRL tries `frameskip` on every env, and goes on without it only if it reads Python's own words.
            error.args = (f"{error} (unexpected keyword argument '{error.keyword}')",)
        raise
    return made


def _row(obs: Any, index: int) -> Any:
    return {key: value[index] for key, value in obs.items()} if isinstance(obs, dict) else obs[index]


class ViewEnv(gym.Env[Any, Any]):
    """A batch of one. The last step's info holds the episode's `metrics`."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012

    def __init__(self, view: ViewMaker, render_mode: str | None = None, **options: Any) -> None:
        self.view = make_view(view, 1, **options)
        self.game = self.view.game
        self.observation_space, self.action_space = self.view.observation_space, self.view.action_space
        self.metadata = {**self.metadata, "render_fps": self.game.render_fps}
        self.render_mode = render_mode
        self._renderer = Renderer(self.game, render_mode)
        self._check = ActionCheck(self.action_space, 1, "agent's")
        self._running = False

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self.view.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        self._running = True
        return self._observed(), first(self.view.info())

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise CoadaptError("No episode is running: call reset() before step().")
        reward, terminateds, truncateds = self.view.step(self._check.single(action))
        terminated, truncated, info = terminateds.item(), truncateds.item(), first(self.view.info())
        if terminated or truncated:
            info["metrics"] = first(self.view.metrics())
            self._running = False
        return self._observed(), reward.item(), terminated, truncated, info

    def _observed(self) -> Any:
        if self.render_mode == "human":
            self.render()
        return _row(self.view.observe(), 0)

    def render(self) -> Any:
        return self._renderer.render()

    def close(self) -> None:
        self._renderer.close()


class ViewVectorEnv(VectorEnv[Any, Any, Array]):
    """All games in one set of arrays. Autoreset is next-step (Gymnasium's default), same-step or disabled.

    The games share one random stream, so `reset` takes one seed. `max_episode_steps` acts as Gymnasium's `TimeLimit`.
    """

    metadata = {**ViewEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        view: ViewMaker,
        num_envs: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        if max_episode_steps is not None and not (isinstance(max_episode_steps, Integral) and max_episode_steps > 0):
            raise CoadaptError(f"max_episode_steps={max_episode_steps!r} is not possible: give 1 or more.")
        self._limit = max_episode_steps
        modes = {mode.value: mode for mode in AutoresetMode}
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        if mode not in modes:
            raise unknown("autoreset_mode", mode, modes)
        self.view = make_view(view, num_envs, **options)
        self.game = self.view.game
        self.num_envs = num_envs
        self.single_observation_space = self.view.observation_space
        self.single_action_space = self.view.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.metadata = {**self.metadata, "render_fps": self.game.render_fps, "autoreset_mode": modes[mode]}
        self.render_mode = render_mode
        self._renderer = Renderer(self.game, render_mode)
        self._check = ActionCheck(self.single_action_space, num_envs, "agent's")
        self._waiting: Array | None = None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """Begin an episode in every game, or only where `options["reset_mask"]` is true."""
        if (rows := rows_to_reset(self.game, seed, options)) is not None and self._waiting is not None:
            self.view.restart(rows)
            self._waiting = np.setdiff1d(self._waiting, rows)
            return self._observed(), _masked(self.view.info(), options["reset_mask"].copy())
        self.view.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        self._waiting = np.empty(0, np.intp)
        return self._observed(), self._info()

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        if self._waiting is None:
            raise CoadaptError("Call reset() before step().")
        actions, mode = self._check.batch(actions), self.metadata["autoreset_mode"]
        if len(self._waiting) and mode is AutoresetMode.DISABLED:
            raise CoadaptError(f"Game {self._waiting[0]} has ended: call reset(options={{'reset_mask': ended}}) first.")
        if len(self._waiting) and self.game.options.carry_drift:
            # A waiting game has to step with the rest, but its action must not reach the next day.
            for part in actions.values() if type(actions) is dict else (actions,):
                part[self._waiting] = 0
        if len(self._waiting) == self.num_envs:
            reward, (terminated, truncated) = np.zeros(self.num_envs), np.zeros((2, self.num_envs), bool)
        else:
            reward, terminated, truncated = self.view.step(actions)
            if self._limit is not None:
                truncated = truncated | (self.game.steps >= self._limit)
        if len(self._waiting):
            reward, terminated, truncated = reward.copy(), terminated.copy(), truncated.copy()
            reward[self._waiting] = terminated[self._waiting] = truncated[self._waiting] = 0
            self.view.restart(self._waiting)
        done = terminated | truncated
        (ended,) = done.nonzero()
        final = _masked({"metrics": _masked(self.view.metrics(), done)}, done) if len(ended) else {}
        if mode is not AutoresetMode.SAME_STEP:
            self._waiting = ended
        elif len(ended):
            obs, last = self.view.observe(), np.full(self.num_envs, None, object)
            for row in ended.tolist():
                last[row] = _row(obs, row)
            final = _masked({"final_obs": last, "final_info": _masked(self.view.info(), done) | final}, done)
            self.view.restart(ended)
        return self._observed(), reward, terminated, truncated, self._info() | final

    def _info(self) -> dict[str, Any]:
        return _masked(self.view.info(), np.ones(self.num_envs, bool))

    def _observed(self) -> Any:
        if self.render_mode == "human":
            self.render()
        return self.view.observe()

    def render(self) -> Any:
        """A frame for each game, as Gymnasium's wrappers need. Only the first is drawn: the rest share a blank."""
        frame = self._renderer.render()
        return None if frame is None else (frame, *[self._renderer.blank()] * (self.num_envs - 1))

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_renderer"):  # Gymnasium also closes an env whose options were refused
            self._renderer.close()


def _masked(info: dict[str, Any], mask: Array) -> dict[str, Any]:
    """Gymnasium's vector infos pair each key with `_key`, which says where it is valid."""
    return info | {f"_{key}": mask for key in info}
