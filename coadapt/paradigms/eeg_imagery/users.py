"""The users of EEG imagery."""

from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.motor_imagery.users import LearningImageryUser


class LearningEEGUser(LearningImageryUser):
    """The ideal learner of motor imagery, at the electrodes."""

    name = "learning"
    plays = EEGImagery  # type: ignore[assignment]
