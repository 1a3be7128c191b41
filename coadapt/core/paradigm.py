"""The record through which the rest of the package knows a paradigm."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from coadapt._support.arrays import Array
from coadapt.core.subject import Subject
from coadapt.signals import Detector

if TYPE_CHECKING:
    from coadapt.core.agents.agent import Agent
    from coadapt.core.game import Game
    from coadapt.core.match import Match
    from coadapt.core.view import View

Played = tuple[dict[str, Any], Callable[[Any], None]]
"""A fitted subject's scores in play, as estimates, and what draws it beside its recording on a `Page`."""

BODY = {
    "reach": "how far this person can learn to modulate",
    "fatigue_rate, recovery_rate, fatigue_depth": "how effort tires this person",
    "drift": "how the signal changes over a sitting or days, which the game's dynamics set",
}
"""What no recording of one sitting can tell."""
LEARNABLE = {"learnable directions": "whether practice really moves the features along the manifold"}


@dataclass(frozen=True, kw_only=True)
class Calibrator:
    """How `calibrate` reads a paradigm's recordings, fits a subject to them, and plays it."""

    read: Callable[..., Any]
    """Takes the recordings, `arrays` and the keys of `reading`. Usually it is `read_trials`."""
    reading: Mapping[str, Any]
    """Which of `events`, `band` and `window` it takes, with their defaults."""
    several_bands: bool = False
    """Whether `band` may also be a list of bands."""
    fit: Callable[..., Any]
    """Takes what was read and the keys of `fitting`, and returns a `Fit`."""
    fitting: tuple[str, ...] = ()
    """Which of `components`, `days` and `progress` it takes."""
    play: Callable[[Any, int], Played]
    """Takes the fit and a seed."""
    played: str
    """How `play` scores, in words."""
    use: str
    """The arguments that give the subject's file, `{}`, to a command."""
    fitted: Mapping[str, str]
    """What the recording fixes, by the subject's fields."""
    assumed: Mapping[str, str] = field(default_factory=BODY.copy)
    between_days: Mapping[str, str] = field(default_factory=dict)
    """What is fitted with `days`, and assumed without."""
    moabb: str | None = None
    """MOABB's name for the paradigm, if its data sets can be fitted."""


class Streamed(NamedTuple):
    """What a calibrated decoder made of the test trials."""

    choices: Array
    """(passes, trials)."""
    labels: Array
    classes: tuple[str, ...]
    training: int
    """Trials in the calibration."""
    decoder: dict[str, Any]
    """Its name and settings."""
    warnings: Sequence[str]
    taken: Mapping[str, Any] | None = None
    """The events, channels and rate of the recordings, for the report."""
    metrics: Mapping[str, Any] | None = None
    """The paradigm's own, as estimates. They join the accuracies, and replace one of the same name."""
    tables: Mapping[str, Sequence[Mapping[str, Any]]] | None = None
    """Rows of numbers, words or estimates. Each table is printed, written as NAME.csv, and a key of the report."""
    notes: Sequence[str] = ()
    """Sentences on how the scores were reached."""


@dataclass(frozen=True, kw_only=True)
class Replayer:
    """How `replay --calibrate` runs a paradigm's decoders on recordings."""

    game: "type[Game]"
    decoder: type | tuple[type, ...]
    """The base class, or classes, of that game's decoders that can do without it."""
    stream: Callable[..., Streamed]
    """Takes the training and the test recordings, the decoder, a detector, and `replay`'s other arguments."""
    default: str | None = None
    """The decoder if only the paradigm is named, in place of the game's default."""
    recognises: Callable[..., bool] | None = None
    """From the training recordings, `events` and `arrays` to whether they are plainly of this paradigm. It decides
    where several paradigms have the decoder."""
    finds_test: bool = False
    """Whether a file may hold its own test run. `stream` may then get no test recordings."""
    settings: tuple[str, ...] = ()
    """Keys of `--set` that are not the decoder's. `stream` takes those that are given."""


@dataclass(frozen=True, kw_only=True)
class Comparer:
    """What `compare` tries. The game is the replayer's: the user `human` plays it, and each episode is a day."""

    decoders: tuple[str, ...]
    rate: str
    """The decoders' setting that adapts without labels."""
    rates: tuple[float, ...]
    still: Mapping[str, Any]
    """Each setting that adapts, with the value at which it does not."""
    verdicts: Mapping[str, Any]
    """The settings with which a decoder learns from an ErrP detector."""
    unaided: Mapping[str, Any]
    """Those with which a decoder that sets its own rate, as a default of None says, does without a detector."""
    labels: Mapping[str, Any]
    """Those with which it needs the true class of every trial."""
    people: Callable[[Any], int]
    """From a subject to the number of people that a few minutes allow."""
    options: Callable[[int], dict[str, Any]]
    """The game's, for a batch of so many people."""
    assumptions: Callable[[Any], dict[str, dict[str, Any]]]
    """From the game to other options that are as plausible as its own, by a few words for each set."""
    real_spread: float
    """The standard deviation of the score between real people."""


class Hand(Protocol):
    """What steers in the user's place: a person's mouse, or its stored movements."""

    def ready(self, run: int, runs: int) -> bool:
        """Wait for a run, counted from 0, to begin. False ends the session."""

    def velocity(self) -> tuple[float, float] | None:
        """What is meant in the next frame. None ends the session."""


@dataclass(frozen=True, kw_only=True)
class Steering:
    """How a person plays one of a paradigm's games with the mouse."""

    game: "type[Game]"
    runs: int
    """In a session, by default."""
    options: Mapping[str, Any]
    """What a person needs in place of the options of the game's own scenario, which is made for training."""
    plan: "Callable[[Agent, int, int], list[dict[str, float]]]"
    """From the decoder, the number of runs and a seed to the decoder's settings in each run."""
    play: "Callable[[Match, Hand, list[dict[str, float]], int], Iterator[dict[str, Any] | None]]"
    """Plays those runs from a seed. It yields after each reset and step: a trial's record if it has ended."""
    window: Callable[..., Any]
    """From the game, its frames a second and the mouse's full speed to a `Hand` that has `close`."""


@dataclass(frozen=True, kw_only=True)
class Paradigm:
    """One kind of brain-computer interface: its subject, and all that plays, fits or shows it."""

    subject: type[Subject]
    other_subjects: Sequence[type[Subject]] = ()
    """Subclasses of `subject` that files know by a `stored_as` of their own."""
    fitted_subjects: Path | None = None
    """A folder of subject files, which are then known by their names."""
    games: "Sequence[type[Game]]" = ()
    agents: "Sequence[type[Agent]]" = ()
    estimator_decoder: "type[Agent] | None" = None
    """An agent that becomes a decoder once a subclass gives it a scikit-learn `estimator`."""
    views: "Mapping[str, type[View]]" = field(default_factory=dict)
    """Benchmark views, by Gymnasium names that begin with `coadapt/`."""
    scenarios: Mapping[str, Path] = field(default_factory=dict)
    """Scenario files, by name. Those of the built-in paradigms are in `scenarios/` instead."""
    detectors: Mapping[str, Callable[[], Detector]] = field(default_factory=dict)
    """Makers of ErrP detectors, by their name as a value of the option `errp`."""
    calibrator: Calibrator | None = None
    replayer: Replayer | None = None
    comparer: Comparer | None = None
    """It needs a calibrator and a replayer."""
    steering: Steering | None = None
    export: Callable[..., Any] | None = None
    """For `play --export`: from a game, a path and `overwrite` to an object with `record`, `save` and `samples`."""

    @property
    def name(self) -> str:
        return self.subject.paradigm
