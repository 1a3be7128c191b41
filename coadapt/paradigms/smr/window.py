"""The window in which a person plays with the mouse."""

from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt.core.canvas import DIM, Canvas, import_pygame
from coadapt.core.game import Game


class MouseWindow:
    """Shows the game, and reads the mouse's velocity once a frame. The pointer is held only during a run."""

    def __init__(self, game: Game, fps: float, full_speed: float) -> None:
        self._game, self._fps, self._full_speed = game, fps, full_speed
        self._pygame = pygame = import_pygame()
        try:
            pygame.display.init()
            if pygame.display.get_driver() in ("offscreen", "dummy"):
                raise pygame.error("there is no screen")
            pygame.display.set_caption(f"coadapt: {game.name}")
            self._screen = pygame.display.set_mode((Canvas.width, Canvas.height))
        except pygame.error as error:
            self.close()
            raise CoadaptError(f"--user mouse needs a window ({error}): run it on a desktop.") from error
        self._clock, self._caption = pygame.time.Clock(), ""

    def ready(self, run: int, runs: int) -> bool:
        pygame, canvas, self._caption = self._pygame, Canvas(), f"run {run + 1} of {runs}"
        canvas.text((320, 170), self._caption.capitalize(), size=44, anchor="center")
        canvas.text((320, 240), "Keep moving the mouse the way the cursor should go.", size=26, anchor="center")
        canvas.text((320, 275), "In a practice trial the cursor may stay still: move all the same.", DIM, 22, "center")
        canvas.text((320, 330), "Click or press Space to begin. Esc ends the session.", size=26, anchor="center")
        self._hold(False)
        while (events := self._show(canvas)) is not None:
            if any(e.type == pygame.MOUSEBUTTONDOWN or self._pressed(e, pygame.K_SPACE) for e in events):
                self._hold(True)
                return True
        return False

    def velocity(self) -> tuple[float, float] | None:
        canvas = Canvas()
        self._game.draw(canvas)
        canvas.text((424, 468), f"{self._caption}, Esc ends", DIM, 20, "midright")
        if self._show(canvas) is None:
            return None
        right, down = self._pygame.mouse.get_rel()
        unit = self._full_speed * max(self._clock.get_time(), 1) / 1000  # a late frame gathers more movement
        return round(right / unit, 4), round(-down / unit, 4)

    def _hold(self, held: bool) -> None:
        """A hidden pointer that is grabbed meets no edge of the screen."""
        self._pygame.mouse.set_visible(not held)
        self._pygame.event.set_grab(held)
        self._pygame.mouse.get_rel()

    def _pressed(self, event: Any, key: int) -> bool:
        return bool(event.type == self._pygame.KEYDOWN and event.key == key)

    def _show(self, canvas: Canvas) -> list[Any] | None:
        """Show a frame for its time. Returns the events, or None if the person is leaving."""
        pygame = self._pygame
        canvas.onto(self._screen)
        pygame.display.flip()
        self._clock.tick(self._fps)
        events: list[Any] = pygame.event.get()
        return None if any(e.type == pygame.QUIT or self._pressed(e, pygame.K_ESCAPE) for e in events) else events

    def close(self) -> None:
        self._pygame.display.quit()
