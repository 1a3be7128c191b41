"""Made-up subjects of every kind, so that the policy is trained on no recording and no one montage."""

import numpy as np

from coadapt._support.arrays import Array
from coadapt.paradigms.eeg_imagery.subject import DAY_DISTANCE, DAY_FORM, DAY_GAIN, EEGImagerySubject, assumed_spectrum

CHANNELS = (3, 4, 6, 8, 10, 12, 16)
"""A trial's cost rises with the square of this, or faster."""


def random_subject(rng: np.random.Generator) -> EEGImagerySubject:
    """Two to four classes that differ in the power of a few sources, from near chance to near perfect."""
    size, classes = int(rng.choice(CHANNELS)), int(rng.choice([2, 2, 3, 4, 4]))

    def around(usual: float, factor: float) -> float:
        return float(usual * factor ** rng.uniform(-1, 1))

    def directions(count: int, sources: int, coupling: float) -> Array:
        """(count, 1, R, R) of length 1, within the first `sources`. `coupling` is the size off the diagonal."""
        drawn = np.zeros((count, 1, size, size))
        drawn[..., :sources, :sources] = rng.standard_normal((count, 1, sources, sources))
        drawn = (drawn + drawn.mT) * (coupling + (1 - coupling) * np.eye(size))
        return np.asarray(drawn / np.linalg.norm(drawn, axis=(2, 3), keepdims=True))

    telling, noise = min(size, int(rng.integers(classes, 2 * classes + 3))), around(0.17, 1.3)
    patterns = directions(classes, telling, rng.uniform(0, 0.5))
    patterns -= patterns.mean(axis=0)
    patterns /= np.sqrt(np.square(patterns).sum() / classes)
    shared = directions(6, size, 0.5) * rng.uniform(0.3, 1, (6, 1, 1, 1)) * noise * np.sqrt(size) * around(1.3, 1.6)
    return EEGImagerySubject(
        classes=tuple("abcd"[:classes]),
        channels=tuple(f"E{number}" for number in range(size)),
        bands=((8, 30),),
        mixing=5 * np.linalg.qr(rng.standard_normal((size, size)))[0][None] * np.geomspace(1, 0.2, size),
        patterns=noise * np.sqrt(classes) * around(1.5, 2) * patterns,
        spread=noise * (1 + np.eye(size) * rng.uniform(0.5, 1))[None],
        factors=np.r_[around(0.15, 1.5) * np.eye(size)[None, None], shared],
        slow_share=around(0.03, 3),
        slow_factors=rng.uniform(0, 0.5, 7),
        slow_trials=around(25, 3),
        manifold=1.5 * noise * np.r_[patterns[:-1], directions(2, telling, 0)],
        day_distance=around(DAY_DISTANCE, 2.5),
        day_gain=around(DAY_GAIN, 3),
        day_form=around(DAY_FORM, 2),
        trials=2 * classes,
        **assumed_spectrum(((8, 30),)),
    )
