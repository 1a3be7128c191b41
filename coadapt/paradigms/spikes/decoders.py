"""Fixed decoders of cursor velocity: the population vector and the Kalman filter."""

from typing import Annotated

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Magnitude, Probability, checked
from coadapt.core.agents.agent import CALIBRATION_SEED, Agent
from coadapt.paradigms.spikes.game import Cursor

Steps = Annotated[int, Field(ge=10, le=1_000_000)]
Persistence = Annotated[float, Field(ge=0, le=0.99)]

AIM_VARIANCE = 0.3
"""The Kalman filter's prior variance of the meant velocity, on each axis."""
LEAST_NOISE = 0.2
"""A floor on a unit's noise variance, which is 1 at rest. A silent unit would otherwise be trusted without limit."""


def with_ones(aims: Array) -> Array:
    """(..., 2) aims as the (..., 3) inputs of a tuning model."""
    return np.concatenate([aims, np.ones_like(aims[..., :1])], axis=-1)


def calibrate(game: Cursor, steps: int) -> tuple[Array, Array]:
    """A (3, U) tuning model, whose rows are x, y and the offset, and each unit's noise variance."""
    counts, aims = game.calibration(steps, np.random.default_rng(CALIBRATION_SEED))
    model = np.linalg.lstsq(with_ones(aims), counts)[0]
    return model, (counts - with_ones(aims) @ model).var(axis=0)


def steady_state(tuning: Array, noise: Array, persistence: float) -> tuple[Array, Array]:
    """The settled Kalman filter, x <- carry x + gain y, for (N, 2, U) tuning and (N, U) noise variances.

    In the information form, the Riccati recursion needs only 2 x 2 matrices.
    """
    weighted = tuning / np.maximum(noise, LEAST_NOISE)[:, None]
    information = weighted @ tuning.swapaxes(1, 2)
    # The prior is the same on both axes, so the recursion separates along the information's eigenvectors
    # into the scalar p = 1 / (1 / (a^2 p + w) + j), whose fixed point is the root of a quadratic.
    j, axes = np.linalg.eigh(information)
    a2, w = persistence**2, (1 - persistence**2) * AIM_VARIANCE
    b = 1 - a2 + j * w
    variance = 2 * w / (b + np.sqrt(b**2 + 4 * a2 * j * w))
    covariance = (axes * variance[:, None]) @ axes.swapaxes(1, 2)
    return persistence * (np.eye(2) - covariance @ information), covariance @ weighted


class PopulationVector(Agent):
    """Each unit votes for its preferred direction with its smoothed, z-scored count.

    The sum is scaled so that, over the `calibration` steps, it is as long as the meant velocity.
    """

    name = "population_vector"
    roles = ("decoder",)
    plays = Cursor
    game: Cursor

    @checked
    def __init__(self, gain: Magnitude = 0.55, calibration: Steps = 4000) -> None:
        self.gain = gain
        self.calibration = calibration

    def start(self) -> None:
        model, _ = calibrate(self.game, self.calibration)
        depth = np.maximum(np.hypot(*model[:2]), 1e-6)
        self._votes, self._offset = (model[:2] / depth).T * 2 / depth.sum(), model[2]

    def act(self, obs: Array) -> Array:
        votes: Array = (obs[:, self.game.layouts["decoder"]["smoothed"]] - self._offset) @ self._votes
        return (self.gain * votes).clip(-1, 1)


class VelocityKalman(Agent):
    """A velocity Kalman filter, fitted once to a cued block by the natural user.

        velocity' = persistence velocity + noise;    counts = velocity tuning + offset + noise

    The units' noise is taken as independent, and the output is `gain` times the estimate. For a poor
    start, a share `shuffled` of the units swap their calibrated tuning among themselves.
    """

    name = "kalman"
    roles = ("decoder",)
    plays = Cursor
    game: Cursor

    @checked
    def __init__(
        self,
        gain: Magnitude = 0.7,
        persistence: Persistence = 0.6,
        shuffled: Probability = 0.0,
        calibration: Steps = 4000,
    ) -> None:
        self.gain = gain
        self.persistence = persistence
        self.shuffled = shuffled
        self.calibration = calibration

    def start(self) -> None:
        self._calibrated = model, _ = calibrate(self.game, self.calibration)
        games, units = self.game.num_envs, model.shape[1]
        self.expect_memory(250 * units)
        swapped = np.random.default_rng(CALIBRATION_SEED).permutation(units)[: round(self.shuffled * units)]
        model[:2, swapped] = model[:2, np.roll(swapped, 1)]
        self.model, self.noise = np.empty((games, 3, units)), np.empty((games, units))
        self._carry, self._weights = np.empty((games, 2, 2)), np.empty((games, 2, units))
        self.estimate = np.zeros((games, 2))
        self._layout = self.game.layouts["decoder"]

    def forget(self, rows: Rows) -> None:
        self._adopt(rows, *self._calibrated)

    def _adopt(self, rows: Rows, model: Array, noise: Array) -> None:
        self.model[rows], self.noise[rows] = model, noise
        self._carry[rows], self._weights[rows] = steady_state(self.model[rows, :2], self.noise[rows], self.persistence)

    def act(self, obs: Array) -> Array:
        earlier = self.estimate * (obs[:, self._layout["trial_time"]] > 0)
        counts = obs[:, self.game.newest] - self.model[:, 2]
        self.estimate = np.vecdot(self._carry, earlier[:, None]) + np.vecdot(self._weights, counts[:, None])
        return (self.gain * self.estimate).clip(-1, 1)
