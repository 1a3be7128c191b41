"""Streaming recorded trials to a decoder that hears only an ErrP detector's verdicts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
from gymnasium.spaces import Discrete

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.settings import construct
from coadapt.core.actions import ActionCheck
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.core.agents.scripted import Oracle
from coadapt.core.catalog import agent_classes
from coadapt.core.estimators import is_estimator
from coadapt.core.game import Game
from coadapt.core.layout import Layout
from coadapt.core.registry import paradigms
from coadapt.recordings import morlet_features, read_trials
from coadapt.recordings.epochs import Span
from coadapt.recordings.parts import both_parts, doubts, taken, training_trials
from coadapt.recordings.wavelets import PASS_BAND, WINDOW
from coadapt.signals.errp import as_detector

PERFECT = (1.0, 1.0)
LIMIT = 10.0
"""Features saturate this many standard deviations from their training mean."""


@dataclass(frozen=True)
class Stream:
    """Trials in the order of their files: first the `training` ones, then those of the test."""

    features: Array
    """(T, D), standardised by the training trials."""
    labels: Array
    training: int
    classes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    taken: Mapping[str, Any] | None = None
    """The events, channels and rate of the recordings."""

    @classmethod
    def read(
        cls,
        train: Any,
        test: Any,
        events: Mapping[Any, str] | None = None,
        window: Span | None = None,
        arrays: Mapping[str, Any] | None = None,
    ) -> Self:
        """The Morlet features of two sets of recordings. The other arguments are those of `read_trials`."""
        train, test = both_parts(train, test)
        trials = read_trials(train + test, events, band=PASS_BAND, window=window or WINDOW, arrays=arrays)
        training = training_trials(trials, train)
        features = morlet_features(trials.data, trials.sfreq).reshape(len(trials.labels), -1)
        mean, spread = features[:training].mean(axis=0, dtype=float), features[:training].std(axis=0, dtype=float)
        features -= mean
        features /= np.where(spread > 1e-4, spread, np.inf)  # a channel that was flat in training is ignored
        warnings = doubts(trials, training)
        return cls(features.clip(-LIMIT, LIMIT), trials.labels, training, trials.classes, warnings, taken(trials))

    def without_test(self) -> "Stream":
        return Stream(self.features[: self.training], self.labels[: self.training], self.training, self.classes)


class _Seat:
    """What a decoder may know of a `Game`. It holds no label."""

    name = "replay"
    verdict_rewards = Game.verdict_rewards

    def __init__(self, stream: Stream, repeats: int) -> None:
        self.num_envs, self.all_rows = repeats, np.arange(repeats)
        self.classes, self.max_steps = stream.classes, len(stream.labels)
        self.layouts = {"decoder": Layout(signal=(stream.features.shape[1], -LIMIT, LIMIT, "Morlet features"))}
        self.action_spaces: dict[str, Any] = {"decoder": Discrete(len(stream.classes))}

    def __getattr__(self, name: str) -> Any:
        raise _NotInReplay(f"A replay has no game.{name}. The decoder may use: {', '.join(vars(self))}.")


class _NotInReplay(CoadaptError, AttributeError):
    pass


def make_decoder(decoder: Any) -> Agent:
    """From a name, a table such as `{"name": "linucb", "alpha": 1}`, an `Agent` or its class."""
    if isinstance(decoder, Agent):
        return decoder
    if isinstance(decoder, type) and issubclass(decoder, Agent):
        return construct(decoder, {}, decoder.name)
    settings = dict(decoder) if isinstance(decoder, Mapping) else {"name": decoder}
    name = str(settings.pop("name", None))
    decoders = {cls.name: cls for cls in agent_classes() if "decoder" in cls.roles}
    general = [key for key, cls in decoders.items() if cls.plays is Game and cls is not Oracle]
    calibrated = tuple(record.replayer.decoder for record in paradigms().values() if record.replayer)
    if is_estimator(decoder) or issubclass(decoders.get(name, Agent), calibrated):
        raise CoadaptError("This decoder needs a labelled calibration on the first files: add --calibrate.")
    if name not in decoders:
        raise unknown("replay decoder", name, general)
    if name not in general and decoders[name].__module__.startswith("coadapt."):
        raise CoadaptError(f"'{name}' needs a simulated game. For a replay, choose from: {', '.join(sorted(general))}.")
    return construct(decoders[name], settings, name)


def play(
    stream: Stream, decoder: Agent, errp: Any = PERFECT, *, seed: int = 0, repeats: int = 1, freeze: bool = False
) -> Array:
    """(repeats, T): the decoder's choices. Each comes before the verdict on it, which pays 1 unless it is an ErrP.

    With `freeze`, the decoder gets no verdict on test trials.
    """
    seat, detector = _Seat(stream, repeats), as_detector(errp)
    decoder.join(cast(Game, seat), "decoder", np.random.default_rng([seed, 1]))
    decoder.reset(seat.all_rows)
    detector.start(seat)
    detector.reset(seat.all_rows)
    check, rng = ActionCheck(seat.action_spaces["decoder"], repeats, "decoder"), np.random.default_rng([seed, 0])
    choices = np.empty((repeats, len(stream.labels)), np.intp)
    after = np.tile(stream.features[0], (repeats, 1))
    for trial, label in enumerate(stream.labels):
        obs, after = after, np.tile(stream.features[min(trial + 1, len(stream.labels) - 1)], (repeats, 1))
        choices[:, trial] = action = check.batch(decoder.act(obs))
        if trial < stream.training or not freeze:
            detector.watch(action)
            flagged = detector.detect(action != label, 1.0, rng)
            decoder.learn(Feedback(obs, action, 1.0 - flagged, after, None, flagged))
    return choices
