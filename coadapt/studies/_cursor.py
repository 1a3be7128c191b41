"""What the studies of `cursor_v0` share."""

from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Positive, Settings
from coadapt.analysis.statistics import Estimate
from coadapt.core.cohort import sample_cohort
from coadapt.core.episodes import evaluation_seed
from coadapt.core.match import Match
from coadapt.core.subject import Subject
from coadapt.paradigms.spikes.game import Cursor
from coadapt.paradigms.spikes.population import BIN
from coadapt.studies._findings import Setup
from coadapt.studies._verdicts import Verdict, exceeds

COHORT = "Each seed is a person of a cohort, with their own tuning and calibration. Intervals are over people."


class CohortSettings(Settings):
    subject: str = "typical"
    """The model of the cohort."""
    strength: tuple[Positive, Positive] = (0.7, 1.4)
    """The people's depths of tuning, over the model's. The strongest carries four times the weakest's information."""

    def people(self, setup: Setup) -> dict[int, Subject]:
        """A person for each seed, the weakest first."""
        if len(seeds := list(dict.fromkeys(setup.seeds))) < 2:
            raise CoadaptError("This study judges by the spread over people, one a seed: give --seeds 2 or more.")
        cohort = sample_cohort("spikes", len(seeds), strength=self.strength, like=self.subject, seed=seeds[0])
        return dict(zip(seeds, cohort, strict=True))


def under(value: Estimate, level: float) -> Verdict:
    """For a claim that `value` is below `level`: `exceeds`, with its two answers swapped."""
    verdict = exceeds(value, level)
    return "holds" if verdict == "fails" else "fails" if verdict == "holds" else verdict


def steps_in(seconds: float) -> int:
    return round(seconds / BIN)


def by_the_clock(decoder: Any, person: Subject, seed: int, repeats: int, **options: Any) -> tuple[Match, Cursor]:
    """One person as a natural user, in `repeats` begun sittings whose trials do not run out."""
    game = Cursor(repeats, subject=person, trials=100_000, bins=1, **options)
    match = Match(game, {"user": "natural", "decoder": decoder})
    match.reset(evaluation_seed(seed))
    return match, game
