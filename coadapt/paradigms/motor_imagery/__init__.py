"""Imagined movements, seen through features of the EEG."""

from pathlib import Path

from coadapt.core.paradigm import BODY, LEARNABLE, Calibrator, Paradigm
from coadapt.paradigms.motor_imagery import fit
from coadapt.paradigms.motor_imagery.decoders import AdaptiveLDA, FixedLDA
from coadapt.paradigms.motor_imagery.figure import play_imagery
from coadapt.paradigms.motor_imagery.game import MotorImagery
from coadapt.paradigms.motor_imagery.snake import Snake
from coadapt.paradigms.motor_imagery.subject import MotorImagerySubject
from coadapt.paradigms.motor_imagery.surrogate import SurrogateSubject
from coadapt.paradigms.motor_imagery.users import HumanImageryUser, LearningImageryUser
from coadapt.paradigms.motor_imagery.views import DecoderAdapt
from coadapt.recordings import read_trials

PARADIGM = Paradigm(
    subject=MotorImagerySubject,
    other_subjects=[SurrogateSubject],
    fitted_subjects=Path(__file__).with_name("subjects"),
    games=[MotorImagery, Snake],
    agents=[HumanImageryUser, LearningImageryUser, FixedLDA, AdaptiveLDA],
    views={"coadapt/DecoderAdapt-v0": DecoderAdapt},
    calibrator=Calibrator(
        read=read_trials,
        reading={"events": None, "band": fit.BAND, "window": fit.WINDOW},
        fit=fit.fit_motor_imagery,
        fitting=("components", "days", "progress"),
        play=play_imagery,
        played="natural user, lda, no drift",
        use="motor_imagery --subject {}",
        fitted={
            "patterns": "the class means of the features, scaled to the cross-validated accuracy",
            "covariance": "the trial-to-trial variability within classes",
            "manifold": "the differences between the classes, then the largest variability",
        },
        assumed=BODY | LEARNABLE,
        moabb="imagery",
    ),
)
