"""The runner's dynamics, spaces and rewards."""

from typing import Any, Literal

import numpy as np
from gymnasium.spaces import Box, Discrete
from pydantic import Field

from coadapt._support.arrays import Array, Rows, clamp, one_hot
from coadapt.core.canvas import Canvas
from coadapt.core.game import Game, GameOptions, Outcome, Probe
from coadapt.core.layout import Layout
from coadapt.paradigms.ecog.cortex import BLOCK, SFREQ, STEP, Block, Cortex, band_power, resting_band_power
from coadapt.paradigms.ecog.drawing import STATES, draw
from coadapt.paradigms.ecog.subject import ECoGSubject

LIMIT, ECOG_LIMIT = 10.0, 100.0
"""Where the features and the amplifier saturate, in resting standard deviations."""
QUIET = 4.0
"""Below this log power, the amplifier's limit is more than 13 standard deviations away."""
SMOOTHING = 0.3
"""Weight of the newest block in the features, and of the newest outcome in the user's displeasure: about 0.3 s."""
MEMORY = 0.02
"""Weight of the newest block in the decoder's expectation."""
GRACE = 10
"""Steps after a new instruction that get no label of satisfaction."""
GLANCE = 5
"""Steps from one verdict to the next: an error potential lasts half a second."""


class RunnerOptions(GameOptions):
    seconds: float = Field(default=60.0, ge=0.1, le=100_000)
    """The length of an episode. One step is 0.1 s."""
    hold: float = Field(default=10.0, ge=2, le=100_000)
    """The mean seconds between changes of the instruction. A fair coin draws it anew every 0.25 to 0.75 times this."""
    satisfaction: Literal["instruction", "user"] = "instruction"
    """What counts as an error for the detector and the metric `satisfaction`: an avatar that is not as instructed,
    or one that the user sees go against their intent. For 1 s after a new instruction, the first has no metric, and
    its detector goes by the intent."""
    ecog: bool = False
    """Whether the decoder's observation also holds the raw block of ECoG."""


def _amplified(samples: Array) -> Array:
    return samples.clip(-ECOG_LIMIT, ECOG_LIMIT).astype(np.float32, copy=False)


class Runner(Game):
    """An avatar is told to idle or to walk. One step is a block of 59 samples of ECoG.

        change of log power = gain attentive (strength (intent walk + modulation) + upset displeasure)

    `truth` is the instruction, which the `intent` follows after a reaction time. `upset` is a running
    mean of the avatar going against the intent. A step on which the avatar is as instructed pays 1.
    """

    name = "runner_v0"
    paradigm = "ecog"
    score = "accuracy"
    default_decoder = "lda"
    Options = RunnerOptions
    render_fps = 10

    options: RunnerOptions
    subject: ECoGSubject
    _ecog: Array | Block

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        super().__init__(num_envs, **options)
        subject, channels = self.subject, len(self.subject.positions)
        self.expect_memory(92 * channels * BLOCK)
        self._manifold = subject.manifold.reshape(len(subject.manifold), -1).astype(np.float32)
        push = np.linalg.lstsq(self._manifold.T, subject.walk.ravel())[0]
        self.vivid: Array = np.outer([-1, 1], push / max(np.linalg.norm(push), 1e-12))
        """(2, M): for idling and for walking, the action of length 1 that sets it further from the other."""
        self._mean, spread = resting_band_power(channels)
        self._spread = spread * (SMOOTHING / (2 - SMOOTHING)) ** 0.5

        self.max_steps = round(self.options.seconds / STEP)
        self.action_spaces = {"user": Box(-1, 1, (len(self._manifold),)), "decoder": Discrete(2)}
        avatar = (1, 0, 1, "whether the avatar walks: the decoder's last action")
        raw = (channels * BLOCK, -ECOG_LIMIT, ECOG_LIMIT, "the block, electrode by electrode, in resting deviations")
        self.layouts = {
            "user": Layout(
                cue=(2, 0, 1, "idle or walk, one-hot: the instruction as taken in, after the reaction time"),
                feedback=(1, -1, 1, "1 if the avatar does as cued, -1 if not, 0 before the first step"),
                fatigue=(1, 0, 1, "fatigue built by effort"),
            ),
            "decoder": Layout(
                signal=(2 * channels, -LIMIT, LIMIT, "log power over about 0.3 s: beta, then high gamma"),
                avatar=avatar,
                **({"ecog": raw} if self.options.ecog else {}),
            ),
        }
        if self.detector is not None:
            self.detector.calibrate(self)

    @property
    def ecog(self) -> Array:
        """(N, C, 59): the present block in resting standard deviations. `subject.amplitude` times it is microvolts."""
        if isinstance(self._ecog, Block):
            self._ecog = self._ecog.samples()
        return self._ecog

    @ecog.setter
    def ecog(self, samples: Array) -> None:
        self._ecog = samples

    def allocate(self) -> None:
        games, channels = self.num_envs, len(self.subject.positions)
        self.pipeline.start(games, channels, self.rng, scale=1.0, sfreq=SFREQ)
        self.cortex = Cortex(self.subject, games, self.rng)
        self.ecog = np.zeros((games, channels, BLOCK), np.float32)
        self.signal = np.zeros((games, 2 * channels), np.float32)
        self.truth, self.intent, self.avatar, self._age, self._left, self._reaction = np.zeros((6, games), np.int64)
        self.attentive, self._seen_a_day = np.zeros((2, games), bool)
        self.upset = np.zeros(games, np.float32)
        self.walked, self._judged, self._satisfied = np.zeros((3, games))
        self._change = np.zeros((games, 2, channels), np.float32)
        self._expected = np.zeros((games, 2, 2, channels), np.float32)

    def begin(self, rows: Rows) -> None:
        carried = self._seen_a_day[rows] & self.options.carry_drift
        self.cortex.night(rows[carried])
        self._expected[rows[~carried]] = 0
        self._expected[rows[~carried], 1] = self.options.signal_gain * self.subject.walk
        self._seen_a_day[rows] = True
        # The last step's caller may still hold these arrays.
        self.truth, self.avatar, self.ecog = self.truth.copy(), self.avatar.copy(), self.ecog.copy()
        # A fair coin for the first instruction makes both equally likely at every moment, so no clock helps.
        self.truth[rows] = self.intent[rows] = self.rng.integers(2, size=len(rows))
        self._left[rows], self._age[rows] = self._around(self.options.hold / 2, len(rows)), GRACE
        self.attentive[rows] = True
        self.avatar[rows] = self.upset[rows] = self.walked[rows] = self._judged[rows] = self._satisfied[rows] = 0
        # The pipeline advances all games at once, so the first signal does not pass through it.
        change = self._change[rows] = self.options.signal_gain * self.truth[rows, None, None] * self.cortex.walk[rows]
        self.cortex.wake(rows, change)
        # Only the last block fades into the first step, where the pipeline may need the other two streams.
        expected = change if self.pipeline.needs_expectation else None
        at_rest = 0 * change if self.pipeline.needs_background else None
        streams = [[change]] * 3 + [[change, expected, at_rest]]
        blocks = [_amplified(self.cortex.blocks(changes, rows)[0].samples()) for changes in streams]
        self.ecog[rows] = blocks[-1]
        self.signal[rows] = np.mean([self._features(band_power(block)) for block in blocks], axis=0)

    def _around(self, seconds: float, count: int) -> Array:
        return np.rint(seconds / STEP * self.rng.uniform(0.5, 1.5, count)).astype(np.int64)

    def _features(self, power: Array) -> Array:
        return np.asarray((power - self._mean) / self._spread)

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        correct, displeased = action == self.truth, self.attentive & (action != self.intent)
        if self.options.satisfaction == "user":
            error, judged = displeased, self.attentive.copy()
        else:
            error, judged = ~correct, self._age >= GRACE
        self._judged += judged
        self._satisfied += judged & ~error
        if self.detector is not None:
            # By the clock, since a silence after each new instruction would announce it.
            error, judged = np.where(judged, error, displeased), self.attentive & (self.steps % GLANCE == 0)
        self.avatar = action.astype(np.int64)
        self.walked += STEP * self.avatar
        self.upset += SMOOTHING * (displeased - self.upset)

        meant = self.intent.copy()  # the cue that the user saw when it chose this modulation
        self._instruct()
        imagery = meant[:, None, None].astype(np.float32) * self.cortex.walk
        if modulation is not None:
            imagery = self.body.strength[..., None] * (imagery + (modulation @ self._manifold).reshape(imagery.shape))
        change = imagery + self.upset[:, None, None] * self.cortex.displeasure
        change *= self.options.signal_gain * self.attentive[:, None, None]
        self.signal += SMOOTHING * (self._features(self._record(change, action, meant)) - self.signal)
        self._change = change
        return Outcome(correct.astype(float), error, judged)

    def _record(self, change: Array, action: Array, meant: Array) -> Array:
        """Produce the next block of ECoG, and return its band powers."""
        if self.pipeline.models:
            expected = self._expectation(action, meant) if self.pipeline.needs_expectation else None
            at_rest = 0 * change if self.pipeline.needs_background else None
            streams: list[Any] = [b.samples() if b else None for b in self.cortex.blocks([change, expected, at_rest])]
            samples = self.pipeline.apply(*streams)
        else:
            (block,) = self.cortex.blocks([change])
            if max(block.fading.loudest, block.rising.loudest) < QUIET:
                # Nothing will alter the samples, so they wait until someone asks for them.
                self._ecog = block
                return np.asarray(block.band_power())
            samples = block.samples()
        self.ecog = _amplified(samples)
        return band_power(self.ecog)

    def _instruct(self) -> None:
        """Move the instruction, the intent that follows it and the user's attention on by a step."""
        self._left -= 1
        self._age += 1
        # Instructions that took turns would let an old label, or the time since one, tell the present one.
        if len(rows := (self._left <= 0).nonzero()[0]):
            self._left[rows] = self._around(self.options.hold / 2, len(rows))
            rows = rows[self.rng.random(len(rows)) < 0.5]
            self.truth = self.truth.copy()
            self.truth[rows] ^= 1
            self._age[rows] = 0
            self._reaction[rows] = self._around(self.subject.reaction_seconds, len(rows))
        ending, share = STEP / self.subject.lapse_seconds, self.subject.lapse_share
        self.attentive ^= self.rng.random(self.num_envs) < ending * np.where(self.attentive, share / (1 - share), 1)
        self.intent = np.where(self.attentive & (self._age >= self._reaction), self.truth, self.intent)

    def _expectation(self, choice: Array, meant: Array) -> Array:
        """The running mean of the changes of power behind the decoder's choices of the state now meant."""
        rows = self.all_rows
        self._expected[rows, choice] += MEMORY * (self._change - self._expected[rows, choice])
        return np.asarray(self._expected[rows, meant])

    def parts(self, role: str) -> dict[str, Array]:
        if role == "decoder":
            raw = {"ecog": self.ecog} if self.options.ecog else {}
            return {"signal": clamp(self.signal, -LIMIT, LIMIT), "avatar": self.avatar, **raw}
        return {
            "cue": one_hot(self.intent, 2),
            "feedback": np.where(self.avatar == self.intent, 1, -1) * (self.steps > 0),
            "fatigue": self.body.fatigue,
        }

    def hidden(self) -> Array:
        return np.c_[one_hot(self.truth, 2), self.attentive, self.upset]

    def task_metrics(self) -> dict[str, Array]:
        return {
            "accuracy": self._returns["task"] / np.maximum(self.steps, 1),
            "satisfaction": np.where(self._judged > 0, self._satisfied / np.maximum(self._judged, 1), np.nan),
        }

    def feedback_lag(self) -> int:
        """The longest time for which one toss of the coin stands."""
        return round(0.75 * self.options.hold / STEP) + 1

    def tally(self) -> tuple[Array, Array, int]:
        return self._returns["task"].copy(), self.steps.copy(), self.max_steps

    def oracle(self, role: str) -> Array:
        """The decoder does as instructed. The user imagines, and relaxes, as hard as it can."""
        return self.truth.copy() if role == "decoder" else self.vivid[self.intent]

    def probe(self, action: Array) -> Probe:
        return Probe(one_hot(self.truth, 2), self.signal.clip(-LIMIT, LIMIT), one_hot(action, 2), STATES)

    def describe(self) -> str:
        return (
            f"{self.steps[0] * STEP:.1f}/{self.options.seconds:g} s  "
            f"accuracy {self.task_metrics()['accuracy'][0]:.2f}  "
            f"effort {self.body.effort[0]:.2f}  fatigue {self.body.fatigue[0]:.2f}\n"
            f"instruction: {STATES[self.truth[0]]}  avatar: {STATES[self.avatar[0]]}  "
            f"user: {STATES[self.intent[0]] if self.attentive[0] else 'inattentive'}"
        )

    def draw(self, canvas: Canvas) -> None:
        draw(self, canvas)
