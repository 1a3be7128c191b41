"""The runner as a picture: the avatar, the band powers on the electrodes, and some of the ECoG."""

from typing import TYPE_CHECKING

import numpy as np

from coadapt.core import canvas as paint
from coadapt.paradigms.ecog.cortex import STEP

if TYPE_CHECKING:
    from coadapt.paradigms.ecog.game import Runner

STATES = ("idle", "walk")


def draw(game: "Runner", canvas: paint.Canvas) -> None:
    canvas.text((24, 28), "Runner", size=30)
    canvas.text((616, 28), f"{game.steps[0] * STEP:.1f} / {game.options.seconds:g} s", paint.DIM, anchor="midright")
    _avatar(game, canvas)
    places = game.subject.positions[:, :2] - game.subject.positions[:, :2].mean(axis=0)
    places = places * (76, -76) / max(np.abs(places).max(), 1e-9)
    for x, title, powers in zip((24, 228), ("beta", "high gamma"), game.signal[0].reshape(2, -1), strict=True):
        canvas.text((x, 228), f"{title} (blue: less)", paint.DIM, 20)
        canvas.box(x, 242, 184, 164, paint.PANEL)
        for place, power in zip(places, powers, strict=True):
            colour = paint.USER if power > 0 else paint.DECODER
            canvas.circle(np.add(place, (x + 92, 324)), 1.5 + 2 * min(abs(power), 3), colour)
    canvas.text((432, 228), "ECoG, last 0.1 s", paint.DIM, 20)
    canvas.box(432, 242, 184, 164, paint.PANEL)
    for index, wave in enumerate(game.ecog[0, :: max(game.ecog.shape[1] // 6, 1)][:6]):
        canvas.line(np.c_[np.linspace(438, 610, len(wave)), 262 + 25 * index - 6 * wave.clip(-3, 3)], paint.INK, 1)
    canvas.meter(24, 432, 184, "accuracy", game.task_metrics()["accuracy"][0], paint.GOOD)
    canvas.meter(228, 432, 184, "effort", game.body.effort[0], paint.USER)
    canvas.meter(432, 432, 184, "displeasure", game.upset[0], paint.BAD)


def _avatar(game: "Runner", canvas: paint.Canvas) -> None:
    canvas.box(24, 52, 592, 156, paint.PANEL)
    canvas.text((40, 78), f"instruction: {STATES[game.truth[0]]}", size=26)
    canvas.text((40, 106), f"user: {STATES[game.intent[0]] if game.attentive[0] else 'inattentive'}", paint.USER)
    for x in (np.arange(0, 560, 40) - 90 * game.walked[0]) % 560:
        canvas.line([(32 + x, 196), (48 + x, 196)], paint.DIM)
    colour = paint.GOOD if game.avatar[0] == game.truth[0] else paint.BAD
    swing = 5 + game.avatar[0] * (6 + 16 * abs(np.sin(5 * game.walked[0])))
    canvas.circle((320, 84), 13, colour)
    canvas.line([(320, 96), (320, 146)], colour, 5)
    for side in (-1, 1):
        canvas.line([(320, 146), (320 + side * swing / 2 + 4, 169), (320 + side * swing, 192)], colour, 5)
        canvas.line([(320, 106), (320 + side * (swing + 4), 138)], colour, 4)
