"""The scores on docs/smr_cursor.md."""

from docs.measured._scores import each, grid, learners, scored, table

SEEDS = (0, 1)
DECODERS = {
    "chance: `burg` at `signal_gain=0`": {"signal_gain": 0},
    "`burg`": {},
    "`burg` with `cv=400`": {"cv": 400},
    "`oracle`": {"decoder": "oracle"},
}
TASKS = each("task", "1d", "2d") | {"`pursuit`": {"task": "pursuit", "trials": 8}}
SETTINGS = {
    "scores": grid("smr_cursor", ["success_rate"], DECODERS, TASKS),
    "drift": grid("smr_cursor", ["success_rate"], {"`burg`": {}}, each("dynamics", "mild", "moderate", "full")),
    "training": grid("smr_cursor", ["success_rate", "pvc", "decision_time"], learners("both"), seeds=SEEDS),
}


def measure():
    return scored(SETTINGS)


def scores(result):
    return table(result, "scores", "decoder")


def drift(result):
    return table(result, "drift", "decoder")


def training(result):
    return table(result, "training", "who learns")
