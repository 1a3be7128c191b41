"""Refitting against fixed spellers, on docs/speller_refit.md."""

from docs.measured._scores import grid, scored, table

SEEDS = (0,)
DECODERS = {
    "fixed: `dynamic_stopping`": {},
    "`refit=labels`": {"decoder": "refitting", "refit": "labels"},
    "`refit=choices`": {"decoder": "refitting", "refit": "choices"},
    "`refit=errp`": {"decoder": "refitting", "refit": "errp", "reward": "errp"},
    "fixed, `threshold=0.999`": {"threshold": 0.999},
    "`fixed_repetitions`, 4 rounds": {"decoder": "fixed_repetitions", "repetitions": 4},
}


def _shifted(size):
    patterns = [[size * (row == column) for column in range(8)] for row in range(8)]
    return {"dynamics": [{"model": "DayShift", "patterns": patterns}]}


DRIFTS = {
    "no drift": {"dynamics": "none"},
    "shift 1": {},
    "shift 1, day 3": {"carry_drift": True, "days": 3},
    "shift 3": _shifted(3),
    "`full`": {"dynamics": "full"},
}
SETTINGS = {
    "scores": grid(
        "docs/examples/speller_days.toml", ["symbols_per_minute", "accuracy"], DECODERS, DRIFTS, episodes=150
    )
}


def measure():
    return scored(SETTINGS)


def scores(result):
    shown = {drift: (drift, "symbols_per_minute") for drift in DRIFTS} | {"accuracy, shift 3": ("shift 3", "accuracy")}
    return table(result, "scores", "decoder", shown)
