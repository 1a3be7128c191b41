"""What a language model brings, on docs/speller_text.md."""

from docs.measured._scores import grid, scored, table

SEEDS = (0,)
PRIORS = {
    "even: `language_weight=0`": {"language_weight": 0},
    "letter frequencies: `context=0`": {"context": 0},
    "`context=1`": {"context": 1},
    "`context=3`, the default": {},
    "`context=5`": {"context": 5},
    "the model alone: `signal_gain=0`, `decoder.threshold=0`": {"signal_gain": 0, "decoder.threshold": 0},
}
METRICS = ["symbols_per_minute", "flashes_per_symbol", "accuracy"]
SETTINGS = {
    "priors": grid(
        "speller", METRICS, PRIORS, corpus="docs/examples/letter.txt", symbols=30, dynamics="none", episodes=150
    )
}


def measure():
    return scored(SETTINGS)


def priors(result):
    return table(result, "priors", "prior", digits={"flashes_per_symbol": 1})
