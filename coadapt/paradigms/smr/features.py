"""The device's front end: small Laplacians, causal filters and Burg band power."""

import functools

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt.paradigms.smr.options import FPS, SFREQ
from coadapt.paradigms.smr.scalp import BROWN, Scalp, mu_taps
from coadapt.signals.burg import BurgBands
from coadapt.signals.filters import StreamingIIR
from coadapt.signals.head import HeadModel

LAPLACIANS = {"C3": ("F3", "T7", "Cz", "P3"), "C4": ("F4", "T8", "Cz", "P4")}
BANDS = ((4.0, 8.0), (8.0, 12.0), (12.0, 30.0))
ALPHA = 1
"""Where alpha stands in `BANDS`."""
ORDER = 16
LIMIT = 10.0
"""Log powers saturate this far from their resting level."""
_FLOOR = np.exp(-LIMIT)
_RATES = 1 / (FPS * np.array([0.5, 30.0]))[:, None, None, None]


@functools.cache
def online_filter() -> Array:
    """Butterworth sections that stop 58 to 62 Hz and pass 2 to 60 Hz."""
    from scipy.signal import butter

    notch = butter(2, [58, 62], "bandstop", fs=SFREQ, output="sos")
    return np.r_[notch, butter(2, [2, 60], "bandpass", fs=SFREQ, output="sos")]


class BandPower:
    """(N, 2, B) log band powers at C3 and C4, over the last `window` seconds.

    They are relative to the power that `resting` amplitudes give. Both sites share that level, so their
    difference is kept.
    """

    def __init__(self, head: HeadModel, scalp: Scalp, resting: Array, window: float) -> None:
        from scipy.signal import freqz

        self.laplacians: Array = np.zeros((2, len(head.channels)))
        for weights, (centre, around) in zip(self.laplacians, LAPLACIANS.items(), strict=True):
            weights[[head.index(name) for name in (centre, *around)]] = 1, -0.25, -0.25, -0.25, -0.25
        self._bands, self._samples = BurgBands(BANDS, SFREQ, ORDER), round(window * SFREQ)
        spectrum = sum(
            np.square(self.laplacians @ gain).sum() / 2 * np.abs(freqz(b, a, self._bands.frequencies, fs=SFREQ)[1]) ** 2
            for gain, b, a in ((scalp.hands * resting, mu_taps(), 1), (scalp.mixing, BROWN[0, :3], BROWN[0, 3:]))
        )
        self.level: Array = spectrum @ self._bands.weights
        """(B,) volts squared."""

    def start(self, games: int) -> None:
        self._filter = StreamingIIR(online_filter(), (games, 2))
        self.window: Array = np.zeros((games, 2, self._samples))
        """(N, 2, T): the filtered Laplacians, in volts."""
        self.means: Array = np.zeros((2, games, 2, len(BANDS)))
        """Running means of `power`, with time constants of 0.5 s and 30 s."""

    def reset(self, rows: Rows) -> None:
        self.means[:, rows] = 0

    def push(self, eeg: Array) -> None:
        """Take in the next (N, C, T) samples."""
        sites = (eeg.transpose(2, 0, 1) @ self.laplacians.T).transpose(1, 2, 0)  # in the scalp's order of memory
        kept, new = self.window[..., eeg.shape[-1] :], self._filter(sites)[..., -self._samples :]
        self.window = np.concatenate([kept, new], axis=-1)
        relative = self._bands(self.window) / self.level
        self.power: Array = np.minimum(np.log(relative + _FLOOR), LIMIT)
        self.means += _RATES * (self.power - self.means)
