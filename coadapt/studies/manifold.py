"""Is a remapping within the manifold learned better than an equally harmful one outside it? (Sadtler et al. 2014)"""

from typing import Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Count, Probability
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, show
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.match import Match
from coadapt.core.subject import Subject
from coadapt.paradigms.spikes.game import Cursor
from coadapt.studies._cursor import COHORT, CohortSettings
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._gated import gated
from coadapt.studies._verdicts import equivalent, exceeds

SEEDS = 8
"""Each seed is a person, who meets one remapping of each kind."""
KINDS = ("within", "outside")
PROBES = 64
"""Single reaches from which a remapping's first effect is measured."""
MATCHED = 0.1
"""The kinds are matched if the interval of their difference in impairment lies within this of 0."""
LEARNED = 0.1
"""The least learning that would matter."""
NOTES = [
    "Impairment is the share of the cursor's velocity along the aim that is lost, for the user with learning off.",
    "Learning is the share of the lost success rate that is back in the last block.",
    "The user can act only within its manifold, which never changes: the ordering is built in. How much is learned "
    "within it, and how fast, emerges from a learning rule whose rate is fitted to no animal.",
    COHORT,
]


class StudySettings(CohortSettings):
    rate: Probability = 0.1
    """Of the `reaiming` user."""
    users: Count = 4
    """Times that a person learns each remapping afresh. They are averaged."""
    blocks: Count = 8
    """The user rests between blocks, and keeps what it has learned."""
    trials: Count = 20
    """In a block."""
    candidates: int = Field(default=16, ge=1, le=100)
    """Within-manifold shuffles that are screened, for each person."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    people = settings.people(setup)
    usual = {seed: first_effect(person, evaluation_seed(seed, 1)) for seed, person in people.items()}
    usual_success = float(np.mean([success for success, _ in usual.values()]))
    if usual_success < 0.5:
        raise CoadaptError(f"subject={settings.subject} has too little control for a remapping to take: give another.")
    records: list[dict[str, Any]] = []
    for kind in KINDS:
        for seed, person in people.items():
            shuffle = matching_shuffle(person, seed, settings.candidates) if kind == "within" else seed
            success, velocity = first_effect(person, evaluation_seed(seed, 1), remap=kind, remap_seed=shuffle)
            curve = _practise(settings, person, evaluation_seed(seed, 2), remap=kind, remap_seed=shuffle)
            lost = usual[seed][0] - success
            records.append(
                {"remap": kind, "seed": seed, "remap_seed": shuffle, "impairment": 1 - velocity / usual[seed][1]}
                | {"learning": (curve[-1] - success) / lost if lost > 0 else np.nan}
                | {f"block_{block}": value for block, value in enumerate([success, *curve])}
            )
            setup.progress(len(records), 2 * len(people))

    values = {key: np.reshape([row[key] for row in records], (2, len(people))) for key in records[0]}
    curves = np.stack([values[f"block_{block}"] for block in range(settings.blocks + 1)], axis=1)
    impairment, learning = values["impairment"], values["learning"]
    columns = {"impairment": impairment, "success at first": curves[:, 0], "success at last": curves[:, -1]}
    table = [
        {"remap": kind} | {name: show(estimate(v[row])) for name, v in (columns | {"learning": learning}).items()}
        for row, kind in enumerate(KINDS)
    ]
    notes = [f"Without a remapping, the success rate is {usual_success:.2f}.", *NOTES]
    figures = {"manifold": _draw(curves, impairment, learning, usual_success, settings.trials)}
    return Findings(judge(impairment, learning), {"learning": table}, {"remappings": records}, figures, notes)


def judge(impairment: Array, learning: Array) -> list[Check]:
    """From (kinds, people) values."""
    unequal, within = estimate(impairment[0] - impairment[1]), estimate(learning[0])
    matched = Check.judged(
        "both kinds impair alike at first",
        "matched",
        f"within less outside: {show(unequal)}",
        equivalent(unequal, MATCHED),
        f"Holds if the interval is within {MATCHED:g} of 0. Fails if it is wholly outside that.",
    )
    learned = Check.judged(
        "a remapping within the manifold is learned",
        "yes",
        show(within),
        exceeds(within, LEARNED),
        f"Holds if the interval of learning is above {LEARNED:g}, and fails if below.",
    )
    verdict = gated(exceeds(estimate(learning[0] - 2 * learning[1])), learned)
    less = Check.judged(
        "one outside is learned less than half as well",
        "much less",
        show(estimate(learning[1])),
        verdict,
        "Holds if the interval of within less twice outside is above 0, and fails if below. Inconclusive unless "
        "one within is learned. The user cannot leave its manifold, which decides it.",
        built_in=verdict == "holds",
    )
    return [matched, learned, less]


def first_effect(person: Subject, seed: int, **remap: Any) -> tuple[float, float]:
    """With learning off: the success rate, and the slope of the cursor's velocity on the aim."""
    game, sums = Cursor(PROBES, subject=person, trials=1, bins=1, **remap), np.zeros(2)

    def watch(actions: dict[str, Array], running: Array) -> None:
        aim = game.truth[running]
        sums[:] += np.vdot(actions["decoder"][running], aim), np.vdot(aim, aim)

    match = Match(game, {"user": {"name": "reaiming", "rate": 0.0}, "decoder": "kalman"})
    return float(play_episodes(match, seed, watch)["success_rate"].mean()), float(sums[0] / sums[1])


def matching_shuffle(person: Subject, seed: int, candidates: int) -> int:
    """The shuffle of the manifold's axes whose first harm is nearest to that of the shuffle `seed` of the units."""
    stream = evaluation_seed(seed, 0)
    outside = first_effect(person, stream, remap="outside", remap_seed=seed)[1]
    return min(
        range(seed * candidates, (seed + 1) * candidates),
        key=lambda shuffle: abs(first_effect(person, stream, remap="within", remap_seed=shuffle)[1] - outside),
    )


def _practise(settings: StudySettings, person: Subject, seed: int, **remap: Any) -> list[float]:
    """The person's mean success rate in each block."""
    game = Cursor(settings.users, subject=person, trials=settings.trials, bins=1, carry_drift=True, **remap)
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
