"""A sweep on disk. Only the process that runs the sweep writes here, so workers need no shared disk."""

import os
import shutil
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt._support.storage import write_atomically
from coadapt.analysis.statistics import estimate
from coadapt.analysis.tables import write_csv
from coadapt.experiments.run_folder import read_json, versions, write_json
from coadapt.experiments.scenario import Scenario, absolute, load_scenario
from coadapt.experiments.stored_shapes import SWEEP, TRIAL, check_shape
from coadapt.experiments.sweeps.plan import Plan

FORMAT = 2
"""Of `sweep.json`. Format 1 has no `copies`, and names its files where they were."""
Trial = dict[str, Any]
"""`point` (its number), `values`, `seed`, and either `error` or `steps`, `seconds`, `metrics` and `curve`."""


class SweepFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.plan_file = self.path / "sweep.json"

    def create(self, scenario: Scenario, plan: Plan) -> None:
        """Write what the sweep is, with copies of the files that it names, in place of any earlier one."""
        named = [*scenario.files().items()]
        named += [(key, absolute(v)) for key, values in plan.grid.items() for v in values if scenario.is_file(key, v)]
        copies, contents = {}, {}
        for number, (key, path) in enumerate(named):
            copies[name := _copy_key(scenario, key, path)] = f"files/{number}_{path.stem}{path.suffix or '.npz'}"
            contents[copies[name]] = scenario.copy_of(key, path)
        text = scenario.updated(
            {k: copies[_copy_key(scenario, k, path)] for k, path in scenario.files().items()}
        ).toml()
        if self.plan_file.is_file():
            for name in ("trials", "tensorboard", "files"):
                shutil.rmtree(self.path / name, ignore_errors=True)
            (self.path / "results.csv").unlink(missing_ok=True)
        for name, content in contents.items():
            write_atomically(self.path / name, content)
        write_atomically(self.path / "scenario.toml", text.encode())
        described = {"plan": plan.model_dump(mode="json"), "copies": copies, "versions": versions()}
        write_json(self.plan_file, described, FORMAT)

    def read(self) -> tuple[Scenario, Plan]:
        if not self.plan_file.is_file():
            raise CoadaptError(f"There is no sweep in {self.path}. Name its folder with --out.")
        return load_scenario(self.path), Plan.parse(self.described()["plan"], str(self.plan_file))

    def described(self) -> dict[str, Any]:
        """What `sweep.json` holds."""
        content = read_json(self.plan_file, FORMAT)
        check_shape(content, SWEEP, self.plan_file, "Restore it from a copy, or run the sweep again with --overwrite.")
        return content

    def from_copies(self, scenario: Scenario, values: Mapping[str, Any] | None = None) -> Scenario:
        """`scenario` with a point's `values`, and this folder's copy in place of each file that it has one of."""
        scenario, copies = scenario.updated(values or {}), self.described().get("copies", {})
        found = {key: copies.get(_copy_key(scenario, key, path)) for key, path in scenario.files().items()}
        return scenario.updated({key: str(absolute(name, self.path)) for key, name in found.items() if name})

    @staticmethod
    def name(trial: Trial) -> str:
        return f"point_{trial['point']:04d}_seed_{trial['seed']}"

    def save(self, trial: Trial) -> None:
        """A trial has one file, so however often it is run, it counts once."""
        write_json(self.path / "trials" / f"{self.name(trial)}.json", trial)

    def trials(self) -> list[Trial]:
        found, keys = [], self._keys()
        for path in (self.path / "trials").glob("*.json"):
            found.append(trial := read_json(path))
            needed = {"values": dict.fromkeys(keys, object)} | ({} if "error" in trial else {"metrics": dict})
            check_shape(trial, TRIAL | needed, path, "Delete it, and --resume runs that trial again.")
        return sorted(found, key=lambda trial: (trial["point"], trial["seed"]))

    def _keys(self) -> list[str]:
        """Those that the plan varies."""
        return list(Plan.parse(self.described()["plan"], str(self.plan_file)).keys) if self.plan_file.is_file() else []

    def write_table(self) -> None:
        """`results.csv`: a row for each trial, with a column for each key and each metric."""
        rows = []
        for trial in self.trials():
            values = {f"set_{key}" if key in _OWN else key: value for key, value in trial["values"].items()}
            metrics = {name: value["mean"] for name, value in trial.get("metrics", {}).items()}
            rest = {key: trial.get(key) for key in ("steps", "seconds", "error")}
            status = "failed" if "error" in trial else "done"
            rows.append({"point": trial["point"], **values, "seed": trial["seed"], "status": status, **metrics, **rest})
        write_csv(self.path / "results.csv", rows)


def _copy_key(scenario: Scenario, key: str, path: Path) -> str:
    """One run folder stands for two files, one for each role."""
    return f"{scenario.locate(key)[0]}: {path}"


_OWN = ("steps", "seconds", "point", "status", "error")


def summarise(trials: list[Trial], metric: str, minimise: bool = False) -> list[dict[str, Any]]:
    """Each point's `values` and `score`, best first. The interval is over seeds, or with one seed over episodes."""
    groups = defaultdict(list)
    for trial in trials:
        if trial.get("metrics", {}).get(metric, {}).get("mean") is not None:
            groups[trial["point"]].append(trial)
    points = []
    for number, group in groups.items():
        scores = [trial["metrics"][metric] for trial in group]
        score = scores[0] if len(scores) == 1 else estimate([each["mean"] for each in scores])
        points.append({"point": number, "values": group[0]["values"], "seeds": len(group), "score": score})
    return sorted(points, key=lambda point: point["score"]["mean"], reverse=not minimise)
