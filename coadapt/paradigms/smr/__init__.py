"""EEG cursor control: the user sets mu-rhythm amplitudes, and the decoder turns scalp EEG into velocity."""

from coadapt.core.paradigm import BODY, Calibrator, Paradigm, Steering
from coadapt.paradigms.smr import fit, mouse
from coadapt.paradigms.smr.decoders import BurgDecoder
from coadapt.paradigms.smr.export import EEGExport
from coadapt.paradigms.smr.figure import play_smr
from coadapt.paradigms.smr.game import SMRCursor
from coadapt.paradigms.smr.options import SMRCursorOptions
from coadapt.paradigms.smr.subject import SMRSubject
from coadapt.paradigms.smr.users import HumanCursorUser
from coadapt.paradigms.smr.window import MouseWindow
from coadapt.recordings import read_trials

PARADIGM = Paradigm(
    subject=SMRSubject,
    games=[SMRCursor],
    agents=[HumanCursorUser, BurgDecoder],
    calibrator=Calibrator(
        read=read_trials,
        reading={"events": None, "band": fit.BAND, "window": fit.WINDOW},
        fit=fit.fit_smr,
        play=play_smr,
        played="the same decoder on the game's EEG, no drift",
        use="smr_cursor --subject {}",
        fitted={"slopes, offsets": "sigmoids through the amplitudes, scaled to each axis's cross-validated accuracy"},
        assumed=BODY
        | {
            "snr": "2, since a deep change of a weak source scores like a slight change of a strong one",
            "graded intent": "the sigmoids' shape between no intent and full intent",
            "head, mu band": "where this person's sources lie, and at which frequency",
        },
    ),
    steering=Steering(
        game=SMRCursor,
        runs=mouse.RUNS,
        options={pause: SMRCursorOptions.model_fields[pause].default for pause in ("rest", "preparation")},
        plan=mouse.plan_runs,
        play=mouse.play_runs,
        window=MouseWindow,
    ),
    export=EEGExport,
)
