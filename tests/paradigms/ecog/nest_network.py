"""A `SpikingLayer`, rebuilt in NEST."""

import importlib.util
import os

import numpy as np

INSTALLED = importlib.util.find_spec("nest") is not None
THRESHOLD, CAPACITANCE = 15.0, 250.0
"""mV and pF."""


def build(layer, settings, sfreq, current):
    """The first network of an unused `layer`, driven by (T, C) `current`. Returns `run()`.

    `run()` simulates it and returns `read()`, which gives the (T, C) spikes and the (source, target) weights. NEST
    updates a synapse only when its source fires, so each weight is that of its source's last spike.
    """
    os.environ.setdefault("PYNEST_QUIET", "1")
    import nest

    steps, size = current.shape
    step, stretch = 1.0, sfreq  # NEST's clock has whole tics, so each sample is 1 ms and all times are stretched to fit
    nest.ResetKernel()
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.resolution = step
    membrane, window, delay = settings.membrane * stretch, settings.stdp_window * stretch, layer.delay * step
    rest = {"E_L": 0.0, "V_m": 0.0, "V_reset": 0.0, "V_th": THRESHOLD, "C_m": CAPACITANCE}
    neurons = nest.Create("iaf_psc_delta", size, rest | {"tau_m": membrane, "t_ref": delay, "tau_minus": window})
    times = step * np.arange(1, steps + 1)
    for neuron, column in zip(neurons, current.T * THRESHOLD * CAPACITANCE / membrane, strict=True):
        source = nest.Create("step_current_generator", params={"amplitude_times": times, "amplitude_values": column})
        nest.Connect(source, neuron, syn_spec={"delay": step})
    sources, targets = np.nonzero(layer.bounds[0])
    rule = {"tau_plus": window, "lambda": settings.plasticity, "alpha": 1.0, "mu_plus": 1.0, "mu_minus": 1.0}
    nest.SetDefaults("stdp_synapse", rule | {"delay": delay})
    ids = np.array(neurons.tolist())
    sizes = {"weight": layer.weights[0], "Wmax": layer.bounds[0]}
    sizes = {key: THRESHOLD * value[sources, targets].astype(float) for key, value in sizes.items()}
    nest.Connect(ids[sources], ids[targets], "one_to_one", {"synapse_model": "stdp_synapse", **sizes})
    recorder = nest.Create("spike_recorder")
    nest.Connect(neurons, recorder)

    def run():
        nest.Simulate((steps + 2) * step)  # a generator's first current acts in the third step
        return read

    def read():
        spikes, weights, events = np.zeros((steps, size)), np.zeros((size, size)), recorder.events
        spikes[np.round(np.array(events["times"]) / step).astype(int) - 3, np.array(events["senders"]) - ids[0]] = 1
        found = nest.GetConnections(synapse_model="stdp_synapse").get(["source", "target", "weight"])
        weights[np.array(found["source"]) - ids[0], np.array(found["target"]) - ids[0]] = found["weight"]
        return spikes, weights / THRESHOLD

    return run
