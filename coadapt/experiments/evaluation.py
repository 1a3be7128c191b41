"""Playing a pair of agents for whole episodes."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.analysis.statistics import Estimate, estimate, ratio
from coadapt.core.catalog import game_class
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.game import Game
from coadapt.core.match import Match

BATCH = 512
"""Episodes played side by side. More than this run in turns, so memory stays flat."""


def evaluate(
    game: str | type[Game],
    user: Any = "natural",
    decoder: Any = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    days: int = 1,
    **options: Any,
) -> dict[str, Estimate]:
    """Each metric's mean and 95% interval over independent episodes.

    The agents are names, run folders or objects; the decoder defaults to the game's classical one.
    With `carry_drift=True`, `days=D` plays D days in a row and measures the last.
    """
    for name, count in (("episodes", episodes), ("days", days)):
        if count < 1:
            raise CoadaptError(f"{name}={count} is not possible: give 1 or more.")
    if days > 1 and not options.get("carry_drift"):
        raise CoadaptError(f"days={days} needs carry_drift=true: without it, every day is the first.")
    cls = game_class(game)
    seated = {"user": user, "decoder": cls.default_decoder if decoder is None else decoder}
    results = []
    for start in range(0, episodes, BATCH):
        match = Match(cls(min(BATCH, episodes - start), **options), seated)
        results.append(_play_days(match, evaluation_seed(seed, start), days))
    values = {name: np.concatenate([result[name] for result in results]) for name in results[0]}
    early, late = values.pop("early"), values.pop("late")
    metrics = {name: estimate(value) for name, value in values.items()}
    return metrics if np.isnan(early).all() else metrics | {"adaptation_efficiency": ratio(late, early)}


def _play_days(match: Match, seed: int, days: int) -> dict[str, Array]:
    """The last day's metrics, with the success rates in the first day's first third and the last day's last."""
    early, late, before_late = np.full((3, match.game.num_envs), np.nan)

    def note(left: Array) -> None:
        if (tally := match.game.tally()) is not None and (third := tally[2] // 3):
            successes, finished, trials = tally
            for store, count, day in ((early, third, days), (before_late, trials - third, 1), (late, trials, 1)):
                np.copyto(store, successes / third, where=(left == day) & (finished >= count) & np.isnan(store))

    return play_episodes(match, seed, days=days, stepped=note) | {"early": early, "late": late - before_late}
