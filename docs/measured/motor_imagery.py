"""The scores on docs/motor_imagery.md."""

from docs.measured._scores import PRESETS, each, grid, pairs, scored, table

SEEDS = (0,)
SETTINGS = {
    "scores": grid(
        "motor_imagery",
        ["accuracy"],
        pairs(
            ("floor", "natural", "random"),
            ("classical", "natural", "lda"),
            ("decoder adapts", "natural", "adaptive_lda"),
            ("user learns", "learning", "lda"),
            ("both", "learning", "adaptive_lda"),
            ("full effort", "oracle", "lda"),
            ("full effort", "oracle", "adaptive_lda"),
        ),
        each("dynamics", *PRESETS),
        episodes=200,
        effort_cost=0.1,
    ),
}


def measure():
    return scored(SETTINGS)


def scores(result):
    return table(result, "scores", " | user | decoder", digits=3)
