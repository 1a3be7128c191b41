"""A finite set of actions for any action space, for learners such as DQN that score each one."""

import itertools
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, MultiDiscrete

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.flat import FlatActions

GRID_AXES = 3
"""A box with more axes gets no full grid, which would grow as 3 to their number."""


def action_menu(space: gym.Space[Any]) -> Array:
    """One action in each row, in the flat form of `space`.

    Choices are combined in every way. A box gives the ends and the middle of each axis: in every combination
    up to `GRID_AXES`, and beyond that one axis at a time, with the others in the middle.
    """
    flat = FlatActions(space).space
    if isinstance(flat, MultiDiscrete):
        return np.array(list(itertools.product(*map(range, flat.nvec))), flat.dtype)
    if not (isinstance(flat, Box) and len(flat.shape) == 1 and flat.is_bounded()):
        raise CoadaptError(f"A menu needs a MultiDiscrete or bounded, flat Box action space, and got {space}.")
    parts = space.values() if isinstance(space, Dict) else [space]
    rows = np.array([np.concatenate(row) for row in itertools.product(*map(_options, parts))])
    menu: Array = (flat.low + (rows + 1) / 2 * (flat.high - flat.low)).astype(flat.dtype).clip(flat.low, flat.high)
    return menu


def _options(part: gym.Space[Any]) -> Array:
    """In [-1, 1], as `FlatActions` reads them."""
    if isinstance(part, Discrete):
        return np.array([[-1], [1]]) if part.n == 2 else 2 * np.eye(int(part.n)) - 1
    axes = gym.spaces.flatdim(part)
    if axes <= GRID_AXES:
        return np.array(list(itertools.product((-1, 0, 1), repeat=axes)))
    return np.vstack([np.zeros(axes), np.eye(axes), -np.eye(axes)])
