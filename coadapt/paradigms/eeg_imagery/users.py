"""The users of EEG imagery."""

from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.motor_imagery.users import HumanImageryUser, LearningImageryUser


class LearningEEGUser(LearningImageryUser):
    """The ideal learner of motor imagery, at the electrodes."""

    name = "learning"
    plays = EEGImagery  # type: ignore[assignment]


class HumanEEGUser(HumanImageryUser):
    """A person drawn from a population, who learns from the bar as slowly and unevenly as people do."""

    name = "human"
    plays = EEGImagery  # type: ignore[assignment]
