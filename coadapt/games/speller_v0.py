"""A P300 speller: the decoder flashes rows and columns and commits to a symbol, and the user attends."""

from coadapt._support.moved import forward
from coadapt.envs.parallel import pettingzoo_faces
from coadapt.paradigms.p300.game import Speller, SpellerOptions

__all__ = ["Speller", "SpellerOptions", "env", "parallel_env"]

parallel_env, env = pettingzoo_faces(Speller.name)
__getattr__ = forward(__name__)
