"""A pair's play, step by step, for people to look at."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path

from coadapt._support.arrays import Array
from coadapt._support.errors import require
from coadapt._support.storage import write_atomically
from coadapt.core.match import Match


def moments(match: Match, seed: int, episodes: int) -> Iterator[None]:
    """Plays a match of one game, and pauses after the reset and after each step so that it can be drawn."""
    for episode in range(episodes):
        match.reset(None if episode else seed)
        yield
        done = False
        while not done:
            step = match.step({})
            done = bool(step.terminated[0] or step.truncated[0])
            yield


def save_gif(frames: Iterable[Array], path: Path, fps: float) -> None:
    """Write RGB frames as a GIF that loops. Viewers show at most 50 frames a second."""
    image = require("PIL.Image", "play")
    pictures = (image.fromarray(frame).quantize(64, image.Quantize.FASTOCTREE) for frame in frames)
    buffer = io.BytesIO()
    next(pictures).save(
        buffer, "GIF", save_all=True, append_images=pictures, duration=max(20, round(1000 / fps)), loop=0
    )
    write_atomically(path, buffer.getvalue())
