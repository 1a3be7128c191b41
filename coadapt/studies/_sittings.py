"""What the studies of adaptation share: choosing a decoder on some sittings, and scoring it on others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core.catalog import game_class
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.match import Match

Key = TypeVar("Key")
USERS = {"linear_v0": "gradient_user", "motor_imagery_v0": "learning"}
SCORING, CHOOSING, FITTING = 1, 2, 3
"""Separate streams of seeds. In each, all decoders start from the same seed."""


@dataclass(frozen=True)
class Sittings:
    """One game with its learning user. Each seed scores `episodes` sittings."""

    game: str
    options: Mapping[str, Any]
    seeds: Sequence[int]
    episodes: int

    def match(self, decoder: Any, episodes: int, user: str | None = None) -> Match:
        game = game_class(self.game)(episodes, **self.options)
        return Match(game, {"user": user or USERS[self.game], "decoder": decoder})

    def _score(self, decoder: Any, episodes: int, seed: int) -> float:
        match = self.match(decoder, episodes)
        return 100 * float(play_episodes(match, seed)[match.game.score].mean())

    def scores(self, decoder: Any) -> Array:
        """Each seed's mean score over the whole sitting, in percent."""
        return np.array([self._score(decoder, self.episodes, evaluation_seed(seed, SCORING)) for seed in self.seeds])

    def best(self, decoders: Mapping[Key, Any]) -> Key:
        """The decoder that does best in sittings that `scores` never plays."""
        seed = evaluation_seed(self.seeds[0], CHOOSING)
        return max(decoders, key=lambda key: self._score(decoders[key], 4 * self.episodes, seed))
