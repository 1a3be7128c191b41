"""The tables of the study `two_learners`."""

from docs.result_cells import rounded


def agreement(result):
    """Without the verdicts, which are all by construction."""
    yield "quantity", "theory", "measured", "agrees"
    for check in result.checks:
        agrees = "yes" if check["holds"] else "no"
        yield check["claim"].partition(", to within")[0], check["published"], check["measured"], agrees


def stability(result):
    yield "steps between updates (`every`)", "the decoder's highest stable rate"
    for row in result.rows("stability"):
        yield str(row["steps between updates"]), rounded(row["highest stable rate"], 3)
