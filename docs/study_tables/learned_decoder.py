"""The tables of the study `learned_decoder`."""

from docs.result_cells import claims_table, verdict


def accuracy(result):
    columns = {
        "tangent_lr, fixed": "`tangent_lr`, fixed",
        "tangent_lr, hand-set": "`tangent_lr`, hand-set",
        "tangent_lr in hindsight": "`tangent_lr` in hindsight",
        "csp_lda, hand-set": "`csp_lda`, hand-set",
        "learned, hand-set": "`learned`, hand-set",
    }
    yield "data", "calibration", "detector", *columns.values(), "`learned`", "`learned`, retrained"
    for row in result.rows("accuracy_on_later_days"):
        labels = row["data"].removeprefix("bci4_"), row["calibration"], row["detector"]
        retrained = ", ".join(f"{score:.3f}" for key, score in row.items() if key.startswith("retrained"))
        yield *labels, *(f"{row[key]:.3f}" for key in columns), f"**{row['learned']:.3f}**", retrained


def leads(result):
    leads = "lead over hindsight", "claim: at most 0.005 behind", "lead over `learned`, hand-set", "claim: ahead"
    yield "calibration", "detector", *leads
    for length in ("full", "short"):
        for detector in result.settings["detectors"]:
            checks = result.matching(f"{length} calibration, detector {detector}")
            yield length, detector, *(cell for check in checks for cell in (check["measured"], verdict(check)))


def aims(result):
    yield "knobs", "accuracy", "skill gained", "mean rate of recentring", "mean share of `csp_lda`"
    for start, title in {
        "today": "trained for today's accuracy",
        "skill": "trained for the last day's skill",
        "hand-set": "hand-set",
        "restless": "restless: it recentres fast, and learns its own last choices",
    }.items():
        rows = [row for row in result.rows("aims") if row["policy"].startswith(start)]
        keys = ("accuracy", "skill_gained", "recentre", "spatial")
        yield title, *(", ".join(f"{row[key]:.3f}" for row in rows) for key in keys)


def trade(result):
    return claims_table(result.matching("trained for") + result.matching("restless"))
