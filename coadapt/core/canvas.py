"""A small drawing surface for games, on pygame."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import require

Point = Sequence[float] | Array

BACKGROUND, PANEL, INK, DIM = "#14181f", "#242b36", "#e8ecf2", "#8894a6"
GOOD, BAD, USER, DECODER = "#3fbf8f", "#ef6a5b", "#f2b544", "#5aa9f0"


def import_pygame() -> Any:
    os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
    return require("pygame", "play")


class Canvas:
    """A frame of 640 x 480 pixels, with the origin at the top left. Colours are `"#rrggbb"`."""

    width, height = 640, 480

    def __init__(self) -> None:
        self._pygame = import_pygame()
        self._pygame.font.init()
        self._fonts: dict[int, Any] = {}
        self._surface = self._pygame.Surface((self.width, self.height))
        self._surface.fill(BACKGROUND)

    def box(self, x: float, y: float, width: float, height: float, colour: str, outline: int = 0) -> None:
        """A rectangle, filled unless `outline` gives a line width. Sizes may be negative."""
        rect = self._pygame.Rect(round(float(x)), round(float(y)), round(float(width)), round(float(height)))
        rect.normalize()
        self._pygame.draw.rect(self._surface, colour, rect, outline, border_radius=3)

    def circle(self, centre: Point, radius: float, colour: str, outline: int = 0) -> None:
        self._pygame.draw.aacircle(self._surface, colour, _xy(centre), float(radius), outline)

    def line(self, points: Sequence[Point] | Array, colour: str, width: int = 2) -> None:
        if len(points) > 1:
            self._pygame.draw.lines(self._surface, colour, False, [_xy(point) for point in points], width)

    def text(self, at: Point, words: str, colour: str = INK, size: int = 22, anchor: str = "midleft") -> None:
        """`anchor` says which point of the text lies `at`: `midleft`, `center` or `midright`."""
        if size not in self._fonts:
            self._fonts[size] = self._pygame.font.Font(None, size)
        image = self._fonts[size].render(words, True, colour)
        self._surface.blit(image, image.get_rect(**{anchor: _xy(at)}))

    def meter(self, x: float, y: float, width: float, label: str, value: float, colour: str) -> None:
        """A labelled bar for a value between 0 and 1."""
        self.text((x, y), f"{label} {value:.2f}", DIM, 20)
        self.box(x, y + 12, width, 10, PANEL)
        self.box(x, y + 12, width * min(max(value, 0), 1), 10, colour)

    def onto(self, screen: Any) -> None:
        """Copy the frame to a pygame surface, which is much faster than going through `pixels`."""
        screen.blit(self._surface, (0, 0))

    def pixels(self) -> Array:
        """(height, width, 3) uint8."""
        return np.ascontiguousarray(self._pygame.surfarray.array3d(self._surface).swapaxes(0, 1))


def _xy(point: Point) -> tuple[float, float]:
    return float(point[0]), float(point[1])
