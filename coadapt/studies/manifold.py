"""Is a remapping within the manifold learned better than an equally harmful one outside it? (Sadtler et al. 2014)"""

from typing import Any

import numpy as np
from pydantic import Field
from scipy.optimize import linear_sum_assignment

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Count, Probability, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import above, estimate, show
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.match import Match
from coadapt.paradigms.spikes.game import Cursor
from coadapt.studies._cursor import count_seeds
from coadapt.studies._findings import Check, Findings, Setup

SEEDS = 10
"""Each seed is a pair of remappings, one of each kind."""
KINDS = ("within", "outside")
PROBES = 64
"""Single reaches from which a remapping's first effect is measured."""
MATCHED = 0.1
"""The kinds are matched if the interval of their difference in impairment lies within this of 0."""
NOTES = [
    "Impairment is the share of the cursor's velocity along the aim that is lost, for the user with learning off.",
    "Learning is the share of the lost success rate that is back in the last block.",
    "The user can act only within its manifold, which never changes: the ordering is built in. How much is learned "
    "within it, and how fast, emerges from a learning rule whose rate is fitted to no animal.",
]


class StudySettings(Settings):
    subject: str = "typical"
    rate: Probability = 0.1
    """Of the `reaiming` user."""
    users: Count = 4
    """For each remapping."""
    blocks: Count = 8
    """The user rests between blocks, and keeps what it has learned."""
    trials: Count = 20
    """In a block."""
    candidates: int = Field(default=8, ge=1, le=100)
    """Within-manifold shuffles that are screened, for each seed."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    pairs, stream = count_seeds(setup), evaluation_seed(setup.seeds[0], 1)
    usual_success, usual_velocity = first_effect(settings, stream)
    if usual_success < 0.5:
        raise CoadaptError(f"subject={settings.subject} has too little control for a remapping to take: give another.")
    shuffles = {"within": matching_shuffles(settings, setup), "outside": list(setup.seeds)}
    records: list[dict[str, Any]] = []
    for kind in KINDS:
        for seed, shuffle in zip(setup.seeds, shuffles[kind], strict=True):
            success, velocity = first_effect(settings, stream, remap=kind, remap_seed=shuffle)
            curve = _practise(settings, evaluation_seed(seed, 2), remap=kind, remap_seed=shuffle)
            lost = usual_success - success
            records.append(
                {"remap": kind, "seed": seed, "remap_seed": shuffle, "impairment": 1 - velocity / usual_velocity}
                | {"learning": (curve[-1] - success) / lost if lost > 0 else np.nan}
                | {f"block_{block}": value for block, value in enumerate([success, *curve])}
            )
            setup.progress(len(records), 2 * pairs)

    values = {key: np.reshape([row[key] for row in records], (2, pairs)) for key in records[0]}
    curves = np.stack([values[f"block_{block}"] for block in range(settings.blocks + 1)], axis=1)
    impairment, learning = values["impairment"], values["learning"]
    columns = {"impairment": impairment, "success at first": curves[:, 0], "success at last": curves[:, -1]}
    table = [
        {"remap": kind} | {name: show(estimate(v[row])) for name, v in (columns | {"learning": learning}).items()}
        for row, kind in enumerate(KINDS)
    ]
    unequal, within = estimate(impairment[0] - impairment[1]), estimate(learning[0])
    margin = estimate(learning[0] - learning[1] * 2)
    checks = [
        Check(
            "both kinds impair alike at first",
            "matched",
            f"within less outside: {show(unequal)}",
            np.abs(np.array(unequal["ci95"], float)).max() < MATCHED,
        ),
        Check("a remapping within the manifold is learned", "yes", show(within), above(within)),
        Check(
            "one outside is learned less than half as well",
            "much less",
            show(estimate(learning[1])),
            above(margin),
        ),
    ]
    notes = [f"Without a remapping, the success rate is {usual_success:.2f}.", *NOTES]
    figures = {"manifold": _draw(curves, impairment, learning, usual_success, settings.trials)}
    return Findings(checks, {"learning": table}, {"remappings": records}, figures, notes)


def first_effect(settings: StudySettings, seed: int, **remap: Any) -> tuple[float, float]:
    """With learning off: the success rate, and the slope of the cursor's velocity on the aim."""
    game, sums = Cursor(PROBES, subject=settings.subject, trials=1, bins=1, **remap), np.zeros(2)

    def watch(actions: dict[str, Array], running: Array) -> None:
        aim = game.truth[running]
        sums[:] += np.vdot(actions["decoder"][running], aim), np.vdot(aim, aim)

    match = Match(game, {"user": {"name": "reaiming", "rate": 0.0}, "decoder": "kalman"})
    return float(play_episodes(match, seed, watch)["success_rate"].mean()), float(sums[0] / sums[1])


def matching_shuffles(settings: StudySettings, setup: Setup) -> list[int]:
    """For each seed's shuffle of the units, a shuffle of the manifold's axes that does as much harm at first."""
    stream, first = evaluation_seed(setup.seeds[0], 0), setup.seeds[0] * settings.candidates
    pool = np.arange(first, first + settings.candidates * len(setup.seeds))
    within, outside = (
        np.array([first_effect(settings, stream, remap=kind, remap_seed=int(seed))[1] for seed in seeds])
        for kind, seeds in zip(KINDS, (pool, np.array(setup.seeds)), strict=True)
    )
    # A few axes have few shuffles, so some come twice. On one stream, those have the same effect.
    distinct = np.unique(within.round(5), return_index=True)[1]
    if len(distinct) < len(outside):
        raise CoadaptError(f"Only {len(distinct)} shuffles of the manifold differ: lower --seeds or raise candidates.")
    chosen = linear_sum_assignment((outside[:, None] - within[distinct]) ** 2)[1]
    return [int(seed) for seed in pool[distinct[chosen]]]


def _practise(settings: StudySettings, seed: int, **remap: Any) -> list[float]:
    """The users' mean success rate in each block."""
    game = Cursor(settings.users, subject=settings.subject, trials=settings.trials, bins=1, carry_drift=True, **remap)
    match = Match(game, {"user": {"name": "reaiming", "rate": settings.rate}, "decoder": "kalman"})
    blocks = (play_episodes(match, None if block else seed) for block in range(settings.blocks))
    return [float(block["success_rate"].mean()) for block in blocks]


def _draw(curves: Array, impairment: Array, learning: Array, usual: float, trials: int) -> Any:
    drawing = plots.figure(10, 4)
    left, right = drawing.subplots(1, 2)
    done = trials * np.arange(curves.shape[1])
    for index, kind in enumerate(KINDS):
        left.plot(done, curves[index], color=plots.colour(index), alpha=0.3, linewidth=0.7)
        plots.draw_curve(left, done, [estimate(block) for block in curves[index]], kind, index)
        right.plot(impairment[index], learning[index], "o", color=plots.colour(index))
    left.axhline(usual, linestyle="--", color="grey", label="no remapping")
    plots.tidy(left, xlabel="trials with the remapping", ylabel="success rate", ylim=(-0.03, 1.03))
    plots.tidy(right, xlabel="initial impairment", ylabel="learning")
    drawing.legend(loc="outside lower center", ncols=3)
    return drawing
