"""The scores on docs/snake.md."""

from docs.measured._scores import each, grid, learners, pairs, scored, table

SEEDS = (0, 1, 2)
METRICS = ["accuracy", "fruit_per_minute"]
PAIRS = pairs(
    ("floor", "natural", "random"),
    ("classical", "natural", "lda"),
    ("decoder adapts", "natural", "adaptive_lda"),
    ("user learns", "learning", "lda"),
    ("full effort", "oracle", "lda"),
    ("ceiling", "natural", "oracle"),
)
SETTINGS = {
    "scores": grid("snake", METRICS, PAIRS, each("dynamics", "mild", "full"), episodes=200),
    "pace": grid("snake", METRICS, each("pace", 0.6, 0.75, 1, 1.5, 4), episodes=200),
    "training": grid("snake", METRICS, learners("both"), seeds=SEEDS),
}


def measure():
    return scored(SETTINGS)


def scores(result):
    shown = {
        "accuracy": ("`mild`", "accuracy"),
        "fruit a minute": ("`mild`", "fruit_per_minute"),
        "the same, `full`": ("`full`", "fruit_per_minute"),
    }
    return table(result, "scores", " | user | decoder", shown, {"accuracy": 3})


def pace(result):
    return table(result, "pace", "`pace`", digits={"accuracy": 3})


def training(result):
    return table(result, "training", "who learns")
