"""What `compare` tries for EEG imagery, unless it is told otherwise."""

from typing import Any

from coadapt.core.paradigm import Comparer
from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.eeg_imagery.subject import EEGImagerySubject


def _people(subject: EEGImagerySubject) -> int:
    """Twenty, down to eight for large subjects, since a trial's cost rises with the size of its matrices."""
    return round(max(8, 20 * min(1, (24**2 / subject.spread.size) ** 0.5)))


def _options(people: int) -> dict[str, Any]:
    """People who shared a calibration would share its luck, and the intervals would be too narrow."""
    return {"day_change": 1.0, "calibrations": min(people, 64)}


def _assumptions(game: EEGImagery) -> dict[str, dict[str, Any]]:
    change = game.options.day_change
    days = {
        "days differ half as much": {"day_change": change / 2},
        "days differ twice as much": {"day_change": min(2 * change, 10)},
    }
    return days if change else {"days differ as usual": {"day_change": 1.0}}


COMPARER = Comparer(
    decoders=("csp_lda", "tangent_lr", "mdm", "learned"),
    rate="recentre",
    rates=(0.0, 0.01, 0.03, 0.1),
    still={"recentre": 0.0, "refit": "none"},
    verdicts={"refit": "errp"},
    unaided={"refit": "choices"},
    labels={"refit": "labels"},
    people=_people,
    options=_options,
    assumptions=_assumptions,
    real_spread=0.17,  # between 29 people of Stieger, Engel and He (2021), with two classes
)
