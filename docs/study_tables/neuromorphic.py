"""The tables of the study `neuromorphic`."""

from docs.result_cells import claims_table, intervals, verdict
from docs.study_tables._words import mean_of


def actor(result):
    yield "training", "no feedback", "threshold from day 7", "threshold 0", "perfect critic"
    for training, number in {"TA1": 5, "TA2": 5, "TA3": 6, "TA4": 6}.items():
        where = {"training": training, "metric": "balanced_accuracy"}
        rows = (
            result.row(f"table_{number}_actor", feedback=kind, **where) for kind in ("no", "yes", "at 0", "perfect")
        )
        yield training, *(f"{mean_of(row['day 8'])}, {mean_of(row['day 9'])}" for row in rows)


def claims(result):
    return claims_table([check for check in result.checks if not check["claim"].startswith("Online")])


def online(result):
    yield "decoder", "user", "accuracy on day 1", "on days 8 and 9"
    for row in result.rows("online"):
        yield row["decoder"], f"`{row['user']}`", row["day 1"], row["last two"]


def gains(result):
    yield "claim", "paired difference", "verdict"
    for check in result.matching("Online, "):
        yield check["claim"].removeprefix("Online, "), *intervals(check, 3), verdict(check)
