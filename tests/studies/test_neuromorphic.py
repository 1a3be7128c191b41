import csv

import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.studies._findings import Setup
from coadapt.studies._running import run_study


def test_the_study_gives_the_papers_tables_from_its_records(tmp_path):
    settings = {"days": 4, "seconds": 20, "online_seconds": 1, "calibration": 30}
    result = run_study("neuromorphic", tmp_path, Setup([0, 1]), settings)
    assert [len(rows) for rows in result["tables"].values()] == [6, 6, 6, 12, 12, 9, 5]
    with (tmp_path / "scores.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row["training"], row["condition"]) == ("TA1", "no")]
    actor = np.mean([float(row["balanced_accuracy"]) for row in rows])
    assert len(rows) == 4 and actor > 0.55
    assert float(result["checks"][0]["measured"].split()[0]) == pytest.approx(actor, abs=1e-3)
    assert next(check for check in result["checks"] if "neuron" in check["claim"])["holds"]
    assert (tmp_path / "weights.png").stat().st_size > 10_000


def test_one_seed_is_refused(tmp_path):
    with pytest.raises(CoadaptError, match="seeds"):
        run_study("neuromorphic", tmp_path, Setup([0]))
