"""The common measurement: a grid of runs of one scenario, each as `coadapt evaluate` or `coadapt train` makes it.

    SEEDS = (0, 1)
    SETTINGS = {
        "scores": grid("snake", ["accuracy"], pairs(("natural", "lda")), each("dynamics", "none", "full"), episodes=50),
        "training": grid("snake", ["accuracy"], learners("both"), seeds=SEEDS),
    }

    def measure():
        return scored(SETTINGS)

    def scores(result):
        return table(result, "scores", "user | decoder")

Rows and columns map a label to changes of the scenario, with the keys of `--set`. A bar divides a label into cells.
"""

import itertools
import tempfile
from pathlib import Path

from coadapt.experiments import load_scenario, train

ROOT = Path(__file__).parents[2]
PRESETS = ("none", "mild", "moderate", "full")


def grid(scenario, metrics, rows, columns=None, seeds=(0,), **common):
    """The settings of a table. `scenario` is a name, or a file's path from the repository's root."""
    parts = {"metrics": metrics, "seeds": list(seeds), "common": common, "rows": rows, "columns": columns or {"": {}}}
    return {"scenario": scenario, **parts}


def pairs(*rows):
    """Rows from `(user, decoder)` or `(note, user, decoder)`. An agent is a name, or a dict of `name` and settings."""

    def label(agent):
        if isinstance(agent, str):
            return f"`{agent}`"
        return ", ".join(f"`{value}`" if key == "name" else f"`{key}={value}`" for key, value in agent.items())

    return {
        " | ".join([*note, label(user), label(decoder)]): {"user": user, "decoder": decoder}
        for *note, user, decoder in rows
    }


def each(key, *values):
    """Rows or columns in which one key takes these values."""
    return {f"`{value}`" if isinstance(value, str) else str(value): {key: value} for value in values}


def learners(*who):
    """Rows for the scenario's fixed pair, and for each value of `--learn`."""
    return {"nobody": {}} | {name if name == "both" else f"the {name}": {"learn": name} for name in who}


def scored(settings, decoders=None):
    """The rows of every grid. A metric is stored as its mean over episodes, and half of its 95% interval.

    `decoders` adds some by name: each is a function from a game to a function from observations to actions.
    """

    def rows(made):
        for row, column, seed in itertools.product(made["rows"], made["columns"], made["seeds"]):
            changes = made["common"] | made["rows"][row] | made["columns"][column] | {"seed": seed}
            found = _played(made["scenario"], changes, decoders or {})
            yield {"row": row, "column": column, "seed": seed} | {name: spread(found[name]) for name in made["metrics"]}

    return {name: list(rows(made)) for name, made in settings.items()}


def _played(source, changes, decoders):
    """A run whose changes say who should `learn` is trained first."""
    scenario = load_scenario(ROOT / source if source.endswith(".toml") else source)
    if own := decoders.get(str(changes.get("decoder"))):
        scenario = scenario.updated({key: value for key, value in changes.items() if key != "decoder"})
        return scenario.evaluate(decoder=own(scenario.match().game))
    scenario = scenario.updated(changes).with_absolute_paths(ROOT)
    if "learn" not in changes:
        return scenario.evaluate()
    with tempfile.TemporaryDirectory() as folder:
        return train(scenario, Path(folder, "run"))["after"]


def spread(estimate):
    mean, high = estimate["mean"], estimate["ci95"][1]
    return [mean, None if high is None else high - mean]


def cell(spreads, digits=2):
    """One run's mean with its 95% interval, or the mean of each of several seeds."""
    means = ", ".join("none" if mean is None else f"{mean:.{digits}f}" for mean, _ in spreads)
    half = spreads[0][1] if len(spreads) == 1 else None
    return f"{means} ± {half:.{digits}f}" if half and round(half, digits) else means


def table(result, name, head, shown=None, digits=2):
    """A grid as a table, whose first cells are headed by `head`.

    `shown` maps each further heading to its column and metric. By default there is one for every such pair.
    `digits` is a number, or a dict by metric, in which 2 goes without saying.
    """
    made = result.settings[name]
    several = len(made["metrics"]) > 1
    shown = shown or {
        ", ".join(filter(None, [column, f"`{metric}`" if several or not column else ""])): (column, metric)
        for column, metric in itertools.product(made["columns"], made["metrics"])
    }

    def filled(row, column, metric):
        places = digits.get(metric, 2) if isinstance(digits, dict) else digits
        return cell([run[metric] for run in result.rows(name, row=row, column=column)], places)

    yield *head.split(" | "), *shown
    for row in made["rows"]:
        yield *row.split(" | "), *(filled(row, *place) for place in shown.values())
