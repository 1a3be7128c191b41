"""A person who imagines movements, seen through the covariance of their own electrodes."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from coadapt._support.arrays import Array
from coadapt._support.settings import Positive, Probability
from coadapt.core.subject import Numbers, Subject

Size = Annotated[float, Field(ge=0, le=100)]
DAY_DISTANCE, DAY_GAIN, DAY_FORM = 0.6, 0.15, 0.12
"""How days differ for people in general: the medians over eight people of BCI Competition IV 2a and 2b (Tangermann
et al. 2012; Leeb et al. 2007), as `coadapt study sim_to_real` lists them."""


def assumed_spectrum(bands: tuple[tuple[float, float], ...]) -> dict[str, Any]:
    """For recordings without waveforms: 1/f within each band, with a mu peak at 11 Hz."""
    hertz = np.linspace(0, max(high for _, high in bands), 200)
    shape = (1 + 4 * np.exp(-np.square((hertz - 11) / 1.5) / 2)) / np.maximum(hertz, 1)
    return {
        "frequencies": hertz,
        "spectrum": np.array([shape * (low <= hertz) * (hertz <= high) for low, high in bands]),
    }


def _typical() -> "EEGImagerySubject":
    """Nine electrodes over the motor cortex, a source under each. A hand's imagery weakens the opposite side's."""
    channels = tuple(row + column for row in ("FC", "C", "CP") for column in "3z4")
    places = np.array([(x, y) for y in (0.6, 0, -0.6) for x in (-1, 0, 1)])
    sources = places[[3, 5, 4, 0, 2, 6, 8, 1, 7]]
    mixing = 5 * np.exp(-np.linalg.norm(places[:, None] - sources, axis=2) / 0.9)
    contrast, both = np.diag([1.0, -1, *[0] * 7]), np.diag([1.0, 1, *[0] * 7])
    return EEGImagerySubject(
        classes=("left", "right"),
        channels=channels,
        bands=((8, 30),),
        mixing=mixing[None],
        patterns=0.16 * np.array([[contrast], [-contrast]]),
        spread=np.full((1, 9, 9), 0.17) + np.diag([0.16, 0.16, *[0.08] * 7]),
        factors=np.array([[0.15 * np.eye(9)], [0.2 * both]]),
        slow_factors=np.array([0.3, 0.1]),
        manifold=0.23 * np.array([[contrast], [both], [np.diag(np.sqrt(2) * np.eye(9)[2])]]),
        **assumed_spectrum(((8, 30),)),
        source={"description": "synthetic: left and right hand at nine electrodes, middling skill"},
    )


class EEGImagerySubject(Subject):
    """K classes of imagery as covariances of C electrodes in B bands, from R sources.

        covariance = mixing day exp(pattern + variability) day' mixing'

    All but `mixing` are symmetric matrices in the tangent space at the person's mean, whose diagonal holds changes
    of log power. The sources that tell most about the class come first.
    """

    paradigm: ClassVar[str] = "eeg_imagery"
    synthetic: ClassVar = {"typical": _typical}

    classes: tuple[str, ...]
    channels: tuple[str, ...]
    bands: tuple[tuple[float, float], ...]
    """In Hz."""
    mixing: Numbers
    """(B, C, R), in microvolts."""
    patterns: Numbers
    """(K, B, R, R): the mean of each class in the untrained person."""
    spread: Numbers
    """(B, R, R): the standard deviation of the variability that is each entry's own."""
    factors: Numbers
    """(F, B, R, R): the variability that entries share. Each has a standard normal weight in each trial."""
    slow_share: Probability = 0.03
    """The share of the entries' own variance that changes slowly within a sitting."""
    slow_factors: Numbers
    """(F,): that share of each factor's."""
    slow_trials: float = Field(default=15.0, ge=1, le=1e6)
    """The time constant of the slow change."""
    manifold: Numbers
    """(M, B, R, R): the directions in which the person can learn. Fitted ones are one standard deviation long."""
    day_distance: Size = DAY_DISTANCE
    """How far the means of two days lie apart, over how far a trial lies from its class's mean. Gain is left out."""
    day_gain: Size = DAY_GAIN
    """The standard deviation of the difference between two days in log power, on all electrodes alike."""
    day_form: Size = DAY_FORM
    """The same for the logarithm of the patterns' size."""
    trials: int = Field(default=120, ge=4, le=1_000_000)
    """In the recording, and so in a decoder's calibration."""
    sampling_rate: Positive = 128.0
    seconds: float = Field(default=2.0, gt=0, le=600)
    """The length of an epoch."""
    frequencies: Numbers
    spectrum: Numbers
    """(B, frequencies): relative power, which all sources share. Only epochs use it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = len(self.classes)
        if count < 2 or len(set(self.classes)) < count or self.mixing.ndim != 3 or not self.mixing.size:
            raise ValueError("a subject needs two or more distinct classes, and a (bands, channels, sources) mixing")
        bands, size = len(self.bands), self.mixing.shape[2]
        shape = bands, size, size
        self._expect_shapes(
            mixing=(bands, len(self.channels), size),
            patterns=(count, *shape),
            spread=shape,
            factors=(self.slow_factors.size, *shape),
            slow_factors=(self.slow_factors.size,),
            manifold=(max(1, len(np.atleast_1d(self.manifold))), *shape),
            frequencies=(max(self.frequencies.size, 1),),
            spectrum=(bands, self.frequencies.size),
        )
        for name in ("patterns", "spread", "factors", "manifold"):
            values = getattr(self, name)
            if not np.allclose(values, values.mT) or np.abs(values).max(initial=0) > 100:
                raise ValueError(f"'{name}' should hold symmetric matrices of log powers, up to 100")
        if self.spread.min() <= 0 or ((self.slow_factors < 0) | (self.slow_factors > 1)).any():
            raise ValueError("'spread' should be above 0, and 'slow_factors' from 0 to 1")
        if (np.linalg.matrix_rank(self.mixing) < size).any() or np.abs(self.mixing).max() > 1e15:
            raise ValueError("'mixing' should have independent columns, in microvolts")
        if self.spectrum.min() < 0 or not self.spectrum.any(axis=1).all():
            raise ValueError("'spectrum' should hold powers, and some in each band")
        if not 2 <= self.sampling_rate * self.seconds <= 1e5 or self.trials < 2 * count:
            raise ValueError("an epoch needs 2 to 100,000 samples, and a calibration two trials of each class")
        return self

    def relative(self, factor: float, turn: Callable[[Array], Array]) -> Self:
        """The sources lie elsewhere under the electrodes."""
        return self.replace(patterns=factor * self.patterns, mixing=self.mixing @ turn(np.eye(self.mixing.shape[2])))
