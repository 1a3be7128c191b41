"""The runner's classical decoder, and the cued session on which decoders calibrate."""

import hashlib
from collections.abc import Callable, Iterator
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.settings import checked
from coadapt.core.agents.agent import CALIBRATION_SEED, Agent
from coadapt.core.game import Outcome
from coadapt.paradigms.ecog.game import Runner
from coadapt.signals.discriminant import Discriminant

Seconds = Annotated[float, Field(ge=30, le=3600)]
T = TypeVar("T")
_FITTED: dict[tuple[Any, ...], Any] = {}


def calibrated(game: Runner, fit: Callable[..., T], *settings: Any) -> T:
    """`fit(game, *settings)`, remembered for the last few subjects and gains. Callers must not change the result."""
    fields = [value.tobytes() if isinstance(value, np.ndarray) else value for _, value in game.subject]
    key = (fit, settings, game.options.signal_gain, hashlib.sha256(repr(fields).encode()).digest())
    if key not in _FITTED:
        if len(_FITTED) >= 16:
            del _FITTED[next(iter(_FITTED))]
        _FITTED[key] = fit(game, *settings)
    result: T = _FITTED[key]
    return result


def cued_session(like: Runner, games: int, seconds: float) -> Iterator[tuple[Runner, Array, Outcome]]:
    """`staged_play` by the subject of `like`, before any drift."""
    game = Runner(games, subject=like.subject, signal_gain=like.options.signal_gain, seconds=seconds)
    game.reset(CALIBRATION_SEED)
    return staged_play(game)


def staged_play(game: Runner) -> Iterator[tuple[Runner, Array, Outcome]]:
    """An episode of natural users: after each step, the game, the action and its outcome.

    The avatar follows the user's intent, except in staged bouts of about 1.5 s that fill a fifth of the time.
    """
    staged = np.zeros(game.num_envs, bool)
    for _ in range(game.max_steps):
        staged ^= game.rng.random(game.num_envs) < np.where(staged, 1 / 15, 1 / 60)
        action = game.intent ^ staged
        yield game, action, game.advance(None, action).outcome


def _discriminant(like: Runner, seconds: float) -> Discriminant:
    steps = [(game.signal.copy(), game.truth) for game, _, _ in cued_session(like, round(seconds / 20), 20)]
    signals, labels = map(np.concatenate, zip(*steps, strict=True))
    return Discriminant(signals, labels)


class BandPowerLDA(Agent):
    """LDA on beta and high-gamma power, fitted once to `seconds` of a cued session by the natural user."""

    name = "lda"
    roles = ("decoder",)
    plays = Runner
    game: Runner

    @checked
    def __init__(self, seconds: Seconds = 660.0) -> None:
        self.seconds = seconds

    def start(self) -> None:
        self.model = calibrated(self.game, _discriminant, self.seconds)
        self._signal = self.game.layouts["decoder"]["signal"]

    def act(self, obs: Array) -> Array:
        return self.model.predict(obs[:, self._signal])
