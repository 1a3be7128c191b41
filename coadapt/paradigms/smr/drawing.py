"""The first game of a batch, as text and as a picture."""

from typing import TYPE_CHECKING

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core import canvas as paint
from coadapt.paradigms.smr.features import LAPLACIANS
from coadapt.paradigms.smr.subject import SOURCES
from coadapt.paradigms.smr.trials import DIRECTIONS, EDGE, FEEDBACK, HIT, OUTCOMES, PHASES, PREPARATION, RADIUS, Trials

if TYPE_CHECKING:
    from coadapt.paradigms.smr.game import SMRCursor

HALF = 200


def _trial(trials: Trials) -> str:
    number = min(trials.finished[0] + 1, trials.total) - trials.practice
    name = f"trial {number}/{trials.total - trials.practice}" if number > 0 else "practice"
    return f"{name}, {PHASES[trials.phase[0]]}"


def describe(game: "SMRCursor") -> str:
    trials, grid = game.trials, np.full((11, 31), ".")
    if trials.phase[0] in (PREPARATION, FEEDBACK):
        for (x, y), mark in ((trials.target[0], "O"), (trials.position[0], "+")):
            grid[round(5 * (1 - float(y))), round(15 * (1 + float(x)))] = mark
    head = (
        f"{_trial(trials)}  successes {trials.successes[0]:.3g}  "
        f"effort {game.body.effort[0]:.2f}  fatigue {game.body.fatigue[0]:.2f}"
    )
    return "\n".join([head, *map("".join, grid), "+ cursor  O target"])


def _pixel(point: Array) -> Array:
    return np.array([24 + HALF * (1 + point[0]), 56 + HALF * (1 - point[1])])


def _screen(canvas: paint.Canvas, trials: Trials, intent: Array) -> None:
    canvas.box(24, 56, 2 * HALF, 2 * HALF, paint.PANEL)
    if trials.phase[0] not in (PREPARATION, FEEDBACK):
        if trials.finished[0] and not trials.pursuit:
            outcome = trials.outcomes[0, trials.finished[0] - 1]
            colour = paint.GOOD if outcome == HIT else paint.BAD
            canvas.text(_pixel(np.zeros(2)), OUTCOMES[outcome], colour, 40, "center")
        return
    if trials.pursuit:
        canvas.circle(_pixel(trials.target[0]), HALF * RADIUS, paint.GOOD, outline=3)
    else:
        for side in DIRECTIONS[: trials.sides]:
            along = EDGE * side[::-1]
            corner, opposite = _pixel(EDGE * side - along), _pixel(side + along)
            (x, y), (width, height), meant = corner, opposite - corner, (side == trials.target[0]).all()
            canvas.box(x, y, width, height, paint.GOOD if meant else paint.DIM, outline=0 if meant else 1)
    cursor = trials.position[0]
    for velocity, colour in ((intent, paint.USER), (trials.velocity[0], paint.DECODER)):
        canvas.line([_pixel(cursor), _pixel((cursor + 0.25 * velocity).clip(-1, 1))], colour, 3)
    canvas.circle(_pixel(cursor), 8, paint.INK, outline=0 if trials.phase[0] == FEEDBACK else 1)


def draw(canvas: paint.Canvas, game: "SMRCursor") -> None:
    canvas.text((24, 28), "EEG cursor", size=30)
    canvas.text((616, 28), _trial(game.trials), paint.DIM, anchor="midright")
    _screen(canvas, game.trials, game.truth[0])
    for x, words, colour in ((24, "meant", paint.USER), (80, "decoded", paint.DECODER)):
        canvas.text((x, 468), words, colour, 20)

    scale = 4 * np.sqrt(game.features.level.sum())
    for top, name, trace in zip((76, 146), LAPLACIANS, game.features.window[0], strict=True):
        canvas.text((444, top - 12), f"{name} Laplacian", paint.DIM, 20)
        canvas.box(444, top, 172, 44, paint.PANEL)
        heights = top + 22 - 22 * (trace / scale).clip(-1, 1)
        canvas.line(np.c_[np.linspace(444, 615, len(trace)), heights], paint.DECODER, 1)
    meters = [(f"mu {n.replace('_', ' ')}", a, paint.USER) for n, a in zip(SOURCES, game.amplitudes[0], strict=True)]
    meters += [
        ("success rate", np.nan_to_num(game.trials.metrics()["success_rate"][0]), paint.GOOD),
        ("effort", game.body.effort[0], paint.USER),
        ("fatigue", game.body.fatigue[0], paint.BAD),
    ]
    for row, (label, value, colour) in enumerate(meters):
        canvas.meter(444, 212 + 37 * row, 172, label, value, colour)
