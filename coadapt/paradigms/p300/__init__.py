"""Spelling by the response to flashes of rows and columns."""

from pathlib import Path

from coadapt.core.paradigm import Calibrator, Paradigm, Replayer
from coadapt.paradigms.p300 import fit
from coadapt.paradigms.p300.adaptive import EstimatorDecoder, Refitting
from coadapt.paradigms.p300.decoders import DynamicStopping, FixedRepetitions, InformationGain
from coadapt.paradigms.p300.figure import play_p300
from coadapt.paradigms.p300.game import Speller
from coadapt.paradigms.p300.replay import is_speller, replay_speller
from coadapt.paradigms.p300.subject import P300Subject
from coadapt.paradigms.p300.users import PacedUser
from coadapt.paradigms.p300.views import SpellerNav, SpellerNavV1
from coadapt.recordings import evoked
from coadapt.recordings.flashes import read_flashes

PARADIGM = Paradigm(
    subject=P300Subject,
    fitted_subjects=Path(__file__).with_name("subjects"),
    games=[Speller],
    agents=[PacedUser, FixedRepetitions, DynamicStopping, InformationGain, Refitting],
    estimator_decoder=EstimatorDecoder,
    views={"coadapt/SpellerNav-v0": SpellerNav, "coadapt/SpellerNav-v1": SpellerNavV1},
    calibrator=Calibrator(
        read=read_flashes,
        reading={"events": None, "band": evoked.BAND, "window": fit.WINDOW},
        fit=fit.fit_p300,
        fitting=("days",),
        play=play_p300,
        played="single flashes in the speller, no drift",
        use="speller --subject {}",
        fitted={
            "target, nontarget": "each channel's mean response, scaled to the cross-validated AUC",
            "covariance": "the flash-to-flash variability",
        },
        moabb="p300",
    ),
    replayer=Replayer(
        game=Speller,
        decoder=(FixedRepetitions, DynamicStopping),
        stream=replay_speller,
        recognises=is_speller,
        finds_test=True,
        settings=("text",),
    ),
)
