"""Synthetic cohorts: relatives of one subject, from weak to strong."""

import os
from typing import Annotated

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.settings import Positive, Probability, check_arguments
from coadapt.core.registry import DEFAULT
from coadapt.core.subject import Subject
from coadapt.core.subject_catalog import load_subject, subject_classes

STRENGTHS = (0.4, 2.0)
"""The weakest and the strongest signal among relatives, in multiples of their model's."""


def sample_cohort(
    paradigm: str = DEFAULT,
    size: Annotated[int, Field(ge=1, le=10_000)] = 9,
    *,
    strength: tuple[Positive, Positive] = STRENGTHS,
    similarity: Probability = 0.9,
    like: str | os.PathLike[str] | Subject = "typical",
    seed: Annotated[int, Field(ge=0)] = 0,
) -> list[Subject]:
    """`size` subjects of a paradigm whose subject defines `relative`, the weakest first.

    Each has the features, noise and body of the subject `like`. Its signal is that subject's times a
    factor, and the factors run through `strength` in equal ratios. Its patterns are also turned at
    random, so that their cosine with the original ones is `similarity` once the noise is whitened.
    Where noise is Gaussian, turning keeps every Mahalanobis distance: it changes how decoders transfer, not the skill.
    """
    given = {"size": size, "strength": strength, "similarity": similarity, "seed": seed}
    check_arguments(sample_cohort, given, "sample_cohort")
    able = [
        name for name, cls in subject_classes().items() if cls.relative is not Subject.relative and not cls.stored_as
    ]
    if paradigm not in able:
        raise unknown("paradigm for a cohort", paradigm, able)
    if strength[0] > strength[1]:
        raise CoadaptError(f"strength={strength} is not possible: give the weakest and then the strongest.")
    base, rng = load_subject(like, paradigm), np.random.default_rng(seed)

    def turn(covariance: Array) -> Array:
        root = np.linalg.cholesky(covariance).T
        return np.linalg.solve(root, _rotation(len(root), similarity, rng) @ root)

    cohort = []
    for factor in np.geomspace(*strength, size).tolist() if size > 1 else [float(np.sqrt(np.prod(strength)))]:
        source = {
            "description": f"synthetic: {factor:.2f} times as strong as its model",
            "strength": factor,
            "similarity": similarity,
            "seed": seed,
            "model": base.source,
        }
        cohort.append(base.relative(factor, turn).replace(source=source))
    return cohort


def _rotation(size: int, cosine: float, rng: np.random.Generator) -> Array:
    """Turns by one angle in each of size // 2 random orthogonal planes. An odd size leaves one axis still."""
    sine, even = np.sqrt(1 - cosine**2), size - size % 2
    planes = np.eye(size)
    planes[:even, :even] = np.kron(np.eye(size // 2), [[cosine, sine], [-sine, cosine]])
    axes, triangle = np.linalg.qr(rng.standard_normal((size, size)))
    axes = axes * np.sign(np.diag(triangle))  # makes the draw uniform, and alike in every library
    return axes @ planes @ axes.T
