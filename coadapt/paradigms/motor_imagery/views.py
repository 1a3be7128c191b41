"""`coadapt/DecoderAdapt-v0`: NeuroSim's decoder-maintenance task (Dhia 2026, section 4.1)."""

from typing import Any, Literal

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import check_arguments
from coadapt.core.view import View
from coadapt.paradigms.motor_imagery.decoders import calibrated_lda
from coadapt.paradigms.motor_imagery.game import LIMIT, MotorImagery
from coadapt.signals import RandomWalk
from coadapt.signals.discriminant import Discriminant

WINDOW = 20
"""Trials behind `recent_accuracy`."""
STREAK, STREAK_BONUS, RECALIBRATION_COST = 5, 0.2, 0.3
FASTEST = 0.25
"""The step size at `adaptation_rate` 1. It is too fast on purpose: the best rate lies inside the range."""


class _Confidence:
    """An LDA's softmax, as p[k] = 1 / sum over j of exp(logit[j] - logit[k]).

    The differences are linear in the features, and the sums are a product with a matrix of ones and zeros.
    That saves a tenth of a step, as NumPy is slow to reduce rows as short as these.
    """

    def __init__(self, model: Discriminant) -> None:
        one = np.eye(len(model.bias))
        differences = (one[None] - one[:, None]).reshape(-1, len(one)).T
        self._weights = (model.weights @ differences).astype(np.float32)
        self._bias = (model.bias[None] @ differences).astype(np.float32)
        self._sums = one.repeat(len(one), axis=0).astype(np.float32)

    def __call__(self, features: Array) -> Array:
        odds = np.exp(np.minimum(features.dot(self._weights) + self._bias, 80))  # exp(89) overflows
        return np.reciprocal(odds.dot(self._sums))


class DecoderAdapt(View):
    """The agent names the class, helped by a built-in LDA that it also maintains.

    The LDA is calibrated on the natural user before the sitting, and reads the features relative to a
    baseline. Recalibrating refits that baseline to the last 20 or so trials at once; the adaptation
    rate moves it toward each new trial. Both act on the confidence shown for the next trial.
    """

    game: MotorImagery

    def __init__(self, num_envs: int, rewards: Literal["paper", "released"] = "paper", **options: Any) -> None:
        check_arguments(DecoderAdapt.__init__, {"rewards": rewards}, "DecoderAdapt-v0")
        self.game = game = MotorImagery(num_envs, **{"dynamics": [RandomWalk()], **options})
        self._refuse_idle("DecoderAdapt", options)
        model = calibrated_lda(game)
        size, count = model.weights.shape
        self._confidence = _Confidence(model)
        self._pay_by_streak = np.array([-0.025 if rewards == "released" else 0, *[1] * (STREAK - 1), 1 + STREAK_BONUS])
        steps = np.arange(game.max_steps + 1, dtype=np.float32)[:, None]
        self._fraction: Array = steps / game.max_steps
        self._seen: Array = steps.clip(1, WINDOW)
        self.observation_space = Dict(
            neural_features=Box(-LIMIT, LIMIT, (size,)),
            decoder_confidence=Box(0, 1, (count,)),
            decoder_age=Box(0, 1, (1,)),
            session_progress=Box(0, 1, (1,)),
            recent_accuracy=Box(0, 1, (1,)),
            drift_indicator=Box(0, 2 * LIMIT, (size,)),
        )
        self.action_space = Dict(
            classification=Discrete(count), recalibrate=Discrete(2), adaptation_rate=Box(0, 1, (1,))
        )
        self._baseline = np.zeros((num_envs, size), np.float32)
        self._streak: Array = np.zeros(num_envs, np.int64)
        self._age: Array = np.zeros(num_envs, np.int64)
        self._return: Array = np.zeros(num_envs)
        self._history, self._slot = np.zeros((num_envs, WINDOW), np.float32), 0
        self._sum = np.ones((WINDOW, 1), np.float32)

    def reset(self, seed: int | None) -> None:
        self.game.reset(seed)
        if seed is not None:
            self._baseline[:] = self._age[:] = 0
        self._begun(self.game.all_rows)

    def restart(self, rows: Rows) -> None:
        self.game.restart(rows)
        self._begun(rows)

    def _begun(self, rows: Rows) -> None:
        self._streak[rows] = self._return[rows] = self._history[rows] = 0
        if not self.game.options.carry_drift:
            self._baseline[rows] = self._age[rows] = 0

    def step(self, action: dict[str, Array]) -> tuple[Array, Array, Array]:
        game, recalibrate = self.game, action["recalibrate"]
        (rows,) = recalibrate.nonzero()
        if len(rows) < game.num_envs:
            self._baseline += FASTEST * action["adaptation_rate"] * (game.signal - self._baseline)
            self._age += 1
        if len(rows):
            self._baseline[rows], self._age[rows] = game.running_mean[rows], 0
        step = game.advance(None, action["classification"])

        correct = step.outcome.reward.astype(np.int64)
        self._streak = (self._streak + 1) * correct
        self._history[:, self._slot] = correct
        self._slot = (self._slot + 1) % WINDOW
        reward = self._pay_by_streak.take(self._streak, mode="clip")
        if len(rows):
            reward -= RECALIBRATION_COST * recalibrate
        self._return += reward
        return reward, step.terminated, step.truncated

    def observe(self) -> dict[str, Array]:
        game = self.game
        return {
            "neural_features": game.signal.copy(),
            "decoder_confidence": self._confidence(game.signal - self._baseline),
            "decoder_age": self._fraction.take(self._age, 0, mode="clip"),
            "session_progress": self._fraction.take(game.steps, 0, mode="clip"),
            "recent_accuracy": self._history.dot(self._sum) / self._seen.take(game.steps, 0, mode="clip"),
            "drift_indicator": np.abs(game.running_mean - self._baseline),
        }

    def metrics(self) -> dict[str, Array]:
        metrics = self.game.metrics()
        return {"accuracy": metrics["accuracy"], "return": self._return.copy(), "drift": metrics["drift"]}
