"""The tables of the study `errp_snake`."""

from docs.result_cells import rounded


def arms(result):
    yield "arm", "differs by", "accuracy, %", "people at 70% or more", "fruit a minute"
    for arm, change in {
        "perfect": "nothing: 2 s a turn, 5% injected, a perfect detector, the `natural` user",
        "blind": "a detector that tosses a coin",
        "recorded": "the detector fitted to real error potentials",
        "no injected errors": "no turn is made wrong",
        "slow": "4 s a turn",
        "learning user": "the `learning` user",
    }.items():
        row = result.row("arms", arm=arm)
        yield arm, change, row["accuracy"], row["usable"], rounded(row["fruit_per_minute"], 2)
