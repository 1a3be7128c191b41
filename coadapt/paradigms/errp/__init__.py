"""Error potentials. They have no game of their own: their subject gives any game a detector."""

from coadapt.core.paradigm import Calibrator, Paradigm
from coadapt.paradigms.errp import fit
from coadapt.paradigms.errp.figure import play_errp
from coadapt.paradigms.errp.subject import ErrPSubject
from coadapt.recordings import evoked, read_trials
from coadapt.signals import WaveformDetector

PARADIGM = Paradigm(
    subject=ErrPSubject,
    detectors={"waveform": lambda: WaveformDetector(ErrPSubject.synthetic["typical"]())},
    calibrator=Calibrator(
        read=read_trials,
        reading={"events": None, "band": evoked.BAND, "window": fit.WINDOW},
        fit=fit.fit_errp,
        play=play_errp,
        played="verdicts of the waveform detector",
        use="snake --set reward=errp --set errp={}",
        fitted={
            "template": "the mean error less the mean correct outcome, scaled to the cross-validated AUC",
            "covariance, autocorrelation": "the background EEG",
            "error_rate": "the share of errors",
        },
        assumed={
            "habituation": "how the response fades when errors are frequent",
            "jitter": "0, because the template is already smeared by it",
        },
    ),
)
