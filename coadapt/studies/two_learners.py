"""The two-learner game of Madduri, Burden and Orsborn: its equilibria, contraction factors and stability limit."""

from typing import Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.settings import Count, Settings
from coadapt.analysis import plots
from coadapt.core.match import Match
from coadapt.paradigms.linear.agents import GradientDecoder, GradientUser
from coadapt.paradigms.linear.game import Linear, equilibrium
from coadapt.paradigms.linear.subject import LinearSubject
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._verdicts import equivalent

SEEDS = 10
PENALTIES, EQUAL, SILENCING = (0.1, 0.5), (0.25, 0.25), (1.5, 1.5)
"""(lD, lE) for the equilibrium, for the rates, and beyond lD lE = 1."""
USER_RATE, DECODER_RATES = 0.5, (0.05, 0.5, 1.0)
NUDGE = 1e-3
"""How far from the equilibrium the runs that measure stability begin."""
NOTES = [
    "The cost and the learning rule are the model's own, so agreement shows that the game and its agents are right. "
    "It says nothing about people.",
    "The contraction factors and the limit are derived from the cost's Hessian, not published.",
    "A round is two steps, because the user's move is decoded a step late. With every=1 both learn at each step, "
    "from a gradient that is partly stale.",
]


class StudySettings(Settings):
    rounds: int = Field(default=300, ge=10, le=100_000)
    """Updates by each learner in a run."""
    bisections: Count = 9
    """Halvings of the range of decoder rates, 0 to 2, in the search for the stability limit."""


def _path(
    start: tuple[Array, Array], penalties: tuple[float, float], rates: tuple[float, float], rounds: int, every: int = 2
) -> tuple[Array, Array]:
    """The game's D and E in each round. `start`, `penalties` and `rates` give the decoder's first."""
    subject = LinearSubject(encoder=start[1], reach=4.0)
    game = Linear(subject=subject, decoder_penalty=penalties[0], encoder_penalty=penalties[1], steps=rounds * every)
    decoder = GradientDecoder(rates[0], every)
    match = Match(game, {"decoder": decoder, "user": GradientUser(rates[1], every)})
    match.reset(0)
    decoder.gains[:] = start[0]
    decoders, encoders = [], []
    for _ in range(rounds):
        for _ in range(every):
            match.step({})
        decoders.append(game.decoder[0].copy())
        encoders.append(game.encoder[0].copy())
    return np.array(decoders), np.array(encoders)


def _distances(direction: Array, rate: float, rounds: int, every: int = 2) -> Array:
    """Each round's distance from the equilibrium, after a nudge in `direction`."""
    best = np.array(equilibrium(*EQUAL)[:2])
    decoder, encoder = (best + NUDGE * direction / np.linalg.norm(direction)).reshape(2, 1, 1)
    path = np.array(_path((decoder, encoder), EQUAL, (rate, USER_RATE), rounds, every)).reshape(2, -1)
    distances: Array = np.linalg.norm(path.T - best, axis=1)
    return distances


def _limit(direction: Array, settings: StudySettings, every: int) -> float:
    """The decoder's rate above which a nudge grows."""
    low, high = 0.0, 2.0
    for _ in range(settings.bisections):
        rate = (low + high) / 2
        grows = _distances(direction, rate, settings.rounds, every)[-4:].max() > NUDGE
        low, high = (low, rate) if grows else (rate, high)
    return (low + high) / 2


def _factor(rate: float) -> float:
    """The spectral radius of one round of simultaneous descent, linearised at the equilibrium."""
    d, e = equilibrium(*EQUAL)[:2]
    hessian = 2 * np.array([[e * e + EQUAL[0], 2 * d * e - 1], [2 * d * e - 1, d * d + EQUAL[1]]])
    return float(np.abs(np.linalg.eigvals(np.eye(2) - np.diag([rate, USER_RATE]) @ hessian)).max())


def _measure(seed: int, settings: StudySettings, plane: Any, decay: Any) -> dict[str, Array]:
    """One seed's values, from random starts. Its paths are drawn as well."""
    rng, found = np.random.default_rng(seed), {}
    for form, shape in {"scalar": (1, 1), "matrix": (4, 2)}.items():
        start = rng.uniform(-1, 1, shape[::-1]), rng.uniform(-1, 1, shape)
        decoders, encoders = _path(start, PENALTIES, (0.15, 0.15), settings.rounds)
        found[f"{form} D"], found[f"{form} E"] = (np.linalg.svd(g[-1], compute_uv=False) for g in (decoders, encoders))
        found[f"{form} error"] = np.square(np.eye(shape[1]) - decoders[-1] @ encoders[-1]).sum(axis=0)
        if form == "scalar":
            plane.plot(encoders.ravel(), decoders.ravel(), ".-", color=plots.colour(0), markersize=3, linewidth=0.7)
            found["silenced gains"] = np.abs(_path(start, SILENCING, (0.15, 0.15), settings.rounds))[:, -1].ravel()
    direction = rng.standard_normal(2)
    for index, rate in enumerate(DECODER_RATES):
        distances = _distances(direction, rate, 9)
        found[f"factor at rate {rate}"] = (distances[8:] / distances[4]) ** 0.25
        decay.plot(distances, color=plots.colour(index), linewidth=0.7)
    return found | {f"limit, every={every}": np.array([_limit(direction, settings, every)]) for every in (2, 1)}


def judge(name: str, values: Array, expected: float, near: float) -> Check:
    """The runs have no noise, so their whole range stands in for an interval."""
    low, high = float(values.min()), float(values.max())
    return Check.judged(
        f"{name}, to within {near:g}",
        f"{expected:.6f}",
        f"{low:.6f} to {high:.6f}",
        equivalent({"mean": float(values.mean()), "ci95": [low, high]}, near, expected),
        f"Holds if every start ends within {near:g} of the theory's value. Any other outcome means a fault in the "
        "game or its agents, or too few rounds or bisections.",
        built_in=True,
    )


def run(settings: StudySettings, setup: Setup) -> Findings:
    drawing, runs = plots.figure(9, 3.6), []
    plane, decay = drawing.subplots(1, 2)
    for seed in setup.seeds:
        runs.append(_measure(seed, settings, plane, decay))
        setup.progress(len(runs), len(setup.seeds))
    best = equilibrium(*PENALTIES)
    plane.plot([best.encoder, -best.encoder], [best.decoder, -best.decoder], "o", color=plots.colour(1))
    plots.tidy(plane, xlabel="E", ylabel="D", title="Paths to the two minima")
    decay.legend(decay.lines[: len(DECODER_RATES)], DECODER_RATES, title="decoder's rate", frameon=False)
    plots.tidy(decay, xlabel="round", ylabel="distance from the minimum", yscale="log", title="After a nudge")

    expected = {
        f"{form} {name}": (value, 1e-4)
        for form in ("scalar", "matrix")
        for name, value in (("D", best.decoder), ("E", best.encoder), ("error", best.error))
    }
    expected["silenced gains"] = 0.0, 1e-4
    expected |= {f"factor at rate {rate}": (_factor(rate), 0.01) for rate in DECODER_RATES}
    from scipy.optimize import brentq

    expected["limit, every=2"] = brentq(lambda rate: _factor(rate) - 1, 0.1, 2), 0.01
    values = {name: np.concatenate([found[name] for found in runs]) for name in runs[0]}
    checks = [judge(name, values[name], value, near) for name, (value, near) in expected.items()]
    stable = {every: values[f"limit, every={every}"] for every in (2, 1)}
    limits = [
        {"steps between updates": every, "highest stable rate": f"{rates.min():.6f} to {rates.max():.6f}"}
        for every, rates in stable.items()
    ]
    records = [
        {"seed": seed, "measure": name, "value": float(value)}
        for seed, found in zip(setup.seeds, runs, strict=True)
        for name, several in found.items()
        for value in several
    ]
    return Findings(checks, {"stability": limits}, {"runs": records}, {"paths": drawing}, NOTES)
