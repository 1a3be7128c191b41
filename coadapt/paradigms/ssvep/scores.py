"""The measures of a sitting, from counts of how its trials ended."""

import numpy as np

from coadapt._support.arrays import Array

PAUSE = 1.0
"""The usual seconds between a trial's end and the next one's first sample, in which the gaze shifts."""


class Counts:
    """Of N sittings with so many `targets`."""

    def __init__(self, sittings: int, targets: int, pause: float) -> None:
        self._targets, self._pause = targets, pause
        self._counts = np.zeros((6, sittings))

    def clear(self, rows: Array) -> None:
        self._counts[:, rows] = 0

    def add(self, ended: Array, meant: Array, chosen: Array, seconds: Array) -> None:
        """A trial of so many `seconds` is over in the sittings where `ended`."""
        resting, picked = meant == self._targets, chosen != self._targets
        right, false = picked & (chosen == meant), picked & resting
        self._counts += ended * np.array([~resting, resting, picked, right, false, seconds * (picked | ~resting)])

    @property
    def trials(self) -> Array:
        return np.asarray(self._counts[0] + self._counts[1])

    @property
    def successes(self) -> Array:
        """Right picks, and rests that were left alone."""
        _, rests, _, right, false, _ = self._counts
        return np.asarray(right + rests - false)

    def metrics(self) -> dict[str, Array]:
        """`itr` is Wolpaw's, in bits a minute, with each false selection as a wrong pick.

        A target that is never picked adds its time and no bits. Rest that is left alone takes no time, or a
        decoder could gain by cutting it short.
        """
        from scipy.special import xlogy

        cued, rests, picks, right, false, seconds = self._counts
        count, timed = self._targets, cued + false
        share = np.maximum(right / np.maximum(picks, 1), 1 / count)
        nats = xlogy(share, share * count) + xlogy(1 - share, (1 - share) * count / (count - 1))
        minutes = (seconds + self._pause * timed) / 60
        return {
            "itr": picks * np.maximum(nats, 0) / np.log(2) / np.where(timed > 0, minutes, 1),
            "accuracy": _share(right, cued),
            "false_selections": _share(false, rests),
            "misses": _share(cued - picks + false, cued),
            "seconds_per_trial": _share(seconds, timed),
        }


def _share(part: Array, whole: Array) -> Array:
    return np.asarray(part / np.where(whole > 0, whole, np.nan))
