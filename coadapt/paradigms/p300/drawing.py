"""The speller's first game as text and as a picture."""

from typing import TYPE_CHECKING

from coadapt._support.arrays import Array
from coadapt.core import canvas as paint
from coadapt.paradigms.p300.matrix import GROUPS, MEMBERS, SIDE, SIZE

if TYPE_CHECKING:
    from coadapt.paradigms.p300.game import Speller


def _shown(game: "Speller") -> tuple[str, str, Array]:
    """The first game's text and what it has typed, up to 20 symbols of each, and the symbols now lit."""
    start = max(0, game.task.length[0] - 14)
    meant = "".join(game.task.keys[s] for s in game.task.meant[0, start : game.symbols][:20])
    typed = "".join(game.task.keys[s] for s in game.task.typed[0, start : game.task.length[0]])
    lit = (game.flashed_at[0, :GROUPS] == game.steps[0]) @ MEMBERS
    return meant, typed, lit * (game.flashes[0] > 0)


def describe(game: "Speller") -> str:
    meant, typed, lit = _shown(game)
    cells = [f"[{symbol}]" if on else f" {symbol} " for symbol, on in zip(game.task.keys, lit, strict=True)]
    matrix = "\n".join("".join(cells[start : start + SIDE]) for start in range(0, SIZE, SIDE))
    return (
        f"meant {meant}\ntyped {typed}\n{matrix}\n"
        f"flash {game.flashes[0]}/{game.options.max_flashes}  "
        f"best {game.task.keys[game.belief.best()[0]]} ({game.belief.posterior()[0].max():.2f})  "
        f"effort {game.body.effort[0]:.2f}  fatigue {game.body.fatigue[0]:.2f}"
    )


def draw(game: "Speller", canvas: paint.Canvas) -> None:
    (meant, typed, lit), posterior = _shown(game), game.belief.posterior()[0]
    canvas.text((24, 28), "P300 speller", size=30)
    count = f"step {game.steps[0]}, flash {game.flashes[0]} / {game.options.max_flashes}"
    canvas.text((616, 28), count, paint.DIM, anchor="midright")
    canvas.text((24, 64), "meant", paint.DIM, 20)
    canvas.text((24, 90), "typed", paint.DIM, 20)
    for index, symbol in enumerate(meant):
        x = 96 + 26 * index
        canvas.text((x, 64), symbol, paint.USER if index == len(typed) else paint.INK, 28, "center")
    for index, symbol in enumerate(typed):
        colour = paint.GOOD if symbol == meant[index : index + 1] else paint.BAD
        canvas.text((96 + 26 * index, 90), symbol, colour, 28, "center")
    for index, symbol in enumerate(game.task.keys):
        x, y = 24 + 58 * (index % SIDE), 116 + 58 * (index // SIDE)
        canvas.box(x, y, 54, 54, paint.INK if lit[index] else paint.PANEL)
        canvas.box(x, y + 54, 54, -54 * posterior[index], paint.DECODER)
        canvas.text((x + 27, y + 28), symbol, paint.BACKGROUND if lit[index] else paint.INK, 34, "center")
        if index == game.truth[0] and not game.task.finished[0]:
            canvas.box(x, y, 54, 54, paint.USER, outline=4)

    canvas.text((396, 124), "Response to the flash", paint.DIM, 20)
    canvas.box(396, 140, 220, 160, paint.PANEL)
    width = 212 / game.signal.shape[1]
    for index, value in enumerate(game.signal[0].clip(-5, 5)):
        canvas.box(400 + (index + 0.15) * width, 220, max(0.7 * width, 1), -15 * value, paint.DECODER)
    canvas.meter(396, 334, 220, "confidence", posterior.max(), paint.DECODER)
    canvas.meter(396, 386, 220, "effort", game.body.effort[0], paint.USER)
    canvas.meter(396, 438, 220, "fatigue", game.body.fatigue[0], paint.BAD)
