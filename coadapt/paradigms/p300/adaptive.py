"""Speller decoders that bring their own response model, and may refit it as they go."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Count, Probability, checked
from coadapt.core.agents.agent import CALIBRATION_SEED, Feedback
from coadapt.paradigms.p300.decoders import DynamicStopping
from coadapt.paradigms.p300.flashes import FlashReader, GaussianModel, Refit, ResponseModel
from coadapt.paradigms.p300.game import Speller
from coadapt.paradigms.p300.matrix import COMMIT, GROUPS, MEMBERS
from coadapt.paradigms.p300.pipelines import EstimatorModel

Memory = Annotated[int, Field(ge=36, le=1_000_000)]
ROUNDS = 10
"""Rounds of flashes for each symbol of an estimator's calibration."""


class Refitting(DynamicStopping):
    """Dynamic stopping that refits the response model after each symbol, to `labels`, its `choices` or `errp`.

    It learns from a choice whose probability reached `confidence`, or from one that raised no error potential.
    Flashes fade from the model over `memory` flashes.
    """

    name = "refitting"

    @checked
    def __init__(
        self,
        threshold: Probability = 0.95,
        refit: Refit = "choices",
        memory: Memory = 500,
        confidence: Probability = 0.9,
    ) -> None:
        super().__init__(threshold)
        self.refit, self.memory, self.confidence = refit, memory, confidence

    def fitted(self, features: Array, sizes: Array, streams: int = 1) -> ResponseModel:
        """The decoder's model, calibrated on labelled flashes. It needs no game."""
        return GaussianModel.fitted(features, sizes, streams, self.memory)

    def _model(self) -> ResponseModel:
        """It starts as the fixed decoders' does, so that only the refitting differs."""
        game, p300 = self.game, self.game.p300[0].astype(float)
        self.expect_memory(8 * (len(p300) + 4) ** 2)
        return GaussianModel(np.zeros(len(p300)), p300, game.correlation, game.num_envs, self.memory)

    def _check_refit(self) -> None:
        options = self.game.options
        if self.refit in ("labels", "errp") and options.corpus is not None:
            raise CoadaptError(
                f"refit={self.refit} has nothing to learn from in real text, where feedback would give away the "
                "character still being corrected. Use refit=choices, or leave out the corpus."
            )
        if self.refit == ("errp" if self.game.detector is None else "labels"):
            mend = "errp" if self.refit == "errp" else "task"
            raise CoadaptError(
                f"refit={self.refit} has nothing to learn from under reward={options.reward}: set reward={mend}."
            )

    def start(self) -> None:
        super().start()
        self._check_refit()
        game, size = self.game, self.game.p300.size
        room = 1 if self.refit == "none" else game.options.max_flashes
        self.expect_memory(room * (4 * size + 1))
        self.reader = FlashReader(self._model(), self.refit, self.confidence, game.subject.refractory_depth, game.decay)
        self._features = np.zeros((game.num_envs, room, size), np.float32)
        self._groups = np.zeros((game.num_envs, room), np.int8)
        self._before = np.zeros((game.num_envs, self._layout.size), np.float32)
        self._action = np.full(game.num_envs, COMMIT)

    def forget(self, rows: Rows) -> None:
        self.reader.model.forget(rows)
        self._before[rows] = 0

    def reset(self, rows: Rows) -> None:
        self.game.belief.evidence = self.reader.model.evidence

    def act(self, obs: Array) -> Array:
        action = super().act(obs)
        if self.refit == "choices":  # they need no feedback, so they do not wait for it
            self._follow(self._before, self._action, obs)
            self._before, self._action = obs.copy(), action
        return action

    @property
    def learn(self) -> Callable[[Feedback], None]:
        """A match stores feedback only for a decoder that has its own `learn`."""
        return self._hear if self.refit in ("labels", "errp") else super().learn

    def _hear(self, feedback: Feedback) -> None:
        game = self.game
        # Late feedback may concern an episode that has since been forgotten.
        current = game.options.carry_drift | (game.steps > game.feedback_lag())
        self._follow(feedback.obs, feedback.action, feedback.next_obs, current, feedback.label, feedback.errp)

    def _follow(
        self,
        before: Array,
        action: Array,
        after: Array,
        current: Array | bool = True,
        labels: Array | None = None,
        flagged: Array | None = None,
    ) -> None:
        """Keep one step's flash, or learn from the flashes kept if the step ended a selection."""
        counts, ended = self._flashes(before), self._flashes(after) == 0
        self._features[self.game.all_rows, counts] = after[:, self._layout["signal"]]
        self._groups[self.game.all_rows, counts] = action
        for row in np.flatnonzero(ended & (counts > 0) & current).tolist():
            kept, posterior = np.s_[row, : counts[row]], before[row, self._layout["posterior"]]
            # A verdict is on the key pressed, which a forced commit's last flash may have changed.
            typed = int(posterior.argmax() if flagged is None else self.game.task.last()[row])
            label, verdict = (None if known is None else known[row] for known in (labels, flagged))
            self.reader.learn(self._features[kept], self._groups[kept], typed, posterior[typed], label, verdict, row)


class EstimatorDecoder(Refitting):
    """Any scikit-learn estimator scores the flashes, after a `calibration` on so many copied symbols.

    With `refit`, a copy is fitted again after `every` symbols that it learns from, to the last `memory` flashes.
    """

    name = "_estimator"
    estimator: ClassVar[Any]

    @checked
    def __init__(
        self,
        threshold: Probability = 0.95,
        refit: Refit = "none",
        memory: Memory = 500,
        confidence: Probability = 0.9,
        every: Count = 5,
        calibration: Annotated[int, Field(ge=1, le=1000)] = 15,
    ) -> None:
        super().__init__(threshold, refit, memory, confidence)
        self.every, self.calibration = every, calibration

    def fitted(self, features: Array, sizes: Array, streams: int = 1) -> ResponseModel:
        return EstimatorModel(self.estimator, self.name, features, sizes, streams, self.memory, self.every)

    def _model(self) -> ResponseModel:
        game = self.game
        self.expect_memory(0 if self.refit == "none" else 4 * self.memory * (game.p300.size + 2))
        return self.fitted(*_copy_spelling(game, self.calibration), game.num_envs)


def _copy_spelling(like: Speller, symbols: int) -> tuple[Array, Array]:
    """(F, D) responses and (F,) sizes of the natural user before any drift, one symbol after another."""
    pace = like.options.model_dump(include={"signal_gain", "flash_seconds"})
    game = Speller(symbols, subject=like.subject, max_flashes=ROUNDS * GROUPS + 1, **pace)
    game.reset(CALIBRATION_SEED)
    rounds = game.rng.permuted(np.tile(np.arange(GROUPS), (symbols, ROUNDS, 1)), axis=2).reshape(symbols, -1)
    features, sizes = [], []
    for groups in rounds.T:
        sizes.append(MEMBERS[groups, game.truth] * game.belief.rested[game.all_rows, game.truth])
        game.advance(None, groups)
        features.append(game.signal)
    return np.stack(features, axis=1).reshape(rounds.size, -1), np.stack(sizes, axis=1).ravel()
