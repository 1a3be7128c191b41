"""The neuromorphic decoder in the runner's loop: as a decoder, as one that its critic trains, and as a detector."""

import copy
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import checked
from coadapt.core.agents.agent import CALIBRATION_SEED, Agent
from coadapt.paradigms.ecog.cortex import SFREQ, STEP
from coadapt.paradigms.ecog.decoders import Seconds, calibrated, cued_session
from coadapt.paradigms.ecog.game import Runner
from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings
from coadapt.signals import Detector

SECONDS = 300.0
"""The default length of the calibration."""
LAG = 3
"""Blocks from an action to the verdict that trains the actor: the time that the user's displeasure takes to show."""


def new_decoder(game: Runner, seeds: Any) -> NeuromorphicDecoder:
    """Untrained decoders for the game's electrodes and blocks. They encode `game.ecog.mT`."""
    return NeuromorphicDecoder(game.subject.positions, SFREQ, seeds, NeuromorphicSettings(block=STEP))


def _record(like: Runner, seconds: float) -> tuple[NeuromorphicDecoder, Array, Array]:
    """A decoder that has heard a cued session, its (1, B, C) features, and (3, B) labels.

    These are each block's instruction, the action just before it, and that action's satisfaction, or -1 for none.
    """
    decoder, features, labels = new_decoder(like, [CALIBRATION_SEED]), [], []
    for game, action, outcome in cued_session(like, 1, seconds):
        assert outcome.judged is not None
        features.append(decoder.encode(game.ecog.mT))
        labels.append([game.truth, action, np.where(outcome.judged, ~outcome.error, -1)])
    return decoder, np.concatenate(features, axis=1), np.array(labels)[..., 0].T


def _train(like: Runner, seconds: float, lag: int) -> tuple[NeuromorphicDecoder, tuple[float, float]]:
    """A decoder whose critic judges the action of `lag` blocks ago, and the shares that it catches and passes.

    The shares are those of the session's second half, in which each block is judged before it is learned.
    """
    decoder, features, (desired, *outcomes) = calibrated(like, _record, seconds)
    decoder = copy.deepcopy(decoder)
    action, satisfied = (np.r_[np.full(lag - 1, -1), labels][: len(labels)] for labels in outcomes)
    decoder.heads.act(features, desired)
    flagged = decoder.heads.judge(features, action, satisfied)[0] < 0
    flagged, satisfied = flagged[len(flagged) // 2 :], satisfied[len(flagged) // 2 :]
    caught, passed = (
        (hits.sum() + 1) / (len(hits) + 2) for hits in (flagged[satisfied == 0], ~flagged[satisfied == 1])
    )
    return decoder, (float(caught), float(passed))


class Neuromorphic(Agent):
    """Wavelets, a spiking layer and an echo state actor, trained once on `seconds` of a cued session.

    It reads the raw block from the game, whatever the option `ecog`. STDP and the wavelets' baselines keep running.
    """

    name = "neuromorphic"
    roles = ("decoder",)
    plays = Runner
    game: Runner

    @checked
    def __init__(self, seconds: Seconds = SECONDS) -> None:
        self.seconds = seconds

    def start(self) -> None:
        self._calibrated, _ = calibrated(self.game, _train, self.seconds, LAG)
        self.decoder = self._calibrated.copies(self.game.num_envs)

    def forget(self, rows: Rows) -> None:
        self.decoder.restore(rows, self._calibrated)

    def act(self, obs: Array) -> Array:
        return (self.decoder.heads.act(self.decoder.encode(self.game.ecog.mT))[:, 0] > 0).astype(np.int64)


class AdaptiveNeuromorphic(Neuromorphic):
    """The neuromorphic decoder, whose actor goes on learning from its own critic, with no label and no reward.

    0.3 s after each action, the critic gives the probability p that it satisfied the user. The actor's readout then
    takes a step of recursive least squares toward action (2 p - 1), with actions as -1 and 1, and forgets with a
    time constant of `memory` seconds. The critic stays as calibrated. `critic=False` is the control: p is always 1.
    """

    name = "adaptive_neuromorphic"

    @checked
    def __init__(
        self, memory: Annotated[float, Field(ge=10, le=1e9)] = 300.0, critic: bool = True, seconds: Seconds = SECONDS
    ) -> None:
        super().__init__(seconds)
        self.memory = memory
        self.critic = critic

    def start(self) -> None:
        super().start()
        readout = self.decoder.heads.actor.readout
        readout.forgetting = 1 - STEP / self.memory
        self._rows = np.zeros((self.game.num_envs, LAG, readout.weights.shape[1]))
        self._actions = np.full((self.game.num_envs, LAG), -1)

    def reset(self, rows: Rows) -> None:
        self._actions[rows] = -1

    def act(self, obs: Array) -> Array:
        heads, features = self.decoder.heads, self.decoder.encode(self.game.ecog.mT)
        judged = self._actions[:, :1]
        belief = self._satisfaction(features, judged) if self.critic else 1
        heads.actor.readout.learn(self._rows[:, :1], (2.0 * judged - 1) * (2 * belief - 1), judged >= 0)
        rows = heads.actor.advance(features)
        action = (heads.actor.readout(rows) > 0).astype(np.int64)
        self._rows, self._actions = np.hstack([self._rows[:, 1:], rows]), np.hstack([self._actions[:, 1:], action])
        return action[:, 0]

    def _satisfaction(self, features: Array, action: Array) -> Array:
        """The critic was trained as if both verdicts were equally common, so Bayes' rule puts their shares back."""
        heads = self.decoder.heads
        even = ((1 + heads.judge(features, action)) / 2).clip(0, 1)
        bad, good = (1 - even) * heads.verdicts[:, :1], even * heads.verdicts[:, 1:]
        return np.asarray(good / (good + bad))


class CriticDetector(Detector):
    """The echo state critic as the detector of `runner_v0`, named `errp="neuromorphic"`.

    It judges each action from the ECoG up to the block that follows it, and never looks at the true outcome.
    """

    caught = passed = 0.5

    @checked
    def __init__(self, seconds: Seconds = SECONDS) -> None:
        self.seconds = seconds

    def calibrate(self, game: Runner) -> None:
        self._calibrated, (self.caught, self.passed) = calibrated(game, _train, self.seconds, 1)

    def start(self, game: Any) -> None:
        if not isinstance(game, Runner):
            raise CoadaptError("errp='neuromorphic' reads ECoG, which only runner_v0 has: choose another detector.")
        self._game, self._decoder = game, self._calibrated.copies(game.num_envs)

    def reset(self, rows: Rows) -> None:
        if not self._game.options.carry_drift:
            self._decoder.restore(rows, self._calibrated)

    def detect(self, error: Array, gain: float, rng: np.random.Generator, judged: Array | None = None) -> Array:
        features = self._decoder.encode(self._game.ecog.mT)
        return np.asarray(self._decoder.heads.judge(features, self._game.avatar[:, None])[:, 0] < 0)
