"""The base class of all signal models."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from coadapt._support.arrays import Array, Rows, normal
from coadapt.signals.white import white_noise

MODELS: dict[str, type["SignalModel"]] = {}
"""Every subclass of `SignalModel` by class name, for scenario files."""


@dataclass
class Context:
    """What a model may know besides the signal. N is the number of games and C of channels."""

    rng: np.random.Generator
    """The only source of randomness that a model may use."""
    shape: tuple[int, int]
    """(N, C)."""
    time: Array
    """(N, 1): steps since each game's model was last reset."""
    scale: Array
    """The size of the signal's own variability, in its unit; broadcasts against (N, C)."""
    sfreq: float | None = None
    """Samples per second for waveforms, None for feature vectors."""
    expectation: Array | None = None
    """The signal that the decoder expects for the present intent, if the game supplies one."""

    def normal(self, *shape: int) -> Array:
        """Standard normal float32 draws. Only waveforms take enough of them to repay loading a compiler."""
        return (normal if self.sfreq is None else white_noise)(self.rng, *shape)


class SignalModel(ABC):
    """One stage of a `SignalPipeline`. Subclass it and write `apply`.

    A signal is (N, C) for feature vectors or (N, C, T) for T samples of a waveform. A model with
    state allocates it in `start` and clears rows of it in `reset`, since games end on their own.
    """

    stage: ClassVar[Literal["drift", "noise", "coadaptation"]] = "drift"
    """Co-adaptation acts on the source. A pipeline runs it first, then drift, then noise."""
    at_source: ClassVar[bool] = False
    """Whether a drift model is a change in the person, which spares a waveform's background."""
    lasting: ClassVar[bool] = True
    """Whether the model's state and clock survive the night when drift carries over."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if not cls.__name__.startswith("_"):
            MODELS[cls.__name__] = cls

    def start(self, context: Context) -> None:  # noqa: B027
        """Allocate state for `context.shape`. `reset` follows for all games."""

    def reset(self, rows: Rows, context: Context) -> None:  # noqa: B027
        """Begin afresh in the games at `rows`."""

    @abstractmethod
    def apply(self, signal: Array, context: Context) -> Array:
        """Return this step's changed signal as a new array of the same shape."""


def over_time(values: Array, signal: Array) -> Array:
    """Per-channel `values`, shaped to hold for every sample if `signal` is a waveform."""
    return values if signal.ndim == 2 else values[..., None]
