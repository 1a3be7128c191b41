"""The tables of the study `smoothbatch`."""

from docs.result_cells import intervals, rounded, verdict


def recovery(result):
    yield "decoder", "seconds until control is back", "targets a minute", "last window, share of calibrated", "verdict"
    for row in result.rows("recovery"):
        name, speed = row["decoder"], rounded(row["targets a minute, throughout"], 1)
        if name == "calibrated, fixed":
            yield name, "", speed, "", ""
            continue
        check = result.check("is poor" if name == "poor, fixed" else name)
        claim = "the start is poor: " if name == "poor, fixed" else ""
        yield name, str(row["back within, s"]), speed, *intervals(check, 2), claim + verdict(check)
