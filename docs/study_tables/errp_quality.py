"""The tables of the study `errp_quality`."""

from docs.result_cells import intervals, rounded, verdict
from docs.study_tables._words import as_code


def accuracy(result):
    yield "detector", "errors caught", "right choices passed", "`natural` user", "`learning` user"
    for row in result.rows("detectors"):
        scores = (rounded(row[f"{user} user"], 2) for user in ("natural", "learning"))
        yield as_code(row["detector"]), f"{row['caught']:g}", f"{row['passed']:g}", *scores


def shares(result):
    yield "detector", "user", "share", "enough to learn from", "gives 85%"
    for detector in result.values("detectors", "detector")[1:-1]:
        for user in ("natural", "learning"):
            enough, share = (result.check(f"{detector} {claim}", f"{user} user") for claim in ("is enough", "gives"))
            yield f"`{detector}`", f"`{user}`", *intervals(share, 2), verdict(enough), verdict(share)


def needed(result):
    rows = result.rows("needed")
    yield "errors caught", *(str(row["caught"]) for row in rows)
    for user in ("natural", "learning"):
        yield f"least passed, `{user}` user", *(str(row[f"least passed, {user} user"]) for row in rows)
