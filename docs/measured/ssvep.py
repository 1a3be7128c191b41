"""The simulated scores on docs/ssvep.md."""

from docs.measured._scores import grid, learners, pairs, scored, table

SEEDS = (0, 1, 2)
PAIRS = pairs(
    ("natural", "random"),
    ("natural", "cca"),
    ("natural", "fbcca"),
    ("natural", {"name": "cca", "threshold": 0.32}),
    ("natural", {"name": "spatial_filter", "seconds": 2, "threshold": 0.7, "refit": "none"}),
    ("natural", "dynamic_stopping"),
    ("oracle", "dynamic_stopping"),
    ("natural", "oracle"),
)
SETTINGS = {
    "scores": grid("ssvep", ["itr", "accuracy", "false_selections"], PAIRS, {"rest": {}, "no rest": {"rest": 0}}),
    "training": grid("ssvep", ["itr", "false_selections"], learners("decoder", "both"), seeds=SEEDS),
}


def measure():
    return scored(SETTINGS)


def scores(result):
    shown = {f"`{metric}`": ("rest", metric) for metric in result.settings["scores"]["metrics"]}
    return table(result, "scores", "user | decoder", shown | {"`itr` with `rest=0`": ("no rest", "itr")}, {"itr": 1})


def training(result):
    return table(result, "training", "who learns", digits={"itr": 1})
