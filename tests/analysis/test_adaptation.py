import numpy as np
import pytest
from scipy import stats

from coadapt.analysis.adaptation import Channel, Moments, change
from coadapt.analysis.statistics import estimate


def channel(intent, signal, output=None):
    moments = Moments()
    for rows in np.array_split(np.arange(len(intent)), 3):
        moments.add(intent[rows], signal[rows], (intent if output is None else output)[rows])
    return Channel(moments)


def two_classes(pattern, trials=20_000, seed=0):
    """Means at plus and minus `pattern` in white noise, seen through one mixing and far from 0."""
    labels = np.arange(trials) % 2
    white = np.outer(2 * labels - 1, pattern) + np.random.default_rng(seed).standard_normal((trials, len(pattern)))
    return channel(np.eye(2)[labels], 1000 + white @ np.random.default_rng(99).standard_normal((len(pattern),) * 2))


@pytest.mark.parametrize("length", [0.3, 2])
def test_separability_is_half_of_d_prime(length):
    assert two_classes([length, 0, 0]).separability() == pytest.approx(length, abs=0.03)


def test_few_samples_do_not_inflate_separability():
    squares = [two_classes([1] + [0] * 19, 60, seed).separability() ** 2 for seed in range(100)]
    assert np.mean(squares) == pytest.approx(1, abs=0.15)  # the plain estimate gives 2.2
    assert np.isnan(two_classes([1] + [0] * 19, 15).separability())
    assert np.isnan(channel(np.ones((99, 2)), np.random.default_rng(0).random((99, 2))).separability())


@pytest.mark.parametrize("degrees", [0, 30, 90, 180])
def test_turn_is_the_angle_in_whitened_space_whatever_the_length(degrees):
    turned = two_classes([3 * np.cos(np.radians(degrees)), 3 * np.sin(np.radians(degrees)), 0], seed=1)
    assert turned.turn(two_classes([1, 0, 0])) == pytest.approx(degrees, abs=1.5)


@pytest.mark.parametrize("degrees", [0, 60, 90, 180])
def test_alignment_is_the_cosine_of_the_angle_in_whitened_space(degrees):
    rng = np.random.default_rng(0)
    intent = rng.standard_normal((50_000, 1))
    white = intent * [1, 0, 0] + rng.standard_normal((50_000, 3))
    angle = np.radians(degrees)
    output = white @ np.array([[np.cos(angle)], [np.sin(angle)], [0]])
    mixing = rng.standard_normal((3, 3))
    assert channel(intent, white @ mixing, output).alignment() == pytest.approx(np.cos(angle), abs=0.02)


def test_the_encoder_of_classes_is_their_centred_means():
    means = np.array([[1.0, 0], [0, 2], [-1, 1]])
    labels = np.tile([0, 1, 2], 10)
    np.testing.assert_allclose(channel(np.eye(3)[labels], means[labels]).encoder, means - means.mean(0), atol=1e-9)


def test_change_is_a_distance_or_a_share():
    assert change(np.zeros((5, 2)), np.tile([3.0, 4.0], (5, 1))) == 5
    assert change(np.array([0, 1, 2, 3]), np.array([0, 1, 2, 0])) == 0.25


def test_intervals_agree_with_scipy_and_skip_missing_values():
    values = [0.2, 0.5, 0.4, 0.9]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert estimate([*values, np.nan])["ci95"] == pytest.approx(list(expected))
    assert estimate([np.nan]) == {"mean": None, "ci95": [None, None]}
