"""One observation space and one action space for both roles, for libraries that stack their agents."""

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, MultiDiscrete

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.actions import ActionCheck
from coadapt.core.flat import FlatActions
from coadapt.core.game import ROLES, Game
from coadapt.core.layout import Layout


class EqualSpaces:
    """Gives each role a place of its own in a common observation and in a common action.

    An observation is `is_decoder`, the user's values and the decoder's values, with zeros in the other role's place:
    the user's hold the intent. An action lies in [-1, 1], as `FlatActions` reads it, and the other role's part is
    ignored. Places do not overlap, so that no input or output of a shared network has two meanings.
    """

    def __init__(self, game: Game) -> None:
        user, decoder = (game.layouts[role] for role in ROLES)
        flag = {"is_decoder": (1, 0.0, 1.0, "0 for the user and 1 for the decoder")}
        self.layouts = {
            "user": Layout(**flag, **user.parts, other_role=(decoder.size, 0, 0, "zeros")),
            "decoder": Layout(**flag, other_role=(user.size, 0, 0, "zeros"), **decoder.parts),
        }
        self._places = {"user": slice(1, 1 + user.size), "decoder": slice(1 + user.size, None)}
        spaces = [layout.space for layout in self.layouts.values()]
        self._low, self._high = np.minimum(*(s.low for s in spaces)), np.maximum(*(s.high for s in spaces))

        parts = {role: _parts(game, role) for role in ROLES}
        self._keys = {role: list(parts[role]) for role in ROLES}
        self._unflatten = FlatActions(Dict([*parts["user"].items(), *parts["decoder"].items()]))
        self._checks = {role: ActionCheck(self.action_space(), 1, role) for role in ROLES}

    def observation_space(self) -> Box:
        return Box(self._low, self._high)

    def action_space(self) -> Box:
        """A new object each time, so that each role can seed its own."""
        return Box(-1, 1, self._unflatten.space.shape)

    def observation(self, role: str, own: Array) -> Array:
        """The common form of `role`'s own observation."""
        common = np.zeros_like(self._low)
        common[0] = role == "decoder"
        common[self._places[role]] = own
        return common

    def check(self, role: str, action: object) -> Array:
        """A copy of a common action, clipped to its space."""
        checked: Array = self._checks[role].single(action)[0]
        return checked

    def action(self, role: str, common: object) -> Array:
        """`role`'s own action, from the common form."""
        parts = self._unflatten(self.check(role, common))
        values = [parts[key] for key in self._keys[role]]
        return np.array(values if len(values) > 1 else values[0])


def _parts(game: Game, role: str) -> dict[str, Box | Discrete]:
    """A role's action as the boxes and single choices that `FlatActions` knows."""
    space = game.action_spaces[role]
    if isinstance(space, MultiDiscrete) and space.nvec.ndim == 1:
        return {f"{role} {index}": Discrete(count) for index, count in enumerate(space.nvec)}
    if isinstance(space, Discrete) or (isinstance(space, Box) and space.is_bounded()):
        return {role: space}
    raise CoadaptError(
        f"equal_spaces needs choices or a bounded box, but the {role} of {game.name} acts in {space}: "
        "give the game such an action space, or leave equal_spaces out."
    )
