"""How people differ in learning to use a BCI, and the file that stores such a population."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Settings
from coadapt._support.storage import check_format, write_atomically
from coadapt._support.text import read_text

KIND, FORMAT = "population", 1
Share = Annotated[float, Field(gt=0, lt=1)]
Spread = Annotated[float, Field(ge=0, le=3)]
PACE_SPREAD, KEPT_SPREAD, FORM_SPREAD = 0.5, 0.5, 0.3
"""How far people differ in log pace, in the log odds of what they keep, and in the log of their form's spread.
These are assumed: a table of scores tells little about them."""
_FITTED_TO = [
    {"file": "stieger2021.csv", "people": 29, "trials": 150, "skill": 0.33, "skill_spread": 1.56},
    {"file": "dreyer2023.csv", "people": 87, "trials": 40, "skill": 0.37, "skill_spread": 1.78},
]
"""The source of the defaults: Stieger, Engel and He (2021), and Dreyer and colleagues (2023)."""


class People(NamedTuple):
    """(N,) traits."""

    capacity: Array
    pace: Array
    kept: Array
    unsteadiness: Array
    """A factor on the population's `form` and `wobble`."""


class Population(Settings):
    """The people whom the user `human` is drawn from. The defaults are fitted to two studies of imagery."""

    capacity: Share = 0.55
    """The mean share of the body's `reach` that people can come to use."""
    alike: float = Field(default=0.25, ge=0.05, le=100)
    """The sum of that beta distribution's two parameters. Below about 2, many can learn hardly at all."""
    trials: float = Field(default=56.0, ge=1, le=1e6)
    """The median person's time constant of learning."""
    at_once: Share = 0.39
    """The share of a sitting's learning that shows in that sitting. The rest shows after a night."""
    kept: Share = 0.968
    """The median share of all that is learned which lasts through a night."""
    form: Spread = 0.56
    """The standard deviation of a day's log form, which multiplies all that the person means."""
    wobble: Spread = 0.17
    """That of a day's unmeant push toward each class or away from it, as a share of `reach`."""
    persistence: Share = 0.23
    """The correlation of one day's form and wobble with the next's."""
    skill: float = Field(default=0.33, ge=0.001, le=5)
    """The mean untrained skill, as the probit of two-class accuracy. `human` leaves skill to the subject, so only
    forecasts and fits use it."""
    skill_spread: float = Field(default=1.56, ge=0.05, le=5)
    """Its standard deviation over its mean, in a gamma distribution."""
    source: dict[str, Any] = Field(default_factory=dict)
    """What it was fitted to."""

    def draw(self, count: int, rng: np.random.Generator) -> People:
        """Each trait comes from one random number, so one seed gives like people from like populations."""
        from scipy.special import betaincinv, expit, logit

        capacity = betaincinv(self.alike * self.capacity, self.alike * (1 - self.capacity), rng.random(count))
        pace, kept, unsteadiness = rng.standard_normal((3, count))
        return People(
            capacity,
            np.minimum(np.exp(PACE_SPREAD * pace) / self.trials, 1),
            expit(logit(self.kept) + KEPT_SPREAD * kept),
            np.exp(FORM_SPREAD * unsteadiness - FORM_SPREAD**2),
        )

    def skills(self, count: int, rng: np.random.Generator) -> Array:
        """Untrained skills at evenly spaced quantiles, in random order."""
        from scipy.special import gammaincinv

        shape = self.skill_spread**-2
        return np.asarray(gammaincinv(shape, (rng.permutation(count) + 0.5) / count) * self.skill / shape)

    def as_in(self, study: int) -> "Population":
        """With the untrained skill of one of the studies in `source`."""
        fitted = self.source["studies"][study]
        return self.model_copy(update={name: fitted[name] for name in ("skill", "skill_spread")})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file, atomically."""
        write_atomically(path, json.dumps({"kind": KIND, "format": FORMAT, **self.model_dump()}, indent=2).encode())


def load_population(population: Any = None) -> Population:
    """From a file, a table of fields, or a `Population`. None is the built-in one."""
    if isinstance(population, Population):
        return population
    if population is None:
        return Population(source={"studies": [dict(study) for study in _FITTED_TO]})
    if isinstance(population, Mapping):
        return Population.parse(population, "population")
    if not isinstance(population, str | os.PathLike):
        raise CoadaptError(f"population={population!r} is not possible: give a file from 'coadapt population'.")
    path = Path(population).expanduser()
    text = read_text(path)
    try:
        content = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        raise CoadaptError(f"{path} is damaged or is not a coadapt {KIND} file ({error}).") from error
    if content.pop("kind", None) != KIND:
        raise CoadaptError(f"{path} is not a coadapt {KIND} file. Make one with 'coadapt population'.")
    check_format(content.pop("format", None), FORMAT, path)
    return Population.parse(content, str(path))
