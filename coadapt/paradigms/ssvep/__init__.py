"""Steady-state visual evoked potentials: the user looks at one of several flickering targets."""

from pathlib import Path

from coadapt.core.paradigm import BODY, Calibrator, Paradigm, Replayer
from coadapt.paradigms.ssvep.decoders import (
    CCA,
    EarlyStopping,
    EstimatorDecoder,
    FilterBankCCA,
    SpatialFilter,
    WindowDecoder,
)
from coadapt.paradigms.ssvep.figure import play_ssvep
from coadapt.paradigms.ssvep.fit import fit_ssvep
from coadapt.paradigms.ssvep.game import SSVEP
from coadapt.paradigms.ssvep.reading import names_flickers, read_flickered
from coadapt.paradigms.ssvep.replay import replay_ssvep
from coadapt.paradigms.ssvep.subject import SSVEPSubject

PARADIGM = Paradigm(
    subject=SSVEPSubject,
    fitted_subjects=Path(__file__).with_name("subjects"),
    games=[SSVEP],
    agents=[CCA, FilterBankCCA, SpatialFilter, EarlyStopping],
    estimator_decoder=EstimatorDecoder,
    calibrator=Calibrator(
        read=read_flickered,
        reading={"events": None, "band": None, "window": None},
        fit=fit_ssvep,
        fitting=("progress",),
        play=play_ssvep,
        played="the same decoder, in simulated sittings",
        use="ssvep --subject {}",
        fitted={
            "patterns": "each harmonic at the electrodes, scaled to CCA's accuracy on whole trials and on their parts",
            "spectrum, loudness_spread": "the background's cross-spectrum, and how its size varies between trials",
            "power_spread, phase_spread, phase_wander": "how the response varies between and within trials",
        },
        assumed=BODY | {"rise_seconds, linger_seconds": "how fast the response builds up and fades"},
        moabb="ssvep",
    ),
    replayer=Replayer(game=SSVEP, decoder=WindowDecoder, stream=replay_ssvep, recognises=names_flickers),
)
