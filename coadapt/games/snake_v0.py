"""Snake by left and right imagery: the user follows a dotted path, and the decoder turns the snake."""

from coadapt._support.moved import forward
from coadapt.envs.parallel import pettingzoo_faces
from coadapt.paradigms.motor_imagery.snake import Snake, SnakeOptions

__all__ = ["Snake", "SnakeOptions", "env", "parallel_env"]

parallel_env, env = pettingzoo_faces(Snake.name)
__getattr__ = forward(__name__)
