"""The two training examples of docs/other_libraries.md, each run in the venv of `make test-libraries`."""

import json
import os
import subprocess
import sys

from docs.measured._scores import ROOT

SEEDS = (0, 1, 2)
SETTINGS = {"steps": {"TorchRL": 3000, "SuperSuit": 8000}}


def measure():
    python = ROOT / os.environ.get("LIBRARIES", ".venv/libraries") / "bin" / "python"
    if not python.exists():
        sys.exit("These examples need their libraries. Run `make test-libraries` first.")

    def run(library, steps, seed, gain):
        script = ROOT / "docs" / "examples" / f"train_{library.lower()}.py"
        command = [python, script, f"--steps={steps}", f"--seed={seed}", f"--signal-gain={gain}"]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        return {"library": library, "seed": seed, "gain": gain} | json.loads(printed.splitlines()[-1])

    cases = [*((seed, 1) for seed in SEEDS), (SEEDS[0], 0)]
    return {"runs": [run(*example, *case) for example in SETTINGS["steps"].items() for case in cases]}


def runs(result):
    yield "example", "trials of training", "untrained, by seed", "trained", "trained with `--signal-gain 0`"
    for library, steps in result.settings["steps"].items():
        columns = [("before", 1), ("after", 1), ("after", 0)]
        cells = [[row[when] for row in result.rows("runs", library=library, gain=gain)] for when, gain in columns]
        yield library, f"{steps:,}", *(", ".join(f"{score:.2f}" for score in cell) for cell in cells)
