"""Trained policies as plain NumPy networks, and the file that stores an agent."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.spaces import Box, Discrete, MultiDiscrete

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.storage import load_arrays, save_arrays
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.core.agents.memory import Cell, Recall, recall_size

FORMAT = 2
"""Adds the `clip` activation, menus and recurrent cells. A policy that needs none of them is written in format 1."""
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
        has = (self._observed(), len(self.layers[-1][1]))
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

    def _observed(self) -> int:
        return len(self.layers[0][0])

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

    def at_first_sight(self, obs: Array) -> Array:
        """The actions on any number of observations, each as the first of an episode."""
        return self.act(obs)

    def _extras(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """The settings and arrays that its file holds beside the layers."""
        return {}, {} if self.menu is None else {"menu": self.menu}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network to an `.npz` file, atomically."""
        game, role = self.trained_as
        settings, extras = self._extras()
        arrays = dict(extras)
        for index, (weights, bias, _) in enumerate(self.layers):
            arrays |= {f"weights_{index}": weights, f"bias_{index}": bias}
        meta = {"game": game, "role": role, "activations": [layer[2] for layer in self.layers]}
        save_arrays(path, "policy", 2 if extras or "clip" in meta["activations"] else 1, meta | settings, arrays)


class RecurrentPolicy(Policy):
    """Its layers read an observation, what `Recall` adds to it, and the state of a `cell` that has read both.

    The state is emptied with each episode. With `overnight`, it lasts for as many days as drift carries over.
    """

    name = "_recurrent_policy"
    shareable = False

    def __init__(
        self, layers: Sequence[Layer], game: str, role: str, origin: str = "The policy", *, cell: Cell, overnight: bool
    ) -> None:
        super().__init__(layers, game, role, origin)
        self.cell, self._recall = Cell(*(array.astype(np.float32) for array in cell)), Recall(overnight)

    def _observed(self) -> int:
        return len(self.cell.input_weights) - recall_size(self.game.action_spaces[self.role])

    def start(self) -> None:
        super().start()
        self._recall.join(self.game, self.role, self.rng)
        self._state = np.zeros((self.game.num_envs, len(self.cell.state_weights)), np.float32)

    def forget(self, rows: Rows) -> None:
        self._recall.forget(rows)
        self._state[rows] = 0

    def reset(self, rows: Rows) -> None:
        if not self._recall.overnight:
            self.forget(rows)
        self._recall.reset(rows)

    def advance(self, inputs: Array, state: Array) -> tuple[Array, Array]:
        """The network's outputs, and its next state."""
        state = self.cell(inputs, state)
        return self.outputs(np.concatenate([inputs, state], axis=1)), state

    def act(self, obs: Array) -> Array:
        outputs, self._state = self.advance(self._recall.act(obs), self._state)
        action = likeliest(outputs, self.game.action_spaces[self.role])
        self._recall.acted(action)
        return action

    def learn(self, feedback: Feedback) -> None:
        self._recall.learn(feedback)

    def at_first_sight(self, obs: Array) -> Array:
        past = np.eye(1, len(self.cell.input_weights) - obs.shape[1]).repeat(len(obs), axis=0)  # a sitting begins
        empty = np.zeros((len(obs), len(self.cell.state_weights)))
        return likeliest(self.advance(np.hstack([obs, past]), empty)[0], self.game.action_spaces[self.role])

    def _extras(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {"overnight": self._recall.overnight}, self.cell._asdict()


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
        if "overnight" in meta or not arrays.keys().isdisjoint(Cell._fields):
            if not isinstance(meta.get("overnight"), bool):
                raise ValueError("it has a recurrent cell, and 'overnight' is not true or false")
            cell = _read_cell(arrays, len(layers[0][0]))
            return RecurrentPolicy(
                layers, meta["game"], meta["role"], str(path), cell=cell, overnight=meta["overnight"]
            )
        menu = arrays.get("menu")
        if menu is not None and (menu.ndim != 2 or len(menu) != width or not np.isfinite(menu).all()):
            raise ValueError("its menu of actions does not fit its last layer")
        return Policy(layers, meta["game"], meta["role"], str(path), menu=menu)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise CoadaptError(f"{path} is a damaged policy file ({error}).") from error


def _read_cell(arrays: Mapping[str, Array], read_by_layers: int) -> Cell:
    cell = Cell(*(arrays[name] for name in Cell._fields))
    width = len(cell.state_weights)
    gates = 3 * width
    if [array.shape for array in cell] != [(read_by_layers - width, gates), (gates,), (width, gates), (gates,)]:
        raise ValueError("its recurrent cell does not fit its layers")
    if not all((np.abs(array) < 1e30).all() for array in cell):
        raise ValueError("its weights are not finite")
    return cell
