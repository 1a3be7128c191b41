"""A person's runs of the EEG cursor, under the protocol of Shin, Suma and He (2022)."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from coadapt.core.match import Match
from coadapt.core.paradigm import Hand
from coadapt.paradigms.smr.decoders import BurgDecoder

VARIED: dict[str, tuple[float, ...]] = {"bw": (30, 60, 90, 120), "nt": (24, 48), "cv": (150, 200, 300, 350)}
"""The bin's width in seconds, the trials carried over, and the speed cap in pixels a second."""
RUNS = sum(map(len, VARIED.values()))


def plan_runs(decoder: object, count: int, seed: int) -> list[dict[str, float]]:
    """Each run changes one of `burg`'s settings: BW, then NT, then CV, with the values of each in random order."""
    if not isinstance(decoder, BurgDecoder):
        return [{} for _ in range(count)]
    rng, usual = np.random.default_rng(seed), {name: getattr(decoder, name) for name in VARIED}
    runs = (
        usual | {name: values[index]}
        for name, values in itertools.cycle(VARIED.items())
        for index in rng.permutation(len(values))
    )
    return list(itertools.islice(runs, count))


def play_runs(match: Match, hand: Hand, runs: list[dict[str, float]], seed: int) -> Iterator[dict[str, Any] | None]:
    """Pauses after each reset and step. The frame that ends a trial yields its record."""
    game: Any = match.game
    decoder: Any = match.agents["decoder"]
    for run, settings in enumerate(runs):
        if not hand.ready(run, len(runs)):
            return
        if settings:
            decoder.configure(**settings)
        match.reset(None if run else seed)
        yield None
        trials = game.trials
        for trial in range(trials.total):
            mouse, cursor, began = [], [], time.monotonic()
            while (velocity := hand.velocity()) is not None:
                mouse.append(list(velocity))
                cursor.append(trials.position[0].round(4).tolist())
                game.steer(velocity)
                match.step({})
                if trials.finished[0] > trial:
                    break
                yield None
            else:
                return
            frames = {"seconds": round(time.monotonic() - began, 3), "mouse": mouse, "cursor": cursor}
            yield {"run": run, **settings, **trials.record(trial), **frames}
