"""The first game as text and as a picture."""

from typing import TYPE_CHECKING

import numpy as np

from coadapt.core import canvas as paint
from coadapt.paradigms.motor_imagery.drawing import draw_meters, draw_trial, trial_text

if TYPE_CHECKING:
    from coadapt.paradigms.eeg_imagery.game import EEGImagery


def describe(game: "EEGImagery") -> str:
    return f"{trial_text(game)}  bar {game.bar[0]:.2f}"


def draw(game: "EEGImagery", canvas: paint.Canvas) -> None:
    draw_trial(game, canvas, "EEG imagery")
    canvas.meter(24, 168, 592, "feedback bar: probability of the class meant", float(game.bar[0]), paint.USER)
    channels, usual = game.subject.channels, np.square(game.subject.mixing).sum(axis=(0, 2))
    power = game.covariances[0].diagonal(axis1=1, axis2=2).sum(axis=0)
    decibels = 10 * np.log10((power + 1e-30) / (usual + 1e-30))
    canvas.text(
        (24, 216), f"Power at each electrode, -6 to 6 dB, imagining '{game.classes[game.truth[0]]}'", paint.DIM, 20
    )
    canvas.box(24, 230, 592, 150, paint.PANEL)
    width = 584 / len(channels)
    for index, value in enumerate(decibels.clip(-6, 6)):
        canvas.box(28 + (index + 0.15) * width, 305, max(0.7 * width, 1), -12 * value, paint.DECODER)
        if index % -(-len(channels) // 14) == 0:
            canvas.text((28 + (index + 0.5) * width, 393), channels[index][:5], paint.DIM, 18, "center")
    draw_meters(game, canvas)
