"""What the critic of satisfaction is fitted to: judged actions from play, or from a game's calibration."""

import inspect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Discrete

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.agents.agent import CALIBRATION_SEED
from coadapt.core.game import Game

_SURE = 1e-4
"""Likelihoods stay this far from 0, so that a perfect detector gives finite losses."""
PERFECT = (1.0, 1.0)
"""The two rates of a detector that is as good as a label."""


class Evidence(NamedTuple):
    """T actions of the decoder, and what their verdicts say. It holds no true outcome of its own."""

    obs: Array
    actions: Array
    likelihood: Array
    """(T, 2): the log likelihood of each verdict if the user was satisfied, and if not."""

    @classmethod
    def of(cls, obs: Array, actions: Array, flagged: Array, rates: tuple[float, float]) -> "Evidence":
        """From the verdicts of a detector with these shares of errors caught and of correct outcomes passed."""
        caught, passed = rates
        likelihood = np.where(flagged[:, None], [1 - passed, caught], [passed, 1 - caught]).clip(_SURE, 1)
        return cls(obs, actions, np.log(likelihood, dtype=np.float32))

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, which: slice) -> "Evidence":
        return Evidence(*(column[which] for column in self))


def calibration_evidence(game: Game, trials_per_class: int) -> tuple[Evidence, Evidence]:
    """The cued block on which the game's classical decoder calibrates, as its first three quarters and the rest.

    A label says of every action whether it would have satisfied, so a trial gives one row for each. What the decoder
    observes beside the signal is 0, as when a sitting begins.
    """
    space, layout, block = game.action_spaces["decoder"], game.layouts["decoder"], getattr(game, "calibration", None)
    if (
        block is None
        or not isinstance(space, Discrete)
        or "trials_per_class" not in inspect.signature(block).parameters
    ):
        raise CoadaptError(
            f"calibration={trials_per_class} is not possible: {game.name} gives copac no cued block of signals with "
            "their classes. Leave it at 0. For true labels in play, set trainer.warm_up."
        )
    signals, labels = block(trials_per_class, np.random.default_rng(CALIBRATION_SEED))
    obs, count = np.zeros((len(labels), layout.size), np.float32), int(space.n)
    obs[:, layout["signal"]] = signals
    actions = np.tile(np.arange(count), len(labels))
    whole = Evidence.of(obs.repeat(count, axis=0), actions, actions != labels.repeat(count), PERFECT)
    cut = count * count * (3 * trials_per_class // 4)
    return whole.rows(slice(cut)), whole.rows(slice(cut, None))
