"""From a drive to spike counts: tuning, remapping, the changes of a night, and the Poisson draw."""

import numpy as np

from coadapt._support.arrays import Array, Draws, Rows, clamp, normal
from coadapt.paradigms.spikes.subject import FASTEST, SpikeSubject

BIN = 0.05
"""Seconds in one step."""
MEMORY = 0.01
"""Weight of the newest bin in the decoder's expectation."""


def poisson(rng: np.random.Generator, means: Array) -> Array:
    """Poisson counts as uint8, for float32 means from 0 to 15.

    Large arrays invert the distribution function, which is exact to float32's precision and, for means
    near 1, several times faster than NumPy's sampler: few entries are left after the first terms.
    """
    if means.size <= 128:
        # NumPy's sampler spends longer checking so few means than drawing. This scatters one Poisson total.
        edges = np.add.accumulate(means.ravel(), dtype=float)
        total = float(edges[-1])
        places = edges.searchsorted(rng.random(rng.poisson(total)) * total, "right")
        return np.bincount(places, minlength=means.size).astype(np.uint8).reshape(means.shape)
    if means.size < 2048:
        return rng.poisson(means).astype(np.uint8)
    mean = means.ravel()
    left, term = rng.random(mean.size, dtype=np.float32), np.exp(-mean)
    counts = (left >= term).view(np.uint8)
    for k in (1, 2):
        left -= term
        term *= mean
        if k > 1:
            term /= k
        more = left >= term
        counts += more.view(np.uint8)
    (where,) = more.nonzero()
    left, term, mean = left[where], term[where], mean[where]
    while len(where):
        k += 1
        left -= term
        term *= mean / k
        # Rounding can leave a remainder that no further term would use up.
        (on,) = ((left >= term) & (term > 1e-8)).nonzero()
        where, left, term, mean = where[on], left[on], term[on], mean[on]
        counts[where] += 1
    return counts.reshape(means.shape)


def _remapped(loadings: Array, kind: str, seed: int) -> Array:
    """Whitened loadings after a shuffle of the manifold's axes, or of the units. None keeps its place."""
    if kind == "none":
        return loadings
    axes = np.linalg.qr(loadings[2:].T)[0].T if kind == "within" else np.eye(loadings.shape[1])
    axes = axes[np.random.default_rng(seed).permutation(len(axes))]
    remapped: Array = loadings + loadings @ axes.T @ (np.roll(axes, 1, axis=0) - axes)
    return remapped


class Population:
    """The units of N users, in counts per bin. A drive is (N, 2 + M): an aim, then a point in the manifold."""

    def __init__(self, subject: SpikeSubject, remap: str, remap_seed: int) -> None:
        self.baseline = (BIN * subject.baseline).astype(np.float32)
        self._limits = tuple(np.full((1, len(self.baseline)), count, np.float32) for count in (0, FASTEST * BIN))
        self.spread = np.sqrt(np.maximum(self.baseline, BIN))
        """The standard deviation of a resting count, taken as that of one spike a second or more."""
        self.intuitive = (BIN * np.r_[subject.tuning, subject.manifold]).astype(np.float32)
        """(2 + M, U): the loadings at calibration."""
        white = self.intuitive / self.spread
        self._first = (_remapped(white, remap, remap_seed) * self.spread).astype(np.float32)
        left, sizes, _ = np.linalg.svd(white, full_matrices=False)
        self._root = left * sizes / np.sqrt(len(self.baseline))
        self._variability = np.r_[0, 0, [subject.variability] * len(subject.manifold)].astype(np.float32)

    def start(self, games: int, rng: np.random.Generator, *, drifts: bool, expects: bool) -> None:
        """The first day. Unless the tuning `drifts`, all games share one set of loadings."""
        self._rng, self._games = rng, games
        self.loadings = np.tile(self._first, (games, 1, 1)) if drifts else self._first
        self.alive: Array | None = None
        self._unmeant = Draws(self._draw_unmeant, games * len(self._first))
        self._expected = np.zeros((games * expects, 3, len(self.baseline)), np.float32)

    def _draw_unmeant(self, steps: int) -> Array:
        return self._variability * normal(self._rng, steps, self._games, len(self._first))

    def night(self, rows: Rows, retained: float, loss: float) -> None:
        """Mix the loadings at `rows` with new ones of the same size and geometry, and lose some units."""
        units = len(self.baseline)
        if retained < 1:
            new = self._root @ normal(self._rng, len(rows), self._root.shape[1], units) * self.spread
            self.loadings[rows] = retained * self.loadings[rows] + np.sqrt(1 - retained**2) * new
        if loss:
            if self.alive is None:
                self.alive = np.ones((self._games, units), bool)
            self.alive[rows] &= self._rng.random((len(rows), units)) >= loss

    def rates(self, drive: Array, rows: Rows | None = None) -> Array:
        """Mean counts for the drive of all games or of those at `rows`, with unmeant activity added."""
        drive = drive + (self._unmeant() if rows is None else self._variability * normal(self._rng, *drive.shape))
        if self.loadings.ndim == 2:
            rates = drive.dot(self.loadings)
        else:
            rates = (drive[:, None] @ (self.loadings if rows is None else self.loadings[rows]))[:, 0]
        means: Array = rates + self.baseline
        return means

    def fire(self, rates: Array, rows: Rows | None = None) -> Array:
        """Counts. A lost unit is silent whatever was added to its rate."""
        counts = poisson(self._rng, clamp(rates, *self._limits).astype(np.float32, copy=False))
        if self.alive is not None:
            counts *= self.alive if rows is None else self.alive[rows]
        return counts

    def calibration(self, aims: Array, rng: np.random.Generator) -> Array:
        """Counts for (T, 2) aims of the natural user, before any remapping or drift."""
        drive = self._variability * normal(rng, len(aims), len(self._first))
        drive[:, :2] = aims
        return poisson(rng, (self.baseline + drive @ self.intuitive).clip(0, FASTEST * BIN))

    def forget(self, rows: Rows) -> None:
        """Return the decoder's expectation at `rows` to the calibration."""
        if len(self._expected):
            self._expected[rows] = np.r_[self.intuitive[:2], self.baseline[None]]

    @property
    def expected_level(self) -> Array:
        """(N, U): the counts that the decoder expects at rest."""
        return self._expected[:, 2]

    def expectation(self, counts: Array, velocity: Array, aim: Array) -> Array:
        """Update a running regression of counts on the velocity decoded from them, and evaluate it at `aim`."""
        inputs = np.ones((len(aim), 2, 3), np.float32)
        inputs[:, 0, :2], inputs[:, 1, :2] = velocity, aim
        decoded, meant = (inputs @ self._expected).swapaxes(0, 1)
        self._expected += np.einsum("nk,nu->nku", MEMORY * inputs[:, 0], counts - decoded)
        expected: Array = meant
        return expected
