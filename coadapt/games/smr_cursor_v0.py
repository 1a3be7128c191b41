"""EEG cursor control: the user sets mu-rhythm amplitudes, and the decoder turns scalp EEG into velocity."""

from coadapt._support.moved import forward
from coadapt.envs.parallel import pettingzoo_faces
from coadapt.paradigms.smr.game import SMRCursor
from coadapt.paradigms.smr.options import SMRCursorOptions

__all__ = ["SMRCursor", "SMRCursorOptions", "env", "parallel_env"]

parallel_env, env = pettingzoo_faces(SMRCursor.name)
__getattr__ = forward(__name__)
