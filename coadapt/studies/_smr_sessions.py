"""What the two studies of the EEG cursor share: simulated subjects who play runs side by side."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.settings import Positive, Probability, Settings
from coadapt.analysis.statistics import estimate, show
from coadapt.core.cohort import sample_cohort
from coadapt.core.match import Match
from coadapt.core.subject_catalog import load_subject
from coadapt.paradigms.smr.decoders import BurgDecoder
from coadapt.paradigms.smr.game import SMRCursor
from coadapt.paradigms.smr.subject import SMRSubject
from coadapt.studies._findings import Check
from coadapt.studies._verdicts import exceeds

MARGIN = 0.1
"""People have control if their PVC is this far above chance."""


class SessionSettings(Settings):
    subjects: int = Field(default=20, ge=2, le=1000)
    snr: tuple[Positive, Positive] = (0.5, 2.0)
    """The subjects' source SNRs run through this range in equal ratios. The paper's simulator has 2."""
    similarity: Probability = 0.9
    """Of each subject's slopes to the model's, as in `sample_cohort`. At 1, subjects differ only in SNR."""
    trials: int = 24
    rest: float = 3.0
    preparation: float = 2.0
    feedback: float = 6.0

    def cohort(self, model: Any, seed: int) -> list[SMRSubject]:
        """The weakest first. One seed changes the slopes of any model by the same factors."""
        like = load_subject(model, "smr").replace(snr=1.0)
        strength = min(self.snr), max(self.snr)
        people = sample_cohort(
            "smr", self.subjects, strength=strength, similarity=self.similarity, like=like, seed=seed
        )
        return cast(list[SMRSubject], people)

    def match(self, people: Sequence[SMRSubject], task: str, decoder: BurgDecoder) -> Match:
        """One game for each person."""
        timing = self.model_dump(include={"trials", "rest", "preparation", "feedback"})
        game = SMRCursor(len(people), task=task, **timing)
        game.seat(people)
        return Match(game, {"user": "natural", "decoder": decoder})


def control_check(pvc: Array, chance: float, claim: str = "The subjects control the cursor") -> Check:
    """The positive control, from (runs, subjects) PVCs. PTC would not do: a faster cursor hits more by luck."""
    own = estimate(np.array([estimate(runs)["mean"] for runs in pvc.T], float))
    rule = (
        f"Holds if the interval of PVC is above {chance + MARGIN:g}, where chance is {chance:g}, and fails if below. "
        "Unless it holds, the claims that rest on it are inconclusive."
    )
    return Check.judged(claim, "a control of ours", f"PVC {show(own)}", exceeds(own, chance + MARGIN), rule)


NOTE = (
    "The paper's subjects were people with a mouse. These always aim at the target, 0.1 s late, and never learn or "
    "tire. They are a cohort that differs in source SNR and in the slopes of the encoding."
)
