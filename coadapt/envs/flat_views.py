"""The benchmark views with flat observations and actions, which stock RLlib takes as they are."""

from typing import Any

import gymnasium as gym
from gymnasium.spaces import Discrete
from gymnasium.vector import VectorEnv

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.envs.flatten import FlattenDictActionWrapper, ObservationFlattener
from coadapt.envs.gym_faces import ViewEnv, ViewMaker, ViewVectorEnv
from coadapt.envs.menu import action_menu


class _Rows:
    """From row numbers to the actions of a menu."""

    def __init__(self, space: gym.Space[Any]) -> None:
        self.menu = action_menu(space)
        self.space: gym.Space[Any] = Discrete(len(self.menu))

    def __call__(self, rows: Any) -> Array:
        if not all(map(self.space.contains, rows if getattr(rows, "ndim", 0) or isinstance(rows, list) else [rows])):
            raise CoadaptError(f"The action {rows!r:.80} is not a choice in {self.space}.")
        actions: Array = self.menu[rows]
        return actions


def flat_view(view: ViewMaker, discrete: bool = False, **options: Any) -> gym.Env[Any, Any]:
    """With `discrete`, an action is the number of a row in the view's `action_menu`."""
    inner = ViewEnv(view, **options)
    env: gym.Env[Any, Any] = ObservationFlattener(FlattenDictActionWrapper(inner))
    if discrete and not isinstance(env.action_space, Discrete):
        rows = _Rows(inner.action_space)
        return gym.wrappers.TransformAction(env, rows, rows.space)
    return env


def flat_vector_view(view: ViewMaker, discrete: bool = False, **options: Any) -> VectorEnv[Any, Any, Any]:
    """The same as a native vector env."""
    inner = ViewVectorEnv(view, **options)
    envs: Any = ObservationFlattener(FlattenDictActionWrapper(inner))
    if discrete and not isinstance(envs.single_action_space, Discrete):
        rows = _Rows(inner.single_action_space)
        envs = gym.wrappers.vector.TransformAction(envs, rows, single_action_space=rows.space)
    flat: VectorEnv[Any, Any, Any] = envs
    return flat
