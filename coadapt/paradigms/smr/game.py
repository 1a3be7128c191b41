"""The EEG cursor's loop, observations and rewards."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt.core.canvas import Canvas
from coadapt.core.game import Game, Outcome, Probe
from coadapt.core.layout import Layout
from coadapt.paradigms.smr import drawing
from coadapt.paradigms.smr.features import BANDS, LIMIT, BandPower
from coadapt.paradigms.smr.options import FPS, SFREQ, SMRCursorOptions, frames
from coadapt.paradigms.smr.scalp import Scalp
from coadapt.paradigms.smr.subject import SMRSubject, encode
from coadapt.paradigms.smr.trials import RADIUS, SIDES, Trials, length
from coadapt.signals.head import load_head

PROGRESS, RESULT, FOLLOWING = 10.0, 2.0, 0.1
"""Pay for a half width gained, for a hit (a miss costs as much), and for a frame on a pursued target."""
MOST_SAMPLES = -(-SFREQ // FPS)
EXPECTATION_RATE = 0.005
"""How fast the decoder's expectation follows what it is sent, in each frame."""
_CONTRAST = np.array([[-1.0, -1, 1, 1], [-1, -1, -1, -1]])
"""The changes of amplitude that mean right and up: C4 over C3, and both weak."""


class SMRCursor(Game):
    """One frame of EEG and one move of the cursor a step.

        amplitudes = A(0) + gain strength (A(intent) - A(0) + modulation), at least 0
        eeg = sensors(lead field (fatigue snr amplitudes mu + background))

    `truth` is the intent behind `eeg`, and `trials` holds the phase, the target and each trial's record.
    """

    name = "smr_cursor_v0"
    paradigm = "smr"
    score = "success_rate"
    default_decoder = "burg"
    Options = SMRCursorOptions
    verdict_rewards = (1.0, -1.0)
    render_fps = FPS
    sfreq = SFREQ

    options: SMRCursorOptions
    subject: SMRSubject
    eeg: Array
    """(N, C, 8 or 9) volts: the samples that the latest step added, in the order of `channels`."""

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        super().__init__(num_envs, **options)
        chosen = self.options
        self.head = load_head(chosen.head)
        self.channels: tuple[str, ...] = self.head.channels
        self.axes: int = 1 if chosen.task == "1d" else 2
        self.expect_memory(
            18 * len(self.channels) * SFREQ * (1.5 + chosen.window) + 80 * (chosen.practice + chosen.trials)
        )
        self.scalp = Scalp(self.head)
        self.seat([self.subject] * self.num_envs)
        resting = self._snr[0] * self._resting[0]
        self._spread = self.scalp.spread(resting)
        self.features = BandPower(self.head, self.scalp, resting, chosen.window)
        self._plane = np.eye(2)[: self.axes]
        self._steered: Array | None = None
        trial = frames(chosen.rest) + frames(chosen.preparation) + frames(chosen.feedback)
        self.max_steps = (chosen.practice + chosen.trials) * trial
        self.action_spaces = {"user": Box(-1, 1, (4,)), "decoder": Box(-1, 1, (self.axes,))}
        bands = 2 * len(BANDS)
        raw = {
            "eeg": (len(self.channels) * MOST_SAMPLES, -np.inf, np.inf, "microvolts, (channels, 9), the newest last"),
            "new_samples": (1, 0, MOST_SAMPLES, "how many of the 9 this step added"),
        }
        self.layouts = {
            "user": Layout(
                target=(2, -1, 1, "the target as seen `latency` ago, in half widths from the centre; 0 at rest"),
                cursor=(2, -1, 1, "the cursor then"),
                feedback=(1, 0, 1, "whether the cursor was under control then"),
                aim=(2, -1, 1, "the velocity that the untrained person now means"),
                fatigue=(1, 0, 1, "fatigue built by effort"),
            ),
            "decoder": Layout(
                power=(bands, -LIMIT, LIMIT, "log power over its resting level: C3 then C4, at 4-8, 8-12 and 12-30 Hz"),
                smoothed=(bands, -LIMIT, LIMIT, "its running mean over 0.5 s"),
                usual=(bands, -LIMIT, LIMIT, "its running mean over 30 s"),
                cursor=(2, -1, 1, "the cursor now"),
                feedback=(1, 0, 1, "whether the next action moves the cursor"),
                trial_time=(1, 0, 1, "share of the feedback time that has passed"),
                **(raw if chosen.raw_eeg else {}),
            ),
        }

    def seat(self, subjects: Sequence[SMRSubject]) -> None:
        """Give each game of the batch its own encoding and SNR, before `reset`. The body stays that of `subject`."""
        if len(subjects) != self.num_envs:
            raise CoadaptError(f"seat() got {len(subjects)} subjects: give one for each of {self.num_envs} games.")
        self._sigmoids = np.array([s.slopes for s in subjects]), np.array([s.offsets for s in subjects])
        self._snr = np.array([[self.options.snr or s.snr] for s in subjects])
        self._resting = encode(np.zeros(2), *self._sigmoids)

    def steer(self, velocity: ArrayLike | None) -> None:
        """From now on the user means `velocity`, (2,) or (N, 2), in every phase. None hands back to the simulation.

        It is cut back to length 1, and the 1-D task drops its y.
        """
        if velocity is None:
            self._steered = None
            return
        meant = np.asarray(velocity, float)
        if meant.shape not in ((2,), (self.num_envs, 2)) or not np.isfinite(meant).all():
            raise CoadaptError(f"steer() needs finite velocities of shape (2,) or ({self.num_envs}, 2).")
        meant = np.broadcast_to(meant, (self.num_envs, 2))[:, : self.axes] @ self._plane
        self._steered = meant / np.maximum(length(meant), 1)[:, None]

    def allocate(self) -> None:
        games, options = self.num_envs, self.options
        self.pipeline.start(games, len(self.channels), self.rng, scale=self._spread, sfreq=SFREQ)
        self.trials = Trials(games, self.rng, options)
        self.truth, self.aim = np.zeros((2, games, 2))
        self.amplitudes: Array = self._resting.copy()
        """(N, 4): of the mu sources in the latest frame."""
        self._displays = [np.zeros((games, 5)) for _ in range(frames(options.latency) + 1)]
        self._unseen_feedback = 0
        """Frames until no user sees feedback any more."""
        self._expected = np.zeros((games, 2, 4))
        self._frame = 0
        # The amplifier runs before the first run and between runs, so no window is ever empty.
        self.scalp.start(self._snr * self._resting, self.rng)
        self.features.start(games)
        lead_in = self.scalp.emit(self._snr * self._resting, round((0.5 + options.window) * SFREQ))
        self.features.push(lead_in)
        self.eeg = self._recent = lead_in[..., -MOST_SAMPLES:].copy()

    def begin(self, rows: Rows) -> None:
        self.trials.begin(rows)
        self.features.reset(rows)
        if not self.options.carry_drift:
            self._expected[rows] = 0
        self.truth = self.truth.copy()
        for state in (self.truth, self.aim, *self._displays):
            state[rows] = 0

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        trials = self.trials
        move = trials.move(action @ self._plane, self.truth)
        self.truth = self.aim if self._steered is None else self._steered
        self._record(modulation)
        self._look()
        reward = PROGRESS * move.progress + (FOLLOWING * move.on_target if trials.pursuit else RESULT * move.result)
        return Outcome(reward, move.error.copy(), move.judged.copy(), trials.done.copy())

    def _record(self, modulation: Array | None) -> None:
        """Produce the next frame of EEG."""
        before, self.amplitudes = self.amplitudes, self._amplitudes(modulation)
        samples = (self._frame + 1) * SFREQ // FPS - self._frame * SFREQ // FPS
        self._frame += 1
        eeg = self.scalp.emit(self._snr * self.amplitudes, samples)
        if self.pipeline.models:
            expected = background = None
            if self.pipeline.needs_expectation:
                expected = eeg + self.scalp.change(self._snr * self._expectation(before))
            if self.pipeline.needs_background:
                background = self.scalp.background
            eeg = self.pipeline.apply(eeg, expected, background)
        self.eeg = eeg
        self.features.push(eeg)
        if self.options.raw_eeg:
            self._recent = np.concatenate([self._recent, eeg], axis=-1)[..., -MOST_SAMPLES:]

    def _amplitudes(self, modulation: Array | None) -> Array:
        if modulation is None and not self.truth.any():
            return self._resting.copy()
        change = encode(self.truth, *self._sigmoids) - self._resting
        if modulation is not None:
            change = (change + modulation) * self.body.strength
        return np.maximum(self._resting + self.options.signal_gain * change, 0)

    def _expectation(self, decoded: Array) -> Array:
        """The amplitudes that have lately made the decoder do what is now meant: a running regression on its velocity.

        They depend on the intent only through amplitudes that were sent, and so carry the signal's gain.
        """
        velocity = self.trials.velocity
        residual = decoded - self._resting - (velocity[:, None] @ self._expected)[:, 0]
        self._expected += EXPECTATION_RATE * velocity[..., None] * residual[:, None]
        return np.maximum(self._resting + (self.truth[:, None] @ self._expected)[:, 0], 0)

    def _look(self) -> None:
        """Show the display, and aim by the one that the user sees now."""
        trials = self.trials
        self._displays = [*self._displays[1:], trials.display()]
        self._unseen_feedback = len(self._displays) if trials.any_live else self._unseen_feedback - 1
        if self._unseen_feedback <= 0:
            self.aim = np.zeros((self.num_envs, 2))
            return
        seen = self._displays[0]
        gap = seen[:, :2] - seen[:, 2:4]
        self.aim = seen[:, 4:] * gap / np.maximum(length(gap), RADIUS if trials.pursuit else 1e-9)[:, None]

    def parts(self, role: str) -> dict[str, Array]:
        if role == "user":
            seen = self._displays[0]
            display = {"target": seen[:, :2], "cursor": seen[:, 2:4], "feedback": seen[:, 4]}
            return {**display, "aim": self.aim, "fatigue": self.body.fatigue}
        trials, features = self.trials, self.features
        parts = {
            "power": features.power,
            "smoothed": features.means[0],
            "usual": features.means[1],
            "cursor": trials.position,
            "feedback": trials.live,
            "trial_time": trials.elapsed / trials.limit,
        }
        if self.options.raw_eeg:
            parts |= {"eeg": 1e6 * self._recent, "new_samples": np.full(self.num_envs, self.eeg.shape[-1])}
        return parts

    def hidden(self) -> Array:
        return np.concatenate([self.truth, self.trials.target, self.amplitudes], axis=1)

    def task_metrics(self) -> dict[str, Array]:
        return self.trials.metrics()

    def feedback_lag(self) -> int:
        """A block of trials: it holds every target once, so one trial's target tells of the next."""
        longest = self.max_steps // (self.options.practice + self.options.trials)
        block = {"1d": 2, "2d": 4, "pursuit": 1}[self.options.task]
        return block * longest + frames(self.options.latency) + 2

    def tally(self) -> tuple[Array, Array, int]:
        scored = np.maximum(self.trials.finished - self.options.practice, 0)
        return self.trials.successes.copy(), scored, self.options.trials

    def oracle(self, role: str) -> Array:
        """The decoder goes straight to the target. The user adds all that it can to the contrast that `burg` reads."""
        trials = self.trials
        gap = trials.target - trials.position
        if role == "decoder":
            return (gap / np.maximum(length(gap), 1 / FPS)[:, None])[:, : self.axes]
        push = gap @ _CONTRAST * trials.live[:, None]
        return push / np.maximum(np.linalg.norm(push, axis=1, keepdims=True), 2 * RADIUS * trials.pursuit + 1e-9)

    def probe(self, action: Array) -> Probe:
        """The code has an entry for each side, so that its entries are never negative."""
        velocity = action @ self._plane * self.trials.live[:, None]
        sides = self.trials.sides
        intent, output = (np.maximum(v.repeat(2, axis=1) * [1, -1, 1, -1], 0) for v in (self.truth, velocity))
        return Probe(
            intent[:, :sides], self.features.power.reshape(self.num_envs, -1), output[:, :sides], SIDES[:sides]
        )

    def describe(self) -> str:
        return drawing.describe(self)

    def draw(self, canvas: Canvas) -> None:
        drawing.draw(canvas, self)
