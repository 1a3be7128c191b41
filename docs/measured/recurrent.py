"""Whether a decoder with memory adapts to people that it was not trained on."""

from statistics import fmean

from coadapt.core.cohort import sample_cohort
from coadapt.experiments import evaluate, load_scenario
from docs.measured._training import accuracy, by_seed, training

SETTINGS = {
    "scenario": {
        "subject": "eegmmidb_s002",
        "learn": "decoder",
        "steps": 600_000,
        "reward": "errp",
        "errp": [0.8, 0.8],
        "new_subjects": True,
        "similarity": 0,
        "batch": 8192,
        "minibatch": 1024,
    },
    "memory": 16,
    "cohort": {"size": 20, "like": "eegmmidb_s002", "similarity": 0, "seed": 1000},
    "episodes": 16,
}
SEEDS = range(3)


def _on_strangers(scenario, decoder, **changes):
    options = scenario.game_options | changes | {"episodes": SETTINGS["episodes"], "seed": scenario.seed}
    people = sample_cohort(**SETTINGS["cohort"])
    return fmean(accuracy(evaluate(scenario.game, decoder=decoder, **options | {"subject": one})) for one in people)


def measure():
    rows = []
    with training() as trained:
        for seed in SEEDS:
            scenario = load_scenario("motor_imagery").updated(SETTINGS["scenario"] | {"seed": seed})
            plain, recurrent = (trained(scenario.updated({"memory": n}))[1]["decoder"] for n in (0, SETTINGS["memory"]))
            decoders = {"plain": plain, "recurrent": recurrent, "linucb": "linucb", "lda": "lda"}
            row = {name: _on_strangers(scenario, decoder) for name, decoder in decoders.items()}
            rows.append({"seed": seed, **row, "blind": _on_strangers(scenario, recurrent, errp=(0.5, 0.5))})
    return {"seeds": rows}


def memory(result):
    labels = {
        "plain": "`memory=0`",
        "recurrent": f"`memory={result.settings['memory']}`",
        "blind": "the same network, with a detector at chance",
        "linucb": "the bandit `linucb`, from the verdicts alone",
        "lda": "the classifier `lda`, from a labelled calibration",
    }
    return by_seed(result.rows("seeds"), "decoder", labels, digits=2)
