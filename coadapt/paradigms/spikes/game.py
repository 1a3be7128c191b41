"""The cursor game's options, observations and rewards."""

from typing import Any, Literal, NamedTuple, Self

import numpy as np
from gymnasium.spaces import Box
from pydantic import Field, model_validator

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Probability
from coadapt.core.canvas import Canvas
from coadapt.core.game import Game, GameOptions, Outcome, Probe
from coadapt.core.layout import Layout
from coadapt.paradigms.spikes import drawing
from coadapt.paradigms.spikes.population import BIN, Population
from coadapt.paradigms.spikes.reaches import CENTRE, STRIDE, Reaches, aim_at
from coadapt.paradigms.spikes.subject import SpikeSubject

LIMIT = 10.0
"""Observed counts saturate this many standard deviations from their resting mean."""
SMOOTHING = 0.4
"""Weight of the newest bin in the decoder's `smoothed`."""
GLANCE = 4
"""The user judges the cursor's progress once in this many steps."""


class Pay(NamedTuple):
    """The weights of the reward's terms (Dhia 2026, equation 2), and one more for each step on the target."""

    distance: float
    progress: float
    acquisition: float = 5.0
    jitter: float = 0.1
    holding: float = 0.0


class CursorOptions(GameOptions):
    trials: int = Field(default=20, ge=1, le=100_000)
    """Reaches in an episode."""
    trial_steps: int = Field(default=40, ge=1, le=1000)
    """Steps of 50 ms after which a reach has failed."""
    hold: int = Field(default=5, ge=1, le=1000)
    """Steps in a row on the target that acquire it. With 1, a touch is enough."""
    delay: int = Field(default=2, ge=0, le=100)
    """Steps by which the cursor that the user sees is late. Parallel moves add one more to the loop."""
    bins: int = Field(default=5, ge=1, le=100)
    """Bins in the decoder's rolling window."""
    remap: Literal["none", "within", "outside"] = "none"
    """After calibration, shuffle the manifold's axes (`within`) or the units (`outside`)."""
    remap_seed: int = Field(default=0, ge=0)
    """Which shuffle `remap` makes."""
    tuning_retained: Probability = 1.0
    """With `carry_drift`: the correlation of each day's tuning with that of the day before."""
    unit_loss: Probability = 0.0
    """With `carry_drift`: the chance that a unit falls silent for good in one night."""

    @model_validator(mode="after")
    def _all_take_effect(self) -> Self:
        if not self.carry_drift and (self.tuning_retained < 1 or self.unit_loss):
            raise CoadaptError("tuning_retained and unit_loss act between days: set carry_drift=True as well.")
        if self.remap_seed and self.remap == "none":
            raise CoadaptError("remap_seed changes nothing unless remap is 'within' or 'outside': set that as well.")
        if self.hold > self.trial_steps:
            raise CoadaptError(f"hold={self.hold} does not fit in trial_steps={self.trial_steps}: shorten it.")
        return self


class Cursor(Game):
    """One bin of spikes and one move of the cursor a step.

        rates = baseline + gain strength (aim tuning + modulation manifold) + unmeant manifold
        counts ~ Poisson(pipeline(rates))

    `aim` is the velocity that the untrained person means: toward the target from the cursor as last seen.
    """

    name = "cursor_v0"
    paradigm = "spikes"
    score = "success_rate"
    default_decoder = "kalman"
    Options = CursorOptions
    verdict_rewards = (1.0, -1.0)
    render_fps = round(1 / BIN)

    options: CursorOptions
    subject: SpikeSubject

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        super().__init__(num_envs, **options)
        self.population = Population(self.subject, self.options.remap, self.options.remap_seed)
        white = self.population.intuitive / self.population.spread
        self.natural: Array = white[:2] @ np.linalg.pinv(white[2:], rcond=1e-5)
        """(2, M): the point in the manifold that comes closest to each axis of the natural pattern."""
        self.pay = Pay(distance=0.0, progress=10.0, holding=0.5)
        self.smooths = True
        """A view that never shows the decoder's `smoothed` turns this off."""
        self.max_steps = self.options.trials * self.options.trial_steps
        (dimensions, units), bins = self.subject.manifold.shape, self.options.bins
        own_tuning = self.options.tuning_retained < 1
        self.expect_memory(units * (40 + 44 * bins + 20 * dimensions * own_tuning) + 16 * self.options.delay)
        self.action_spaces = {"user": Box(-1, 1, (dimensions,)), "decoder": Box(-1, 1, (2,))}
        clocks = {
            "trial_time": (1, 0.0, 1.0, "share of the trial's time that has passed"),
            "progress": (1, 0.0, 1.0, "share of the trials that are finished"),
        }
        self.layouts = {
            "user": Layout(
                target=(2, -1, 1, "the target, from the centre, in half widths of the workspace"),
                cursor=(2, -1, 1, "the cursor `delay` steps ago, likewise"),
                velocity=(2, -1, 1, "its velocity then"),
                aim=(2, -1, 1, "the velocity that the untrained person now means"),
                fatigue=(1, 0, 1, "fatigue built by effort"),
                **clocks,
            ),
            "decoder": Layout(
                spikes=(units * bins, -LIMIT, LIMIT, "z-scored counts, (units, bins) flattened, the newest bin last"),
                smoothed=(units, -LIMIT, LIMIT, "their running mean, in which the newest bin weighs 0.4"),
                cursor=(2, -1, 1, "the cursor now, from the centre, in half widths of the workspace"),
                velocity=(2, -1, 1, "the decoder's last action in this trial"),
                **clocks,
            ),
        }
        self.newest = slice(bins - 1, units * bins, bins)
        """Where the newest bin lies in the decoder's observation."""
        self._gain = self.options.signal_gain
        self._resting, self._spread = (a.repeat(bins) for a in (self.population.baseline, self.population.spread))

    def allocate(self) -> None:
        games, units, options = self.num_envs, len(self.population.baseline), self.options
        self.pipeline.start(games, units, self.rng, scale=self.population.spread)
        drifts, expects = options.tuning_retained < 1, self.pipeline.needs_expectation
        self.population.start(games, self.rng, drifts=drifts, expects=expects)
        self.reaches = Reaches(games, self.rng, options.trials, options.trial_steps, options.hold, options.delay)
        self.window: Array = np.zeros((games, units, options.bins), np.uint8)
        """(N, U, bins): the counts, the newest bin last."""
        self.day = np.zeros(games, np.int64)
        self.truth, self.aim = np.zeros((2, games, 2), np.float32)
        self._smoothed = np.zeros((games, units), np.float32)
        self._aiming = self._gain * np.eye(2, len(self.population.intuitive), dtype=np.float32)
        """From an aim to the natural user's drive."""
        self._last_judged = np.zeros(games, np.float32)

    def standardised(self, counts: Array) -> Array:
        """(..., U) counts as the decoder observes them."""
        scores: Array = ((counts - self.population.baseline) / self.population.spread).clip(-LIMIT, LIMIT)
        return scores

    def calibration(self, steps: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Standardised counts and aims of a cued block by the natural user, before any remapping or drift."""
        aims = aim_at(rng.normal(0, 0.2, (steps, 2)))
        return self.standardised(self.population.calibration(self._gain * aims, rng)), aims

    def begin(self, rows: Rows) -> None:
        population, options = self.population, self.options
        population.forget(rows[self.day[rows] == 0] if options.carry_drift else rows)
        population.night(rows[self.day[rows] > 0], options.tuning_retained, options.unit_loss)
        self.day[rows] += 1
        self.reaches.begin(rows)
        self._last_judged[rows] = self.reaches.distance[rows]
        self._look()
        self.truth = self.truth.copy()
        self.truth[rows] = self.aim[rows]
        # The pipeline advances all games at once, so the first window does not pass through it.
        drive = np.zeros((len(rows), options.bins, self._aiming.shape[1]), np.float32)
        drive[:, -1, :2] = self._gain * self.aim[rows]
        each = rows.repeat(options.bins)
        counts = population.fire(population.rates(drive.reshape(len(each), -1), each), each)
        self.window[rows] = counts.reshape(len(rows), options.bins, -1).swapaxes(1, 2)
        self._smoothed[rows] = self.window[rows].mean(axis=2)

    def _look(self) -> None:
        self.aim = aim_at(self.reaches.target - self.reaches.trail[0][0])

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        self.truth = self.aim
        self._fire(modulation, action)
        move, pay = self.reaches.move(action), self.pay
        self._look()
        cost = pay.jitter * move.jitter
        reward = (pay.progress * move.progress - pay.distance * move.distance - cost).astype(float)
        if pay.holding:
            reward += pay.holding * move.on_target
        if len(move.won):
            reward[move.won] += pay.acquisition * (1 - 0.5 * move.time[move.won] / self.options.trial_steps)
        if self.detector is None:
            # Without a detector nothing reads the glances, so each step is judged by itself.
            error = np.signbit(move.progress) & ~move.on_target
            return Outcome(reward, error, None, self.reaches.complete.copy(), cost)
        judged = move.time % GLANCE == 0
        judged[move.ended] = True
        error = (move.distance >= self._last_judged) & ~move.on_target
        self._last_judged[judged] = self.reaches.distance[judged]
        return Outcome(reward, error & judged, judged, self.reaches.complete.copy(), cost)

    def _fire(self, modulation: Array | None, action: Array) -> None:
        """Add a bin to the window."""
        population = self.population
        if modulation is None:
            drive = self.truth.dot(self._aiming)
        else:
            drive = np.concatenate([self.truth, modulation], axis=1, dtype=np.float32) * self._gain * self.body.strength
        rates, expectation = population.rates(drive), None
        if self.pipeline.needs_expectation:
            # The regression comes to hold the gain. Above 1 it would feed on itself, so it only weakens the pull.
            meant = min(self.options.signal_gain, 1.0) * self.truth
            expectation = population.expectation(self.window[..., -1], action, meant)
            if self.pipeline.order == "source":  # the level has come from the sensors, and pulls no unit
                expectation += population.baseline - population.expected_level
        counts = population.fire(self.pipeline.apply(rates, expectation) if self.pipeline.models else rates)
        # One shift of the flat array moves every unit's bins, much faster than a shift along the short axis.
        flat = self.window.ravel()
        flat[:-1] = flat[1:]
        self.window[..., -1] = counts
        if self.smooths:
            self._smoothed += np.float32(SMOOTHING) * (counts - self._smoothed)

    def parts(self, role: str) -> dict[str, Array]:
        reaches = self.reaches
        position, velocity = reaches.trail[0 if role == "user" else -1]
        both = {
            "cursor": 2 * (position - CENTRE),
            "velocity": velocity,
            "trial_time": reaches.time / self.options.trial_steps,
            "progress": reaches.finished / self.options.trials,
        }
        if role == "user":
            return {**both, "target": 2 * (reaches.target - CENTRE), "aim": self.aim, "fatigue": self.body.fatigue}
        spikes = (self.window.reshape(self.num_envs, -1) - self._resting) / self._spread
        return {**both, "spikes": spikes.clip(-LIMIT, LIMIT), "smoothed": self.standardised(self._smoothed)}

    def hidden(self) -> Array:
        return np.c_[self.truth, self.reaches.held / self.options.hold]

    def task_metrics(self) -> dict[str, Array]:
        return self.reaches.metrics()

    def feedback_lag(self) -> int:
        """A trial: each draws its target afresh."""
        return self.options.trial_steps + 1

    def tally(self) -> tuple[Array, Array, int]:
        return self.reaches.successes.copy(), self.reaches.finished.copy(), self.options.trials

    def oracle(self, role: str) -> Array:
        """The decoder goes straight to the target.

        The user sees the cursor without delay, knows today's tuning, and comes as close as it can to the
        calibrated pattern of a brisk aim.
        """
        gap = self.reaches.target - self.reaches.position
        if role == "decoder":
            velocity: Array = gap / np.maximum(np.abs(gap).max(axis=1, keepdims=True), STRIDE)
            return velocity
        population = self.population
        today = population.loadings / population.spread
        wanted = 1.5 * aim_at(gap) @ (population.intuitive[:2] / population.spread)
        missing = wanted[:, None] - self.aim[:, None] @ today[..., :2, :]
        return self.action_for((missing @ np.linalg.pinv(today[..., 2:, :], rcond=1e-5))[:, 0])

    def action_for(self, modulation: Array) -> Array:
        """The user's action that gives an (N, M) `modulation`, or as much of it as is within reach."""
        size = np.linalg.norm(modulation, axis=1, keepdims=True)
        action: Array = modulation / np.maximum(size, max(self.body.reach, 1e-9))
        return action

    def probe(self, action: Array) -> Probe:
        """The code has an entry for each of four directions, so that its entries are never negative."""
        intent, output = (np.maximum(np.c_[velocity, -velocity], 0) for velocity in (self.truth, action))
        return Probe(intent, self.standardised(self.window[..., -1]), output, ("right", "up", "left", "down"))

    def describe(self) -> str:
        return drawing.describe(self.reaches, self.body, self.options.trials)

    def draw(self, canvas: Canvas) -> None:
        drawing.draw(canvas, self.reaches, self.body, self.options.trials, self.truth[0], self.window[0])
