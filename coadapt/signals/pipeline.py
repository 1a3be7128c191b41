"""Signal models in a chain, and the four presets."""

import copy
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.plugins import is_own
from coadapt._support.settings import construct
from coadapt.signals.coadaptation import CoAdaptation
from coadapt.signals.drift import ElectrodeDrift, Fatigue, FeatureShift
from coadapt.signals.model import MODELS, Context, SignalModel
from coadapt.signals.noise import noise_models

Order = Literal["source", "neurosim"]
_STAGES = {"source": ("coadaptation", "drift", "noise"), "neurosim": ("drift", "noise", "coadaptation")}
AMPLIFIER = 0.01
"""The amplifier's white noise, in `scale`s. Without it, a decoder could turn any attenuated waveform up again."""
_PRESETS: dict[str, Callable[[], list[SignalModel]]] = {
    "none": lambda: [],
    "mild": lambda: [ElectrodeDrift(rate=0.0005, noise=0.005)],
    "moderate": lambda: [ElectrodeDrift(), Fatigue(), *noise_models()],
    "full": lambda: [ElectrodeDrift(), Fatigue(), FeatureShift(), *noise_models(), CoAdaptation()],
}
PRESETS = tuple(_PRESETS)


class SignalPipeline:
    """Applies co-adaptation, then drift models, then noise to a batch of signals, one step at a time.

    Pass it to a game as `dynamics`; the game works on its own copy. To use it alone, call `start`
    and then `apply` once a step.

    `order="neurosim"` is that of Dhia (2026): every model acts on the whole signal, and co-adaptation comes last.
    That carries the intent past dead electrodes, so use it only to compare with NeuroSim.
    """

    order: Order = "source"

    def __init__(self, models: Iterable[SignalModel] = (), order: Order = "source") -> None:
        if order not in _STAGES:
            raise unknown("order", order, _STAGES)
        self.order, models = order, list(models)
        for model in models:
            if not isinstance(model, SignalModel):
                raise CoadaptError(f"A SignalPipeline holds SignalModel objects, and {model!r} is not one.")
        self.models = sorted(models, key=lambda model: _STAGES[order].index(model.stage))
        self.needs_expectation = any(model.stage == "coadaptation" for model in models)
        self._contexts: list[Context] = []

    @property
    def needs_background(self) -> bool:
        """Whether a game with waveforms should tell `apply` which part of them is background."""
        return self.order == "source" and any(model.at_source for model in self.models)

    @classmethod
    def preset(cls, name: str) -> "SignalPipeline":
        """One of `PRESETS`."""
        if name not in _PRESETS:
            raise unknown("dynamics", name, _PRESETS)
        return cls(_PRESETS[name]())

    def start(
        self,
        num_envs: int,
        channels: int,
        seed: int | np.random.Generator | None = None,
        *,
        scale: ArrayLike | None = None,
        sfreq: float | None = None,
    ) -> None:
        """Set the pipeline up for `num_envs` signals and put its clocks to zero.

        `scale` (one value, or one a channel) is the unit of noise and shifts; without it, the root
        mean square of each signal as it arrives is used. Give `sfreq` for waveforms.
        """
        rng = np.random.default_rng(seed)
        self._shape = (num_envs, channels)
        self._ndim = 2 if sfreq is None else 3
        self._measure_scale = scale is None
        unit = np.asarray(1 if scale is None else scale, np.float32).reshape(1, -1)
        if unit.size not in (1, channels) or not (np.isfinite(unit) & (unit >= 0)).all():
            raise CoadaptError(f"scale must be one finite value of 0 or more, or {channels} such values.")
        if sfreq is not None and not 0 < sfreq < np.inf:
            raise CoadaptError(f"sfreq={sfreq} is not possible: give the samples per second, above 0.")
        unit = unit * np.ones((1, channels), np.float32)
        # Indexed by SignalModel.lasting: the clock of one sitting, and the clock that runs across days.
        self._contexts = [Context(rng, self._shape, np.zeros((num_envs, 1), np.float32), unit, sfreq) for _ in range(2)]
        self._used = [self._contexts[lasting] for lasting in {model.lasting for model in self.models}]
        self._chain = [(m, _applier(m), self._contexts[m.lasting]) for m in self.models]
        sensors = any(model.stage == "drift" and not model.at_source for model in self.models)
        self._amplifier = AMPLIFIER if sensors and sfreq is not None and self.order == "source" else 0.0
        self._before = self._drifted = np.zeros(self._shape, np.float32)
        for model in self.models:
            model.start(self._contexts[model.lasting])
        self.reset(np.arange(num_envs))

    def reset(self, rows: Rows, *, keep_drift: bool = False) -> None:
        """Begin a new sitting in the games at `rows`. With `keep_drift` it is the next day."""
        for context in self._contexts[: 1 if keep_drift else 2]:
            context.time[rows] = 0
        for model in self.models:
            if not (keep_drift and model.lasting):
                model.reset(rows, self._contexts[model.lasting])

    def apply(self, signal: Array, expectation: Array | None = None, background: Array | None = None) -> Array:
        """Advance one step. The arrays are (N, C), or (N, C, T) for waveforms.

        `background` is the part of `signal` that does not come from the source, and that fatigue therefore spares.
        """
        if not self._contexts:
            raise CoadaptError("Call start(num_envs, channels) on a SignalPipeline before apply().")
        if signal.ndim != self._ndim or signal.shape[:2] != self._shape:
            raise CoadaptError(
                f"The pipeline was started for {self._ndim}-D signals that begin {self._shape}, and got "
                f"{signal.shape}. Waveforms need sfreq= in start()."
            )
        for context in self._used:
            context.expectation = expectation
            if self._measure_scale:
                context.scale = _rms(signal)[:, None]
        self._before = self._drifted = signal
        chain = self._chain
        if background is not None:  # the source's models go first, while the background is still what it was
            chain = sorted(chain, key=lambda link: not (link[0].at_source or link[0].stage == "coadaptation"))
        for model, apply, context in chain:
            if model.at_source and background is not None:
                signal = background + apply(signal - background, context)
            else:
                signal = apply(signal, context)
            if model.stage == "drift":
                self._drifted = signal
            elif model.stage == "coadaptation" and self.order == "source":
                self._before = self._drifted = signal
        if self._amplifier:
            context = self._used[0]
            signal = signal + self._amplifier * context.scale[..., None] * context.normal(*signal.shape)
        for context in self._used:
            context.time += 1
        return signal

    def displacement(self) -> Array:
        """(N,): how far the drift models moved the latest signal, as a root mean square in `scale`s."""
        if not self._used:
            return np.zeros(self._shape[0], np.float32)
        moved = np.moveaxis(self._drifted - self._before, 1, -1)
        scale = np.maximum(self._used[0].scale, 1e-30)
        return _rms(moved / (scale if moved.ndim == 2 else scale[:, None]))


def _applier(model: SignalModel) -> Callable[[Array, Context], Array]:
    return functools.partial(_apply_checked, model) if is_own(type(model)) else model.apply


def _apply_checked(model: SignalModel, signal: Array, context: Context) -> Array:
    """A user's own model gets a copy to work on, and a NaN from it stops here, where its name is known."""
    result = np.asarray(model.apply(signal.copy(), context))
    if result.shape != signal.shape or not np.isfinite(result).all():
        raise CoadaptError(f"{type(model).__name__}.apply must return finite values of shape {signal.shape}.")
    return result


def _rms(signal: Array) -> Array:
    return np.sqrt(np.square(signal).reshape(len(signal), -1).mean(axis=1))


def as_pipeline(dynamics: Any) -> SignalPipeline:
    """A pipeline of one's own from a preset's name, a pipeline, or a list of models.

    In the list, a model may be a table as in scenario files: `{"model": "Fatigue", "depth": 0.5}`.
    """
    if isinstance(dynamics, str):
        return SignalPipeline.preset(dynamics)
    if isinstance(dynamics, SignalPipeline):
        return copy.deepcopy(dynamics)
    if not isinstance(dynamics, list | tuple):
        raise CoadaptError(
            f"dynamics={dynamics!r} is not possible: give a preset ({', '.join(PRESETS)}), a SignalPipeline "
            "or a list of signal models."
        )
    return SignalPipeline(_model(item) if isinstance(item, Mapping) else copy.deepcopy(item) for item in dynamics)


def _model(table: Mapping[str, Any]) -> SignalModel:
    settings = dict(table)
    name = str(settings.pop("model", ""))
    if name not in MODELS:
        raise unknown("signal model", name, MODELS)
    return construct(MODELS[name], settings, name)
