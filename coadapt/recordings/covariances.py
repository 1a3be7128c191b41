"""The covariance of each trial in one band or several, from recordings or from files that hold covariances."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.epochs import Span, Trials
from coadapt.recordings.files import open_recordings
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.trials import cut_recordings

ASSUMED_RATE = 128.0


class Spectrum(NamedTuple):
    frequencies: Array
    spectrum: Array
    """(B, frequencies): the mean over trials and channels, each channel counting alike."""


@dataclasses.dataclass(frozen=True)
class Covariances:
    matrices: Array
    """(N, B, C, C), in squared microvolts."""
    trials: Trials
    """Their labels, files and channels. Its `data` has no samples."""
    bands: tuple[Span, ...]
    sampling_rate: float
    spectrum: Spectrum | None = None
    epochs: Array | None = None
    """(N, B, C, T), in microvolts, if there are waveforms and they were asked for."""


def read_covariances(
    recordings: Any,
    events: Mapping[Any, str] | None = None,
    *,
    band: Span | Sequence[Span],
    window: Span,
    arrays: Mapping[str, Any] | None = None,
    keep_epochs: bool = False,
) -> Covariances:
    """As `read_trials`, with one `band` or several. For files of covariances, band and window only describe them."""
    bands = tuple((float(low), float(high)) for low, high in np.reshape(band, (-1, 2)))
    if any(first[1] > second[0] for first, second in itertools.pairwise(sorted(bands))):
        raise CoadaptError("The bands overlap, which would count some of the signal twice. Give bands that do not.")
    form = ArrayFormat.parse(arrays or {}, "recordings")
    opened = open_recordings(recordings, form)
    if stored := [recording.name for recording in opened if recording.covariances]:
        if len(stored) < len(opened) or len(bands) > 1 or form.resample:
            raise CoadaptError(
                f"{stored[0]} holds covariances, which cannot be filtered or resampled. "
                "Give only such files, and at most one --band."
            )
        if not (0 <= bands[0][0] < bands[0][1] and window[0] < window[1]):
            raise CoadaptError("The band and the window each need a low and then a high end.")
        trials = cut_recordings(opened, form, events, None, (0, 1))
        described = dataclasses.replace(trials, data=trials.data[..., :0].copy(), band=bands[0], window=window)
        return Covariances(
            _products(trials)[:, None], described, bands, form.sfreq or max(ASSUMED_RATE, 4 * bands[0][1])
        )

    matrices, spectra, epochs, labels = [], [], [], []
    for each in bands:
        trials = cut_recordings(opened, form, events, each, window)
        labels.append(trials.labels)
        if not np.array_equal(labels[0], labels[-1]):
            raise CoadaptError(f"Some trials are flat from {each[0]:g} to {each[1]:g} Hz. Leave that band out.")
        matrices.append(_products(trials))
        frequencies, power = _spectrum(trials, 1.5 * max(high for _, high in bands))
        spectra.append(power)
        if keep_epochs:
            epochs.append(1e6 * trials.data)
        trials = dataclasses.replace(trials, data=trials.data[..., :0].copy(), band=(min(bands)[0], max(bands)[1]))
    spectrum, waves = Spectrum(frequencies, np.array(spectra)), np.stack(epochs, axis=1) if epochs else None
    return Covariances(np.stack(matrices, axis=1), trials, bands, trials.sfreq, spectrum, waves)


def _products(trials: Trials) -> Array:
    return np.asarray(trials.data @ trials.data.mT * (1e12 / trials.data.shape[2]))


def _spectrum(trials: Trials, highest: float) -> tuple[Array, Array]:
    """From up to 100 trials, spread through the recording."""
    from scipy.signal import welch

    some = trials.data[:: -(-len(trials.data) // 100)]
    hertz, density = welch(some, trials.sfreq, nperseg=min(some.shape[2], round(2 * trials.sfreq)))
    density = density.mean(axis=0)[:, hertz <= highest]
    return hertz[hertz <= highest], (density / np.maximum(density.sum(axis=1, keepdims=True), 1e-300)).mean(axis=0)
