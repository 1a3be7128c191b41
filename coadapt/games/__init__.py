"""The names with which to play a game or write one. Each built-in game has a module here."""

from coadapt._support.arrays import Array, Rows
from coadapt._support.moved import forward
from coadapt.core.body import Body
from coadapt.core.canvas import Canvas
from coadapt.core.catalog import game_class, game_names
from coadapt.core.game import ROLES, Game, GameOptions, Outcome, Probe
from coadapt.core.layout import Layout
from coadapt.envs.parallel import pettingzoo_faces

__all__ = [
    "ROLES",
    "Array",
    "Body",
    "Canvas",
    "Game",
    "GameOptions",
    "Layout",
    "Outcome",
    "Probe",
    "Rows",
    "game_class",
    "game_names",
    "pettingzoo_faces",
]


__getattr__ = forward(__name__)
