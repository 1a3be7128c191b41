"""Kalman decoders that refit in closed loop: SmoothBatch, ReFIT and retrospective target inference."""

from typing import Annotated

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Magnitude, Positive, Probability, checked
from coadapt.core.agents.agent import Feedback
from coadapt.paradigms.spikes.decoders import Persistence, Steps, VelocityKalman, with_ones
from coadapt.paradigms.spikes.reaches import BRAKING, CENTRE, RADIUS, aim_at, length

ANCHOR = 2.0
"""A batch's fit counts the present model as this many steps, so that a batch of one direction does no harm."""


class SmoothBatch(VelocityKalman):
    """A Kalman filter that blends in a new fit to the labels after every `batch` steps.

        model <- r model + (1 - r) fit, with r = 0.5^(batch / half_life)

    The noise variances follow likewise (Orsborn et al. 2012). Both times are in steps. Under
    `reward="errp"` there are no labels, and it stays as calibrated.
    """

    name = "smoothbatch"

    @checked
    def __init__(
        self,
        half_life: Positive = 300.0,
        batch: Steps = 100,
        gain: Magnitude = 0.7,
        persistence: Persistence = 0.6,
        shuffled: Probability = 0.0,
    ) -> None:
        super().__init__(gain, persistence, shuffled)
        self.half_life = half_life
        self.batch = batch

    def start(self) -> None:
        super().start()
        # Sums over the batch so far, of products of the inputs x and the counts y.
        self._xx = np.zeros((self.game.num_envs, 3, 3))
        self._xy, self._yy = np.zeros_like(self.model), np.zeros_like(self.noise)

    def forget(self, rows: Rows) -> None:
        super().forget(rows)
        self._clear(rows)

    def _clear(self, rows: Rows) -> None:
        self._xx[rows] = self._xy[rows] = self._yy[rows] = 0

    def _playing(self, feedback: Feedback) -> Array:
        """Where the step counts. A finished game may be stepped on, and late feedback may be the last episode's."""
        ours = self.game.options.carry_drift | (self.game.steps > self.game.feedback_lag())
        return ours & (feedback.obs[:, self._layout["progress"]][:, 0] < 1)

    def learn(self, feedback: Feedback) -> None:
        if feedback.label is not None:
            self._observe(feedback, feedback.label, self._playing(feedback))

    def _observe(self, feedback: Feedback, aims: Array, where: Array) -> None:
        (rows,) = where.nonzero()
        self._add(rows, aims[rows, None], feedback.obs[rows, None, self.game.newest], np.ones((len(rows), 1)))

    def _add(self, rows: Rows, aims: Array, counts: Array, weights: Array) -> None:
        """Add (rows, T) weighted steps to the batch, and refit wherever it is full."""
        inputs = with_ones(aims)
        weighted = (inputs * weights[..., None]).swapaxes(1, 2)
        self._xx[rows] += weighted @ inputs
        self._xy[rows] += weighted @ counts
        self._yy[rows] += (weights[:, None] @ counts**2)[:, 0]
        if len(full := rows[self._xx[rows, 2, 2] >= self.batch]):
            self._refit(full)

    def _refit(self, rows: Rows) -> None:
        xx, xy, model = self._xx[rows], self._xy[rows], self.model[rows]
        steps = xx[:, 2, 2:]
        fit = np.linalg.solve(xx + ANCHOR * np.eye(3), xy + ANCHOR * model)
        noise = (self._yy[rows] + (fit * (xx @ fit - 2 * xy)).sum(axis=1)) / (steps - 3)
        kept = 0.5 ** (steps / self.half_life)
        self._adopt(rows, fit + kept[..., None] * (model - fit), noise + kept * (self.noise[rows] - noise))
        self._clear(rows)


class ReFIT(SmoothBatch):
    """A Kalman filter that is refitted once a sitting, to its own output turned toward the target.

    For the first `batch` steps of closed loop, it keeps the decoded speed, takes the direction from the
    label, and takes the user to mean rest on the target. The fit then replaces the model. Without
    labels it stays as calibrated.
    """

    name = "refit"

    @checked
    def __init__(
        self, batch: Steps = 300, gain: Magnitude = 0.7, persistence: Persistence = 0.6, shuffled: Probability = 0.0
    ) -> None:
        super().__init__(1e-3, batch, gain, persistence, shuffled)

    def start(self) -> None:
        super().start()
        self._due = np.ones(self.game.num_envs, bool)
        self._meant = np.zeros(self.game.num_envs)

    def reset(self, rows: Rows) -> None:
        self._due[rows] = True

    def _clear(self, rows: Rows) -> None:
        super()._clear(rows)
        self._meant[rows] = 0

    def learn(self, feedback: Feedback) -> None:
        if feedback.label is not None:
            meant, where = length(feedback.label), self._due & self._playing(feedback)
            speed = length(feedback.action) * (meant > RADIUS / BRAKING)
            self._meant += where * meant**2
            self._observe(feedback, feedback.label * (speed / np.maximum(meant, 1e-6))[:, None], where)

    def _refit(self, rows: Rows) -> None:
        # The filter shrinks its estimates, so speeds left unscaled would fall with every refit.
        scale = np.ones((len(rows), 3, 1))
        decoded = self._xx[rows, 0, 0] + self._xx[rows, 1, 1]
        scale[:, :2] = np.sqrt(self._meant[rows] / np.maximum(decoded, 1e-9))[:, None, None]
        self._xx[rows] *= scale * scale.swapaxes(1, 2)
        self._xy[rows] *= scale
        super()._refit(rows)
        self._due[rows] = False


class Retrospective(SmoothBatch):
    """SmoothBatch without labels: after each trial, it infers the target from its own cursor.

    A trial that ended early was a selection, so the target was where the cursor stood. After a timeout,
    the target is the place on a grid at which the cursor's velocities pointed most, and the trial weighs
    as much as they agreed on it. The user is taken to have aimed there from the cursor `lag` steps before.
    """

    name = "retrospective"

    @checked
    def __init__(
        self,
        half_life: Positive = 300.0,
        batch: Steps = 100,
        lag: Annotated[int, Field(ge=0, le=100)] = 3,
        gain: Magnitude = 0.7,
        persistence: Persistence = 0.6,
        shuffled: Probability = 0.0,
    ) -> None:
        super().__init__(half_life, batch, gain, persistence, shuffled)
        self.lag = lag

    def start(self) -> None:
        super().start()
        shape = self.game.num_envs, self.game.options.trial_steps
        self.expect_memory(12 * shape[1] * self.noise.shape[1])
        self._counts = np.zeros((*shape, self.noise.shape[1]), np.float32)
        self._cursor, self._velocity = np.zeros((2, *shape, 2), np.float32)
        side = np.linspace(0.1, 0.9, 13, dtype=np.float32)
        self._grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)

    def learn(self, feedback: Feedback) -> None:
        obs, layout, limit = feedback.obs, self._layout, self._counts.shape[1]
        now = np.rint(obs[:, layout["trial_time"]][:, 0] * limit).astype(int)
        slot = self.game.all_rows, now
        self._counts[slot], self._velocity[slot] = obs[:, self.game.newest], feedback.action
        self._cursor[slot] = CENTRE + obs[:, layout["cursor"]] / 2
        (rows,) = ((feedback.next_obs[:, layout["trial_time"]][:, 0] == 0) & self._playing(feedback)).nonzero()
        if not len(rows):
            return
        steps, last = np.arange(limit), now[rows]
        seen = self._cursor[rows][:, np.maximum(steps - self.lag, 0)]
        target, trust = self._cursor[rows, last], np.ones(len(rows))
        if (late := last == limit - 1).any():
            target[late], trust[late] = self._pointed_at(seen[late], self._velocity[rows[late]])
        # A trial's first bin was fired before its target appeared.
        weights = trust[:, None] * ((steps > 0) & (steps <= last[:, None]))
        self._add(rows, aim_at(target[:, None] - seen), self._counts[rows], weights)

    def _pointed_at(self, seen: Array, velocity: Array) -> tuple[Array, Array]:
        """The grid's best target for each (T, 2) path, and the squared cosine of its aims with the velocities."""
        aims = aim_at(self._grid[:, None] - seen[:, None]).reshape(len(seen), len(self._grid), -1)
        moves = velocity.reshape(len(seen), 1, -1)
        cosine = np.vecdot(aims, moves) / np.sqrt(np.vecdot(aims, aims) * np.vecdot(moves, moves) + 1e-12)
        return self._grid[cosine.argmax(axis=1)], cosine.max(axis=1).clip(0) ** 2
