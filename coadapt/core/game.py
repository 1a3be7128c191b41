"""The batched core that every game extends and every face drives."""

from abc import ABC, abstractmethod
from numbers import Integral
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from gymnasium import Space
from pydantic import Field, field_validator, model_validator

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.memory import check_memory
from coadapt._support.plugins import is_own
from coadapt._support.settings import Magnitude, Settings
from coadapt.core.body import Body
from coadapt.core.canvas import Canvas
from coadapt.core.detectors import load_detector
from coadapt.core.layout import Layout
from coadapt.core.subject import Subject
from coadapt.core.subject_catalog import load_subject
from coadapt.signals import Detector, SignalPipeline
from coadapt.signals.pipeline import as_pipeline

ROLES = ("user", "decoder")
MAX_GAMES = 100_000
"""The most games in one batch."""
OWN_GAMES: dict[str, type["Game"]] = {}
"""The games defined outside the package. One takes the place of a built-in game of its name."""


class GameOptions(Settings):
    """The options of every game."""

    subject: Any = "typical"
    """A built-in subject's name, a subject file, or a `Subject`."""
    dynamics: Any = "none"
    """A preset (`none`, `mild`, `moderate`, `full`), the subject's `fitted` drift, a `SignalPipeline`,
    or a list of signal models."""
    order: Literal["source", "neurosim"] = "source"
    """Where fatigue and co-adaptation act: on the source, or in [NeuroSim's order](signals.md#neurosims-order)."""
    reward: Literal["task", "errp"] = "task"
    """The decoder's pay: the task reward, or only a detector's verdict on the user's error potential."""
    errp: Any = (0.8, 0.8)
    """With `reward="errp"`: the shares of errors caught and of correct outcomes passed, or another
    [detector](errp.md): a name, an ErrP subject or its file, or a `Detector`."""
    signal_gain: float = Field(default=1.0, ge=0, le=1000)
    """Scales all that depends on intent. At 0 the signal says nothing."""
    effort_cost: Magnitude = 0.1
    """What the user pays for one step at full effort."""
    reach: float | None = Field(default=None, ge=0, le=1000)
    """How far the user can modulate, in place of the subject's own value."""
    carry_drift: bool = False
    """Episodes are days: drift, and what online agents have learned, carry over. Fatigue does not."""

    @field_validator("errp")
    @classmethod
    def _rates_are_a_tuple(cls, value: Any) -> Any:
        value = value.tolist() if isinstance(value, np.ndarray) else value
        return tuple(value) if isinstance(value, list) else value

    @model_validator(mode="after")
    def _detector_is_used(self) -> Self:
        if self.reward != "errp" and self.errp != type(self).model_fields["errp"].default:
            shown = self.errp if isinstance(self.errp, str | tuple) else type(self.errp).__name__
            raise CoadaptError(f"errp={shown} changes nothing unless reward='errp': set that as well.")
        return self


def _pipeline(dynamics: Any, subject: Subject) -> SignalPipeline:
    if not (isinstance(dynamics, str) and dynamics == "fitted"):
        return as_pipeline(dynamics)
    if not subject.drift:
        raise CoadaptError("dynamics='fitted' needs a subject with drift: calibrate it on several days, with --days.")
    return as_pipeline(subject.drift)


class Outcome(NamedTuple):
    """What one transition did, as (N,) arrays."""

    reward: Array
    """The task reward."""
    error: Array
    """Whether the user saw the decoder do something wrong."""
    judged: Array | None = None
    """Where there was an outcome for the user to judge. None means everywhere."""
    finished: Array | None = None
    """Where the task is complete, which terminates the episode. None means nowhere."""
    cost: Array | None = None
    """The part of `reward`, as a positive cost, that the device knows by itself and still pays under ErrP."""


class Step(NamedTuple):
    """What `Game.advance` returns, as (N,) arrays."""

    rewards: dict[str, Array]
    terminated: Array
    truncated: Array
    outcome: Outcome
    errp: Array | None
    """With `reward="errp"`, where the detector reported an error potential."""

    def ended(self) -> Rows:
        """The games whose episode is over."""
        return (self.terminated | self.truncated).nonzero()[0]


class Probe(NamedTuple):
    """One step seen as a linear channel, from which encoder-decoder alignment is measured."""

    intent: Array
    """(N, K): a code of what was meant."""
    signal: Array
    """(N, D)."""
    output: Array
    """(N, K): the decoder's action, in the same code."""
    names: tuple[str, ...]
    """K labels."""


class Game(ABC):
    """N copies of a two-agent game, whose state is arrays with a leading axis of N.

    A subclass sets the class attributes, and in `__init__` the four attributes annotated below them.
    Defining it with a `name` registers it. Faces call `reset`, `advance`, `restart` and `observe`; a
    game never restarts by itself.
    """

    name: ClassVar[str]
    paradigm: ClassVar[str]
    """The kind of subject that plays."""
    score: ClassVar[str]
    """The metric that says how well a pair does."""
    default_decoder: ClassVar[str]
    """The classical decoder, which is the user's partner unless another is named."""
    Options: ClassVar[type[GameOptions]] = GameOptions
    verdict_rewards: ClassVar[tuple[float, float]] = (1.0, 0.0)
    """With `reward="errp"`, the decoder's pay for an outcome that is passed and for one that is flagged."""
    render_fps: ClassVar[int] = 4

    layouts: dict[str, Layout]
    """Each role's observation."""
    action_spaces: dict[str, Space[Any]]
    max_steps: int
    """Episodes are truncated at this length."""
    truth: Array
    """(N, ...): what was meant by the signal that the decoder now observes."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" in vars(cls) and is_own(cls):
            OWN_GAMES[cls.name] = cls

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        if not isinstance(num_envs, Integral) or not 1 <= num_envs <= MAX_GAMES:
            raise CoadaptError(f"num_envs={num_envs!r} is not possible: give a whole number from 1 to {MAX_GAMES}.")
        self.num_envs: int = int(num_envs)
        self.options: GameOptions = self.Options.parse(options, self.name)
        self.subject: Subject = load_subject(self.options.subject, self.paradigm)
        self.pipeline: SignalPipeline = _pipeline(self.options.dynamics, self.subject)
        if self.options.order != "source":
            self.pipeline = SignalPipeline(self.pipeline.models, self.options.order)
        self.body: Body = Body(self.subject, self.num_envs, self.options.reach)
        self.detector: Detector | None = load_detector(self.options.errp) if self.options.reward == "errp" else None
        self.rng: np.random.Generator = np.random.default_rng()
        self.steps: Array = np.zeros(self.num_envs, np.int64)
        self.all_rows: Rows = np.arange(self.num_envs)
        self.started: bool = False
        self._returns: dict[str, Array] = {name: np.zeros(self.num_envs) for name in ("task", "decoder")}

    def expect_memory(self, each: float) -> None:
        """Refuse a batch too large for games of about `each` bytes. A costly game calls this in `__init__`."""
        check_memory(self.name, self.num_envs, each)

    # What a game defines.

    @abstractmethod
    def allocate(self) -> None:
        """Make the state arrays for a first day, and start `self.pipeline` with `self.rng`."""

    @abstractmethod
    def begin(self, rows: Rows) -> None:
        """Begin an episode at `rows`, with a first signal from the natural pattern. Leave the rest alone."""

    @abstractmethod
    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        """Carry out the decoder's `action` on the present signal, then produce the next signal.

        `modulation` is the user's, already bounded by the body. None is the natural user, who never
        modulates. The call must be harmless for a game whose episode has ended.
        """

    @abstractmethod
    def parts(self, role: str) -> dict[str, Array]:
        """What `role` observes, by the names in its layout."""

    @abstractmethod
    def task_metrics(self) -> dict[str, Array]:
        """(N,) measures of each episode so far, `score` among them. NaN means that there is no value."""

    @abstractmethod
    def oracle(self, role: str) -> Array:
        """The actions of a `role` that knows the whole state."""

    @abstractmethod
    def describe(self) -> str:
        """The first game as text."""

    @abstractmethod
    def draw(self, canvas: Canvas) -> None:
        """The first game as a picture."""

    def hidden(self) -> Array:
        """(N, H): what `state` adds to the two observations."""
        return self.truth.reshape(self.num_envs, -1)

    def probe(self, action: Array) -> Probe | None:
        """The present signal with the decoder's `action` on it, if the game is such a channel."""
        return None

    def feedback_lag(self) -> int:
        """The steps after which a label or a reward can no longer tell the present intent.

        A seated decoder's feedback is held back for so long. 0 is right only if each step draws a new intent.
        """
        return 0

    def tally(self) -> tuple[Array, Array, int] | None:
        """(N,) successes and (N,) finished trials so far, and the trials in an episode, if the game has trials."""
        return None

    # What faces call.

    def reset(self, seed: int | None = None) -> None:
        """Begin an episode in every game. A seed starts from the first day; None continues the stream."""
        if seed is not None:
            if not isinstance(seed, Integral) or seed < 0:
                raise CoadaptError(f"seed={seed!r} is not possible: give a whole number, 0 or more.")
            self.rng = np.random.default_rng(seed)
        if seed is not None or not self.started:
            self.allocate()
            if self.detector is not None:
                self.detector.start(self)
            self.started = True
        self.restart(self.all_rows)

    def restart(self, rows: Rows) -> None:
        """Begin the next episode in the games at `rows`."""
        self.steps[rows] = 0
        for total in self._returns.values():
            total[rows] = 0
        self.body.reset(rows)
        self.pipeline.reset(rows, keep_drift=self.options.carry_drift)
        if self.detector is not None:
            self.detector.reset(rows)
        self.begin(rows)

    def advance(self, user: Array | None, decoder: Array) -> Step:
        """One step of all games, from actions that lie in their spaces. `user=None` never modulates."""
        if self.detector is not None:
            self.detector.watch(decoder)
        self.steps += 1
        outcome = self.transition(None if user is None else self.body.exert(user), decoder)
        rewards = {"user": outcome.reward, "decoder": outcome.reward}
        self._returns["task"] += outcome.reward
        if user is not None:
            rewards["user"] = outcome.reward - self.options.effort_cost * self.body.effort
        flagged = None
        if self.detector is not None:
            flagged, rewards["decoder"] = self._verdict(self.detector, outcome)
            self._returns["decoder"] += rewards["decoder"]
        truncated = self.steps >= self.max_steps
        if outcome.finished is None:
            return Step(rewards, np.zeros(self.num_envs, bool), truncated, outcome, flagged)
        return Step(rewards, outcome.finished, truncated & ~outcome.finished, outcome, flagged)

    def _verdict(self, detector: Detector, outcome: Outcome) -> tuple[Array, Array]:
        flagged = np.array(detector.detect(outcome.error, self.options.signal_gain, self.rng, outcome.judged))
        if flagged.dtype != bool or flagged.shape != outcome.error.shape:
            raise CoadaptError(f"{type(detector).__name__}.detect should return one boolean for each game.")
        reward = np.where(flagged, self.verdict_rewards[1], self.verdict_rewards[0])
        if outcome.judged is not None:
            flagged &= outcome.judged
            reward *= outcome.judged
        return flagged, reward if outcome.cost is None else reward - outcome.cost

    def observe(self, role: str) -> Array:
        """(N, size) float32."""
        return self.layouts[role].pack(self.parts(role))

    def state(self) -> Array:
        """Both observations and `hidden`, side by side, for a central critic."""
        if not self.started:
            raise CoadaptError("Call reset() before state().")
        return np.concatenate([*map(self.observe, ROLES), self.hidden()], axis=1, dtype=np.float32)

    def metrics(self) -> dict[str, Array]:
        """(N,) measures of each episode so far. All but `decoder_return` use the true outcome."""
        task = self._returns["task"]
        return {
            **self.task_metrics(),
            "return": task.copy(),
            "user_return": task - self.options.effort_cost * self.body.total_effort,
            "decoder_return": (task if self.detector is None else self._returns["decoder"]).copy(),
            "effort": self.body.total_effort / np.maximum(self.steps, 1),
            "fatigue": self.body.fatigue.copy(),
            "drift": self.pipeline.displacement(),
        }
