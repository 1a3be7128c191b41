"""`compare` at its defaults on each person's first day, and all of its arms on their real second day."""

import tempfile
from statistics import fmean

from coadapt.analysis.statistics import show
from coadapt.experiments.comparison import compare
from coadapt.experiments.comparison.findings import name
from coadapt.experiments.replay.scoring import replay
from docs.measured._recordings import recordings

SETTINGS = {"people": ["A01", "A02", "A04", "A07"], "guide": "A01"}
SEEDS = (0,)
USUAL = "csp_lda recentre=0.03"
_SHOWN = (
    "learned refit=choices",
    *(f"tangent_lr recentre={rate}" for rate in (0.0, 0.01, 0.03, 0.1)),
    *(f"csp_lda recentre={rate}" for rate in (0.0, 0.03)),
)


def measure():
    tables = {"choices": [], "real": []}
    for person in SETTINGS["people"]:
        first, later = recordings(f"bci4_2a/{person}_day[12].npz")
        with tempfile.TemporaryDirectory() as out:
            study = compare(first, out=out, seed=SEEDS[0], jobs=1)
        ranking = study["ranking"]
        validated = study["subjects"][0]["decoders"]
        chosen = {"first": name(ranking[0]), "plain": name(study["fresh"]["plain"])}
        chosen["classical"] = next(name(arm) for arm in ranking if arm["decoder"] != "learned")
        chosen["validated"] = max(validated, key=lambda decoder: validated[decoder]["mean"])
        tables["choices"].append({"person": person, **chosen})
        real = {name(arm): _replayed(arm, first, later) for arm in ranking}
        tables["real"].append({"person": person, **real})
        if person == SETTINGS["guide"]:
            tables |= _guide(study)
    return tables


def _replayed(arm, first, later):
    _, report = replay(first, later, {"name": arm["decoder"], **arm["settings"]}, calibrate=True, seed=SEEDS[0])
    return report["metrics"]["accuracy"]["mean"]


def _guide(study):
    def scores(ranking):
        return {name(arm): arm["score"]["mean"] for arm in ranking}

    needed = {design: row["people"] for design, row in (study["fresh"]["participants"] or {}).items()}
    return {
        "ranking": [
            {"arm": name(arm), "score": arm["score"]["mean"], "behind": show(arm["behind"])}
            | {key: arm[key] for key in ("tied_with_best", "share_above_70")}
            for arm in study["ranking"]
        ],
        "assumptions": [{"title": each["title"], **scores(each["ranking"])} for each in study["assumptions"]],
        "fresh": [{"gain": show(study["fresh"]["gain"]), **needed}],
    }


def _arm(arm):
    decoder, _, detector = arm.replace(" refit=choices", "").partition(" refit=errp errp=")
    return f"`{decoder}`" + (detector and f", with the detector `{detector}`")


def choices(result):
    """The real accuracy of several ways to choose an arm."""

    def ways(person):
        chosen, real = result.row("choices", person=person), dict(result.row("real", person=person))
        del real["person"]
        decoder = chosen["first"].split()[0]
        return {
            "the first choice": real[chosen["first"]],
            "its decoder without adaptation": real[chosen["plain"]],
            "the first choice, if `learned` is left out": real[chosen["classical"]],
            f"always `{USUAL}`": real[USUAL],
            "in hindsight: the best arm of the first choice's decoder": max(
                score for arm, score in real.items() if arm.split()[0] == decoder
            ),
            "in hindsight: the best of all arms": max(real.values()),
        }

    people = result.settings["people"]
    columns = [ways(person) for person in people]
    yield "real accuracy on day 2", *people, "mean"
    for way in columns[0]:
        scores = [column[way] for column in columns]
        yield way, *(f"{score:.3f}" for score in (*scores, fmean(scores)))


def ranking(result):
    """The arms that the guide discusses, in the report's order."""
    best, others = result.rows("ranking")[0], [result.row("ranking", arm=arm) for arm in _SHOWN]
    yield "arm", "", "accuracy", "behind the best", "people above 0.7"
    for row in (best, *sorted(others, key=lambda row: -row["score"])):
        standing, gap = ("best", "") if row is best else ("tied" * row["tied_with_best"], row["behind"])
        yield _arm(row["arm"]), standing, f"{row['score']:.3f}", gap, f"{row['share_above_70']:.0%}"


def assumptions(result):
    chosen = result.row("choices", person=result.settings["guide"])
    arms = {"the winner": chosen["first"], _arm(chosen["classical"]): chosen["classical"]}
    arms["the winner's decoder without adaptation"] = chosen["plain"]
    assumed = {"title": "as assumed"} | {row["arm"]: row["score"] for row in result.rows("ranking")}
    yield "", *arms
    for row in (assumed, *result.rows("assumptions")):
        yield row["title"], *(f"{row[arm]:.3f}" for arm in arms.values())


def participants(result):
    row = result.row("fresh")
    designs = {
        "crossover": "each person uses both",
        "two_groups": "two groups",
        "two_groups_real_spread": "two groups, who differ as real people do",
    }
    yield "the gain to show", *designs.values()
    yield row["gain"], *(f"{row[design]} people" for design in designs)


def replayed(result):
    real = result.row("real", person=result.settings["guide"])
    rates = ("0.0", "0.03")
    yield "decoder", *(f"`recentre={rate}`" for rate in rates)
    for decoder in ("tangent_lr", "csp_lda"):
        yield f"`{decoder}`", *(f"{real[f'{decoder} recentre={rate}']:.3f}" for rate in rates)
