"""The tables of the study `sim_to_real`."""

import re

from docs.result_cells import intervals


def errors(result):
    rates = [f"{rate:g}" for rate in result.settings["rates"]]
    real = f"real accuracy at the rates {', '.join(rates)}"
    yield "data", "decoder", real, "mean absolute error: simulated", "guess", "worst error in a rate's effect"
    for row in result.rows("accuracy_by_rate", kind="real"):
        _, guess, effect = result.matching(f"{row['data']}, {row['decoder']}:")
        errors = re.match(r"([\d.]+) against ([\d.]+)", guess["measured"]).groups()
        scores = ", ".join(f"{row[rate]:.3f}" for rate in rates)
        yield row["data"].removeprefix("bci4_"), f"`{row['decoder']}`", scores, *errors, *intervals(effect, 3)


def days(result):
    yield "setting", *result.values("days", "person")
    for key in ("distance", "gain", "form"):
        yield f"`day_{key}`", *(f"{row[key]:.2f}" for row in result.rows("days"))
