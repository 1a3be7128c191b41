"""Intracortical cursor control: the user drives spiking units, and the decoder turns them into velocity."""

from coadapt._support.moved import forward
from coadapt.envs.parallel import pettingzoo_faces
from coadapt.paradigms.spikes.game import Cursor, CursorOptions

__all__ = ["Cursor", "CursorOptions", "env", "parallel_env"]

parallel_env, env = pettingzoo_faces(Cursor.name)
__getattr__ = forward(__name__)
