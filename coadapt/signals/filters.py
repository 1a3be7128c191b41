"""Causal filters that take a signal in pieces, and give what filtering it in one go would."""

import numpy as np

from coadapt._support.arrays import Array

SHORT = 16
"""Up to this many samples, one matrix product costs far less than a call to SciPy."""


class StreamingIIR:
    """Second-order sections `sos`, run along the last axis of pieces of shape (*shape, T)."""

    def __init__(self, sos: Array, shape: tuple[int, ...]) -> None:
        self._sos = sos
        self._state = np.zeros((*shape, 2 * len(sos)), sos.dtype)
        self._matrices: dict[int, Array] = {}

    def __call__(self, piece: Array) -> Array:
        samples = piece.shape[-1]
        if samples > SHORT:
            filtered, self._state = self._run(piece, self._state)
            return filtered
        joined = np.concatenate([piece, self._state], axis=-1)
        size = joined.shape[-1]
        if samples not in self._matrices:
            units = np.eye(size, dtype=self._sos.dtype)
            self._matrices[samples] = np.hstack(self._run(units[:, :samples], units[:, samples:]))
        joined = (joined.reshape(-1, size) @ self._matrices[samples]).reshape(joined.shape)
        self._state = joined[..., samples:]
        return joined[..., :samples]

    def _run(self, piece: Array, state: Array) -> tuple[Array, Array]:
        """From samples and the state before them, to the output and the state after. It is linear."""
        from scipy.signal import sosfilt

        shape = piece.shape[:-1]
        filtered, state = sosfilt(self._sos, piece, zi=np.moveaxis(state.reshape(*shape, -1, 2), -2, 0))
        return filtered, np.moveaxis(state, 0, -2).reshape(*shape, -1)


class StreamingFIR:
    """Convolves `taps` with the last axis of pieces. `past` is the (..., len(taps) - 1) input before the first."""

    def __init__(self, taps: Array, past: Array) -> None:
        self._taps, self._past = taps, past

    def __call__(self, piece: Array) -> Array:
        from scipy.fft import irfft, next_fast_len, rfft

        joined = np.concatenate([self._past, piece], axis=-1)
        self._past = joined[..., piece.shape[-1] :]
        # What wraps around in a transform this short falls on the past, which is not returned.
        size = next_fast_len(joined.shape[-1], real=True)
        filtered: Array = irfft(rfft(joined, size) * rfft(self._taps, size), size)
        return filtered[..., len(self._taps) - 1 : joined.shape[-1]]
