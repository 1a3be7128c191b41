"""The costs on docs/linear.md."""

from docs.measured._scores import each, grid, learners, pairs, scored, table

SEEDS = (0, 1, 2)
PAIRS = pairs(
    ("natural", "random"),
    ("natural", "ridge"),
    ("gradient_user", "ridge"),
    ("gradient_user", "gradient_decoder"),
    ("oracle", "oracle"),
)
SETTINGS = {
    "costs": grid("linear", ["cost"], PAIRS, each("subject", "typical", "matrix")),
    "drift": grid("linear", ["cost"], pairs(("natural", "ridge")), each("dynamics", "mild", "moderate", "full")),
    "training": grid("linear", ["cost"], learners("both"), seeds=SEEDS),
}


def measure():
    return scored(SETTINGS)


def costs(result):
    return table(result, "costs", "user | decoder", digits=3)


def drift(result):
    return table(result, "drift", "user | decoder")


def training(result):
    return table(result, "training", "who learns", digits=3)
