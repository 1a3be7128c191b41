"""The three render modes, for any face."""

from typing import Any

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.core.canvas import DIM, Canvas, import_pygame
from coadapt.core.game import Game

RENDER_MODES = ["rgb_array", "ansi", "human"]


class Renderer:
    """Shows the first game of a batch as pixels, as text or in a window."""

    def __init__(self, game: Game, mode: str | None) -> None:
        if mode is not None and mode not in RENDER_MODES:
            raise unknown("render_mode", mode, RENDER_MODES)
        self._game, self._mode = game, mode
        self._window: Any = None
        self.closed_by_viewer = False
        self.fps: float = game.render_fps

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_window": None}

    def render(self) -> Array | str | None:
        if self._mode is None:
            return None
        if not self._game.started:
            raise CoadaptError("Call reset() before render().")
        if self._mode == "ansi":
            return self._game.describe()
        canvas = Canvas()
        self._game.draw(canvas)
        if self._mode == "rgb_array":
            return canvas.pixels()
        if not self.closed_by_viewer:
            self._show(canvas.pixels())
        return None

    def blank(self) -> Array | str:
        """What stands for a game that is not shown."""
        if self._mode == "ansi":
            return ""
        canvas = Canvas()
        canvas.text((Canvas.width / 2, Canvas.height / 2), "Only a batch's first game is drawn", DIM, anchor="center")
        return canvas.pixels()

    def _show(self, pixels: Array) -> None:
        pygame = import_pygame()
        if self._window is None or not pygame.display.get_init():
            pygame.display.init()
            pygame.display.set_caption(f"coadapt: {self._game.name}")
            self._window = pygame.display.set_mode((Canvas.width, Canvas.height)), pygame.time.Clock()
        screen, clock = self._window
        pygame.surfarray.blit_array(screen, pixels.swapaxes(0, 1))
        pygame.display.flip()
        clock.tick(self.fps)
        if any(event.type == pygame.QUIT for event in pygame.event.get()):
            self.closed_by_viewer = True
            self.close()

    def close(self) -> None:
        if self._window is not None:
            import_pygame().display.quit()
            self._window = None
