"""The tables of the study `transfer`."""

import re


def within(result):
    yield "method", "mean (s.d.)", "range"
    for row in result.rows("within_subject"):
        method = re.sub(r"^\w+", r"`\g<0>`", row["method"])
        yield method, "{mean:.3f} ({sd:.3f})".format(**row), "{min:.2f} to {max:.2f}".format(**row)


def held_out(result):
    yield "method", "uses of the held-out subject", "synthetic epochs", "`bci4_2b`", "sampled cohort"
    for methods, on, uses in (
        (("csp_lda", "riemann"), "trials", "nothing"),
        (("csp_lda_aligned", "riemann_aligned"), "trials", "each recording's mean covariance"),
        (("lda", "policy"), "trials", "each recording's mean features"),
        (("lda", "policy"), "game", "its mean features"),
    ):
        for method in methods:
            cells = {row["cohort"]: row for row in result.rows("transfer", method=method, on=on)}
            cohorts = ("epochs", "bci4_2b", "sampled")
            scores = ("{mean:.3f} ({sd:.3f})".format(**cells[name]) if name in cells else "" for name in cohorts)
            yield f"`{method}`" + ", in the game" * (on == "game"), uses, *scores
