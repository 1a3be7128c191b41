"""What learning brings in the scenario `motor_imagery`, from the true reward and from an error detector."""

from coadapt.experiments import load_scenario
from docs.measured._training import ARMS, accuracy, by_seed, pushing, training, who_learns

SETTINGS = {"scenario": {"steps": 200_000, "episodes": 100}, "push": 0.75, "detectors": [0.8, 0.5]}
SEEDS = range(3)


def measure():
    scenario = load_scenario("motor_imagery").updated(SETTINGS["scenario"])
    with training() as trained:
        rows, joint = who_learns(trained, scenario, SEEDS)
        for row in rows:
            seeded, (result, pair) = scenario.updated({"seed": row["seed"]}), joint[row["seed"]]
            scripted = seeded.evaluate(user=pushing(SETTINGS["push"]), decoder=pair["decoder"])
            row["scripted"] = accuracy(scripted)
            row["returns"] = [metrics["user_return"]["mean"] for metrics in (result["after"], scripted)]
            row["turn"] = result["history"][-1]["figures"]["encoder/turn"]
            for rate in SETTINGS["detectors"]:
                changes = {"trainer": "copac", "learn": "decoder", "reward": "errp", "errp": [rate, rate]}
                row[f"copac {rate}"] = accuracy(trained(seeded.updated(changes))[0]["after"])
    return {"seeds": rows}


def arms(result):
    scripted = {"scripted": 'a scripted user that only strengthens its signal, with the decoder of "both"'}
    return by_seed(result.rows("seeds"), "who learns", ARMS | scripted)


def user(result):
    labels = {"turn": "degrees by which the trained user turns its signal", "returns": "return: trained, scripted"}
    return by_seed(result.rows("seeds"), 'with the decoder of "both"', labels, digits=1)


def copac(result):
    labels = {f"copac {rate}": f"`copac`, `errp={rate},{rate}`" for rate in result.settings["detectors"]}
    return by_seed(result.rows("seeds"), "trainer and detector", labels)
