"""The tables of the study `decoder_rate`."""

import re

from docs.result_cells import intervals, verdict
from docs.study_tables._words import GAMES


def gains(result):
    yield "game", "condition", "best middling rate", "gain over slowest", "gain over fastest", "verdict"
    for row in result.rows("score_by_rate"):
        check = result.check(f"{row['game']}, {row['condition']}")
        rate = re.match(r"rate ([\d.]+)", check["measured"])[1]
        yield GAMES[row["game"]], row["condition"], rate, *intervals(check, 2), verdict(check)
