"""The tables of the study `smr_encoding`."""

from docs.result_cells import intervals, verdict


def claims(result):
    bins = "bin of feedback", "verdict", "bin with rest", "verdict"
    yield "claim for centered", "paper", "least that matters", *bins
    for words, claim, least, digits in (
        ("upward", "a lower mean height on left and right trials, half widths", "-0.05", 3),
        ("covariance", "a less negative position covariance", "0.007", 3),
        ("angle", "a smaller angle between intended and decoded velocity, degrees", "-2", 1),
        ("shorter", "shorter paths, half widths", "-0.1", 2),
        ("control the cursor", "control: over 0.35 of the targets reached are the right one (chance: 0.25)", "", 2),
    ):
        checks = [result.check(words, f"(bin of {kind})") for kind in ("feedback", "feedback and rest")]
        cells = (cell for check in checks for cell in (*intervals(check, digits), verdict(check)))
        yield claim, checks[0]["published"], least, *cells


def metrics(result):
    """The differences in height and covariance stand among the claims."""
    yield "bin", "encoding", "height", "position covariance", "share of targets hit", "gain in that"
    for kind in result.values("encodings", "bin"):
        metrics = "upward_bias", "position_covariance", "success_rate"
        rows = [result.row("encodings", metric=metric, bin=kind) for metric in metrics]
        yield kind, "classic", *(row["classic"] for row in rows), ""
        yield kind, "centered", *(row["centered"] for row in rows), rows[-1]["centered - classic"]
