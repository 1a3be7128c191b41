"""The neuromorphic actor-critic of Rusev et al. (2025) on simulated ECoG, and the closed loop that they leave open."""

from typing import Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Probability, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, show
from coadapt.core.agents.agent import CALIBRATION_SEED
from coadapt.core.cohort import sample_cohort
from coadapt.paradigms.ecog.decoders import Seconds
from coadapt.paradigms.ecog.neuromorphic_agents import SECONDS
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._neuromorphic_online import DECODERS, calibrate, closed_loop
from coadapt.studies._neuromorphic_tables import LDA, NO_SPIKES, TEST_DAYS, Key, record
from coadapt.studies._runners import Runners
from coadapt.studies._verdicts import exceeds

SEEDS = 6
METRICS = ("balanced_accuracy", "f_score_0", "f_score_1")
FEEDBACK = ("yes", "no", "at 0", "perfect")
LEAST = 0.01
"""The smallest gain in accuracy that would matter: half of the smallest that the paper reports."""
TABLES: dict[str, tuple[str, list[Key]]] = {
    "table_2_critic": ("test", [("TA1", "TE1"), ("TA2", "TE1")]),
    "table_3_critic": ("test", [("TA1", "TE2"), ("TA2", "TE2")]),
    "table_4_critic": ("test", [("TA3", "TE3"), ("TA4", "TE3")]),
    "table_5_actor": ("feedback", [(approach, kind) for approach in ("TA1", "TA2") for kind in FEEDBACK]),
    "table_6_actor": ("feedback", [(approach, kind) for approach in ("TA3", "TA4") for kind in FEEDBACK]),
    "controls": ("scored", [(LDA, "no"), (NO_SPIKES, "no")]),
}
# The published figures are balanced accuracies, as means of sessions 8 and 9.
ORDERINGS: list[tuple[str, str, Key, Key]] = [
    ("Critic, TE1: TA1 beats TA2", "0.755 > 0.597", ("TA1", "TE1"), ("TA2", "TE1")),
    ("Critic, TE2: TA1 beats TA2", "0.593 > 0.513", ("TA1", "TE2"), ("TA2", "TE2")),
    ("Critic, TA1: the instruction (TE1) beats the actor's choice", "0.755 > 0.593", ("TA1", "TE1"), ("TA1", "TE2")),
    ("Critic, TE3: TA4 beats TA3", "0.661 > 0.557", ("TA4", "TE3"), ("TA3", "TE3")),
    ("Critic: TA4 in TE3 beats TA1 in TE2", "0.661 > 0.593", ("TA4", "TE3"), ("TA1", "TE2")),
    ("Critic: TA1 in TE1 beats TA4 in TE3", "0.755 > 0.661", ("TA1", "TE1"), ("TA4", "TE3")),
    ("Actor, TA2: feedback helps", "0.872 > 0.828", ("TA2", "yes"), ("TA2", "no")),
    ("Actor, TA4: feedback helps", "0.876 > 0.838", ("TA4", "yes"), ("TA4", "no")),
    ("Actor, TA1: feedback harms", "0.803 > 0.783", ("TA1", "no"), ("TA1", "yes")),
    ("Actor, TA3: feedback harms", "0.803 > 0.782", ("TA3", "no"), ("TA3", "yes")),
    ("Actor with feedback: TA2 beats TA1", "0.872 > 0.783", ("TA2", "yes"), ("TA1", "yes")),
    ("Actor with feedback: TA4 beats TA3", "0.876 > 0.782", ("TA4", "yes"), ("TA3", "yes")),
    ("Actor: the spiking layer helps", "not tested", ("TA1", "no"), (NO_SPIKES, "no")),
    ("Actor: it beats band power and LDA", "not tested", ("TA1", "no"), (LDA, "no")),
]
ARMS = [*((name, "natural") for name in DECODERS), ("frozen", "learning"), ("adaptive", "learning")]
ONLINE = [
    ("natural", "adaptive", "frozen"),
    ("natural", "adaptive", "self-trained"),
    ("natural", "both learn", "adaptive"),
    ("natural", "perfect critic", "self-trained"),
    ("learning", "adaptive", "frozen"),
]
NOTES = [
    "The ECoG is simulated and the paper's recordings are private, so only orderings can be compared.",
    "Each seed is one person of a cohort. They play as one batch, whose stream the first seed fixes.",
    "TA1's actor moves the avatar on the training days, and each approach's own actor on the last three days. "
    "The first of those three only chooses the critic's thresholds.",
    "Feedback reverses the actor's choice where the critic's output is below the chosen threshold ('yes') or below 0 "
    "('at 0'), or where the choice is labelled wrong ('perfect'). The paper's own rule is unpublished, so its claims "
    "about feedback cannot fail here. For the actor, the F-scores are those of idle (0) and walk (1).",
]


class StudySettings(Settings):
    subject: str = "typical"
    """The model of the cohort."""
    dynamics: str = "none"
    """On top of the subject's own drift from day to day."""
    days: int = Field(default=9, ge=TEST_DAYS + 2, le=100)
    """The last two are for testing, and the one before them chooses thresholds."""
    seconds: float = Field(default=75.0, ge=20, le=3600)
    """In a recorded day. The paper's days last about 660."""
    online_seconds: float = Field(default=40.0, ge=1, le=3600)
    """In a day of the closed loop."""
    online_similarity: Probability = 0.9
    """The subject's `day_similarity` in the closed loop: a drift that a frozen decoder cannot ignore."""
    calibration: Seconds = SECONDS
    """Seconds of the cued session before the closed loop."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    if len(setup.seeds) < 2:
        raise CoadaptError("The orderings are judged by their spread over seeds: give --seeds 2 or more.")
    people = sample_cohort("ecog", len(setup.seeds), like=settings.subject, seed=setup.seeds[0])
    game = Runners(people, dynamics=settings.dynamics, seconds=settings.seconds)
    recorded = record(game, setup.seeds, settings.days)
    scored, curves = recorded.scores, _online(settings, setup, people)
    balanced = {key: metrics["balanced_accuracy"].mean(axis=0) for key, metrics in scored.items()}
    late = {arm: curve[-TEST_DAYS:].mean(axis=0) for arm, curve in curves.items()}
    checks = judge(balanced, late, recorded.rates)
    tested = range(settings.days - TEST_DAYS + 1, settings.days + 1)
    tables: dict[str, list[dict[str, Any]]] = {
        title: [
            {"training": key[0], column: key[1], "metric": metric}
            | {f"day {day}": show(estimate(values)) for day, values in zip(tested, scored[key][metric], strict=True)}
            for metric in METRICS
            for key in keys
        ]
        for title, (column, keys) in TABLES.items()
    }
    tables["online"] = [
        {"decoder": arm[0], "user": arm[1], "day 1": show(estimate(curve[0])), "last two": show(estimate(late[arm]))}
        for arm, curve in curves.items()
    ]
    records = {
        "scores": [
            {"training": key[0], "condition": key[1], "day": tested[day], "seed": setup.seeds[row]}
            | {metric: float(metrics[metric][day, row]) for metric in METRICS}
            for key, metrics in scored.items()
            for day, row in np.ndindex(TEST_DAYS, len(setup.seeds))
        ],
        "online_days": [
            {"decoder": arm[0], "user": arm[1], "day": day + 1, "seed": setup.seeds[row], "accuracy": float(value)}
            for arm, curve in curves.items()
            for (day, row), value in np.ndenumerate(curve)
        ],
    }
    return Findings(
        checks,
        tables,
        records,
        {"weights": _draw_weights(recorded.weights, people[0]), "online": _draw_days(curves)},
        NOTES,
    )


def _online(settings: StudySettings, setup: Setup, people: list[Any]) -> dict[Key, Array]:
    """(days, people) accuracies. Every arm meets the same instructions, noise and drift."""
    people = [person.replace(day_similarity=settings.online_similarity) for person in people]
    cued = Runners(people, seconds=settings.calibration)
    cued.reset(CALIBRATION_SEED)
    decoder, curves = calibrate(cued, setup.seeds), {}
    for done, arm in enumerate(ARMS, 1):
        game = Runners(people, dynamics=settings.dynamics, seconds=settings.online_seconds, effort_cost=0.02)
        curves[arm] = closed_loop(game, decoder, *arm, settings.days, setup.seeds[0])
        setup.progress(done, len(ARMS))
    return curves


def judge(balanced: dict[Key, Array], late: dict[Key, Array], rates: Array) -> list[Check]:
    """From each person's scores on the test days and late in the closed loop, and from the neurons' relative rates."""
    actor = estimate(balanced["TA1", "no"])
    return [
        Check.judged(
            "Actor, TA1: balanced accuracy above 0.8",
            "0.803",
            show(actor),
            exceeds(actor, 0.8),
            "The strength assumed for the cohort decides on which side of 0.8 the interval lies.",
            built_in=True,
        ),
        Check.judged(
            "Each neuron's daily rate stays within 10% to 90% of the highest",
            "not reported",
            f"{rates.min():.0%} to {rates.max():.0%}",
            "holds" if rates.min() > 0.1 and rates.max() < 0.9 else "fails",
            "Relative currents and bounded weights keep it in that range.",
            built_in=True,
        ),
        *(
            _beats(f"Critic, {key[0]}: above chance with no instruction", published, balanced[key], np.array(0.5))
            for key, published in ((("TA1", "TE2"), "0.593"), (("TA3", "TE3"), "0.557"), (("TA4", "TE3"), "0.661"))
        ),
        *(
            _beats(claim, published, balanced[more], balanced[less], refutable="yes" not in more + less)
            for claim, published, more, less in ORDERINGS
        ),
        *(
            _beats(
                f"Actor, {name}: our rule of reversal helps", "not tested", balanced[name, "yes"], balanced[name, "no"]
            )
            for name in ("TA2", "TA4")
        ),
        _beats(
            "Actor, TA1: a perfect critic helps",
            "not tested",
            balanced["TA1", "perfect"],
            balanced["TA1", "no"],
            built_in=True,
        ),
        *(
            _beats(f"Online, {user} user: {more} beats {less}", "left open", late[more, user], late[less, user])
            for user, more, less in ONLINE
        ),
    ]


def _beats(
    claim: str, published: str, more: Array, less: Array, *, refutable: bool = True, built_in: bool = False
) -> Check:
    gap = estimate(more - less)
    verdict, otherwise = exceeds(gap, least=LEAST), f"Fails if it ends below {LEAST}."
    if not refutable:
        verdict = "holds" if verdict == "holds" else "inconclusive"
        otherwise = "It cannot fail, as the paper's rule of feedback is unpublished."
    measured = f"{np.nanmean(more):.3f} - {np.nanmean(less):.3f} = {show(gap)}"
    rule = f"Holds if the interval of the paired difference over people lies above 0. {otherwise}"
    return Check.judged(claim, published, measured, verdict, rule, built_in=built_in)


def _draw_weights(weights: list[Array], person: Any) -> Any:
    shown = {"initial": 0, "after training": 1, "after testing": 2}
    drawing, places, first = plots.figure(13, 3.6), person.positions, weights[0]
    cube = drawing.add_subplot(1, 4, 1, projection="3d")
    for source, target in np.argwhere(np.abs(first) >= np.quantile(np.abs(first), 0.96)):
        cube.plot(*places[[source, target]].T, color="tab:red" if first[source, target] > 0 else "tab:blue", lw=0.4)
    cube.scatter(*places.T, color="black", s=8)
    cube.set(title="strongest 4% (mm)")
    cube.locator_params(nbins=4)
    panels, top = [drawing.add_subplot(1, 4, index) for index in (2, 3, 4)], np.abs(first).max()
    for axes, (title, index) in zip(panels, shown.items(), strict=True):
        image = axes.imshow(weights[index], cmap="RdBu_r", vmin=-top, vmax=top)
        axes.set(title=title, xlabel="target neuron", ylabel="source neuron")
    drawing.colorbar(image, ax=panels, label="weight, in thresholds", shrink=0.8)
    return drawing


def _draw_days(curves: dict[Key, Array]) -> Any:
    drawing = plots.figure(10, 3.8)
    panels = dict(zip(("natural", "learning"), drawing.subplots(1, 2, sharey=True), strict=True))
    for (decoder, user), curve in curves.items():
        days, index = np.arange(1, len(curve) + 1), DECODERS.index(decoder)
        plots.draw_curve(panels[user], days, [estimate(day) for day in curve], decoder, index)
    for user, axes in panels.items():
        plots.tidy(axes, title=f"{user} user", xlabel="day", ylabel="accuracy")
        axes.legend(loc="lower left")
    return drawing
