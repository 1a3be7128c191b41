"""Checking actions at the door, before any state changes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.spaces import Box, Dict, Discrete, MultiDiscrete

from coadapt._support.arrays import Array, clamp
from coadapt._support.errors import CoadaptError

_WHOLE = (int, np.integer)


class ActionCheck:
    """Turns what a caller passed into arrays of its own that lie in `space`, with a leading axis.

    Values outside a box are clipped to it. A non-finite value, a choice that does not exist and a
    wrong shape are refused.
    """

    def __init__(self, space: Space[Any], num_envs: int, name: str) -> None:
        self._space, self._name = space, name
        self._shape = (num_envs, *(space.shape or ()))
        self._parts: dict[str, ActionCheck] = {}
        self._choices = int(space.n) if isinstance(space, Discrete) else 0
        self._range = (float(space.low.max()), float(space.high.min())) if isinstance(space, Box) else None
        """Of the values that every axis of a box takes."""
        if isinstance(space, Dict):
            self._parts = {key: ActionCheck(part, num_envs, f"'{key}'") for key, part in space.items()}

    def single(self, action: Any) -> Any:
        """One game's action as a batch of one. Valid ones are checked without NumPy: a tenth of a step."""
        if self._parts:
            self._check_keys(action)
            return {key: check.single(action[key]) for key, check in self._parts.items()}
        if isinstance(action, _WHOLE) and 0 <= (choice := int(action)) < self._choices:
            return np.array((choice,), np.int64)
        array = self._numbers(action)[None]
        if self._range and array.shape == self._shape:
            low, high = self._range
            if all(low <= value <= high for value in array.ravel().tolist()):
                return array.astype(np.float32)
        return self._check(array, lead=1)

    def batch(self, actions: Any) -> Any:
        """One action for each game."""
        if self._parts:
            self._check_keys(actions)
            return {key: check.batch(actions[key]) for key, check in self._parts.items()}
        array = self._numbers(actions)
        return self.single(array[0]) if array.shape == self._shape and len(array) == 1 else self._check(array, lead=0)

    def _check_keys(self, action: Any) -> None:
        if not isinstance(action, (dict, Mapping)) or action.keys() != self._parts.keys():
            raise CoadaptError(f"The {self._name} action must be a dict with the keys {list(self._parts)}.")

    def _numbers(self, action: Any) -> Array:
        try:
            array = np.asarray(action)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "biuf":
            raise CoadaptError(f"The {self._name} action must hold numbers in {self._space}; got {action!r:.80}.")
        return array

    def _check(self, array: Array, lead: int) -> Array:
        space = self._space
        if array.shape != self._shape:
            if array.shape[:1] != self._shape[:1] or not array.size == math.prod(self._shape) == len(array):
                raise CoadaptError(
                    f"The {self._name} action has shape {array.shape[lead:]}, and needs {self._shape[lead:]}."
                )
            array = array.reshape(self._shape)
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            raise CoadaptError(f"The {self._name} action is not finite: it holds NaN or infinity.")
        if isinstance(space, Box):
            return clamp(array, space.low, space.high).astype(np.float32, copy=False)
        count = space.nvec if isinstance(space, MultiDiscrete) else self._choices
        wrong = (array < 0) | (array >= count)
        if array.dtype.kind == "f":
            wrong |= array % 1 != 0
        if wrong.any():
            raise CoadaptError(f"The {self._name} action {array[wrong][0]} is not a choice in {space}.")
        return array.astype(np.int64)
