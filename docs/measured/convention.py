"""Who has to learn in the scenario `convention`."""

from coadapt.experiments import load_scenario
from docs.measured._training import ARMS, accuracy, by_seed, training, who_learns

SETTINGS = {"steps": 300_000, "episodes": 100}
SEEDS = range(3)


def measure():
    scenario = load_scenario("convention").updated(SETTINGS)
    with training() as trained:
        rows, _ = who_learns(trained, scenario, SEEDS)
        for row in rows:
            result, _ = trained(scenario.updated({"seed": row["seed"], "learn": "user", "decoder": "lda"}))
            row["short_calibration"] = [accuracy(result["before"]), accuracy(result["after"])]
    return {"seeds": rows}


def arms(result):
    short = {"short_calibration": "with `--decoder lda`: nobody, the user alone"}
    return by_seed(result.rows("seeds"), "who learns", ARMS | short)
