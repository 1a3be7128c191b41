"""The whole decoder, and its file."""

import copy
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.memory import check_memory
from coadapt._support.storage import load_arrays, save_arrays
from coadapt.paradigms.ecog.neuromorphic.heads import ActorCritic, Outputs
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings
from coadapt.paradigms.ecog.neuromorphic.spiking import SpikingLayer
from coadapt.paradigms.ecog.neuromorphic.wavelets import Wavelets

KIND, FORMAT = "neuromorphic decoder", 1

_RATE_SCALE = 8.0  # with it, the features of noise vary about as much with the spiking layer as without


class NeuromorphicDecoder:
    """N independent decoders, one for each seed: wavelets, then `layer` (spiking), then `heads` (actor and critic).

    `positions` is (C, 3) in any unit. Signals are (N, samples, C) in any unit, in whole blocks of `block` samples.
    Everything is causal and keeps its state, so a day may be given at once or block by block.
    """

    def __init__(
        self,
        positions: Array,
        sfreq: float,
        seeds: Iterable[int] = (0,),
        settings: NeuromorphicSettings | None = None,
        channels: Sequence[str] = (),
    ) -> None:
        self.positions, self.sfreq = np.array(positions, float), float(sfreq)
        self.seeds, self.settings = [int(seed) for seed in seeds], settings or NeuromorphicSettings()
        self.channels = list(channels)
        """The electrodes' names, if they have any. They are only kept, for whoever loads the decoder."""
        if self.positions.shape[1:] != (3,) or not len(self.positions) or not np.isfinite(self.positions).all():
            raise CoadaptError("The positions must be finite, with one row of x, y and z for each channel.")
        if not 0 < self.sfreq <= 50_000:
            raise CoadaptError(f"A sampling rate of {sfreq} Hz is not possible: give one of up to 50000 Hz.")
        if not self.seeds or min(self.seeds) < 0:
            raise CoadaptError("Give a seed of 0 or more for each decoder.")
        check_memory("The neuromorphic decoder", len(self.seeds), self.memory())
        self.block = max(1, round(self.settings.block * self.sfreq))
        size, rngs = len(self.positions), [np.random.default_rng(seed) for seed in self.seeds]
        self.wavelets = Wavelets(len(rngs), size, self.sfreq, self.block, self.settings.baseline)
        self.layer = SpikingLayer(self.positions, self.sfreq, rngs, self.settings)
        self.heads = ActorCritic(size, rngs, self.settings)

    def memory(self) -> float:
        """About how many bytes each of the decoders needs at work."""
        size, units = len(self.positions), self.settings.units
        return 48 * ((units + size) ** 2 + size**2 + size * self.sfreq * (self.settings.block + 0.5))

    def encode(self, signal: Array) -> Array:
        """(N, B, C) features of the next B blocks: centred firing rates. STDP runs meanwhile."""
        return self.encode_both(signal)[0]

    def encode_both(self, signal: Array) -> tuple[Array, Array]:
        """The features, and from the same pass those that the control without a spiking layer would give."""
        signal = self._checked(signal)
        features, control = np.empty((2, len(signal), signal.shape[1] // self.block, signal.shape[2]))
        most = self.layer.highest_rate * self.block / self.sfreq
        for at in range(features.shape[1]):
            activation = self.wavelets(signal[:, at * self.block : (at + 1) * self.block].astype(float))
            features[:, at] = control[:, at] = activation.mean(axis=1)
            if self.settings.spiking:
                spikes = self.layer(self.settings.bias + self.settings.gain * activation)
                features[:, at] = _RATE_SCALE * (spikes.sum(axis=1) / most - 0.5)
        return features, control

    def rates(self, features: Array) -> Array:
        """The firing rates, in Hz, that the spiking layer's features stand for."""
        return (features / _RATE_SCALE + 0.5) * self.layer.highest_rate

    def decode(self, signal: Array) -> Outputs:
        """Decode the next blocks without labels: the critic judges the actor's choice, and only STDP learns."""
        features = self.encode(signal)
        actor = self.heads.act(features)
        return Outputs(actor, self.heads.judge(features, actor > 0))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state, down to the spikes that are under way."""
        meta = {key: getattr(self, key) for key in ("sfreq", "seeds", "channels")}
        arrays = {key: getattr(part, name) for key, part, name in self._state()} | {"positions": self.positions}
        save_arrays(path, KIND, FORMAT, meta | {"settings": self.settings.model_dump()}, arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """A decoder that continues exactly as the saved one would have."""
        meta, arrays = load_arrays(path, KIND, FORMAT)
        try:
            settings = NeuromorphicSettings.parse(meta["settings"], "its settings")
            count, size = len(meta["seeds"]), len(arrays["positions"])
            # Building the decoder takes time and memory, so the file must first show that it holds as much.
            for key, side in (("actor.reservoir.recurrent", settings.units), ("layer.bounds", size)):
                if arrays[key].shape != (count, side, side):
                    raise ValueError(f"{key} has the wrong shape")
            decoder = cls(arrays["positions"], meta["sfreq"], meta["seeds"], settings, meta["channels"])
            for key, part, name in decoder._state():
                fresh, stored = getattr(part, name), arrays[key]
                if (stored.shape, stored.dtype) != (fresh.shape, fresh.dtype) or not np.isfinite(stored).all():
                    raise ValueError(f"{key} has the wrong shape or values")
                setattr(part, name, stored)
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise CoadaptError(f"{path} is damaged ({reason}). Save the decoder again.") from error
        return decoder

    def copies(self, count: int) -> Self:
        """`count` copies of a single decoder, as one batch."""
        check_memory("The neuromorphic decoder", count, self.memory())
        many = copy.deepcopy(self)
        many.seeds = self.seeds * count
        for _, part, name in many._state():
            setattr(part, name, getattr(part, name).repeat(count, axis=0))
        return many

    def restore(self, rows: Rows, one: Self) -> None:
        """Give the decoders at `rows` the state of the single decoder `one`."""
        for (_, part, name), (_, source, _) in zip(self._state(), one._state(), strict=True):
            getattr(part, name)[rows] = getattr(source, name)

    def _state(self) -> Iterator[tuple[str, Any, str]]:
        parts: dict[str, Any] = {"wavelets": self.wavelets, "layer": self.layer, "heads": self.heads}
        for role, network in (("actor", self.heads.actor), ("critic", self.heads.critic)):
            parts |= {f"{role}.reservoir": network.reservoir, f"{role}.readout": network.readout}
        return ((f"{prefix}.{name}", part, name) for prefix, part in parts.items() for name in part.STATE)

    def _checked(self, signal: Array) -> Array:
        signal, count, size = np.asarray(signal), len(self.seeds), len(self.positions)
        if signal.ndim != 3 or signal.shape[::2] != (count, size) or not signal.size or signal.shape[1] % self.block:
            raise CoadaptError(
                f"The signal has the shape {signal.shape}: give ({count}, samples, {size}), "
                f"in whole blocks of {self.block} samples."
            )
        if not (float(signal.min()) > -1e100 and float(signal.max()) < 1e100):
            raise CoadaptError("The signal holds NaN, infinity or absurd values. Mend or drop those samples.")
        return signal
