"""The kinds of table that come from `docs/results/`. `docs/tables.py` puts them into the pages."""

import importlib
from collections import Counter

from coadapt._support.errors import CoadaptError
from coadapt.analysis.statistics import show
from docs.measured import measurement
from docs.result_cells import Result, claims_table, rounded
from docs.stored_results import read


def study(name, part):
    return getattr(importlib.import_module(f"docs.study_tables.{name}"), part)(Result(name))


def measured(name, table):
    return getattr(measurement(name), table)(Result(name))


def claims(name, digits="6"):
    return claims_table(Result(name).checks, int(digits))


def verdicts(name):
    """For example `3 hold, 1 fails`."""
    counts = Counter(check["verdict"] for check in Result(name).checks)
    plural = {"holds": "hold", "fails": "fail"}
    kinds = (kind for kind in ("holds", "fails", "inconclusive", "by construction") if counts[kind])
    return ", ".join(f"{counts[kind]} {plural.get(kind, kind) if counts[kind] > 1 else kind}" for kind in kinds)


def _view(name):
    return f"`{name.removeprefix('coadapt/')}`"


def benchmark():
    result = Result("benchmark")
    yield "view", "random return", "PPO return", "random success", "PPO success"
    for view in result.values("summary", "view"):
        rows = [result.row("summary", view=view, agent=agent) for agent in ("random", "ppo")]
        returns = (rounded(show(row["return"]), 1) for row in rows)
        yield _view(view), *returns, *(f"{row['success']['mean']:.2f}" for row in rows)


def short_benchmark():
    """Each seed's own score."""
    ppo, replay = Result("benchmark_short_ppo"), Result("benchmark_short_replay")
    agents, digits = {"ppo": ppo, "sac": replay, "dqn": replay}, {"return": 1, "success": 2}
    yield "view", *(f"{agent.upper()} {metric}" for metric in digits for agent in agents)
    for view in ppo.values("runs", "view"):
        cells = (
            ", ".join(f"{run[metric]:.{digits[metric]}f}" for run in result.rows("runs", view=view, agent=agent))
            for metric in digits
            for agent, result in agents.items()
        )
        yield _view(view), *cells


def speed_cells(what, ours, peer, ratio, target):
    def cell(value):
        if isinstance(value, int | float):
            return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        return "" if value is None else str(value)

    comparable = all(isinstance(value, int | float) for value in (ratio, target))
    met = ("yes" if ratio >= target else "NO") if comparable else None
    return tuple(map(cell, (what, ours, peer, ratio, target, met)))


def speed(part):
    if part not in (parts := read("speed")["parts"]):
        raise CoadaptError(
            f"docs/results/speed.json has no part '{part}'. "
            f"Run `make speed`, or `python -m tests.speed --store {part}` and `make results`."
        )
    yield "what", "ours", "peer", "ratio", "target", "met"
    yield from (speed_cells(**row) for row in parts[part]["rows"])


def machines():
    """Where the parts of `speed.json` were measured."""
    parts = read("speed")["parts"]
    yield "machine", "parts"
    for machine in dict.fromkeys(part["machine"] for part in parts.values()):
        yield machine, ", ".join(f"`{name}`" for name, part in parts.items() if part["machine"] == machine)


TABLES = {table.__name__: table for table in (study, measured, claims, benchmark, short_benchmark, speed, machines)}
