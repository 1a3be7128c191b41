"""The tables of the study `fixed_decoder`."""

from docs.result_cells import intervals, rounded, verdict
from docs.study_tables._words import GAMES, mean_of


def gains(result):
    gains = "co-adaptation's gain, starting from calibrated", "starting from best fixed"
    yield "game, drift", "score of calibrated", "of best fixed", *gains, "verdict"
    drifts = {"stationary": "none", "drifting": "`moderate`", "random walk": "`RandomWalk()`"}
    for game, title in GAMES.items():
        for condition, drift in drifts.items():
            rows = (result.row("arms", game=game, condition=condition, arm=arm) for arm in ("calibrated", "best fixed"))
            scores, check = [rounded(mean_of(row["score"]), 1) for row in rows], result.check(f"{game}, {condition}")
            yield f"{title}, {drift}", *scores, *intervals(check, 2), verdict(check)
