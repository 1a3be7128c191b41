"""Intracortical cursor control: the user drives spiking units, and the decoder turns them into velocity."""

from pathlib import Path

from coadapt.core.paradigm import BODY, LEARNABLE, Calibrator, Paradigm
from coadapt.paradigms.spikes import fit
from coadapt.paradigms.spikes.adaptive_decoders import ReFIT, Retrospective, SmoothBatch
from coadapt.paradigms.spikes.bins import read_bins
from coadapt.paradigms.spikes.decoders import PopulationVector, VelocityKalman
from coadapt.paradigms.spikes.figure import play_spikes
from coadapt.paradigms.spikes.game import Cursor
from coadapt.paradigms.spikes.subject import SpikeSubject
from coadapt.paradigms.spikes.users import FeedbackUser, ReaimingUser
from coadapt.paradigms.spikes.views import CursorControl, NeuralCursorControl

PARADIGM = Paradigm(
    subject=SpikeSubject,
    fitted_subjects=Path(__file__).with_name("subjects"),
    games=[Cursor],
    agents=[FeedbackUser, ReaimingUser, PopulationVector, VelocityKalman, SmoothBatch, ReFIT, Retrospective],
    views={"coadapt/CursorControl-v0": CursorControl, "coadapt/CursorControl-v1": NeuralCursorControl},
    calibrator=Calibrator(
        read=read_bins,
        reading={},
        fit=fit.fit_spikes,
        fitting=("days",),
        play=play_spikes,
        played="the cursor game's units, ridge regression",
        use="cursor --subject {}",
        fitted={
            "baseline, tuning": "a regression of counts on intent, scaled to the cross-validated R2",
            "manifold": "the tuning, then the largest shared variability",
            "variability": "what exceeds Poisson noise along the manifold",
        },
        assumed=BODY | LEARNABLE,
    ),
)
