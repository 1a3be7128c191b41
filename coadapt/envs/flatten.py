"""Flat actions and observations for libraries that take no dicts (Dhia 2026, section 3.2)."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorActionWrapper, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from coadapt.core.flat import FlatActions, FlatObservations


class _VectorActions(VectorActionWrapper):
    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._unflatten = FlatActions(env.single_action_space)
        self.single_action_space = self._unflatten.space
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def actions(self, actions: Any) -> Any:
        return self._unflatten(actions)


class _VectorObservations(VectorWrapper):
    """Gymnasium's `VectorObservationWrapper` refuses same-step autoreset, since it leaves `final_obs` as it is."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._flatten = FlatObservations(env.single_observation_space)
        self.single_observation_space = self._flatten.space
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        obs, info = self.env.reset(seed=seed, options=options)
        return self._flatten(obs), info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        obs, reward, terminated, truncated, info = self.env.step(actions)
        for row in np.flatnonzero(info["_final_obs"]) if "final_obs" in info else ():
            info["final_obs"][row] = self._flatten(info["final_obs"][row])
        return self._flatten(obs), reward, terminated, truncated, info


class FlattenDictActionWrapper(gym.ActionWrapper[Any, Any, Any], RecordConstructorArgs):
    """Takes flat actions, as `FlatActions` lays them out. It wraps vector envs as well."""

    def __new__(cls, env: Any = None) -> Any:
        return _VectorActions(env) if isinstance(env, VectorEnv) else super().__new__(cls)

    def __init__(self, env: Any) -> None:
        RecordConstructorArgs.__init__(self)
        gym.ActionWrapper.__init__(self, env)
        self._unflatten = FlatActions(env.action_space)
        self.action_space = self._unflatten.space

    def action(self, action: Any) -> Any:
        return self._unflatten(action)


class ObservationFlattener(gym.ObservationWrapper[Any, Any, Any], RecordConstructorArgs):
    """Gives one float32 vector in place of a dict. It wraps vector envs as well."""

    def __new__(cls, env: Any = None) -> Any:
        return _VectorObservations(env) if isinstance(env, VectorEnv) else super().__new__(cls)

    def __init__(self, env: Any) -> None:
        RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self._flatten = FlatObservations(env.observation_space)
        self.observation_space = self._flatten.space

    def observation(self, observation: Any) -> Any:
        return self._flatten(observation)
