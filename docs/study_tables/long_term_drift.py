"""The tables of the study `long_term_drift`."""

from docs.result_cells import intervals, rounded, verdict


def times(result):
    yield "decoder", "seconds a trial on day 0", "on day 60", "published", "targets acquired on day 60"
    for row in result.rows("trial_times"):
        times = (rounded(row[f"day {day}, s"], 2) for day in (0, 60))
        yield row["decoder"], *times, f"{row['published, s']:.2f}", rounded(row["success rate"], 2)


def claims(result):
    yield "claim", "ratio of trial times", "verdict"
    for words, claim in {
        "gain tuning": "Gain tuning alone loses control: above 2",
        "supervised keeps": "Supervised refitting keeps it: below 1.5",
        "retrospective keeps": "Retrospective inference keeps it: below 1.5",
        "slower": "Inference is slower than supervision: above 1, where 1.1 would matter",
    }.items():
        check = result.check(words)
        yield claim, *intervals(check, 2), verdict(check)
