"""Whether the EEG cursor, with all 32 channels and the Burg decoder, grows in an hour. `waveforms` times it."""

import pickle
import resource
import time

from coadapt.core.match import Match
from coadapt.games.smr_cursor_v0 import SMRCursor
from coadapt.paradigms.smr.options import FPS
from tests.speed import Row


def started(games):
    match = Match(SMRCursor(games), {"user": "natural", "decoder": "burg"})
    match.reset(0)
    return match


def play(match, seconds):
    """Simulated seconds in one second of CPU time. The part `ssvep` takes this as its peer."""
    start = time.process_time()
    for _ in range(seconds * FPS):
        if len(ended := match.step({}).ended()):
            match.restart(ended)
    return seconds * match.game.num_envs / (time.process_time() - start)


def measure():
    match, sizes, peaks = started(1), [], []
    for _ in range(12):
        play(match, 300)
        sizes.append(len(pickle.dumps(match)) / 1e3)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    growth = max(sizes[-1] / sizes[0], peaks[-1] / peaks[0])
    return [
        Row(
            "EEG cursor, memory after an hour", f"{sizes[-1]:,.0f} kB", f"{sizes[0]:,.0f} kB at 5 min", 1 / growth, 0.99
        )
    ]
