"""A person who imagines movements, seen through D features of their EEG."""

from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from coadapt._support.arrays import Array
from coadapt.core.subject import Numbers, Subject, check_covariance

LOG_POWER_RESTING = 2.0
"""An amplitude gain g adds 2 log g, or about 2 (g - 1), to log power: it acts as on a level of 2."""


def class_manifold(patterns: Array, covariance: Array) -> Array:
    """A (min(K, D), D) manifold: the differences between the classes, then the largest variability.

    Each row is one standard deviation of the noise long, and the rows are orthogonal once the noise
    is whitened. Scaling `patterns` does not change the result, as long as they differ at all.
    """
    count, features = patterns.shape
    root = np.linalg.cholesky(covariance)
    _, sizes, contrasts = np.linalg.svd(np.linalg.solve(root, (patterns - patterns.mean(0)).T).T)
    principal = np.linalg.solve(root, np.linalg.eigh(covariance)[1][:, ::-1]).T
    basis = list(contrasts[: np.count_nonzero(sizes > 1e-9 * sizes[0])])
    for direction in principal / np.linalg.norm(principal, axis=1, keepdims=True):
        rest = direction - sum((direction @ row) * row for row in basis)
        if len(basis) < min(count, features) and np.linalg.norm(rest) > 1e-6:
            basis.append(rest / np.linalg.norm(rest))
    manifold = np.array(basis) @ root.T
    # Decompositions leave each sign open, and a stored policy depends on it. The uneven weights break
    # the ties that a symmetric head would give.
    return manifold * np.where(manifold @ np.exp(np.arange(features) / features) < 0, -1, 1)[:, None]


def _typical() -> "MotorImagerySubject":
    """Log mu and beta power at twelve sensorimotor electrodes, for four kinds of imagery."""
    places = np.array([(x, y) for y in (1, 0, -1) for x in (-1.5, -0.5, 0.5, 1.5)])
    sites = ["FC3", "FC1", "FC2", "FC4", "C3", "C1", "C2", "C4", "CP3", "CP1", "CP2", "CP4"]

    def around(x: float, y: float, width: float = 0.9) -> Array:
        return np.exp(-((places - (x, y)) ** 2).sum(1) / (2 * width**2))

    # Hands suppress the rhythm on the opposite side and feet on the midline; the tongue raises it
    # over both hand areas.
    change = np.array([-around(1.5, 0), -around(-1.5, 0), -around(0, 0), 0.5 * (around(1.5, 0) + around(-1.5, 0))])
    patterns = 0.62 * np.kron([1.0, 0.6], change)
    nearness = np.array([around(x, y, width=1.5) for x, y in places])
    covariance = 0.4**2 * (0.6 * np.kron([[1, 0.5], [0.5, 1]], nearness) + 0.4 * np.eye(24))
    return MotorImagerySubject(
        classes=("left", "right", "feet", "tongue"),
        features=tuple(f"{site} {band}" for band in ("mu", "beta") for site in sites),
        patterns=patterns,
        covariance=covariance,
        manifold=class_manifold(patterns, covariance),
        resting=np.full(24, LOG_POWER_RESTING),
        source={"description": "synthetic: four classes, middling skill"},
    )


def _neurosim() -> "MotorImagerySubject":
    """The values of NeuroSim 0.1.0: each class adds 1 to every fourth feature, in noise of s.d. 0.5."""
    patterns = np.tile(np.eye(4), 6)
    return _typical().replace(
        features=tuple(f"feature {i}" for i in range(24)),
        patterns=patterns,
        covariance=0.25 * np.eye(24),
        manifold=0.5 * patterns / np.sqrt(6),
        resting=np.full(24, 0.25),
        source={"description": "synthetic: NeuroSim's class offsets and noise, almost perfectly separable"},
    )


def _convention() -> "MotorImagerySubject":
    """Built so that neither side can succeed alone: weak patterns, and a manifold that no decoder of them reads."""
    typical = _typical()
    root = np.linalg.cholesky(typical.covariance)
    # With the noise whitened, the best decoder's weights are the patterns themselves. Gram-Schmidt on them and then
    # on the features in order leaves directions with no weight, and fixes each one on any linear algebra library.
    contrasts = np.linalg.solve(root, (typical.patterns[1:] - typical.patterns[0]).T)
    basis, triangle = np.linalg.qr(np.hstack([contrasts, np.eye(24)[:, :12]]))
    unread = (basis * np.sign(np.diag(triangle)))[:, len(typical.classes) - 1 :]
    return typical.replace(
        patterns=0.35 * typical.patterns,
        manifold=(root @ unread).T,
        reach=2.0,
        source={"description": "synthetic: built to need both sides, with weak patterns and a manifold beside them"},
    )


class MotorImagerySubject(Subject):
    """K classes of imagery as Gaussian clouds of D features, and M directions of learnable change.

    `reach` is in rows of `manifold`, which are one noise standard deviation long when fitted.
    """

    paradigm: ClassVar[str] = "motor_imagery"
    synthetic: ClassVar = {"typical": _typical, "neurosim": _neurosim, "convention": _convention}

    classes: tuple[str, ...]
    """K names."""
    features: tuple[str, ...]
    """D names."""
    patterns: Numbers
    """(K, D): the mean features of each class in the untrained person."""
    covariance: Numbers
    """(D, D): trial-to-trial variability."""
    manifold: Numbers
    """(M, D): the directions in which the person can learn to push the features."""
    resting: Numbers
    """(D,): the level on which attenuation acts: a gain g moves the features by (g - 1) times this."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count, size = len(self.classes), len(self.features)
        if count < 2 or len(set(self.classes)) < count or size < 1:
            raise ValueError("a subject needs two or more distinct classes, and at least one feature")
        dimensions = max(1, len(np.atleast_2d(self.manifold)))
        self._expect_shapes(
            patterns=(count, size), covariance=(size, size), manifold=(dimensions, size), resting=(size,)
        )
        check_covariance(self.covariance)
        sizes = np.abs([*(self.patterns - self.patterns.mean(0)), *self.manifold, self.resting])
        if (sizes > 1e6 * np.sqrt(np.diag(self.covariance))).any():
            raise ValueError("its arrays reach over a million times the noise: give them all in one unit")
        return self

    def relative(self, factor: float, turn: Callable[[Array], Array]) -> Self:
        own, centre = turn(self.covariance), self.patterns.mean(axis=0)
        return self.replace(patterns=centre + factor * (self.patterns - centre) @ own, manifold=self.manifold @ own)
