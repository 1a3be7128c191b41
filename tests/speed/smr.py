"""The EEG cursor with all 32 channels and the Burg decoder: simulated seconds in one second of CPU time."""

import pickle
import resource
import time
from statistics import median

from coadapt.core.match import Match
from coadapt.games.smr_cursor_v0 import SMRCursor
from coadapt.paradigms.smr.options import FPS
from tests.speed import Row


def started(games):
    match = Match(SMRCursor(games), {"user": "natural", "decoder": "burg"})
    match.reset(0)
    return match


def play(match, seconds):
    start = time.process_time()
    for _ in range(seconds * FPS):
        if len(ended := match.step({}).ended()):
            match.restart(ended)
    return seconds * match.game.num_envs / (time.process_time() - start)


def measure():
    batch, one = started(256), started(1)
    many = median(play(batch, 11) for _ in range(3))
    del batch
    rates, sizes, peaks = [], [], []
    for _ in range(12):
        rates.append(play(one, 300))
        sizes.append(len(pickle.dumps(one)) / 1e3)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    single, growth = median(rates), max(sizes[-1] / sizes[0], peaks[-1] / peaks[0])
    return [
        Row("EEG cursor, one game", f"{single:,.0f} s/s", "real time", single, 50),
        Row("EEG cursor, 256 games", f"{many:,.0f} s/s", "real time", many, 500),
        Row(
            "EEG cursor, memory after an hour", f"{sizes[-1]:,.0f} kB", f"{sizes[0]:,.0f} kB at 5 min", 1 / growth, 0.99
        ),
    ]
