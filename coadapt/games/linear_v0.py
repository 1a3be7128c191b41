"""The two-learner game: a linear encoder, a linear decoder, and a cost whose minimum is known."""

from coadapt._support.moved import forward
from coadapt.envs.parallel import pettingzoo_faces
from coadapt.paradigms.linear.game import Linear, LinearOptions, equilibrium

__all__ = ["Linear", "LinearOptions", "env", "equilibrium", "parallel_env"]

parallel_env, env = pettingzoo_faces(Linear.name)
__getattr__ = forward(__name__)
