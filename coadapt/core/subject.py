"""What all subjects share: a body with limits, and a file format."""

import os
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.plugins import is_own
from coadapt._support.settings import Probability, Settings
from coadapt._support.storage import save_arrays

FORMAT = 1
LONGEST_AXIS = 4096
"""The most classes, features, units, channels or samples in a subject. Games build square matrices of them."""
OWN_SUBJECTS: dict[str, type["Subject"]] = {}
"""The subclasses of `Subject` from outside the package, by what files call them."""


def _finite_array(value: Any) -> Array:
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError("it should hold numbers") from None
    if not np.isfinite(array).all():
        raise ValueError("it should hold finite numbers")
    array.flags.writeable = False
    return array


Numbers = Annotated[np.ndarray, BeforeValidator(_finite_array)]


class Subject(Settings):
    """A simulated person. Each paradigm adds the arrays that describe its signal.

    No calibration recording can tell the four body parameters. They are assumptions, to be varied.
    """

    paradigm: ClassVar[str]
    stored_as: ClassVar[str | None] = None
    """What files call a subclass that has more fields than its paradigm's own class."""
    synthetic: ClassVar[Mapping[str, Callable[[], Any]]] = {}
    """Makers of the paradigm's built-in subjects that are fitted to no recording."""

    reach: float = Field(default=1.0, ge=0, le=1000)
    """How far the person can learn to modulate, in the unit that the paradigm states."""
    fatigue_rate: Probability = 0.01
    """Share of the remaining strength that one step at full effort uses up."""
    recovery_rate: Probability = 0.01
    """Share of the fatigue that passes at each step."""
    fatigue_depth: Probability = 0.3
    """Share of the intent's signal that is lost at complete exhaustion."""
    drift: tuple[dict[str, Any], ...] = ()
    """Tables of signal models, fitted to several days. A game applies them with `dynamics="fitted"`."""
    source: dict[str, Any] = Field(default_factory=dict)
    """Where the subject came from: recordings, method, credit. It holds JSON values only."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if is_own(cls) and (name := vars(cls).get("stored_as") or vars(cls).get("paradigm")):
            OWN_SUBJECTS[name] = cls

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(np.array_equal(value, getattr(other, name)) for name, value in self)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, checked like a new subject."""
        return self.parse({**dict(self), **changes}, "subject")

    def relative(self, factor: float, turn: Callable[[Array], Array]) -> Self:
        """A member of a cohort, whose signal is `factor` times this one's and points another way.

        `turn` maps a (D, D) noise covariance to the (D, D) matrix that gives row patterns a person's own directions.
        """
        raise CoadaptError(f"There are no cohorts of {self.paradigm} subjects. Vary one with replace().")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the subject to an `.npz` file, atomically."""
        arrays = {name: value for name, value in self if isinstance(value, np.ndarray)}
        others = {name: value for name, value in self if name not in arrays}
        save_arrays(path, "subject", FORMAT, {"paradigm": self.stored_as or self.paradigm, **others}, arrays)

    def _expect_shapes(self, **shapes: tuple[int, ...]) -> None:
        for name, shape in shapes.items():
            if max(shape) > LONGEST_AXIS:
                raise ValueError(f"'{name}' would have shape {shape}, and the limit is {LONGEST_AXIS} along an axis")
            if (found := getattr(self, name).shape) != shape:
                raise ValueError(f"'{name}' has shape {found}, and {shape} would fit the other fields")


def check_covariance(covariance: Array) -> None:
    """Raise ValueError unless noise can be drawn from `covariance`."""
    if not np.allclose(covariance, covariance.T, atol=0) or np.linalg.eigvalsh(covariance)[0] <= 0:
        raise ValueError("'covariance' should be symmetric and positive definite")
