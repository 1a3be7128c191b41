"""Cued motor imagery: the user shapes a vector of EEG features, and the decoder names the class."""

from coadapt._support.moved import forward
from coadapt.envs.parallel import pettingzoo_faces
from coadapt.paradigms.motor_imagery.game import MotorImagery, MotorImageryOptions

__all__ = ["MotorImagery", "MotorImageryOptions", "env", "parallel_env"]

parallel_env, env = pettingzoo_faces(MotorImagery.name)
__getattr__ = forward(__name__)
