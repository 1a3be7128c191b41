"""Published experiments, rerun beside their claims.

A study is a module here with `SEEDS` (how many by default), a `StudySettings` class (the keys of
`--set`) and `run(settings, setup) -> Findings`.
"""

from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._running import STUDIES, run_study

__all__ = ["STUDIES", "Check", "Findings", "Setup", "run_study"]
