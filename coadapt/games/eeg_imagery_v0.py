"""Cued motor imagery at a person's own electrodes: the decoder names the class from a trial's covariance."""

from coadapt.envs.parallel import pettingzoo_faces
from coadapt.paradigms.eeg_imagery.game import EEGImagery, EEGImageryOptions

__all__ = ["EEGImagery", "EEGImageryOptions", "env", "parallel_env"]

parallel_env, env = pettingzoo_faces(EEGImagery.name)
