"""CPU time of the spiking layer against NEST, on 64 channels at 586 Hz. `waveforms` times the whole decoder."""

import copy
import time

import numpy as np

from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from tests.paradigms.ecog import nest_network
from tests.speed import Row

SFREQ, BLOCKS = 586, 300
SECONDS = BLOCKS * 59 / SFREQ


def timed(work):
    start = time.process_time()
    result = work()
    return SECONDS / (time.process_time() - start), result


def measure():
    what = "spiking layer, against NEST"
    if not nest_network.INSTALLED:
        return [Row(what, "not measured", "needs nest-simulator", None, None)]
    rng = np.random.default_rng(0)
    decoder, blocks = NeuromorphicDecoder(rng.random((64, 3)), SFREQ), rng.normal(size=(BLOCKS, 1, 59, 64))
    layer, settings = decoder.layer, decoder.settings
    currents = [settings.bias + settings.gain * decoder.wavelets(block) for block in blocks]
    copy.deepcopy(layer)(currents[0])  # the first call loads the compiled loop
    peer, read = timed(nest_network.build(layer, settings, SFREQ, np.concatenate(currents, axis=1)[0]))
    ours, spikes = timed(lambda: [layer(current) for current in currents])
    assert abs(np.sum(spikes) / read()[0].sum() - 1) < 0.01, "the two networks do not do the same work"
    return [Row(what, f"{ours:,.0f} x real time", f"{peer:.0f} x real time", ours / peer, None)]
