"""What the scores of a comparison say."""

import shlex
from statistics import NormalDist
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis.statistics import above, estimate, show
from coadapt.experiments.comparison.inference import crossover_spread, gaps, participants, tied
from coadapt.experiments.comparison.plan import (
    FRESH,
    MAIN,
    Study,
    chance,
    includes,
    kind_of,
    label,
    recorded_at_chance,
)

USABLE = 0.7
"""The accuracy that is commonly taken as the least for control of a BCI with two classes."""
SHORTLIST = 7
Row = dict[str, Any]


def _scores(study: Study, stage: str, arm: int) -> Array:
    """(people, days), of all subjects."""
    return np.concatenate([study.scores[play] for play in study.plays(stage, [arm])])


def _rank(study: Study, stage: str) -> list[Row]:
    numbers, arms = study.arms_of(stage), study.plan.arms
    scores = np.array([_scores(study, stage, number).mean(axis=1) for number in numbers])
    rows: list[Row] = [
        {"arm": number, **arms[number].model_dump(), "score": estimate(own), "behind": gap, "tied_with_best": tied(gap)}
        for number, own, gap in zip(numbers, scores, gaps(scores, len(arms)), strict=True)
    ]
    for row in rows:
        row["by_day"] = [estimate(day) for day in _scores(study, stage, row["arm"]).T]
    return sorted(rows, key=lambda row: row["behind"]["mean"])


def _plain(study: Study, arm: int) -> int:
    return study.plan.arms.index(study.plan.arms[arm].plain(kind_of(study.plan.paradigm).comparer))


def at_chance(study: Study) -> bool:
    """Whether there is nothing to advise on. The main stage must be done."""
    plan, level = study.plan, np.mean([chance(subject) for subject in study.subjects])
    best = _scores(study, MAIN, _rank(study, MAIN)[0]["arm"])
    luck = NormalDist().inv_cdf(1 - 0.005 / len(plan.arms)) * np.sqrt(level * (1 - level) / (best.size * plan.trials))
    return all(map(recorded_at_chance, study.subjects)) or bool(best.mean() <= level + luck)


def finalists(study: Study) -> list[int]:
    """The arms that get fresh people: the best, the next, and the best one's decoder when it does not adapt."""
    order = [row["arm"] for row in _rank(study, MAIN)]
    return sorted({*order[:2], _plain(study, order[0])})


def shortlist(study: Study) -> list[int]:
    """The arms that are played under other assumptions: the finalists, each decoder's best, and the best's rates."""
    arms, order = study.plan.arms, [row["arm"] for row in _rank(study, MAIN)]
    leaders = {arms[number].decoder: number for number in reversed(order)}.values()
    rates = [n for n in order if _plain(study, n) == _plain(study, order[0]) and "errp" not in arms[n].settings]
    wanted = dict.fromkeys([*finalists(study), *sorted(leaders, key=order.index)[:3], *rates, *order])
    return sorted(list(wanted)[:SHORTLIST])


def _fresh(study: Study, ranking: list[Row]) -> dict[str, Any]:
    best, plain = (_scores(study, FRESH, n) for n in (ranking[0]["arm"], _plain(study, ranking[0]["arm"])))
    gain, second = estimate((best - plain).mean(axis=1)), ranking[1:2]
    spread = float(np.sqrt((best.mean(axis=1).var(ddof=1) + plain.mean(axis=1).var(ddof=1)) / 2))
    designs = {
        "crossover": (crossover_spread(best, plain), 1),
        "two_groups": (spread, 2),
        "two_groups_real_spread": (max(spread, kind_of(study.plan.paradigm).comparer.real_spread), 2),
    }
    needed = {
        name: {
            "spread": size,
            "people": participants(gain["mean"] or 0, size, groups),
            "people_for_half_the_gain": participants((gain["mean"] or 0) / 2, size, groups),
        }
        for name, (size, groups) in designs.items()
    }
    return {
        "people": len(best),
        "score": estimate(best.mean(axis=1)),
        "plain": study.plan.arms[_plain(study, ranking[0]["arm"])].model_dump(),
        "plain_score": estimate(plain.mean(axis=1)),
        "gain": gain,
        "lead": next((estimate((best - _scores(study, FRESH, r["arm"])).mean(axis=1)) for r in second), None),
        "participants": needed if above(gain) else None,
    }


def findings(study: Study) -> dict[str, Any]:
    """What `coadapt compare --json` prints, once all is played."""
    plan, ranking, nothing = study.plan, _rank(study, MAIN), at_chance(study)
    kind, warnings = kind_of(plan.paradigm), list(plan.warnings)
    for row in ranking:
        scores = _scores(study, MAIN, row["arm"])
        row["tied_with_best"] |= nothing
        row["needs_labels"] = includes(row["settings"], kind.comparer.labels)
        row["share_above_70"] = float((scores[:, -1] > USABLE).mean())
    if any(row["needs_labels"] for row in ranking):
        warnings.append("Some arms need the true class of every trial, which a BCI in free use does not have.")
    weak = [name for name, subject in zip(plan.subjects, study.subjects, strict=True) if recorded_at_chance(subject)]
    if weak and not nothing:
        warnings.append(f"These were recorded at chance, and count as people without a signal: {', '.join(weak)}.")
    subjects = [
        {
            "name": name,
            "chance": chance(subject),
            "recorded": subject.source.get("recorded", {}),
            "decoders": subject.source.get("method", {}).get("decoders", {}),
        }
        for name, subject in zip(plan.subjects, study.subjects, strict=True)
    ]
    result = {
        "metric": kind.replayer.game.score,
        "subjects": subjects,
        "people": plan.people * len(subjects),
        **plan.model_dump(include={"days", "trials", "seed"}),
        "at_chance": nothing,
        "ranking": ranking,
        "fresh": None if nothing else _fresh(study, ranking),
        "assumptions": [
            {**each.model_dump(), "ranking": _rank(study, stage)}
            for stage, each in zip(plan.stages, plan.assumptions, strict=True)
            if not nothing
        ],
        "warnings": warnings,
    }
    return result | {"summary": _no_advice(study) if nothing else _advice(result)}


def name(row: Row) -> str:
    return label(row["decoder"], row["settings"])


def replay_command(row: Row) -> str:
    flags = [word for key, value in row["settings"].items() for word in ("--set", f"{key}={value}")]
    return f"coadapt replay FIRST --test LATER --calibrate {shlex.join(['--decoder', row['decoder'], *flags])}"


def _no_advice(study: Study) -> list[str]:
    cause = "The recording" if all(map(recorded_at_chance, study.subjects)) else "Even the best simulated arm"
    return [
        f"{cause} is not significantly above chance, so there is no advice: the order of the arms means nothing.",
        "Check the events, the window and the band, or use more trials.",
    ]


def _advice(result: dict[str, Any]) -> list[str]:
    (best, *others), fresh = result["ranking"], result["fresh"]
    ties = [row for row in others if row["tied_with_best"]]
    company = f"It ties with {len(ties)} of the other {len(others)} arms." if ties else "No other arm ties with it."
    lines = [f"First choice: {name(best)}. {company if others else 'It is the only arm.'}"]
    if best["needs_labels"] or "errp" in best["settings"]:
        need = "the true class of every trial" if best["needs_labels"] else "an ErrP detector"
        simple = next(row for row in others if not (row["needs_labels"] or "errp" in row["settings"]))
        standing = "ties with it" if simple["tied_with_best"] else f"is {simple['behind']['mean']:.3f} behind"
        lines.append(f"It needs {need}. The best that needs only the signal, {name(simple)}, {standing}.")
    lines.append(f"With {fresh['people']} fresh people it scores {show(fresh['score'])}.")
    if needed := fresh["participants"]:
        count = needed["crossover"]["people"]
        study = f"A crossover study needs at least {count} people to show that." if count else "No study could show it."
        lines.append(f"It gains {show(fresh['gain'])} over the same decoder without adaptation. {study}")
    elif name(fresh["plain"]) == name(best):
        lines.append("It does not adapt: no adaptation that was tried did better.")
    else:
        lines.append(f"Its gain over the same decoder without adaptation, {show(fresh['gain'])}, is not shown.")
    lost = [
        f"If {each['title']}, {name(each['ranking'][0])} leads it by {row['behind']['mean']:.3f}."
        for each in result["assumptions"]
        for row in each["ranking"]
        if row["arm"] == best["arm"] and not row["tied_with_best"]
    ]
    return lines + (lost or ["It is best, or tied with the best, under every other assumption that was tried."])
