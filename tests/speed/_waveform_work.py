"""The work that `waveforms` times, in names that the first release has too.

As a script, it reads the name of a case from each line of its input, does one more turn of it, and answers with a
line of JSON: the simulated seconds and the CPU seconds.
"""

import json
import sys
import time

import numpy as np
from coadapt.agents.neuromorphic import Day, NeuromorphicDecoder, train
from coadapt.envs.match import Match

import coadapt
from coadapt.games.runner_v0 import Runner
from coadapt.games.smr_cursor_v0 import SMRCursor


def play(game, steps):
    match = Match(game, {"user": "natural", "decoder": game.default_decoder})
    match.reset(0)
    while True:
        for _ in range(steps):
            if len(ended := match.step({}).ended()):
                match.restart(ended)
        yield steps * game.num_envs / game.render_fps


def learn(blocks):
    rng = np.random.default_rng(0)
    decoder = NeuromorphicDecoder(rng.random((64, 3)), 586)
    signal, labels = rng.normal(size=(blocks, 1, 59, 64)), rng.integers(2, size=(blocks, 2, 1))
    while True:
        for block, pair in zip(signal, labels, strict=True):
            train(decoder.heads, [Day(decoder.encode(block), *pair)], "TA4")
        yield blocks * 59 / 586


CASES = {
    "EEG cursor, one game": lambda: play(SMRCursor(1), 330),
    "EEG cursor, 256 games": lambda: play(SMRCursor(256), 30),
    "runner, one game": lambda: play(Runner(1), 500),
    "runner, 256 games": lambda: play(Runner(256), 12),
    "runner, 256 games, mild": lambda: play(Runner(256, dynamics="mild"), 6),
    "runner, 64 games, full": lambda: play(Runner(64, dynamics="full"), 6),
    "neuromorphic decoder, learning block by block": lambda: learn(60),
}

if __name__ == "__main__":
    print(json.dumps(coadapt.__file__), flush=True)
    running = None
    for case in map(str.strip, sys.stdin):
        if case != running:
            running, turns = case, CASES[case]()
        start = time.process_time()
        seconds = next(turns)
        print(json.dumps([seconds, time.process_time() - start]), flush=True)
