"""The tables of the study `trainers`."""

from docs.result_cells import rounded, verdict


def scores(result):
    trainers = "joint_ppo", "mappo", "copac"
    yield "scenario, score", "steps", "fixed pair", *(f"`{name}`" for name in trainers)
    for row in result.rows("scores"):
        title = f"`{row['scenario']}`, {row['score'].replace('_', ' ')}"
        scores = (rounded(row[name], 3 if row["score"] == "accuracy" else 2) for name in ("fixed pair", *trainers))
        yield title, f"{row['steps']:,}", *scores


def gains(result):
    yield "scenario", "`mappo` less `joint_ppo`", "verdict", "`copac` less `joint_ppo`", "verdict"
    for scenario in result.values("scores", "scenario"):
        checks = (result.check(f"{scenario}: {name}") for name in ("mappo", "copac"))
        yield f"`{scenario}`", *(cell for check in checks for cell in (check["measured"], verdict(check)))
