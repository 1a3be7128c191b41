"""The time-frequency features of Xavier Fidêncio et al. (2025)."""

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.loaded import quiet_mne

MU, BETA = np.arange(6.0, 14.0), np.arange(17.0, 31.0)
"""Hz."""
SHAPE = (15, 32)
"""Frequencies and times of each band's map."""
WINDOW = (0.5, 2.5)
"""Seconds from the cue."""
PASS_BAND = (3.0, 35.0)
"""Hz: a filter that leaves both bands as they are."""


def morlet_features(data: Array, sfreq: float) -> Array:
    """(N, C, 2, 15, 32): the log Morlet power of (N, C, T) trials in the mu and the beta band.

    A wavelet at f Hz has f / 2 cycles, so all are 0.8 s long. Each map is resized by cubic interpolation.
    """
    if data.shape[2] < 0.8 * sfreq + 1:
        raise CoadaptError(f"Trials of {data.shape[2] / sfreq:.2g} s are too short: give a window over 0.8 s.")
    if sfreq <= 2 * BETA[-1]:
        raise CoadaptError(f"{sfreq:g} Hz is too slow for the beta band: give recordings above {2 * BETA[-1]:g} Hz.")
    features = np.empty((*data.shape[:2], 2, *SHAPE), np.float32)
    times = _resizer(data.shape[2], SHAPE[1]).T
    step = max(1, 500_000 // data[0].size)  # the full maps of all trials would take gigabytes
    with quiet_mne() as mne:
        for band, hertz in enumerate((MU, BETA)):
            rows = _resizer(len(hertz), SHAPE[0])
            for start in range(0, len(data), step):
                at = slice(start, start + step)
                power = mne.time_frequency.tfr_array_morlet(data[at], sfreq, hertz, hertz / 2, output="power")
                features[at, :, band] = rows @ (np.log(np.maximum(power, 1e-60)) @ times)
    return features


def _resizer(old: int, new: int) -> Array:
    """(new, old): cubic interpolation between two even grids over the same span."""
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(np.linspace(0, 1, old), np.eye(old))(np.linspace(0, 1, new)))
