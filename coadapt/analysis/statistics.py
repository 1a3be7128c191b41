"""Means with intervals, in the form that all results use."""

from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike


class Estimate(TypedDict):
    """`None` stands where there is no value, because JSON has no NaN."""

    mean: float | None
    ci95: list[float | None]


def estimate(values: ArrayLike) -> Estimate:
    """The mean of independent values with Student's 95% interval. NaNs are left out.

    One value has no spread to go by, so its interval is `[None, None]`.
    """
    from scipy.special import stdtrit

    sample = np.asarray(values, float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return {"mean": float(sample[0]) if len(sample) else None, "ci95": [None, None]}
    mean = float(sample.mean())
    half = float(stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / np.sqrt(len(sample)))
    return {"mean": mean, "ci95": [mean - half, mean + half]}


def ratio(numerators: ArrayLike, denominators: ArrayLike) -> Estimate:
    """The ratio of the means of paired values, with a 95% interval by the delta method."""
    top, bottom = np.asarray(numerators, float), np.asarray(denominators, float)
    both = ~np.isnan(top + bottom)
    top, bottom = top[both], bottom[both]
    if not bottom.sum():
        return estimate([])
    value = top.sum() / bottom.sum()
    return estimate(value + (top - value * bottom) / bottom.mean())


def interquartile_mean(values: ArrayLike, resamples: int = 5000) -> Estimate:
    """The mean of the middle half of the values, with a 95% percentile bootstrap interval."""
    from scipy.stats import trim_mean

    sample = np.asarray(values, float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return estimate(sample)
    draws = np.random.default_rng(0).choice(sample, (resamples, len(sample)))
    low, high = np.percentile(trim_mean(draws, 0.25, axis=1), [2.5, 97.5])
    return {"mean": float(trim_mean(sample, 0.25)), "ci95": [float(low), float(high)]}


def above(value: Estimate, level: float = 0.0) -> bool:
    """Whether the whole 95% interval lies above `level`. Without an interval, nothing is shown to."""
    low = value["ci95"][0]
    return low is not None and low > level


def show(value: Estimate) -> str:
    """For example `0.684 [0.677, 0.691]`."""
    mean, (low, high) = value["mean"], value["ci95"]
    if mean is None:
        return "none"
    digits = 3 if abs(mean) < 10 else 1
    return f"{mean:.{digits}f}" + ("" if low is None else f" [{low:.{digits}f}, {high:.{digits}f}]")
