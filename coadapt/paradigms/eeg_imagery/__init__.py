"""Imagined movements, seen at a person's own electrodes, so that any EEG decoder can play."""

from pathlib import Path

from coadapt.core.paradigm import BODY, LEARNABLE, Calibrator, Paradigm, Replayer
from coadapt.paradigms.eeg_imagery.comparer import COMPARER
from coadapt.paradigms.eeg_imagery.decoders import CSPLDA, MDM, CalibratedDecoder, EstimatorDecoder, TangentLR
from coadapt.paradigms.eeg_imagery.figure import play_eeg_imagery
from coadapt.paradigms.eeg_imagery.fit import fit_eeg_imagery
from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.eeg_imagery.learned.decoder import Learned
from coadapt.paradigms.eeg_imagery.replay import replay_calibrated
from coadapt.paradigms.eeg_imagery.subject import EEGImagerySubject
from coadapt.paradigms.eeg_imagery.users import HumanEEGUser, LearningEEGUser
from coadapt.paradigms.motor_imagery.fit import BAND, WINDOW
from coadapt.recordings.covariances import read_covariances

PARADIGM = Paradigm(
    subject=EEGImagerySubject,
    fitted_subjects=Path(__file__).with_name("subjects"),
    games=[EEGImagery],
    agents=[HumanEEGUser, LearningEEGUser, CSPLDA, MDM, TangentLR, Learned],
    estimator_decoder=EstimatorDecoder,
    calibrator=Calibrator(
        read=read_covariances,
        reading={"events": None, "band": BAND, "window": WINDOW},
        several_bands=True,
        fit=fit_eeg_imagery,
        fitting=("components", "days", "progress"),
        play=play_eeg_imagery,
        played="the same decoders, in simulated sittings",
        use="eeg_imagery --subject {}",
        fitted={
            "mixing": "the mean covariance, as sources under the electrodes",
            "patterns": "the class means in a few spatial directions, scaled to the cross-validated accuracy",
            "spread, factors": "the trial-to-trial variability, and the share of it that is slow",
            "manifold": "the differences between the classes, then the largest variability",
        },
        assumed={key: text for key, text in BODY.items() if key != "drift"} | LEARNABLE,
        between_days={"day_distance, day_gain, day_form": "how one day differs from another"},
        moabb="imagery",
    ),
    replayer=Replayer(game=EEGImagery, decoder=CalibratedDecoder, stream=replay_calibrated),
    comparer=COMPARER,
)
