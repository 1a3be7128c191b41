"""The first game of a batch, as text and as a picture."""

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core import canvas as paint
from coadapt.core.body import Body
from coadapt.paradigms.spikes.reaches import RADIUS, Reaches

SIDE = 400


def _trial(reaches: Reaches, trials: int) -> str:
    return f"trial {min(reaches.finished[0] + 1, trials)}/{trials}, step {reaches.time[0]}"


def describe(reaches: Reaches, body: Body, trials: int) -> str:
    grid = np.full((11, 31), ".")
    for (x, y), mark in ((reaches.target[0], "O"), (reaches.position[0], "+")):
        grid[round(10 * (1 - float(y))), round(30 * float(x))] = mark
    head = (
        f"{_trial(reaches, trials)}  acquired {reaches.successes[0]}  "
        f"effort {body.effort[0]:.2f}  fatigue {body.fatigue[0]:.2f}"
    )
    return "\n".join([head, *map("".join, grid), "+ cursor  O target"])


def _pixel(point: Array) -> tuple[float, float]:
    return 24 + SIDE * point[0], 56 + SIDE * (1 - point[1])


def draw(canvas: paint.Canvas, reaches: Reaches, body: Body, trials: int, aim: Array, window: Array) -> None:
    canvas.text((24, 28), "Cursor", size=30)
    canvas.text((616, 28), _trial(reaches, trials), paint.DIM, anchor="midright")
    canvas.box(24, 56, SIDE, SIDE, paint.PANEL)
    canvas.circle(_pixel(reaches.target[0]), SIDE * RADIUS, paint.GOOD, outline=0 if reaches.held[0] else 3)
    cursor = reaches.position[0]
    canvas.circle(_pixel(reaches.trail[0][0][0]), 7, paint.DIM, outline=1)
    for velocity, colour in ((aim, paint.USER), (reaches.velocity[0], paint.DECODER)):
        canvas.line([_pixel(cursor), _pixel((cursor + 0.12 * velocity).clip(0, 1))], colour, 3)
    canvas.circle(_pixel(cursor), 7, paint.INK)
    for x, words, colour in ((34, "meant", paint.USER), (90, "decoded", paint.DECODER), (162, "as seen", paint.DIM)):
        canvas.text((x, 442), words, colour, 20)

    canvas.text((444, 64), "Spikes: units by bins", paint.DIM, 20)
    canvas.box(444, 80, 172, 240, paint.PANEL)
    height, width = 240 / window.shape[0], 172 / window.shape[1]
    for unit, step in np.argwhere(window):
        bar = min(window[unit, step] / 4, 0.9) * width
        canvas.box(444 + step * width, 80 + unit * height, max(bar, 1), max(height - 0.5, 1), paint.DECODER)
    canvas.meter(444, 346, 172, "success rate", reaches.metrics()["success_rate"][0], paint.GOOD)
    canvas.meter(444, 390, 172, "effort", body.effort[0], paint.USER)
    canvas.meter(444, 434, 172, "fatigue", body.fatigue[0], paint.BAD)
