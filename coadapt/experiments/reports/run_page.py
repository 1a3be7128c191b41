"""The page about a training run."""

from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt._support.text import read_text
from coadapt.analysis import charts, page
from coadapt.analysis.page import Html
from coadapt.analysis.statistics import Estimate, estimate, show
from coadapt.experiments.arms import Swap, interaction, swap_label
from coadapt.experiments.figures import CHANGE_TAGS
from coadapt.experiments.monitor import EPISODES, LAG
from coadapt.experiments.reports.arms import Arm, Run, Training, collect_arms
from coadapt.experiments.run_folder import versions

CROSSED = 5
"""The most snapshots in the cross-play matrix."""


def run_page(run: Run, training: Training) -> tuple[list[Html], dict[str, Any]]:
    """The page's parts, and its main figures."""
    scenario, steps = run.scenario, run.history[-1]["steps"] if run.history else 0
    if training.trainer is not None and Path(training.trainer).name != scenario.trainer.get("name"):
        raise CoadaptError(f"The run's trainer is {scenario.trainer.get('name')}: give that file, or no --trainer.")
    arms, swapped, notes = (
        collect_arms(run, training) if run.result else ({}, [], ["Arms are compared once the run is finished."])
    )
    scores = {name: arm.metrics[run.score] for name, arm in arms.items()}
    state = f"{steps:,} steps" if run.result else f"Unfinished: {steps:,} of {scenario.training.steps:,} steps"
    lead = (
        f"{state} of {scenario.game} with {scenario.trainer.get('name')}. Who learns: {scenario.training.learn}. "
        f"Intervals are 95% intervals over held-out episodes. There is one training seed, {scenario.seed}, so they "
        "do not show how training varies: sweep over seeds for that."
    )
    parts = [page.tag("p", lead), _learning(run, arms)]
    beside: dict[str, Estimate] = {}
    crossed: dict[str, Any] = {}
    try:
        beside, crossed = _beside_fixed(run, arms), _cross_play(run)
    except CoadaptError as error:
        notes.append(f"The snapshots could not be played. {error} A class of your own needs --plugin FILE.py.")
    parts += [_arms(run, arms, beside, notes), _together(run, scores, swapped), _matrix(run, crossed), _change(run)]
    used = run.result.get("versions", {}) if run.result else versions()
    note = "" if run.result else "An unfinished run has not recorded its versions. These made the report."
    parts.append(page.settings({"scenario.toml": read_text(run.folder.scenario_file)}, used, note))
    return parts, {
        "finished": run.result is not None,
        "metric": run.score,
        "arms": scores,
        "interaction": interaction(scores),
        "swapped": swapped,
        "beside_fixed": beside,
        "cross_play": crossed,
        "notes": notes,
    }


def _learning(run: Run, arms: dict[str, Arm]) -> Html:
    if not run.history:
        return page.section("Learning curves", "The run has saved no checkpoint yet.")
    lines = {name: arm.curve for name, arm in arms.items()} or {
        "nobody": [(None, estimate([run.history[0]["figures"]["score/baseline"]]))],
        run.scenario.training.learn: run.curve(),
    }
    episodes = run.scenario.evaluation.episodes
    caption = f"By who learns. A run's snapshots play {min(EPISODES, episodes)} episodes each."
    if arms:
        caption += f" The fixed pair and any arm trained for this report play {episodes} others."
    return page.section("Learning curves", charts.chart(lines, ("environment steps", run.score), caption))


def _beside_fixed(run: Run, arms: dict[str, Arm]) -> dict[str, Estimate]:
    """In place of missing arms, the score of each trained agent with the partner that is not trained."""
    if not run.history:
        return {}
    roles = [role for role in run.scenario.training.learners if role not in arms]
    files = {role: run.folder.snapshot(run.history[-1]["steps"], role) for role in roles}
    return {role: run.scenario.evaluate(**{role: file})[run.score] for role, file in files.items()}


def _arms(run: Run, arms: dict[str, Arm], beside: dict[str, Estimate], notes: list[str]) -> Html:
    parts: list[str] = []
    if arms:
        drawn = charts.bars([arm.metrics[run.score] for arm in arms.values()])
        rows = (
            [n, show(arm.metrics[run.score]), bar, arm.source]
            for (n, arm), bar in zip(arms.items(), drawn, strict=True)
        )
        names = dict.fromkeys(name for arm in arms.values() for name in arm.metrics if name != run.score)
        others = ([name, *(show(arm.metrics.get(name, estimate([]))) for arm in arms.values())] for name in names)
        parts += [
            f"The same scenario, seed and budget, scored on the same {run.scenario.evaluation.episodes} episodes. "
            "A side that is not trained is the scenario's own agent, with any online learning of its own.",
            page.table(["who learns", run.score, "", "from"], rows),
            page.tag("h3", "Other metrics"),
            page.table(["metric", *arms], others),
        ]
    parts += notes
    if beside:
        partner = {"user": "decoder", "decoder": "user"}
        pairs = ([f"trained {role} beside the fixed {partner[role]}", show(value)] for role, value in beside.items())
        parts += [
            page.tag("h3", "Each trained agent beside the fixed partner"),
            "These are this run's own agents at its last snapshot. They are not arms: none was trained for this table.",
            page.table(["pair", run.score], pairs),
        ]
    return page.section("The four arms", *parts)


def _together(run: Run, scores: dict[str, Estimate], swapped: list[Swap]) -> Html:
    parts: list[str] = []
    if (joint := interaction(scores))["mean"] is not None:
        parts.append(
            f"The interaction, both - user alone - decoder alone + nobody, is {show(joint)}. Above 0, learning "
            "together raises the score by more than the sum of what each side does alone."
        )
    if swapped:
        pairs = {"both, as they learned": scores["both"]} if "both" in scores else {}
        pairs |= {swap_label(swap): swap["score"] for swap in swapped}
        drawn = charts.bars(list(pairs.values()))
        rows = ([name, show(score), bar] for (name, score), bar in zip(pairs.items(), drawn, strict=True))
        parts += [
            "Two pairs learned from different seeds, and swap partners on the same episodes. If that costs nothing, "
            "neither side has learned anything that is particular to its partner.",
            page.table(["pair", run.score, ""], rows),
        ]
    return page.section("Interaction and swapped partners", *parts) if parts else Html()


def _cross_play(run: Run) -> dict[str, Any]:
    """`scores[i][j]` is that of `user[i]` with `decoder[j]`, each a snapshot's steps or None for the fixed agent."""
    if not run.history:
        return {}
    picked = np.unique(np.linspace(0, len(run.history) - 1, CROSSED).round().astype(int))
    steps = [run.history[index]["steps"] for index in picked]
    scenario = run.scenario.updated({"evaluation.episodes": min(EPISODES, run.scenario.evaluation.episodes)})
    sides = {role: [None, *(steps if role in scenario.training.learners else [])] for role in ("user", "decoder")}

    def score(**pair: int | None) -> Estimate:
        agents = {role: run.folder.snapshot(at, role) for role, at in pair.items() if at is not None}
        return scenario.evaluate(**agents)[run.score]

    scores = [[score(user=user, decoder=decoder) for decoder in sides["decoder"]] for user in sides["user"]]
    return {**sides, "scores": scores, "episodes": scenario.evaluation.episodes}


def _matrix(run: Run, crossed: dict[str, Any]) -> Html:
    if not crossed:
        return page.section("Cross-play", "No snapshots were played.")
    users, decoders = (["fixed" if at is None else f"{at:,}" for at in crossed[role]] for role in ("user", "decoder"))
    caption = f"{run.score} on the same {crossed['episodes']} episodes. Darker is higher."
    text = "Each user plays with each decoder, named by its training steps."
    if len(users) > 1 and len(decoders) > 1:
        text += " Where scores fall away from the diagonal, the code between the two was still changing."
    return page.section(
        "Cross-play", text, page.heat_map(("user", "decoder"), users, decoders, crossed["scores"], caption)
    )


def _change(run: Run) -> Html:
    def line(tag: str, records: list[dict[str, Any]] = run.history) -> charts.Line:
        return [(r["steps"], estimate([r["figures"][tag]])) for r in records if r["figures"].get(tag) is not None]

    figures = []

    def draw(lines: dict[str, charts.Line], label: str, caption: str) -> None:
        if any(lines.values()):
            figures.append(charts.chart(lines, ("environment steps", label), caption))

    for role, tag in CHANGE_TAGS.items():
        label, start = f"{tag.partition('/')[2]} change", f"{tag}_from_start"
        caption = f"How the {role}'s actions on the same observations differ: the root-mean-square distance, or the "
        caption += "share of choices that differ."
        if role in run.scenario.training.learners:
            # In a record without the change from the start, `tag` is a rate between two snapshots.
            lagged, rates = ([r for r in run.history if (start in r["figures"]) == has] for has in (True, False))
            lines = {"from the start": line(start), f"over about {LAG:,} steps": line(tag, lagged)}
            draw(lines | {"between snapshots, per 10,000 steps": line(tag, rates)}, label, caption)
        elif any(record["figures"].get(start) for record in run.history):
            caption += " It is not trained, but learns online: this is from its first step to its last, in each play."
            draw({"": line(start)}, f"online {label}", caption)
    draw(
        {"this user": line("encoder/separability"), "the natural user": line("encoder/natural_separability")},
        "separability",
        "How far the patterns lie from their centre, in standard deviations of the noise.",
    )
    draw(
        {"": line("encoder/turn")},
        "turn in degrees",
        "The angle from the natural patterns to the user's: 0 if only their strength differs, 180 if reversed.",
    )
    draw(
        {"": line("alignment/cosine")},
        "alignment",
        "Whether the decoder reads where the user writes: 1 for a matched filter, 0 if it reads nothing of it. "
        "It does not tell how strongly the user writes.",
    )
    return page.section("Encoder and decoder change", page.side_by_side(figures))
