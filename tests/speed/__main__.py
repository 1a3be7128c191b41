"""`python -m tests.speed [--store] [PART...]`: runs the benchmarks and prints one table."""

import argparse
import importlib
import math
import os
import pkgutil
import platform
import re
from pathlib import Path

from rich.console import Console
from rich.table import Table

from docs import stored_results
from docs.result_tables import speed_cells
from tests.speed import Row

PARTS = [
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if not module.name.startswith(("_", "test_"))
]


def machine():
    info = Path("/proc/cpuinfo")
    named = info.is_file() and re.search(r"model name\s*: (.*)", info.read_text())
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{named[1] if named else platform.machine()}, {cores} cores, {platform.system()}"


def store(part, rows):
    """Replace one part of `docs/results/speed.json`. Its module holds its settings and seeds."""

    def plain(value):
        if value is None or isinstance(value, str):
            return value
        return float(value) if math.isfinite(value) else str(value)  # a side that never reached its goal

    parts = stored_results.read("speed")["parts"] if (stored_results.FOLDER / "speed.json").exists() else {}
    parts[part] = {
        "command": f"python -m tests.speed {part}",
        "machine": machine(),
        "versions": stored_results.libraries(),
        "rows": [Row(*map(plain, row))._asdict() for row in rows],
    }
    stored_results.write("speed", {"parts": {name: parts[name] for name in PARTS if name in parts}})


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.speed", description="Speed against the peers.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--store", action="store_true", help="keep each part's rows in docs/results/speed.json")
    args = parser.parse_args()
    if wrong := [part for part in args.parts if part not in PARTS]:
        parser.error(f"unknown part '{wrong[0]}': choose from {', '.join(PARTS)}")
    table = Table("what", "ours", "peer", "ratio", "target", "met", box=None)
    for part in args.parts or PARTS:
        rows = list(importlib.import_module(f"tests.speed.{part}").measure())
        if args.store:
            store(part, rows)
        for row in rows:
            table.add_row(*speed_cells(*row))
    Console(width=120, markup=False).print(table)


if __name__ == "__main__":
    main()
