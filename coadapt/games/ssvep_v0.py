"""Flickering targets: the user attends to one or rests, and the decoder waits or picks."""

from coadapt.envs.parallel import pettingzoo_faces
from coadapt.paradigms.ssvep.game import SSVEP, SSVEPOptions

__all__ = ["SSVEP", "SSVEPOptions", "env", "parallel_env"]

parallel_env, env = pettingzoo_faces(SSVEP.name)
