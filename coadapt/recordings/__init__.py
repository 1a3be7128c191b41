"""From recordings to trials and their features. MNE and scikit-learn load on first use."""

from coadapt._support.moved import forward
from coadapt.recordings.datasets import read_dataset
from coadapt.recordings.epochs import NeuralEpoch, Trials
from coadapt.recordings.features import band_power, log_variance
from coadapt.recordings.formats.variables import read_variables
from coadapt.recordings.inspection import inspect_recordings
from coadapt.recordings.preprocessing import BandPass, CommonAverage, RejectArtifacts, ZScore, preprocess
from coadapt.recordings.trials import read_trials
from coadapt.recordings.wavelets import morlet_features

__all__ = [
    "BandPass",
    "CommonAverage",
    "NeuralEpoch",
    "RejectArtifacts",
    "Trials",
    "ZScore",
    "band_power",
    "fit_motor_imagery",
    "inspect_recordings",
    "log_variance",
    "morlet_features",
    "preprocess",
    "read_dataset",
    "read_trials",
    "read_variables",
]


__getattr__ = forward(__name__)
