"""What the studies of `cursor_v0` share."""

from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt.core.episodes import evaluation_seed
from coadapt.core.match import Match
from coadapt.paradigms.spikes.game import Cursor
from coadapt.paradigms.spikes.population import BIN
from coadapt.studies._findings import Setup

ONE_BATCH = "The seeds' users play as one batch, whose stream the first seed fixes. All share one calibration."


def count_seeds(setup: Setup) -> int:
    if len(setup.seeds) < 2:
        raise CoadaptError("This study judges by the spread over seeds: give --seeds 2 or more.")
    return len(setup.seeds)


def steps_in(seconds: float) -> int:
    return round(seconds / BIN)


def by_the_clock(decoder: Any, setup: Setup, **options: Any) -> tuple[Match, Cursor]:
    """A natural user for each seed, in a begun sitting whose trials do not run out."""
    game = Cursor(count_seeds(setup), trials=100_000, bins=1, **options)
    match = Match(game, {"user": "natural", "decoder": decoder})
    match.reset(evaluation_seed(setup.seeds[0]))
    return match, game
