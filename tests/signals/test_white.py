import numpy as np
import pytest
from numpy.testing import assert_allclose

from coadapt._support.arrays import normal
from coadapt.signals.compiled import compiled
from coadapt.signals.white import _box_muller, white_noise


@pytest.mark.parametrize("source", [np.random.PCG64, np.random.MT19937])
def test_white_noise_gives_the_plain_draws_and_leaves_the_stream_where_they_do(source):
    ours, plain = (np.random.Generator(source(3)) for _ in range(2))
    for shape in [(3, 64, 40), (5,), (333, 301), (4, 64, 59), (7,), (2049,)]:
        draws = white_noise(ours, *shape)
        assert (draws.shape, draws.dtype) == (shape, np.float32)
        assert_allclose(draws, normal(plain, *shape), atol=5e-6)
        assert ours.random(dtype=np.float32) == plain.random(dtype=np.float32)  # half of a 64-bit word
        assert ours.random() == plain.random()


def test_the_series_hold_at_the_ends_of_their_ranges():
    ends = np.array([0, 1, 2, 2**22, 2**23 - 1, 2**23, 2**23 + 1, 3 * 2**22, 2**24 - 2, 2**24 - 1], np.uint32)
    u, v = (grid.ravel() for grid in np.meshgrid(ends, ends))
    cosines, sines = np.empty((2, len(u)), np.float32)
    (compiled(_box_muller, reorder=True) or _box_muller)(u << 8, v << 8, cosines, sines)
    exact = np.sqrt(-2 * np.log1p(-(u / 2**24))) * np.exp(2j * np.pi * (v / 2**24))
    assert_allclose(cosines + 1j * sines, exact, rtol=1e-6)
