"""White noise for waveforms, whose draws are otherwise half of a step's time."""

import math

import numpy as np

from coadapt._support.arrays import MANY, Array, normal
from coadapt.signals.compiled import compiled


def white_noise(rng: np.random.Generator, *shape: int) -> Array:
    """The draws of `normal`, but for rounding, in under half its time where numba is installed."""
    size, source = math.prod(shape), rng.bit_generator
    if size < MANY or not isinstance(source, np.random.PCG64) or not (loop := compiled(_box_muller, reorder=True)):
        return normal(rng, *shape)
    words = _words(source, (size + 1) // 2)
    draws = np.empty(words.shape, np.float32)
    loop(words[0], words[1], draws[0], draws[1])
    return draws.ravel()[:size].reshape(shape)


def _words(source: np.random.PCG64, pairs: int) -> Array:
    """(2, pairs): the 32-bit words behind the next float32 draws. Taken two at a time, they cost half as much."""
    words, state = source.random_raw(pairs).view(np.uint32), source.state
    if state["has_uint32"]:  # an earlier draw left half of its 64 bits, so ours leave half too
        words, state["uinteger"] = np.concatenate([[np.uint32(state["uinteger"])], words[:-1]]), int(words[-1])
        source.state = state
    return words.reshape(2, pairs)


def _box_muller(first: Array, second: Array, cosines: Array, sines: Array) -> None:
    """Write sqrt(-2 log(1 - u)) (cos 2 pi v, sin 2 pi v). The top 24 bits of two words make the uniform u and v.

    The logarithm, sine and cosine are their series, to float32's precision: a compiler can run these on eight numbers
    at once, which it cannot do with library calls.
    """
    one, two, unit = np.float32(1), np.float32(2), np.float32(2.0**-24)
    for at in range(len(first)):
        u, v = unit * np.float32(np.int32(first[at] >> 8)), unit * np.float32(np.int32(second[at] >> 8))
        # With m from 1/2 to 1 and z = (1 - m) / (1 + m), -log(m / 2^n) = n log 2 + 2 (z + z^3/3 + ...).
        m, n = one - u, np.float32(0)
        for bits in (16, 8, 4, 2, 1):
            scaled = m * np.float32(1 << bits)
            m, n = (scaled, n + np.float32(bits)) if scaled <= one else (m, n)
        z, series = (one - m) / (one + m), np.float32(0)
        for k in range(13, 0, -2):
            series = series * z * z + np.float32(1 / k)
        radius = np.sqrt(two * (n * np.float32(np.log(2)) + two * z * series))

        # Half of the angle less pi lies within a quarter turn of 0, where Taylor's series is short.
        half, sinc, cos = np.float32(np.pi) * (v - one / two), one, one
        for k in range(12, 0, -2):
            sinc = one - sinc * half * half * np.float32(1 / (k * (k + 1)))
            cos = one - cos * half * half * np.float32(1 / (k * (k - 1)))
        sin = half * sinc
        cosines[at], sines[at] = radius * (sin * sin - cos * cos), -radius * two * sin * cos
