"""The JSON files of runs and sweeps, each with one key taken out or of another type."""

import copy
import json
import shutil
from pathlib import Path

import pytest

from coadapt import CoadaptError
from coadapt.experiments.reports.arms import Run
from coadapt.experiments.run_folder import RunFolder, write_json
from coadapt.experiments.sweeps.folder import SweepFolder, summarise

HERE = Path(__file__).parent


def damaged(content, depth):
    """Copies that each lack a key or have a word in its place, down to `depth`. A list's first item stands for all."""
    keys = list(content) if isinstance(content, dict) else [0] if isinstance(content, list) and content else []
    for key in keys if depth else ():
        for value in ("word", *damaged(content[key], depth - 1)):
            changed = copy.copy(content)
            changed[key] = value
            yield changed
        if isinstance(content, dict):
            yield {name: value for name, value in content.items() if name != key}


def refusals(path, use, depth):
    count = 0
    for content in damaged(json.loads(path.read_bytes()), depth):
        path.write_text(json.dumps(content))
        try:
            use()
        except CoadaptError as error:
            assert path.name in str(error)
            count += 1
    return count


def test_a_trial_of_a_sweep(tmp_path):
    folder = SweepFolder(shutil.copytree(HERE / "v2" / "sweep", tmp_path / "a"))

    def use():
        folder.write_table()
        assert all(point["values"] and point["score"]["ci95"] for point in summarise(folder.trials(), "accuracy"))

    assert refusals(next((folder.path / "trials").iterdir()), use, 3) > 10


@pytest.mark.parametrize("key", ["plan", "format"])
def test_a_sweep_without_its_plan(tmp_path, refused, key):
    path = shutil.copytree(HERE / "v2" / "sweep", tmp_path / "a") / "sweep.json"
    path.write_text(json.dumps({name: value for name, value in json.loads(path.read_bytes()).items() if name != key}))
    assert "sweep.json" in refused("report", path.parent)
    assert "sweep.json" in refused("sweep", "motor_imagery", "--grid", "trials=4", "--out", path.parent, "--resume")


def test_the_progress_of_a_run(tmp_path, refused):
    folder = RunFolder(shutil.copytree(HERE / "v1" / "run", tmp_path / "a"))
    result = json.loads(folder.result_file.read_bytes())
    folder.result_file.unlink()
    path = folder.path / "checkpoints" / f"{64:012d}" / "progress.json"
    record = {
        "steps": 64,
        "figures": {key: result["history"][0]["figures"][key] for key in ("score/now", "score/baseline")},
    }
    write_json(path, {"steps": 64, "seconds": 1.0, "history": [record]})
    assert len(Run(folder.path).curve()) == 1
    assert refusals(path, lambda: Run(folder.path), 4) == 17
    write_json(path, {"steps": 64, "seconds": 1.0})
    assert "progress.json is damaged: it has no 'history'" in refused("report", folder.path)
