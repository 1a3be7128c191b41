"""Which arms tie with the best, and how many participants would show a gain."""

import math

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis.statistics import Estimate

MARGIN = 0.005
"""A smaller gap is a tie however sure it is: the simulation is not that true to life."""
POWER, MOST_PARTICIPANTS = 0.8, 10_000


def gaps(scores: Array, arms: int) -> list[Estimate]:
    """How far each row of (A, people) scores lies behind the best row, paired by person.

    Bonferroni's rule widens the intervals for all comparisons with the best among `arms` arms.
    """
    from scipy.special import stdtrit

    behind, people = scores[scores.mean(axis=1).argmax()] - scores, scores.shape[1]
    halves = stdtrit(people - 1, 1 - 0.025 / max(arms - 1, 1)) * behind.std(axis=1, ddof=1) / np.sqrt(people)
    pairs = zip(behind.mean(axis=1).tolist(), halves.tolist(), strict=True)
    return [{"mean": mean, "ci95": [mean - half, mean + half]} for mean, half in pairs]


def tied(gap: Estimate) -> bool:
    return (gap["mean"] or 0) < MARGIN or (gap["ci95"][0] or 0) <= 0


def participants(gain: float, spread: float, groups: int) -> int | None:
    """How many in all give a two-sided t test at 5% its `POWER`, or None if more than `MOST_PARTICIPANTS`.

    With one group, `spread` is the standard deviation of a person's difference. With two, it is that of a score.
    """
    from scipy.special import nctdtr, stdtrit

    if gain <= 0:
        return None
    for each in range(2, MOST_PARTICIPANTS // groups + 1):
        freedom, effect = groups * (each - 1), gain / max(spread, 1e-9) * math.sqrt(each / groups)
        # Below 2.7 no number of people reaches the power, and far above it SciPy's function is slow.
        if effect > 30 or (effect > 2.7 and 1 - nctdtr(freedom, effect, stdtrit(freedom, 0.975)) >= POWER):
            return groups * each
    return None


def crossover_spread(first: Array, second: Array) -> float:
    """The standard deviation of a person's difference between two arms of (people, days), if played on other days.

    Simulated arms share each day's luck, which cancels in their difference. In life it would count twice.
    """
    people, days = first.shape
    if days == 1:  # the day cannot be told from the person, so all that the arms share is taken for the day's
        return math.sqrt(first.var(ddof=1) + second.var(ddof=1))
    one, two = (x - x.mean(axis=0) - x.mean(axis=1, keepdims=True) + x.mean() for x in (first, second))
    shared = max((one * two).sum() / ((people - 1) * (days - 1)), 0)
    return math.sqrt((first - second).mean(axis=1).var(ddof=1) + 2 * shared / days)
