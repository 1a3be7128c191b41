"""Draws the pictures of docs/smr_cursor.md."""

from pathlib import Path

import mne
import numpy as np
from PIL import Image

import coadapt
from coadapt.analysis import plots
from coadapt.games.smr_cursor_v0 import SMRCursor

IMAGES = Path(__file__).parent / "images"
INTENTS = {"rest": (0, 0), "left": (-1, 0), "right": (1, 0), "up": (0, 1)}


def draw_scalp():
    game = SMRCursor(len(INTENTS), subject="classic", task="2d")
    game.reset(0)
    game.steer(list(INTENTS.values()))
    pieces = []
    for _ in range(120 * 30):
        game.advance(None, np.zeros((len(INTENTS), 2)))
        pieces.append(game.eeg)
    info = mne.create_info(list(game.channels), game.sfreq, "eeg").set_montage("biosemi32")
    density, hertz = mne.time_frequency.psd_array_welch(np.concatenate(pieces, axis=-1), game.sfreq, 1, 60, 250)
    alpha = density[..., (hertz >= 8) & (hertz <= 12)].sum(axis=-1)
    drawing = plots.figure(10, 2.9)
    spectrum, *maps = drawing.subplots(1, 4, width_ratios=[1.5, 1, 1, 1])
    for index, (row, channel, label) in enumerate([(0, "C3", "C3, rest"), (3, "C3", "C3, up"), (0, "Oz", "Oz, rest")]):
        spectrum.loglog(hertz, 1e12 * density[row, game.head.index(channel)], color=plots.colour(index), label=label)
    plots.tidy(spectrum, xlabel="Hz", ylabel="µV² / Hz")
    spectrum.legend(frameon=False)
    for axes, name, power in zip(maps, list(INTENTS)[1:], alpha[1:], strict=True):
        change = 100 * (power / alpha[0] - 1)
        image, _ = mne.viz.plot_topomap(change, info, axes=axes, vlim=(-50, 50), contours=0, show=False)
        axes.set_title(name)
    drawing.colorbar(image, ax=maps, shrink=0.7, label="alpha power against rest, %")
    plots.save(drawing, IMAGES / "smr_scalp.png")


def draw_frame():
    env = coadapt.user_view("smr_cursor_v0", task="2d", render_mode="rgb_array")
    env.reset(seed=0)
    for _ in range(330 + 175):
        env.step(np.zeros(4, np.float32))
    Image.fromarray(env.render()).save(IMAGES / "smr_cursor.png")


if __name__ == "__main__":
    mne.set_log_level("error")
    draw_scalp()
    draw_frame()
