"""Many copies of a game behind the parallel API, with arrays in place of single values."""

from typing import Any

from gymnasium import Space

from coadapt._support.arrays import Array
from coadapt.core.catalog import game_class
from coadapt.core.game import Game
from coadapt.core.match import Match, rows_to_reset, state_space
from coadapt.envs.rendering import Renderer


class BatchedEnv:
    """Every observation, action, reward, flag and info has a leading axis of `num_envs`.

    Spaces describe one game. A game that ends restarts within the same step, so its observation is the
    new episode's first. On such steps, each agent's info holds `final_obs`, and the user's also holds
    `metrics` and `final_state`; read them at the rows that ended.
    """

    def __init__(self, game: Game, render_mode: str | None = None) -> None:
        self._match = Match(game)
        self._renderer = Renderer(game, render_mode)
        self.game = game
        self.num_envs = game.num_envs
        self.layouts = game.layouts
        self.render_mode = render_mode
        self.possible_agents = list(self._match.roles)
        self.agents = self.possible_agents.copy()
        self.state_space = state_space(game)

    def observation_space(self, agent: str) -> Space[Any]:
        return self.layouts[agent].space

    def action_space(self, agent: str) -> Space[Any]:
        return self.game.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Array], dict[str, Any]]:
        """Begin an episode in every game, or only where `options["reset_mask"]` is true."""
        if (rows := rows_to_reset(self.game, seed, options)) is None:
            self._match.reset(seed)
        else:
            self._match.restart(rows)
        return self._observed(), self._match.infos()

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        match = self._match
        step = match.step(match.check(actions, single=False))
        final: dict[str, dict[str, Any]] = {role: {} for role in self.agents}
        if len(ended := step.ended()):
            final = {role: {"final_obs": match.obs[role]} for role in self.agents}
            final["user"] |= {"metrics": self.game.metrics(), "final_state": self.state()}
            match.restart(ended)
        return (
            self._observed(),
            step.rewards,
            dict.fromkeys(self.agents, step.terminated),
            dict.fromkeys(self.agents, step.truncated),
            {role: info | final[role] for role, info in match.infos(step).items()},
        )

    def _observed(self) -> dict[str, Array]:
        if self.render_mode == "human":
            self.render()
        return dict(self._match.obs)

    def state(self) -> Array:
        return self.game.state()

    def render(self) -> Array | str | None:
        """The first game."""
        return self._renderer.render()

    def close(self) -> None:
        self._renderer.close()


def batched_env(
    game: str | type[Game], num_envs: int = 1, *, render_mode: str | None = None, **options: Any
) -> BatchedEnv:
    """`num_envs` copies of a game that step together, each ending and restarting on its own."""
    return BatchedEnv(game_class(game)(num_envs, **options), render_mode)
