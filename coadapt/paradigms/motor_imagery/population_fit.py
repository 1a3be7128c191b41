"""Fitting a population to tables of scores, by playing their studies until the same figures come out."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.agents.human import Mechanism
from coadapt.core.population import Population
from coadapt.paradigms.motor_imagery.people import simulate_scores
from coadapt.recordings.scores import Scores

USABLE = 0.7
"""The accuracy from which a two-class BCI is commonly called usable."""
FEWEST = 5
_LEARNING = ("capacity", "alike", "trials", "at_once", "kept", "form", "wobble", "persistence")
_SKILL = ("skill", "skill_spread")
_SHARES = ("capacity", "at_once", "kept", "persistence")
_ACROSS_DAYS = ("at_once", "kept", "persistence")


class Study(NamedTuple):
    scores: Scores
    trials: int
    """Behind each accuracy."""

    def simulate(self, population: Population, people: int, seed: int = 0, mechanism: Mechanism = "feedback") -> Array:
        _, sessions, runs = self.scores.accuracy.shape
        return simulate_scores(population, people, sessions, runs, self.trials, seed=seed, mechanism=mechanism)


def _mean(values: Array, axis: int | None = 0) -> Array:
    """Without the NaNs, and NaN without a warning where there is nothing else."""
    count = (~np.isnan(values)).sum(axis=axis)
    return np.where(count > 0, np.nansum(values, axis=axis) / np.maximum(count, 1), np.nan)


def _variance(values: Array) -> Array:
    count = (~np.isnan(values)).sum(axis=0)
    return np.where(count > 1, _mean(np.square(values - _mean(values))) * count / np.maximum(count - 1, 1), np.nan)


def figures(accuracy: Array) -> dict[str, Array]:
    """What a (people, sessions, runs) table is compared by. A point is a run of a session.

    `mean`, `spread` and `under` are by point. `steps` is the s.d. of a person's change from one point to the next, over
    the square root of 2: the day-to-day spread, if points are days. `far_steps` is that over three points, and
    `from_first` that from the first point to each later one.
    """
    points = accuracy.reshape(len(accuracy), -1)

    def changes(later: Array, earlier: Array) -> Array:
        return np.sqrt(_mean(_variance(later - earlier), None) / 2).reshape(1)

    return {
        "mean": _mean(points),
        "spread": np.sqrt(_variance(points)),
        "under": _mean(np.where(np.isnan(points), np.nan, points < USABLE)),
        "steps": changes(points[:, 1:], points[:, :-1]),
        "far_steps": changes(points[:, 4:], points[:, 1:-3]),
        "from_first": changes(points[:, 2:], points[:, :1]),
    }


def _most_have(accuracy: Array) -> Array:
    """The points with nearly everyone. At the others, a mean also depends on who has left."""
    counts = (~np.isnan(accuracy)).sum(axis=0).ravel()
    return np.asarray(counts >= 0.8 * counts.max())


def beside(real: Array, simulated: Array) -> dict[str, tuple[Array, Array]]:
    """The main figures of a table and of its simulation, at the points that most of the table's people have."""
    there = _most_have(real)
    both = figures(real), figures(simulated)
    titles = {"mean": "mean", "spread": "spread between people", "under": f"share under {USABLE}"}
    found = {title: (both[0][name][there], both[1][name][there]) for name, title in titles.items()}
    if not np.isnan(both[0]["steps"]).any():
        found[f"spread from {'run to run' if real.shape[2] > 1 else 'day to day'}"] = both[0]["steps"], both[1]["steps"]
    return found


def _summary(accuracy: Array, there: Array) -> Array:
    """The figures as one vector. Changes of the mean are apart from its level, since they are far more precise."""
    found, points = figures(accuracy), accuracy.reshape(len(accuracy), -1)
    from_first = _mean(points[:, 1:] - points[:, :1])
    levels = [_mean(np.where(there, found[name], np.nan), None) for name in ("mean", "spread", "under")]
    return np.r_[levels, found["spread"][0], from_first, found["steps"], found["far_steps"], found["from_first"]]


def _target(study: Study) -> tuple[Array, Array, Array]:
    """The points that most people have, the table's summary, and its standard errors by the bootstrap."""
    accuracy = study.scores.accuracy
    there = (~np.isnan(accuracy)).sum(axis=0).ravel() >= FEWEST
    if not there[0] or there.sum() < 2:
        raise CoadaptError(
            f"{study.scores.name} is too small to fit: it needs {FEWEST} or more people in its first session or run, "
            "and as many in a later one."
        )
    accuracy, there = np.where(there.reshape(accuracy.shape[1:]), accuracy, np.nan), there & _most_have(accuracy)
    draws = np.random.default_rng(0).integers(len(accuracy), size=(200, len(accuracy)))
    errors = np.sqrt(_variance(np.array([_summary(accuracy[rows], there) for rows in draws])))
    return there, _summary(accuracy, there), np.maximum(errors, 0.003)


def fit_population(
    studies: Sequence[Study],
    start: Population | None = None,
    *,
    people: int = 1000,
    rounds: int = 5,
    seed: int = 0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Population:
    """The population whose simulated studies come closest to the tables, in standard errors.

    The studies share how people learn, and each has its own untrained skill; the result has the first's. A weak prior
    holds what the tables cannot tell near `start`, which is by default the built-in population.
    """
    from scipy.special import expit, logit

    start, targets = start or Population(), [_target(study) for study in studies]
    days = any(study.scores.accuracy.shape[1] > 1 for study in studies)
    learning = [name for name in _LEARNING if days or name not in _ACROSS_DAYS]
    names = learning + [*_SKILL] * len(studies)
    shares = np.array([name in _SHARES for name in names])
    given = np.array([max(getattr(start, name), 0.01) for name in names])
    prior = np.where(shares, logit(given.clip(0.01, 0.99)), np.log(given))

    def population_of(x: Array, number: int) -> Population:
        values = np.where(shares, expit(x), np.exp(x))
        skill = values[len(learning) + 2 * number :][:2].clip([0.001, 0.05], 5)
        fields = dict(zip(learning, values.tolist(), strict=False)) | dict(zip(_SKILL, skill.tolist(), strict=True))
        limits = {"alike": (0.05, 100), "trials": (1, 1e6), "form": (0, 3), "wobble": (0, 3)}
        fields |= {name: float(np.clip(fields[name], *limit)) for name, limit in limits.items()}
        return Population.parse(start.model_dump() | fields, "population")

    def misfit(x: Array, number: int) -> Array:
        there, summary, errors = targets[number]
        simulated = studies[number].simulate(population_of(x, number), people, seed)
        return np.nan_to_num((_summary(simulated, there) - summary) / errors)

    def misfits(x: Array) -> list[Array]:
        return [misfit(x, number) for number in range(len(studies))]

    def cost(x: Array, parts: list[Array]) -> float:
        return float(np.square(np.concatenate([*parts, (x - prior) / 1.5])).sum())

    # Gauss and Newton's method. The same seeds play every time, and wide differences ride over what noise is left.
    x, parts = prior, misfits(prior)
    for done in range(rounds):
        slopes = []
        for at, step in enumerate(0.3 * (-1) ** done * np.eye(len(x))):
            own = (at - len(learning)) // 2
            moved = [misfit(x + step, n) if own < 0 or own == n else part for n, part in enumerate(parts)]
            slopes.append((np.concatenate(moved) - np.concatenate(parts)) / step[at])
            progress(done * len(x) + at + 1, rounds * len(x))
        jacobian, residual = (
            np.r_[np.array(slopes).T, np.eye(len(x)) / 1.5],
            np.concatenate([*parts, (x - prior) / 1.5]),
        )
        change = np.linalg.lstsq(jacobian, -residual)[0]
        for share in np.array([1, 0.4, 0.15]) / max(np.abs(change).max(), 1):
            if cost(x + share * change, tried := misfits(x + share * change)) < cost(x, parts):
                x, parts = x + share * change, tried
                break
    source: dict[str, Any] = {
        "studies": [
            {"file": study.scores.name, "people": len(study.scores.people), "trials": study.trials}
            | population_of(x, number).model_dump(include=set(_SKILL))
            for number, study in enumerate(studies)
        ]
    }
    return population_of(x, 0).model_copy(update={"source": source})
