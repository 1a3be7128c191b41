"""The page of a comparison."""

import json
from pathlib import Path
from typing import Any

from coadapt.analysis import page
from coadapt.analysis.charts import bars, chart
from coadapt.analysis.page import Html, section, table, tag
from coadapt.analysis.statistics import Estimate, show
from coadapt.experiments.comparison.findings import USABLE, Row, name, replay_command
from coadapt.experiments.comparison.inference import MARGIN, MOST_PARTICIPANTS, POWER
from coadapt.experiments.comparison.plan import Plan, kind_of
from coadapt.experiments.run_folder import versions

Result = dict[str, Any]
_ONE_LINE = "white-space:nowrap"
_DESIGNS = {
    "crossover": "everyone uses both, on different days",
    "two_groups": "two groups, as alike as these people",
    "two_groups_real_spread": "two groups, as unlike as real people",
}


def write_report(path: Path, plan: Plan, result: Result) -> None:
    first, *rest = result["summary"]
    notes = [*rest, *(f"Warning: {warning}" for warning in result["warnings"])]
    parts = [tag("p", tag("b", first)), tag("ul", *(tag("li", note) for note in notes))]
    if not result["at_chance"]:
        check = (
            "The simulation is surer of the rate than of the decoder. Check the best arm of each decoder on a real "
            "later day, with the flags that read your recordings:"
        )
        commands = "\n".join(map(replay_command, _leaders(result["ranking"])))
        parts += [tag("p", check), tag("pre", commands)]
        parts += [_ranking(result), _curves(plan, result), _assumptions(result), _fresh(result), _participants(result)]
    used = json.dumps({"seed": plan.seed, **plan.options, **plan.user})
    parts += [_simulated(result), page.settings({"The game and the user": used}, versions())]
    page.write_page(path, "Which decoder, adapting how?", parts)


def standing(row: Row, best: Row) -> str:
    return "best" if row["arm"] == best["arm"] else "tied" if row["tied_with_best"] else ""


def marked(row: Row) -> str:
    return name(row) + " (needs true labels)" * row["needs_labels"]


def _leaders(ranking: list[Row]) -> list[Row]:
    """Each decoder's best arm, best first."""
    best = {row["decoder"]: row for row in reversed(ranking)}
    return [row for row in ranking if row is best[row["decoder"]]]


def _ranking(result: Result) -> Html:
    ranking = result["ranking"]
    rows = (
        [
            marked(row),
            tag("b", standing(row, ranking[0])),
            f"{row['score']['mean']:.3f}",
            "" if row is ranking[0] else tag("span", show(row["behind"]), style=_ONE_LINE),
            bar,
            f"{row['share_above_70']:.0%}",
        ]
        for row, bar in zip(ranking, bars([row["behind"] for row in ranking]), strict=True)
    )
    return section(
        "Ranking",
        f"Mean {result['metric']} of {result['people']} people over {result['days']} days. Every arm has the same "
        f"people on the same days, so gaps are paired by person. Their 95% intervals allow for {len(ranking)} arms. "
        f"An arm is tied if its interval reaches 0, or its gap is under {MARGIN}. The last column is the share of "
        f"people above {USABLE} on the last day.",
        table(["arm", "", result["metric"], "behind the best", "", f"above {USABLE}"], rows),
    )


def _bare(value: Estimate) -> Estimate:
    """Without its interval. Those over people are wide and alike, and would hide the paired gaps."""
    return {"mean": value["mean"], "ci95": [None, None]}


def _curves(plan: Plan, result: Result) -> Html:
    ranking, metric, rate = result["ranking"], result["metric"], kind_of(plan.paradigm).comparer.rate
    shown = _leaders(ranking)[:5]
    shown += [row for row in ranking if name(row) == name(result["fresh"]["plain"]) and row not in shown]
    lines = {name(row): row for row in shown}
    # The luck of the days moves all curves alike, and would pass for learning without this one.
    for each in result["assumptions"]:
        if each["user"].get("pace") == 0:
            lines[f"the best, if {each['title']}"] = next(r for r in each["ranking"] if r["arm"] == ranking[0]["arm"])
    days = {
        title: [(str(day), value if row is ranking[0] else _bare(value)) for day, value in enumerate(row["by_day"], 1)]
        for title, row in lines.items()
    }
    rates: dict[str, list[tuple[str, Any]]] = {}
    for row in ranking:
        if "errp" not in row["settings"] and rate in row["settings"]:
            others = {key: value for key, value in row["settings"].items() if key != rate}
            line = rates.setdefault(name({**row, "settings": others}), [])
            line.append((f"{row['settings'][rate]:g}", _bare(row["score"])))
    rates = {title: line for title, line in rates.items() if len(line) > 1} or rates
    order = sorted({at for line in rates.values() for at, _ in line}, key=float)
    caption = (
        "Each decoder's best arm, and the winner's 95% interval over people. All share their good and bad days, so "
        "learning is only the gap to the curve on which nobody learns."
    )
    figures = [
        chart(days, ("day after the calibration", metric), caption),
        chart(dict(list(rates.items())[:8]), (rate, metric), "Over all days, without a detector.", order=order),
    ]
    return section("By day, and by rate", page.side_by_side(figures))


def _assumptions(result: Result) -> Html:
    rankings = {"as assumed": result["ranking"]} | {each["title"]: each["ranking"] for each in result["assumptions"]}
    columns = [{row["arm"]: row for row in ranking} for ranking in rankings.values()]

    def cell(row: Row, best: Row) -> Html:
        text = f"{row['score']['mean']:.3f} {standing(row, best)}"
        return tag(
            "b" if row["tied_with_best"] else "span", text, title=f"behind by {show(row['behind'])}", style=_ONE_LINE
        )

    rows = (
        [marked(row), *(cell(column[row["arm"]], next(iter(column.values()))) for column in columns)]
        for row in result["ranking"]
        if row["arm"] in columns[-1]
    )
    return section(
        "If the assumptions are wrong",
        "A recording cannot tell how a person will learn, and one day cannot tell how days differ. The leading arms "
        "were played again by the same people, with one assumption changed at a time. By feedback, people keep what "
        "pays on the screen. By practice, they improve whatever the decoder does.",
        table(["arm", *rankings], rows),
    )


def _fresh(result: Result) -> Html:
    fresh, ranking = result["fresh"], result["ranking"]
    rows = [(name(ranking[0]), show(fresh["score"]))]
    if name(fresh["plain"]) != name(ranking[0]):
        rows += [(name(fresh["plain"]), show(fresh["plain_score"])), ("the gain from adapting", show(fresh["gain"]))]
    if fresh["lead"]:
        rows.append((f"the lead over {name(ranking[1])}", show(fresh["lead"])))
    return section(
        "The winner on fresh seeds",
        f"The winner was chosen for its score, which flatters it. These are {fresh['people']} new people on new days.",
        table(["", f"{result['metric']} [95% interval]"], rows),
    )


def _participants(result: Result) -> Html:
    title, fresh = "Participants for a real study", result["fresh"]
    if not fresh["participants"]:
        return section(title, "Fresh people show no gain over the plain decoder, so there is none to plan a study for.")
    rows = (
        [
            _DESIGNS[design],
            f"{needed['spread']:.3f}",
            *(needed[key] or f"over {MOST_PARTICIPANTS:,}" for key in ("people", "people_for_half_the_gain")),
        ]
        for design, needed in fresh["participants"].items()
    )
    return section(
        title,
        f"How many in all give a two-sided t test at 5% a power of {POWER:.0%}, for the gain of "
        f"{fresh['gain']['mean']:.3f} over {name(fresh['plain'])}, with {result['days']} days in each arm.",
        table(["design", "standard deviation", "people", "if the gain is half as large"], rows),
        "Read these as the least. Simulated people from one recording share its signal, so they understate the real "
        "spread, both in skill and in what adaptation gains. The last row takes the spread in skill from a real study.",
    )


def _simulated(result: Result) -> Html:
    rows = (
        [
            each["name"],
            ", ".join(map(show, each["recorded"].values())) or "synthetic",
            ", ".join(f"{decoder} {score['mean']:.3f}" for decoder, score in each["decoders"].items()),
            f"{each['chance']:.2f}",
        ]
        for each in result["subjects"]
    )
    return section(
        "What was simulated",
        f"{result['people']} people each calibrate a decoder once, and then use it on {result['days']} later days of "
        f"{result['trials']} trials. They have a subject's signal, and differ in how they learn and in their days. "
        "Intervals cover the simulation's randomness only, not the error of the fit or of the model.",
        table(["subject", f"recorded {result['metric']}", "by decoder, cross-validated", "chance"], rows),
    )
