"""One role of any game as a Gymnasium environment, with a fixed partner."""

from typing import Any

from coadapt._support.arrays import Array, Rows
from coadapt.core.catalog import game_class
from coadapt.core.game import Game
from coadapt.core.match import Match
from coadapt.core.view import View
from coadapt.envs.gym_faces import ViewEnv, ViewVectorEnv


class RoleView(View):
    """The open role's own observation, action and reward."""

    def __init__(self, num_envs: int, game: str | type[Game], seated: dict[str, Any], **options: Any) -> None:
        self.game = game_class(game)(num_envs, **options)
        self._match = Match(self.game, seated)
        (self._role,) = self._match.roles
        self.observation_space = self.game.layouts[self._role].space
        self.action_space = self.game.action_spaces[self._role]

    def reset(self, seed: int | None) -> None:
        self._match.reset(seed)

    def restart(self, rows: Rows) -> None:
        self._match.restart(rows)

    def step(self, action: Array) -> tuple[Array, Array, Array]:
        step = self._match.step({self._role: action})
        return step.rewards[self._role], step.terminated, step.truncated

    def observe(self) -> Array:
        return self._match.obs[self._role]


def _face(num_envs: int | None, **settings: Any) -> ViewEnv | ViewVectorEnv:
    return ViewEnv(RoleView, **settings) if num_envs is None else ViewVectorEnv(RoleView, num_envs, **settings)


def decoder_view(
    game: str | type[Game], user: Any = "natural", *, num_envs: int | None = None, **options: Any
) -> ViewEnv | ViewVectorEnv:
    """Play the decoder against `user`: a name, a run folder or an agent. `num_envs` gives a vector env."""
    return _face(num_envs, game=game, seated={"user": user}, **options)


def user_view(
    game: str | type[Game], decoder: Any = None, *, num_envs: int | None = None, **options: Any
) -> ViewEnv | ViewVectorEnv:
    """Play the user against `decoder`, by default the game's classical one. `num_envs` gives a vector env."""
    partner = game_class(game).default_decoder if decoder is None else decoder
    return _face(num_envs, game=game, seated={"decoder": partner}, **options)
