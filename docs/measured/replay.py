"""`linucb` on real test days, with a perfect detector of errors, with none, and with two published ones."""

from statistics import fmean

from coadapt.experiments.replay.scoring import replay
from docs.measured._recordings import recordings

SETTINGS = {
    "people": ["B01", "B02", "B04", "B06"],
    "flags": {
        "none": {},
        "`--freeze`": {"freeze": True},
        "`--errp ehrlich2018`": {"errp": "ehrlich2018"},
        "`--errp chavarriaga2010`": {"errp": "chavarriaga2010"},
    },
}
SEEDS = (0,)


def _accuracy(person, options):
    train, test = (recordings(f"bci4_2b/{person}*{part}.mat") for part in "TE")
    _, report = replay(train, test, "linucb", events={"1": "left", "2": "right"}, seed=SEEDS[0], **options)
    return report["metrics"]["accuracy"]["mean"]


def measure():
    rows = [
        {"flags": flags} | {person: _accuracy(person, options) for person in SETTINGS["people"]}
        for flags, options in SETTINGS["flags"].items()
    ]
    return {"accuracy": rows}


def detectors(result):
    people = result.settings["people"]
    yield "flags", *people, "mean"
    for row in result.rows("accuracy"):
        scores = [row[person] for person in people]
        yield row["flags"], *(f"{score:.2f}" for score in scores), f"{fmean(scores):.3f}"
