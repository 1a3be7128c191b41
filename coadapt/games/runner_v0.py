"""The runner: the user imagines idling or walking, and the decoder moves an avatar from simulated ECoG."""

from coadapt._support.moved import forward
from coadapt.envs.parallel import pettingzoo_faces
from coadapt.paradigms.ecog.game import Runner, RunnerOptions

__all__ = ["Runner", "RunnerOptions", "env", "parallel_env"]

parallel_env, env = pettingzoo_faces(Runner.name)
__getattr__ = forward(__name__)
