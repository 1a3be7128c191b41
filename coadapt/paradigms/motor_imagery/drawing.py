"""Cued trials as text and as a picture."""

from typing import Any

from coadapt._support.arrays import Array
from coadapt.core import canvas as paint


def trial_text(game: Any) -> str:
    last = "none yet"
    if game.choice[0] >= 0:
        last = f"meant {game.classes[game.meant[0]]}, decoded {game.classes[game.choice[0]]}"
    return (
        f"trial {game.steps[0]}/{game.max_steps}  accuracy {game.task_metrics()['accuracy'][0]:.2f}  "
        f"effort {game.body.effort[0]:.2f}  fatigue {game.body.fatigue[0]:.2f}\n"
        f"last trial: {last}\nimagining: {game.classes[game.truth[0]]}"
    )


def draw_trial(game: Any, canvas: paint.Canvas, title: str) -> None:
    """The top of the frame: the classes, with the one last meant and the one decoded."""
    canvas.text((24, 28), title, size=30)
    canvas.text((616, 28), f"trial {game.steps[0]} / {game.max_steps}", paint.DIM, anchor="midright")
    canvas.text((24, 66), "Last trial: meant (outline) and decoded (filled)", paint.DIM, 20)
    width = 600 / len(game.classes)
    for index, name in enumerate(game.classes):
        colour = paint.PANEL
        if index == game.choice[0]:
            colour = paint.GOOD if index == game.meant[0] else paint.BAD
        canvas.box(24 + index * width, 82, width - 8, 64, colour)
        if index == game.meant[0]:
            canvas.box(24 + index * width, 82, width - 8, 64, paint.USER, outline=4)
        canvas.text((20 + (index + 0.5) * width, 114), name, size=26, anchor="center")


def draw_features(game: Any, canvas: paint.Canvas, pattern: Array) -> None:
    meant = game.classes[game.truth[0]]
    canvas.text((24, 178), f"Features now (bars) and natural pattern of '{meant}' (dots)", paint.DIM, 20)
    canvas.box(24, 194, 592, 200, paint.PANEL)
    width = 584 / game.signal.shape[1]
    for index, (value, natural) in enumerate(zip(game.signal[0], pattern, strict=True)):
        canvas.box(28 + (index + 0.15) * width, 294, 0.7 * width, -19 * value.clip(-5, 5), paint.DECODER)
        canvas.circle((28 + (index + 0.5) * width, 294 - 19 * natural.clip(-5, 5)), 3.5, paint.USER)


def draw_meters(game: Any, canvas: paint.Canvas) -> None:
    canvas.meter(24, 426, 184, "accuracy", game.task_metrics()["accuracy"][0], paint.GOOD)
    canvas.meter(228, 426, 184, "effort", game.body.effort[0], paint.USER)
    canvas.meter(432, 426, 184, "fatigue", game.body.fatigue[0], paint.BAD)
