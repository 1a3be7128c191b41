"""Leaky integrate-and-fire neurons at the electrodes, joined by synapses under STDP."""

from collections.abc import Sequence

import numpy as np

from coadapt._support.arrays import Array
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings
from coadapt.signals.compiled import Loop, compiled


class SpikingLayer:
    """N networks of NEST's `iaf_psc_delta` and `stdp_synapse`, with one time step for each sample.

    Rest and reset are at 0 and the threshold at 1. Every neuron reaches every other, through a weight that is a
    signed bound, proportional to their distance, times a strength between 0 and 1. When a spike of the target
    reaches the synapse, the strength gains `plasticity * (1 - strength) * trace of the source`; when the source
    fires, it loses `plasticity * strength * trace of the target`. So no weight can leave its bounds or change sign.

    The delay equals the refractory time. Within so many steps no neuron fires twice or hears of another's spike,
    which lets a few matrix products compute them all at once, and exactly.
    """

    STATE = ("bounds", "strengths", "potential", "trace", "spikes", "traces", "inbox")

    def __init__(
        self, positions: Array, sfreq: float, rngs: Sequence[np.random.Generator], settings: NeuromorphicSettings
    ) -> None:
        count, size = len(rngs), len(positions)
        self.delay = max(1, round(settings.delay * sfreq))
        """In steps."""
        self.highest_rate = sfreq / (self.delay + 1)
        distance = np.linalg.norm(positions[:, None] - positions, axis=2)
        reach = settings.coupling * distance / (distance.sum() / size or 1)
        signs = [np.where(rng.random((size, size)) < settings.excitatory, 1, -1) for rng in rngs]
        self.bounds = (reach * np.array(signs)).astype(np.float32)
        self.strengths = np.array([rng.random((size, size)) for rng in rngs], np.float32)
        self.potential, self.trace = np.zeros((2, count, 1, size), np.float32)
        # Over the last `delay` steps: who fired, the traces just before, and what was sent to each neuron.
        self.spikes, self.traces, self.inbox = np.zeros((3, count, self.delay, size), np.float32)

        self._plasticity = settings.plasticity
        self._charge = float(-np.expm1(-1 / (sfreq * settings.membrane)))
        lag = np.subtract.outer(np.arange(self.delay + 1), np.arange(self.delay + 1))
        self._so_far = (lag >= 0).astype(np.float32)
        self._leak = self._so_far * np.exp(-np.abs(lag) / (sfreq * settings.membrane)).astype(np.float32)
        self._fade = self._so_far * np.exp(-np.abs(lag) / (sfreq * settings.stdp_window)).astype(np.float32)

    @property
    def weights(self) -> Array:
        """(N, source, target), in units of the threshold."""
        return self.bounds * self.strengths

    def __call__(self, current: Array) -> Array:
        """(N, T, C) spikes, as 0 or 1. A constant current of 1 would just bring a lone neuron to its threshold."""
        charge = (self._charge * current).astype(np.float32)
        if loop := compiled(_spike_by_spike):
            spikes = self._run(loop, charge)
        else:
            starts = range(0, charge.shape[1], self.delay)
            spikes = np.concatenate([self._advance(charge[:, at : at + self.delay]) for at in starts], axis=1)
        for decaying in (self.trace, self.potential):
            decaying[np.abs(decaying) < 1e-20] = 0  # subnormal numbers are slow
        return spikes

    def _run(self, loop: Loop, charge: Array) -> Array:
        count, steps, size = charge.shape
        history = np.zeros((count, 3, self.delay + steps, size), np.float32)
        history[:, 0, : self.delay], history[:, 1, : self.delay] = self.spikes, self.traces
        history[:, 2, : self.delay] = self.inbox
        constants = self._leak[1:], self._fade[1:], np.float32(self._plasticity)
        for at in range(count):
            state = self.bounds[at], self.strengths[at], self.potential[at, 0], self.trace[at, 0], history[at]
            loop(np.ascontiguousarray(charge[at]), *state, *constants)
        self.spikes, self.traces, self.inbox = history[:, :, steps:].swapaxes(0, 1).copy()
        return history[:, 0, self.delay :]

    def _advance(self, charge: Array) -> Array:
        steps = charge.shape[1]
        awake = self._so_far.T[:steps, : self.delay] @ self.spikes == 0
        inputs = np.concatenate([self.potential, (charge + self.inbox[:, :steps]) * awake], axis=1)
        potential = self._leak[1 : steps + 1, : steps + 1] @ inputs
        fired = np.minimum(self._so_far[:steps, :steps] @ (potential >= 1).astype(np.float32), 1)
        spikes = fired.copy()
        spikes[:, 1:] -= fired[:, :-1]
        self.potential = potential[:, -1:] * (1 - fired[:, -1:])

        traces = self._fade[1 : steps + 1, : steps + 1] @ np.concatenate([self.trace, spikes], axis=1)
        self.trace, traces = traces[:, -1:], traces - spikes

        # A synapse sees at most one spike of each side here, and the target's comes before or after the source's.
        arrivals = self._plasticity * self.spikes[:, :steps]
        late = traces * (fired - spikes)
        self._strengthen(traces - late, arrivals)
        loss = spikes.mT @ (self._plasticity * self.traces[:, :steps])
        loss *= self.strengths
        self.strengths -= loss
        sent = spikes @ np.multiply(self.bounds, self.strengths, out=loss)
        self._strengthen(late, arrivals)

        if steps == self.delay:
            self.spikes, self.traces, self.inbox = spikes, traces, sent
        else:
            pairs = (self.spikes, spikes), (self.traces, traces), (self.inbox, sent)
            self.spikes, self.traces, self.inbox = (np.concatenate([old[:, steps:], new], 1) for old, new in pairs)
        return spikes

    def _strengthen(self, traces: Array, arrivals: Array) -> None:
        gain = traces.mT @ arrivals
        gain *= 1 - self.strengths
        self.strengths += gain


def _spike_by_spike(
    charge: Array,
    bounds: Array,
    strengths: Array,
    potential: Array,
    trace: Array,
    history: Array,
    leak: Array,
    fade: Array,
    plasticity: np.float32,
) -> None:
    """`SpikingLayer._advance` over all of one network's (T, C) `charge`, in place and to be compiled.

    It visits only the synapses that see a spike. `history` holds spikes, traces and inbox for the last `delay` steps,
    and room for T more. Decays stay matrix products, since other rounding would in time move a spike.
    """
    delay, size = len(leak), len(potential)
    spikes, traces, inbox = history[0], history[1], history[2]
    inputs = np.zeros((delay + 1, size), np.float32)
    spiked = np.zeros(size, np.float32)
    for first in range(0, len(charge), delay):
        steps = min(delay, len(charge) - first)
        # Potentials: a neuron takes in nothing for `delay` steps after its spike.
        spiked[:] = 0
        for step in range(delay - 1, -1, -1):
            for cell in range(size):
                spiked[cell] += spikes[first + step, cell]
            if step < steps:
                for cell in range(size):
                    awake = spiked[cell] == 0
                    inputs[step + 1, cell] = (charge[first + step, cell] + inbox[first + step, cell]) * awake
        for cell in range(size):
            inputs[0, cell] = potential[cell]
        rising = leak @ inputs

        # Spikes: each neuron's first crossing. They take the place of the charges, as the inputs of the traces.
        spiked[:] = 0
        for step in range(steps):
            for cell in range(size):
                spike = np.float32((rising[step, cell] >= 1) & (spiked[cell] == 0))
                spikes[delay + first + step, cell] = inputs[step + 1, cell] = spike
                spiked[cell] += spike
        for cell in range(size):
            potential[cell] = 0 if spiked[cell] else rising[steps - 1, cell]
            inputs[0, cell] = trace[cell]
        fading = fade @ inputs

        # Synapses: gains by the targets' spikes that arrive now, then losses by the sources' spikes, which are sent.
        for step in range(steps):
            then, now = first + step, first + step + delay
            for cell in range(size):
                trace[cell] = fading[step, cell]
                traces[now, cell] = fading[step, cell] - spikes[now, cell]
            for target in range(size):
                if spikes[then, target]:
                    for source in range(size):
                        room = np.float32(1) - strengths[source, target]
                        strengths[source, target] += traces[now, source] * plasticity * room
            for source in range(size):
                if spikes[now, source]:
                    for target in range(size):
                        strengths[source, target] -= plasticity * traces[then, target] * strengths[source, target]
                        inbox[now, target] += bounds[source, target] * strengths[source, target]
