"""CPU time of the neuromorphic decoder on 64 channels at 586 Hz, and of its spiking layer against NEST."""

import time

import numpy as np

from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.protocols import Day, train
from tests.paradigms.ecog import nest_network
from tests.speed import Row

SFREQ, BLOCKS = 586, 300
SECONDS = BLOCKS * 59 / SFREQ


def timed(work):
    start = time.process_time()
    result = work()
    return SECONDS / (time.process_time() - start), result


def measure():
    rng = np.random.default_rng(0)
    positions, blocks = rng.random((64, 3)), rng.normal(size=(BLOCKS, 1, 59, 64))
    labels = rng.integers(2, size=(BLOCKS, 2, 1))
    decoder, fresh = (NeuromorphicDecoder(positions, SFREQ) for _ in range(2))

    def learn():
        for block, pair in zip(blocks, labels, strict=True):
            train(decoder.heads, [Day(decoder.encode(block), *pair)], "TA4")

    whole, _ = timed(learn)
    currents = [fresh.settings.bias + fresh.settings.gain * fresh.wavelets(block) for block in blocks]
    peer, read = timed(nest_network.build(fresh.layer, fresh.settings, SFREQ, np.concatenate(currents, axis=1)[0]))
    ours, spikes = timed(lambda: [fresh.layer(current) for current in currents])
    assert abs(np.sum(spikes) / read()[0].sum() - 1) < 0.01, "the two networks do not do the same work"
    return [
        Row("neuromorphic decoder, learning block by block", f"{whole:.0f} x real time", "real time", whole, 20),
        Row("its spiking layer, against NEST", f"{ours:.0f} x real time", f"{peer:.0f} x real time", ours / peer, None),
    ]
