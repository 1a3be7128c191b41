"""What a comparison plays: its arms, its people, and the assumptions that it varies."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import unknown
from coadapt._support.settings import Settings
from coadapt.analysis.statistics import above
from coadapt.core.paradigm import Comparer, Replayer
from coadapt.core.registry import paradigms
from coadapt.core.subject import Subject

MAIN, FRESH = "main", "fresh"
"""The stages besides the assumptions: every arm as assumed, and a few of them with twice as many new people."""


class Kind(NamedTuple):
    """A paradigm whose decoders can be compared."""

    name: str
    comparer: Comparer
    replayer: Replayer


def kind_of(paradigm: str | None) -> Kind:
    """By default, the first that has a comparer."""
    able = {name: Kind(name, p.comparer, p.replayer) for name, p in paradigms().items() if p.comparer and p.replayer}
    if (name := paradigm or next(iter(able))) not in able:
        raise unknown("paradigm for compare", name, able)
    return able[name]


def includes(settings: Mapping[str, Any], part: Mapping[str, Any]) -> bool:
    return all(settings.get(key) == value for key, value in part.items())


def label(decoder: str, settings: Mapping[str, Any]) -> str:
    return " ".join([decoder, *(f"{key}={value}" for key, value in settings.items())])


class Arm(Settings):
    decoder: str
    settings: dict[str, Any]
    """The decoder's, and `errp` if it listens to a detector."""

    def plain(self, comparer: Comparer) -> "Arm":
        """The same decoder, as it stays when it does not adapt."""
        kept = {key: value for key, value in self.settings.items() if key not in (*comparer.still, "errp")}
        # A decoder that sets its own rate adapts by default, and has to be told to stop in every way.
        steers = comparer.rate not in self.settings or includes(self.settings, comparer.still)
        still = comparer.still if steers else {comparer.rate: comparer.still[comparer.rate]}
        return Arm(decoder=self.decoder, settings={**still, **kept})


class Assumption(Settings):
    title: str
    user: dict[str, Any] = Field(default_factory=dict)
    options: dict[str, Any] = Field(default_factory=dict)


class Plan(Settings):
    paradigm: str
    subjects: list[str] = Field(min_length=1)
    """Their names, for the page."""
    arms: list[Arm] = Field(min_length=1)
    people: int = Field(ge=1, le=10_000)
    """For each subject."""
    days: int = Field(ge=1, le=1000)
    trials: int = Field(ge=1)
    seed: int = Field(ge=0, lt=2**30)
    user: dict[str, Any]
    options: dict[str, Any]
    assumptions: list[Assumption]
    asked: dict[str, Any]
    """The arguments that were given, against which those of a resumed run are checked."""
    code: dict[str, str]
    """A digest of each decoder that is the user's own."""
    warnings: list[str]

    @property
    def stages(self) -> list[str]:
        """Those of the assumptions."""
        return [f"assumption{number}" for number in range(len(self.assumptions))]

    def batch(self, stage: str) -> int:
        return self.people * (2 if stage == FRESH else 1)


class Play(NamedTuple):
    """One arm with one subject's people, in one stage."""

    stage: str
    arm: int
    subject: int


@dataclass
class Study:
    plan: Plan
    subjects: list[Subject]
    scores: dict[Play, Array] = field(default_factory=dict)
    """(people, days) of each play that is done."""

    def plays(self, stage: str, arms: Iterable[int]) -> list[Play]:
        return [Play(stage, arm, subject) for subject in range(len(self.subjects)) for arm in arms]

    def arms_of(self, stage: str) -> list[int]:
        return sorted({play.arm for play in self.scores if play.stage == stage})


def chance(subject: Any) -> float:
    return 1 / len(subject.classes)


def recorded_at_chance(subject: Subject) -> bool:
    """Whether it was fitted to a recording that could not be decoded."""
    return any(not above(score, chance(subject)) for score in subject.source.get("recorded", {}).values())
