"""The scores on docs/eeg_imagery.md."""

from docs.measured._scores import each, grid, learners, pairs, scored, table

SEEDS = (0, 1)
RECENTRING = {"name": "csp_lda", "recentre": 0.02}
PAIRS = pairs(
    *(("natural", decoder) for decoder in ("random", "csp_lda", "mdm", "tangent_lr", RECENTRING)),
    ("learning", RECENTRING),
    ("oracle", RECENTRING),
)
SETTINGS = {
    "scores": grid(
        "eeg_imagery", ["accuracy"], PAIRS, each("dynamics", "none", "next_day", "full"), episodes=200, effort_cost=0.1
    ),
    "training": grid("eeg_imagery", ["accuracy"], learners("both"), seeds=SEEDS),
}


def measure():
    return scored(SETTINGS)


def scores(result):
    return table(result, "scores", "user | decoder", digits=3)


def training(result):
    return table(result, "training", "who learns", digits=3)
