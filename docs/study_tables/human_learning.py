"""The tables of the study `human_learning`."""

import re

from coadapt.subjects import Population
from docs.result_cells import intervals, rounded, verdict


def population(_result):
    """For docs/people.md: the fitted fields, which the package itself stores."""
    yield "field", "built in", "what it is"
    for fields, meaning in {
        "capacity": "The mean share of the subject's [`reach`](glossary.md) that a person can learn to use.",
        "alike": "Its beta distribution's two parameters, summed. A third of people can use under a tenth.",
        "trials": "The median time constant of learning, in trials.",
        "at_once": "The share of a session's learning that shows at once. The rest shows after a night.",
        "kept": "The median share of what has been learned that lasts through a night.",
        "form": "How much days differ: the s.d. of the log of a daily factor on the intended signal's strength.",
        "wobble": "The s.d. of a daily, unintended strengthening or weakening of each class's pattern.",
        "persistence": "The correlation of form and wobble between one day and the next.",
        "skill skill_spread": "Untrained two-class accuracy: its mean probit, and the s.d. over that mean. "
        "Only fits and forecasts use them.",
    }.items():
        names = fields.split()
        values = (f"{getattr(Population(), name):g}" for name in names)
        yield ", ".join(f"`{name}`" for name in names), ", ".join(values), meaning


def fitted(result):
    yield "figure", "stieger2021: real, model", "largest gap", "dreyer2023: real, model", "largest gap"
    for claim, title in {
        ": mean": "mean accuracy",
        ": spread between": "s.d. between people",
        ": share": "share of people under 0.7",
        ": spread from": "s.d. from day to day, or run to run",
    }.items():
        cells = []
        for study in ("stieger2021", "dreyer2023"):
            check = result.check(study + claim)
            model, _, worst = re.findall(r"\d\.\d+", check["measured"])
            cells += [f"{check['published']}, {model}", worst]
        yield title, *cells


def unfitted(result):
    yield "figure", "real", "model", "verdict"
    for check in result.matching("netbci") + result.matching("perdikis2018"):
        yield check["claim"], check["published"], check["measured"], verdict(check)


def forecasts(result):
    error, covered = result.check("forecast: its RMSE"), result.check("forecast: the 80%")
    yield "claim", "measured", "verdict"
    errors = rounded(f"{error['measured']} against {error['published']}", 3)
    yield "The forecast's RMSE is at most 5% above the plain guess's", errors, verdict(error)
    yield "Its 80% interval covers 70 to 90% of the scores", *intervals(covered, 2), verdict(covered)


def pace(result):
    yield "scenario", "nobody learns", "decoder alone", "user alone", "both"
    for row in result.rows("last_day_of_each_arm"):
        yield f"`{row['scenario']}`", *(row[arm] for arm in ("nobody", "decoder alone", "user alone", "both"))


def mechanisms(result):
    yield "mechanism", "day 4 after steady days", "loss after restless days", "loss after sham days"
    for row in result.rows("last_day_after_each_course"):
        losses = (result.check(f"by {row['mechanism']}", course)["measured"] for course in ("restless", "sham"))
        yield f"`{row['mechanism']}`", f"{row['steady']:.3f}", *losses
