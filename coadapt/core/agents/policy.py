"""Trained policies as plain NumPy networks, and the file that stores an agent."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.spaces import Box, Discrete, MultiDiscrete

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.storage import load_arrays, save_arrays
from coadapt.core.agents.agent import Agent

FORMAT = 2
"""Adds the `clip` activation and menus. A policy that needs neither is written in format 1."""
ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "linear": lambda x: x,
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0),
    "clip": lambda x: x.clip(-1, 1),
}

Layer = tuple[Array, Array, str]
"""Weights (inputs, outputs), bias (outputs,) and the name of an activation."""


def output_size(space: Space[Any]) -> int:
    """How many numbers a network gives for an action: logits of discrete choices, or the means of a box."""
    if isinstance(space, Discrete):
        return int(space.n)
    if isinstance(space, MultiDiscrete):
        return int(space.nvec.sum())
    if isinstance(space, Box) and len(space.shape) == 1:
        return space.shape[0]
    raise CoadaptError(f"A policy needs a Discrete, MultiDiscrete or flat Box action space, and got {space}.")


def to_bounds(values: Array, space: Box) -> Array:
    """Stretch a network's outputs from [-1, 1] to a box, clipping the rest, as RLlib does."""
    actions: Array = (space.low + (values + 1) / 2 * (space.high - space.low)).clip(space.low, space.high)
    return actions


def likeliest(outputs: Array, space: Space[Any]) -> Array:
    """The most probable actions for a batch of a network's outputs."""
    if isinstance(space, Box):
        return to_bounds(outputs, space)
    if isinstance(space, MultiDiscrete):
        groups = np.split(outputs, np.cumsum(space.nvec)[:-1], axis=1)
        return np.stack([group.argmax(axis=1) for group in groups], axis=1)
    choices: Array = outputs.argmax(axis=1)
    return choices


class Policy(Agent):
    """A feed-forward network that takes its most probable action.

    With a `menu` of actions, one in each row, the network scores the rows and the best is taken.
    """

    name = "_policy"
    shareable = True

    def __init__(
        self, layers: Sequence[Layer], game: str, role: str, origin: str = "The policy", *, menu: Array | None = None
    ) -> None:
        self.layers = [(w.astype(np.float32), b.astype(np.float32), activation) for w, b, activation in layers]
        self.trained_as = (game, role)
        self._origin = origin
        self.menu = menu

    def start(self) -> None:
        game, role = self.game, self.role
        if self.trained_as != (game.name, role):
            raise CoadaptError(
                f"{self._origin} is a {self.trained_as[1]} for {self.trained_as[0]}, and cannot be the "
                f"{role} of {game.name}."
            )
        has = (len(self.layers[0][0]), len(self.layers[-1][1]))
        needs = (game.layouts[role].size, output_size(game.action_spaces[role]))
        if self.menu is not None:
            if not all(map(game.action_spaces[role].contains, self.menu)):
                raise CoadaptError(
                    f"{self._origin} chooses among actions that are not in {game.action_spaces[role]}. Use the "
                    "subject and options that it was trained with."
                )
            needs = (needs[0], len(self.menu))
        if has != needs:
            raise CoadaptError(
                f"{self._origin} maps {has[0]} inputs to {has[1]} outputs, and this {role} needs "
                f"{needs[0]} to {needs[1]}. Use the subject and options that it was trained with."
            )

    def outputs(self, obs: Array) -> Array:
        """Logits, or the means of a continuous action."""
        for weights, bias, activation in self.layers:
            obs = ACTIVATIONS[activation](obs @ weights + bias)
        return obs

    def act(self, obs: Array) -> Array:
        if self.menu is not None:
            chosen: Array = self.menu[self.outputs(obs).argmax(axis=1)]
            return chosen
        return likeliest(self.outputs(obs), self.game.action_spaces[self.role])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network to an `.npz` file, atomically."""
        game, role = self.trained_as
        arrays: dict[str, Array] = {}
        for index, (weights, bias, _) in enumerate(self.layers):
            arrays |= {f"weights_{index}": weights, f"bias_{index}": bias}
        meta = {"game": game, "role": role, "activations": [layer[2] for layer in self.layers]}
        if self.menu is not None:
            arrays["menu"] = self.menu
        number = 2 if "menu" in arrays or "clip" in meta["activations"] else 1
        save_arrays(path, "policy", number, meta, arrays)


def save_named_agent(path: Path, game: str, role: str, table: Mapping[str, Any]) -> None:
    """Write a policy file that names an agent and its settings, for the side of a run that was fixed."""
    save_arrays(path, "policy", 1, {"game": game, "role": role, "agent": dict(table)}, {})


def read_policy(path: Path) -> Policy | dict[str, Any]:
    """The network in a policy file, or the table of the agent that it names."""
    meta, arrays = load_arrays(path, "policy", FORMAT)
    try:
        if "agent" in meta:
            return dict(meta["agent"])
        layers = [(arrays[f"weights_{i}"], arrays[f"bias_{i}"], a) for i, a in enumerate(meta["activations"])]
        width = len(layers[0][0])
        for weights, bias, activation in layers:
            if (width, *bias.shape) != weights.shape or bias.ndim != 1 or activation not in ACTIVATIONS:
                raise ValueError("its layers do not fit together")
            if not all((np.abs(values) < 1e30).all() for values in (weights, bias)):
                raise ValueError("its weights are not finite")
            width = len(bias)
        menu = arrays.get("menu")
        if menu is not None and (menu.ndim != 2 or len(menu) != width or not np.isfinite(menu).all()):
            raise ValueError("its menu of actions does not fit its last layer")
        return Policy(layers, meta["game"], meta["role"], str(path), menu=menu)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise CoadaptError(f"{path} is a damaged policy file ({error}).") from error
