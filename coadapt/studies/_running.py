"""The list of studies, and running one into a folder."""

import importlib
import time
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from coadapt._support.errors import unknown
from coadapt.analysis import plots
from coadapt.analysis.tables import write_csv
from coadapt.experiments.run_folder import versions, write_json
from coadapt.studies._findings import Findings, Setup

STUDIES = (
    "decoder_rate",
    "errp_bandits",
    "errp_quality",
    "errp_snake",
    "few_trials",
    "fixed_decoder",
    "human_learning",
    "learned_decoder",
    "long_term_drift",
    "manifold",
    "neuromorphic",
    "neurosim",
    "sim_to_real",
    "smoothbatch",
    "smr_encoding",
    "smr_parameters",
    "speller_real",
    "trainers",
    "transfer",
    "two_learners",
)


def study_module(name: str) -> ModuleType:
    if name not in STUDIES:
        raise unknown("study", name, STUDIES)
    return importlib.import_module(f"coadapt.studies.{name}")


def run_study(name: str, out: Path, setup: Setup, settings: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Run a study, write its tables and figures into `out`, and return what its `study.json` holds."""
    module, start = study_module(name), time.perf_counter()
    parsed = module.StudySettings.parse(settings or {}, name)
    findings: Findings = module.run(parsed, setup)
    result = {
        "study": name,
        "checks": [check.record() for check in findings.checks],
        "tables": findings.tables,
        "notes": findings.notes,
        "settings": parsed.model_dump(mode="json"),
        "seeds": list(setup.seeds),
        "seconds": round(time.perf_counter() - start, 1),
        "versions": versions(),
    }
    for title, rows in (findings.tables | findings.records).items():
        write_csv(out / f"{title}.csv", rows)
    write_json(out / "study.json", result)
    for title, drawing in findings.figures.items():
        plots.save(drawing, out / f"{title}.png")
    return result
