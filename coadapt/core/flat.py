"""Flat forms of a view's dicts of actions and observations."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, MultiDiscrete

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError


class FlatActions:
    """A flat `space` for a dict of actions, and the way back. Leading axes pass through.

    Choices alone become a `MultiDiscrete`. A mix becomes a box in [-1, 1], in the dict's order: a score
    for each option of a choice (the largest wins), one value for a yes-or-no choice (yes above 0), and
    a box's values, stretched to its bounds. Any other space is left as it is.
    """

    def __init__(self, space: gym.Space[Any]) -> None:
        self._parts: dict[str, Any] = dict(space.items()) if isinstance(space, Dict) else {}
        self.space = space
        if self._parts and all(isinstance(part, Discrete) for part in self._parts.values()):
            self.space = MultiDiscrete([part.n for part in self._parts.values()])
        elif self._parts:
            self.space = Box(-1, 1, (sum(map(_width, self._parts.values())),))

    def __call__(self, flat: Any) -> Any:
        if not self._parts:
            return flat
        flat = np.asarray(flat)
        if flat.shape[-1:] != self.space.shape or not np.isfinite(flat).all():
            raise CoadaptError(f"The action must be finite values in {self.space}; got {flat!r:.80}.")
        if isinstance(self.space, MultiDiscrete):
            return {key: flat[..., index][()] for index, key in enumerate(self._parts)}
        action, start = {}, 0
        for key, part in self._parts.items():
            values = flat[..., start : start + _width(part)]
            start += _width(part)
            if isinstance(part, Box):
                share = (values.clip(-1, 1).reshape(*flat.shape[:-1], *part.shape) + 1) / 2
                action[key] = (part.low + share * (part.high - part.low)).astype(np.float32)
            else:
                action[key] = (values[..., 0] > 0).astype(np.int64) if part.n == 2 else values.argmax(axis=-1)
        return action


def _width(part: gym.Space[Any]) -> int:
    return 1 if isinstance(part, Discrete) and part.n == 2 else gym.spaces.flatdim(part)


class FlatObservations:
    """A flat `space` for a dict of boxes, in its order, and the way there. Leading axes pass through."""

    def __init__(self, space: gym.Space[Any]) -> None:
        self._parts: dict[str, Any] = dict(space.items()) if isinstance(space, Dict) else {}
        self.space = gym.spaces.flatten_space(space) if self._parts else space

    def __call__(self, obs: Any) -> Any:
        if not self._parts:
            return obs
        parts: list[Array] = [
            obs[key].reshape(*obs[key].shape[: obs[key].ndim - len(part.shape)], -1)
            for key, part in self._parts.items()
        ]
        return np.concatenate(parts, axis=-1)
