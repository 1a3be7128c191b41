"""What the two studies of the EEG cursor share: simulated subjects who play runs side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from coadapt._support.settings import Positive, Settings
from coadapt.core.match import Match
from coadapt.core.subject_catalog import load_subject
from coadapt.paradigms.smr.decoders import BurgDecoder
from coadapt.paradigms.smr.game import SMRCursor
from coadapt.paradigms.smr.subject import SMRSubject


class SessionSettings(Settings):
    subjects: int = Field(default=10, ge=2, le=1000)
    snr: tuple[Positive, Positive] = (0.5, 2.0)
    """The subjects' source SNRs run through this range in equal ratios. The paper's simulator has 2."""
    trials: int = 24
    rest: float = 3.0
    preparation: float = 2.0
    feedback: float = 6.0

    def snrs(self) -> list[float]:
        return np.geomspace(*self.snr, self.subjects).tolist()

    def match(self, models: Sequence[Any], task: str, decoder: BurgDecoder) -> Match:
        """One game for each model subject at each SNR, the SNR changing fastest."""
        loaded = [load_subject(model, "smr") for model in models]
        people = [model.replace(snr=snr) for model in loaded if isinstance(model, SMRSubject) for snr in self.snrs()]
        timing = self.model_dump(include={"trials", "rest", "preparation", "feedback"})
        game = SMRCursor(len(people), task=task, **timing)
        game.seat(people)
        return Match(game, {"user": "natural", "decoder": decoder})


NOTE = (
    "The paper's subjects were people with a mouse. These always aim at the target, 0.1 s late, never learn or tire, "
    "and differ only in source SNR."
)
