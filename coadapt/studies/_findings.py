"""What every study is given, and the form of its findings."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from coadapt._support.errors import CoadaptError
from coadapt.experiments.curves import Progress
from coadapt.studies._verdicts import Verdict


class Check(NamedTuple):
    """One published claim, and what became of it here."""

    claim: str
    published: str
    measured: str
    holds: bool
    verdict: Verdict | None = None
    """None stands for "holds" or "fails", as `holds` says."""
    rule: str = ""
    """What would have made the claim hold, and what would have made it fail."""

    @classmethod
    def judged(
        cls, claim: str, published: str, measured: str, verdict: Verdict, rule: str, *, built_in: bool = False
    ) -> "Check":
        """With `built_in`, the model's assumptions decide the outcome, so it is no evidence either way."""
        return cls(claim, published, measured, verdict == "holds", "by construction" if built_in else verdict, rule)

    def record(self) -> dict[str, Any]:
        """As `study.json` holds it."""
        return self._asdict() | {
            "holds": bool(self.holds),
            "verdict": self.verdict or ("holds" if self.holds else "fails"),
        }


@dataclass
class Findings:
    checks: list[Check]
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """Short tables to print, as rows of plain values. Each is saved as NAME.csv."""
    records: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """Tidy tables too long to print, such as one row for each seed. Each is saved as NAME.csv."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Matplotlib figures. Each is saved as NAME.png."""
    notes: list[str] = field(default_factory=list)
    """Where the study differs from its source, and what the model builds in by assumption."""


@dataclass(frozen=True)
class Setup:
    """What every study is given."""

    seeds: Sequence[int]
    jobs: int | None = None
    data: Path | None = None
    progress: Progress = lambda done, total: None

    def recordings(self, name: str) -> Path:
        """The folder `name` of real recordings."""
        if not (given := self.data or os.environ.get("COADAPT_DATA")):
            raise CoadaptError(f"This study needs the recordings '{name}'. Give their parent folder with --data.")
        root = Path(given).expanduser()
        if not (root / name).is_dir():
            raise CoadaptError(f"This study needs recordings in {root / name}. Give their parent folder with --data.")
        return root / name
