"""How much of the P300 a recording loses soon after another target, where its flashes can tell."""

from typing import NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt.recordings.skill import Z95

SECONDS = np.geomspace(0.05, 3.2, 25)
"""The time constants that are tried."""
DEPTHS = np.linspace(0, 1, 101)
MOST_LAGS = 16


class Loss(NamedTuple):
    """A target t seconds after the last one loses the share `depth` exp(-t / `seconds`) of its P300."""

    depth: float
    seconds: float
    error: float
    """The standard error of the depth that this recording gives at that time constant."""
    seconds_interval: tuple[float, float] | None = None
    """Where the time constant was fitted too."""

    @property
    def told(self) -> bool:
        """Whether the depth's 95% interval is narrower than the range from 0 to 1 that is known beforehand."""
        return 2 * Z95 * self.error < 1


def fit_loss(evidence: Array, kept: Array, folds: Array, targets: Array, gaps: Array, lags: int, usual: Loss) -> Loss:
    """The loss in the held-out `evidence` of the flashes at `kept`, or `usual` as far as they cannot tell.

    `targets` and `gaps`, the seconds since the last target, are of all flashes. The fit is of least squares:

        evidence[i] = level[folds[i]] + sum over k from -lags to lags of overlap[k] size[i + k]

    with size = target (1 - depth exp(-gap / seconds)). The neighbours are there because responses overlap: a close
    target changes a flash's evidence even if nothing is lost. Non-targets show by how much.
    """
    levels, lags = np.eye(folds.max() + 1)[folds], min(lags, MOST_LAGS)

    def neighbours(values: Array) -> Array:
        return np.lib.stride_tricks.sliding_window_view(np.pad(values.astype(float), lags), 2 * lags + 1)[kept]

    def design(seconds: float) -> tuple[Array, Array]:
        """It is the first less depth times the second."""
        return np.c_[neighbours(targets), levels], np.c_[neighbours(targets * np.exp(-gaps / seconds)), 0 * levels]

    def misfits(seconds: float) -> Array:
        """The sum of squares that is left at each of `DEPTHS`."""
        (full, lost), depth = design(seconds), DEPTHS[:, None, None]
        gram = full.T @ full - depth * (full.T @ lost + lost.T @ full) + depth**2 * (lost.T @ lost)
        products = evidence @ full - depth[:, 0] * (evidence @ lost)
        weights = np.linalg.solve(gram + 1e-9 * np.eye(full.shape[1]), products[..., None])[..., 0]
        return np.asarray(evidence @ evidence - np.vecdot(products, weights))

    def at(seconds: float) -> Loss:
        depth, (full, lost) = float(DEPTHS[misfits(seconds).argmin()]), design(seconds)
        weights = np.linalg.lstsq(sizes := full - depth * lost, evidence)[0]
        # Only what the other terms cannot mimic tells about the depth. The neighbours' weights are mostly noise.
        slope = lost[:, lags] * weights[lags]
        slope -= sizes @ np.linalg.lstsq(sizes, slope)[0]
        noise = (evidence - sizes @ weights)[targets[kept]].std(ddof=1)
        return Loss(
            depth, seconds, float(noise / np.linalg.norm(slope)) if weights[lags] > 0 and slope.any() else np.inf
        )

    if len(evidence) < 4 * (2 * lags + 1 + levels.shape[1]):
        return usual._replace(error=np.inf)
    profile = np.array([misfits(seconds).min() for seconds in SECONDS])
    plausible = SECONDS[len(evidence) * (profile - profile.min()) <= Z95**2 * profile.min()]
    low, high = float(plausible[0]), float(plausible[-1])
    if SECONDS[0] < low and high < min(SECONDS[-1], 4 * low) and (both := at(float(SECONDS[profile.argmin()]))).told:
        return both._replace(seconds_interval=(low, high))
    loss = at(usual.seconds)
    return loss if loss.told else usual._replace(error=loss.error)
