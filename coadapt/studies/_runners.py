"""A cohort of ECoG subjects in one batch of the runner, and the paper's decoder for each of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core.game import Outcome
from coadapt.paradigms.ecog.cortex import SFREQ, STEP
from coadapt.paradigms.ecog.game import Runner
from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings


class Runners(Runner):
    """One game for each of `people`, who differ only in their patterns, as those of `sample_cohort` do."""

    def __init__(self, people: Sequence[Any], **options: Any) -> None:
        self.people = people
        super().__init__(len(people), subject=people[0], carry_drift=True, **options)

    def allocate(self) -> None:
        super().allocate()
        self.cortex.walk[:] = [person.walk for person in self.people]
        self.cortex.displeasure[:] = [person.displeasure for person in self.people]


def papers_decoder(game: Runner, seeds: Sequence[int]) -> NeuromorphicDecoder:
    """Untrained. As in the paper's Algorithm 1, the critic weighs every block alike."""
    return NeuromorphicDecoder(game.subject.positions, SFREQ, seeds, NeuromorphicSettings(block=STEP, balance=False))


def satisfaction(outcome: Outcome) -> Array:
    """1 where the action was as instructed, 0 where not, and -1 just after a new instruction."""
    assert outcome.judged is not None
    return np.where(outcome.judged, ~outcome.error, -1)
