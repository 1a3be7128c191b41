"""The neuromorphic actor-critic of Rusev et al. (2025) on simulated ECoG, and the closed loop that they leave open."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Probability, Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import above, estimate, show
from coadapt.core.match import Match
from coadapt.core.subject_catalog import load_subject
from coadapt.paradigms.ecog.decoders import Seconds
from coadapt.paradigms.ecog.game import Runner
from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.protocols import Day, compare, scores
from coadapt.paradigms.ecog.neuromorphic_agents import SECONDS, new_decoder
from coadapt.signals.discriminant import Discriminant
from coadapt.studies._findings import Check, Findings, Setup

SEEDS = 5
TEST_DAYS = 2
METRICS = ("balanced_accuracy", "f_score_0", "f_score_1")
NO_SPIKES, LDA = "TA1, no spiking layer", "band power and LDA"
Key = tuple[str, str]
"""A training approach, and either the critic's test or whether the actor has the critic's feedback."""
Scores = dict[Key, dict[str, Array]]
"""Each metric as (test days, seeds)."""

TABLES: dict[str, tuple[str, list[Key]]] = {
    "table_2_critic": ("test", [("TA1", "TE1"), ("TA2", "TE1")]),
    "table_3_critic": ("test", [("TA1", "TE2"), ("TA2", "TE2")]),
    "table_4_critic": ("test", [("TA3", "TE3"), ("TA4", "TE3")]),
    "table_5_actor": ("feedback", [("TA1", "yes"), ("TA1", "no"), ("TA2", "yes"), ("TA2", "no")]),
    "table_6_actor": ("feedback", [("TA3", "yes"), ("TA3", "no"), ("TA4", "yes"), ("TA4", "no")]),
    "controls": ("scored", [(LDA, "no"), (NO_SPIKES, "no"), (NO_SPIKES, "TE2")]),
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
DECODERS: dict[str, dict[str, Any]] = {
    "frozen": {"name": "neuromorphic"},
    "adaptive": {"name": "adaptive_neuromorphic"},
    "self-trained": {"name": "adaptive_neuromorphic", "critic": False},
}
ARMS = [*((name, "natural") for name in DECODERS), ("frozen", "learning"), ("adaptive", "learning")]
NOTES = [
    "The ECoG is simulated and the paper's recordings are private, so only orderings can be compared.",
    "An ordering holds if the 95% interval of its paired difference over seeds lies above 0.",
    "As in the paper, a decoder that was trained beforehand moves the avatar on the recorded days: here it is `lda`.",
    "Feedback reverses the actor's choice where the critic, given that choice, predicts dissatisfaction. For the "
    "actor, the F-scores are those of idle (0) and walk (1).",
    "The seeds' people play as one batch, whose stream the first seed fixes. Online, all share one calibration.",
]


class StudySettings(Settings):
    subject: str = "typical"
    dynamics: str = "none"
    """On top of the subject's own drift from day to day."""
    days: int = Field(default=9, ge=TEST_DAYS + 2, le=100)
    """The last two are for testing."""
    seconds: float = Field(default=150.0, ge=20, le=3600)
    """In a recorded day. The paper's days last about 660."""
    online_seconds: float = Field(default=90.0, ge=1, le=3600)
    """In a day of the closed loop."""
    online_similarity: Probability = 0.9
    """The subject's `day_similarity` in the closed loop: a drift that a frozen decoder cannot ignore."""
    calibration: Seconds = SECONDS
    """Seconds of the cued session before the closed loop."""


class Recorded(NamedTuple):
    decoder: NeuromorphicDecoder
    days: dict[str, list[Day]]
    """With the features of the decoder ("spikes") and of each control."""
    weights: list[Array]
    """The first seed's synapses, at the start and after each day."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    if len(setup.seeds) < 2:
        raise CoadaptError("The orderings are judged by their spread over seeds: give --seeds 2 or more.")
    recorded = _record(settings, setup)
    scored, curves = _score(recorded), {}
    for done, arm in enumerate(ARMS, 1):
        setup.progress(done, len(ARMS) + 1)
        curves[arm] = _closed_loop(settings, setup, *arm)
    setup.progress(len(ARMS) + 1, len(ARMS) + 1)

    balanced = {key: metrics["balanced_accuracy"].mean(axis=0) for key, metrics in scored.items()}
    late = {arm: curve[-TEST_DAYS:].mean(axis=0) for arm, curve in curves.items()}
    rates = np.array([recorded.decoder.rates(day.features).mean(axis=1) for day in recorded.days["spikes"]])
    most, actor = recorded.decoder.layer.highest_rate, estimate(balanced["TA1", "no"])
    checks = [
        Check("Actor, TA1: balanced accuracy of 0.8 or more", "0.803", show(actor), (actor["mean"] or 0) >= 0.8),
        *(
            _beats(f"Critic, {key[0]}: above chance with no instruction", published, balanced[key], np.array(0.5))
            for key, published in ((("TA1", "TE2"), "0.593"), (("TA3", "TE3"), "0.557"), (("TA4", "TE3"), "0.661"))
        ),
        Check(
            "Each neuron's daily rate stays within 10% to 90% of the highest",
            "not reported",
            f"{rates.min():.0f} to {rates.max():.0f} Hz of {most:.0f}",
            0.1 * most < rates.min() and rates.max() < 0.9 * most,
        ),
        *(_beats(claim, published, balanced[more], balanced[less]) for claim, published, more, less in ORDERINGS),
        *(
            _beats(
                f"Online, {user} user: adaptive beats {other}", "left open", late["adaptive", user], late[other, user]
            )
            for other, user in ARMS
            if other != "adaptive"
        ),
    ]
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
    return Findings(checks, tables, records, {"weights": _draw_weights(recorded), "online": _draw_days(curves)}, NOTES)


def _beats(claim: str, published: str, more: Array, less: Array) -> Check:
    gap = estimate(more - less)
    return Check(claim, published, f"{more.mean():.3f} - {less.mean():.3f} = {show(gap)}", above(gap))


def _match(settings: StudySettings, setup: Setup, seated: dict[str, Any], **options: Any) -> Match:
    match = Match(Runner(len(setup.seeds), dynamics=settings.dynamics, carry_drift=True, **options), seated)
    match.reset(setup.seeds[0])
    return match


def _record(settings: StudySettings, setup: Setup) -> Recorded:
    seated = {"user": "natural", "decoder": "lda"}
    match = _match(settings, setup, seated, subject=settings.subject, seconds=settings.seconds)
    game = match.game
    assert isinstance(game, Runner)
    decoder = new_decoder(game, setup.seeds)
    recorded = Recorded(decoder, {"spikes": [], NO_SPIKES: [], LDA: []}, [decoder.layer.weights[0]])
    for _ in range(settings.days):
        steps = []
        for _ in range(game.max_steps):
            block = [*(part[:, 0] for part in decoder.encode_both(game.ecog.mT)), game.signal.copy(), game.truth]
            outcome = match.step({}).outcome
            assert outcome.judged is not None
            steps.append([*block, np.where(outcome.judged, ~outcome.error, -1)])
        *kinds, desired, satisfied = (np.stack(column, axis=1) for column in zip(*steps, strict=True))
        for days, features in zip(recorded.days.values(), kinds, strict=True):
            days.append(Day(features, desired, satisfied))
        recorded.weights.append(decoder.layer.weights[0])
        match.reset()
    return recorded


def _score(recorded: Recorded) -> Scores:
    heads, (spikes, plain, powers) = recorded.decoder.heads, recorded.days.values()
    results = compare(heads, spikes[:-TEST_DAYS], spikes[-TEST_DAYS:])
    results[NO_SPIKES, "TE2"] = compare(heads, plain[:-TEST_DAYS], plain[-TEST_DAYS:], ["TA1"])["TA1", "TE2"]
    features, labels, _ = (np.concatenate(column, axis=1) for column in zip(*powers[:-TEST_DAYS], strict=True))
    models = [Discriminant(*person) for person in zip(features, labels, strict=True)]
    tested, desired, satisfied = map(np.array, zip(*powers[-TEST_DAYS:], strict=True))
    chosen = [(tested[:, row] @ model.weights + model.bias).argmax(axis=2) for row, model in enumerate(models)]
    scored = {(LDA, "no"): scores(desired, np.stack(chosen, axis=1))}
    for (approach, test), days in results.items():
        scored[approach, test] = scores(satisfied, np.array([day.satisfied for day in days]))
        if test != "TE1":
            scored[approach, "no"] = scores(desired, np.array([day.action for day in days]))
            scored[approach, "yes"] = scores(desired, np.array([day.corrected for day in days]))
    return scored


def _closed_loop(settings: StudySettings, setup: Setup, decoder: str, user: str) -> Array:
    """(days, seeds) accuracies. Every arm meets the same instructions, noise and drift."""
    subject = load_subject(settings.subject, "ecog").replace(day_similarity=settings.online_similarity)
    seated = {"user": user, "decoder": DECODERS[decoder] | {"seconds": settings.calibration}}
    match = _match(settings, setup, seated, subject=subject, seconds=settings.online_seconds, effort_cost=0.02)
    days = []
    for _ in range(settings.days):
        for _ in range(match.game.max_steps):
            match.step({})
        days.append(match.game.metrics()["accuracy"])
        match.reset()
    return np.array(days)


def _draw_weights(recorded: Recorded) -> Any:
    shown = {"initial": 0, "after training": -1 - TEST_DAYS, "after testing": -1}
    drawing, places, first = plots.figure(13, 3.6), recorded.decoder.positions, recorded.weights[0]
    cube = drawing.add_subplot(1, 4, 1, projection="3d")
    for source, target in np.argwhere(np.abs(first) >= np.quantile(np.abs(first), 0.96)):
        cube.plot(*places[[source, target]].T, color="tab:red" if first[source, target] > 0 else "tab:blue", lw=0.4)
    cube.scatter(*places.T, color="black", s=8)
    cube.set(title="strongest 4% (mm)")
    cube.locator_params(nbins=4)
    panels, top = [drawing.add_subplot(1, 4, index) for index in (2, 3, 4)], np.abs(first).max()
    for axes, (title, index) in zip(panels, shown.items(), strict=True):
        image = axes.imshow(recorded.weights[index], cmap="RdBu_r", vmin=-top, vmax=top)
        axes.set(title=title, xlabel="target neuron", ylabel="source neuron")
    drawing.colorbar(image, ax=panels, label="weight, in thresholds", shrink=0.8)
    return drawing


def _draw_days(curves: dict[Key, Array]) -> Any:
    drawing = plots.figure(10, 3.8)
    panels = dict(zip(("natural", "learning"), drawing.subplots(1, 2, sharey=True), strict=True))
    for (decoder, user), curve in curves.items():
        days, index = np.arange(1, len(curve) + 1), list(DECODERS).index(decoder)
        plots.draw_curve(panels[user], days, [estimate(day) for day in curve], decoder, index)
    for user, axes in panels.items():
        plots.tidy(axes, title=f"{user} user", xlabel="day", ylabel="accuracy")
        axes.legend(loc="lower left")
    return drawing
