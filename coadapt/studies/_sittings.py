"""What the studies of learning decoders share: their people, choosing on some sittings, and scoring on others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core.catalog import game_class
from coadapt.core.cohort import sample_cohort
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.match import Match
from coadapt.core.subject import Subject
from coadapt.paradigms.linear.subject import LinearSubject

Key = TypeVar("Key")
USERS = {"linear_v0": "gradient_user", "motor_imagery_v0": "learning"}
SCORING, CHOOSING, FITTING = 1, 2, 3
"""Separate streams of seeds. In each, all decoders start from the same seed."""
STRENGTH = (0.4, 2.0)
"""The weakest and the strongest person's signal, as multiples of their model's."""
MATTERS = 1.0
"""The smallest gain that would matter, in points: one more success in a hundred trials."""


def people(game: str, seeds: Sequence[int], like: str = "typical") -> list[Subject]:
    """One person for each seed, the weakest first. The linear game has no cohorts, so its one gain is varied."""
    if game == "linear_v0":
        return [LinearSubject(encoder=np.array([[gain]])) for gain in np.geomspace(*STRENGTH, len(seeds))]
    return sample_cohort(game_class(game).paradigm, len(seeds), strength=STRENGTH, like=like, seed=seeds[0])


@dataclass(frozen=True)
class Sittings:
    """One person, who learns, in one game. A score is the mean over whole sittings, in percent."""

    game: str
    options: Mapping[str, Any]
    seed: int
    episodes: int

    def match(self, decoder: Any, episodes: int, user: str | None = None) -> Match:
        game = game_class(self.game)(episodes, **self.options)
        return Match(game, {"user": user or USERS[self.game], "decoder": decoder})

    def each(self, decoder: Any, episodes: int, stream: int = SCORING) -> Array:
        """The scores of independent sittings."""
        match = self.match(decoder, episodes)
        return 100 * play_episodes(match, evaluation_seed(self.seed, stream))[match.game.score]

    def score(self, decoder: Any) -> float:
        return float(self.each(decoder, self.episodes).mean())

    def trial(self, decoder: Any) -> float:
        """The score to choose by, from sittings that `score` never plays."""
        return float(self.each(decoder, 2 * self.episodes, CHOOSING).mean())

    def best(self, decoders: Mapping[Key, Any]) -> Key:
        return max(decoders, key=lambda key: self.trial(decoders[key]))
