"""The first game as text and as a picture."""

import math
from typing import TYPE_CHECKING

import numpy as np

from coadapt.core import canvas as paint

if TYPE_CHECKING:
    from coadapt.paradigms.ssvep.game import SSVEP

MOST_TRACES = 8


def _clock(game: "SSVEP") -> str:
    trial = min(int(game.counts.trials[0]) + 1, game.options.trials)
    return f"trial {trial} / {game.options.trials}, {game.window.blocks[0] * game.flicker.block_seconds:.2f} s"


def _last(game: "SSVEP") -> str:
    names, choice = game.flicker.names, game.choice[0]
    picked = "nothing" if choice == game.flicker.targets else names[choice]
    return "no trial is over yet" if choice < 0 else f"last: meant {names[game.meant[0]]}, picked {picked}"


def describe(game: "SSVEP") -> str:
    names, posterior = game.flicker.names, game.parts("decoder")["probabilities"][0]
    return (
        f"{_clock(game)}  meant {names[game.truth[0]]}  best {names[posterior.argmax()]} ({posterior.max():.2f})  "
        f"{_last(game)}  effort {game.body.effort[0]:.2f}  fatigue {game.body.fatigue[0]:.2f}"
    )


def draw(game: "SSVEP", canvas: paint.Canvas) -> None:
    """Targets do not flicker here: a frame is far longer than their periods."""
    canvas.text((24, 28), "SSVEP", size=30)
    canvas.text((616, 28), _clock(game), paint.DIM, anchor="midright")
    names, posterior = (
        game.flicker.names[: game.flicker.targets + (game.rest > 0)],
        game.parts("decoder")["probabilities"],
    )
    lines = math.ceil(math.sqrt(len(names) / 6))
    columns = math.ceil(len(names) / lines)
    width, height = 598 / columns, 106 / lines
    for index, name in enumerate(names):
        x, y = 24 + width * (index % columns), 54 + height * (index // columns)
        canvas.box(x, y, width - 6, height - 6, paint.PANEL)
        canvas.box(x, y + height - 6, width - 6, (6 - height) * posterior[0, index], paint.DECODER)
        shown, size = (name, 28) if columns <= 6 else (name.removesuffix(" Hz"), 16)
        canvas.text((x + width / 2 - 3, y + height / 2 - 3), shown, size=size, anchor="center")
        if index == game.truth[0]:
            canvas.box(x, y, width - 6, height - 6, paint.USER, outline=3)
    canvas.text((24, 172), "Outlined: meant. Filled: probability.", paint.DIM, 20)
    colour = paint.DIM if game.choice[0] < 0 else paint.GOOD if game.choice[0] == game.meant[0] else paint.BAD
    canvas.text((616, 172), _last(game), colour, 20, "midright")

    canvas.box(64, 192, 552, 224, paint.PANEL)
    eeg = game.window.eeg(game.all_rows[:1], game.window.blocks[0])[0, :MOST_TRACES]
    eeg -= eeg.mean(axis=1, keepdims=True)
    across, gap = 68 + 544 * np.arange(eeg.shape[1]) / (game.limit * game.flicker.block), 216 / len(eeg)
    for index, trace in enumerate(eeg / (5 * eeg.std() + 1e-30)):
        middle = 196 + gap * (index + 0.5)
        canvas.text((24, middle), game.subject.channels[index][:4], paint.DIM, 18)
        canvas.line(np.c_[across, middle - gap * trace.clip(-0.6, 0.6)], paint.INK, 1)
    canvas.meter(24, 438, 280, "effort", game.body.effort[0], paint.USER)
    canvas.meter(336, 438, 280, "fatigue", game.body.fatigue[0], paint.BAD)
