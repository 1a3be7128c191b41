"""The measurements behind the pages' result tables, as `docs/results/NAME.json`.

`python -m docs.stored_results NAME...` reruns studies, benchmarks or the modules of `docs/measured`, and stores their
results and figures.
"""

import argparse
import contextlib
import csv
import importlib.metadata
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from coadapt._support.errors import CoadaptError
from coadapt.experiments.run_folder import read_json, versions
from coadapt.studies._running import STUDIES
from docs.measured import MEASURED, measurement

DOCS = Path(__file__).parent
FOLDER = DOCS / "results"
FORMAT = 1

_SHORT = (
    "--views DecoderAdapt-v0 CursorControl-v1 SpellerNav-v1 --steps 6144 --seeds 2 --episodes 20"
    " --set minibatch=64 --set snapshots=1"
)
COMMANDS = {name: f"coadapt study {name}" for name in STUDIES} | {
    "benchmark": "coadapt benchmark --seeds 3 --episodes 20",
    "benchmark_short_ppo": f"coadapt benchmark --agents ppo {_SHORT}",
    "benchmark_short_replay": f"coadapt benchmark --agents sac dqn {_SHORT} --set trainer.every=8",
}
PARTLY_RECORDED = ("errp_snake", "transfer")
"""These run without recordings too, but then leave out rows that their pages show."""
POST_HOC = ("copac, calibration", "linucb", "lda")
"""The arms of `few_trials` that its page compares person by person, which `study.json` does not."""


def read(name):
    if not (path := FOLDER / f"{name}.json").is_file():
        mend = "make speed" if name == "speed" else f"make results RERUN={name}"
        raise CoadaptError(f"There is no docs/results/{name}.json. Run `{mend}`.")
    return read_json(path, FORMAT)


def write(name, content):
    text = _laid_out({"format": FORMAT, **content})
    (FOLDER / f"{name}.json").write_text(text + "\n", encoding="utf-8")


def _laid_out(value, indent=""):
    """JSON with a line for each row, so that a diff shows which rows moved."""
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if not any(isinstance(part, dict) or (isinstance(part, list) and _has_rows(part)) for part in parts):
        shortened = json.loads(json.dumps(value), parse_float=lambda number: float(f"{float(number):.6g}"))
        return json.dumps(shortened, allow_nan=False)
    inner = indent + " "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _laid_out(part, inner) for part in value) + f"\n{indent}]"
    lines = (f"{inner}{json.dumps(key)}: {_laid_out(part, inner)}" for key, part in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _has_rows(values):
    return any(isinstance(value, dict) for value in values)


def libraries():
    """The versions that a run records, and those of the libraries that decode recordings."""
    found = versions()
    for name in ("scikit-learn", "mne", "pyriemann"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


def _study(name, out):
    result = read_json(out / "study.json")
    tables = result["tables"]
    if name == "few_trials":
        tables["people"] = _few_trials_people(out / "runs.csv", result["settings"]["trials"])
    checks = [{key: value for key, value in check.items() if key != "rule"} for check in result["checks"]]
    return {key: result[key] for key in ("settings", "seeds", "versions")} | {"checks": checks, "tables": tables}


def _few_trials_people(path, budgets):
    with path.open(encoding="utf-8") as file:
        runs = list(csv.DictReader(file))
    return [
        {
            "arm": arm,
            "trials": trials,
            "accuracies": [float(run["accuracy"]) for run in runs if (run["arm"], int(run["trials"])) == (arm, trials)],
        }
        for arm in POST_HOC
        for trials in budgets
    ]


def _benchmark(out):
    result = read_json(out / "benchmark.json")

    def scores(row):
        success = next(row["metrics"][name] for name in ("accuracy", "success_rate") if name in row["metrics"])
        labels = {key: row[key] for key in ("view", "dynamics", "agent", "seed", "steps") if key in row}
        return labels | {"return": row["metrics"]["return"], "success": success}

    return {
        "settings": result["settings"],
        "seeds": sorted({run["seed"] for run in result["runs"]}),
        "versions": result["versions"],
        "tables": {title: [scores(row) for row in result[title]] for title in ("summary", "runs")},
    }


def store(name, out):
    """Keep what the pages need from the folder that `COMMANDS[name]` wrote."""
    content = _study(name, out) if name in STUDIES else _benchmark(out)
    write(name, {"command": COMMANDS[name], **content, "versions": libraries() | content["versions"]})
    if name in STUDIES:
        page = (DOCS / "studies" / f"{name}.md").read_text(encoding="utf-8")
        for figure in out.glob("*.png"):
            shown = [stem for stem in (f"{name}_{figure.stem}", figure.stem, name) if f"images/{stem}.png" in page]
            if shown:
                shutil.copyfile(figure, DOCS / "images" / f"{shown[0]}.png")


def measure(name):
    module = measurement(name)
    made = {"settings": module.SETTINGS, "seeds": list(module.SEEDS), "versions": libraries()}
    write(name, {**made, "tables": module.measure()})


def rerun(name):
    if name in PARTLY_RECORDED and not os.environ.get("COADAPT_DATA"):
        sys.exit(f"The page of {name} needs real recordings. Set COADAPT_DATA to their folder.")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, name)
        if subprocess.run([sys.executable, "-m", *shlex.split(COMMANDS[name]), "--out", out], check=False).returncode:
            sys.exit(f"`{COMMANDS[name]}` failed, so its stored result stays as it was.")
        store(name, out)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m docs.stored_results", description="Rerun and store results.")
    names = [*COMMANDS, *MEASURED]
    parser.add_argument("names", nargs="+", choices=names, metavar="NAME", help=", ".join(names))
    for chosen in parser.parse_args().names:
        (measure if chosen in MEASURED else rerun)(chosen)
