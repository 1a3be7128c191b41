"""SSVEP against the EEG cursor: simulated seconds in one second of CPU time, in batches of 256.

Only the blocks that are drawn count, and not the pauses between trials. The sides take turns.
"""

import time
from statistics import median

from coadapt.core.match import Match
from coadapt.games.ssvep_v0 import SSVEP
from tests.speed import Row, smr

GAMES, STEPS, TURNS = 256, 48, 3
CASES = [("typical", "cca"), ("typical", "dynamic_stopping"), ("exo_s03", "cca")]


def play(match):
    start = time.process_time()
    for _ in range(STEPS):
        if len(ended := match.step({}).ended()):
            match.restart(ended)
    return STEPS * GAMES * match.game.flicker.block_seconds / (time.process_time() - start)


def measure():
    cursor, rows = smr.started(GAMES), []
    for subject, decoder in CASES:
        match = Match(SSVEP(GAMES, subject=subject), {"user": "natural", "decoder": decoder})
        match.reset(0)
        turns = [(play(match), smr.play(cursor, 3)) for _ in range(TURNS)]
        ours, peer = (f"{median(rates):,.0f} s/s" for rates in zip(*turns, strict=True))
        rows.append(
            Row(f"SSVEP, {subject}, {decoder}", ours, f"EEG cursor, {peer}", median(a / b for a, b in turns), 1)
        )
    return rows
