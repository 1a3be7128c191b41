"""Playing a seated match for whole episodes, on seeds that training never uses."""

from collections.abc import Callable

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.match import Match


def play_episodes(
    match: Match,
    seed: int | None,
    watch: Callable[[dict[str, Array], Array], None] | None = None,
    days: int = 1,
    stepped: Callable[[Array], None] | None = None,
) -> dict[str, Array]:
    """Play `days` episodes in each game of a fully seated match, and return the metrics of each one's last.

    `watch(actions, on_last_day)` is called before every step, and `stepped(days_left)` after it. A game
    begins its next day at once: if it waited for the others, it would go on drifting and learning.
    """
    match.reset(seed)
    left = np.full(match.game.num_envs, days)
    results: dict[str, Array] = {}
    while left.any():
        actions = match.choose()
        if watch is not None:
            watch(actions, left == 1)
        step = match.play(actions)
        if stepped is not None:
            stepped(left)
        ended = (step.terminated | step.truncated) & (left > 0)
        left -= ended
        if (last := ended & (left == 0)).any():
            for name, values in match.game.metrics().items():
                results.setdefault(name, np.full(len(left), np.nan))[last] = values[last]
        if len(rows := (ended & (left > 0)).nonzero()[0]):
            match.restart(rows)
    return results


def evaluation_seed(seed: int, *branch: int) -> int:
    """A seed for held-out episodes. It is above 2^64, where no training seed lies."""
    if seed < 0:
        raise CoadaptError(f"seed={seed} is not possible: give a whole number, 0 or more.")
    return 2**64 + int(np.random.SeedSequence([seed, *branch]).generate_state(1, np.uint64)[0])
