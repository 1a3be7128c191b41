"""What the policy is trained in: days of `eeg_imagery_v0`, seen from the knobs of its decoder."""

from typing import Any, Literal

import numpy as np
from gymnasium.spaces import Box

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Count
from coadapt.core.canvas import Canvas
from coadapt.core.game import Game, GameOptions, Outcome
from coadapt.core.layout import Layout
from coadapt.core.match import Match
from coadapt.paradigms.eeg_imagery import spd
from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.eeg_imagery.learned.steered import BLOCK, GAUGES, PAIR, Knobs, Steered
from coadapt.paradigms.eeg_imagery.learned.subjects import random_subject
from coadapt.paradigms.eeg_imagery.online import Calibrated, Signals
from coadapt.paradigms.eeg_imagery.users import HumanEEGUser

Aim = Literal["today", "skill"]
TOGETHER = 32
"""The most games that share a subject. Each has its own person, days and detector."""
CALIBRATIONS = (5, 12, 30, 72)
"""Trials a class, which those games take in turn."""


class SteeringOptions(GameOptions):
    aim: Aim = "today"
    """Pay for the accuracy of each trial, or for the user's skill at the end of the last day."""
    days: Count = 3
    blocks: Count = 15
    """In a day."""


class _Group:
    """One new subject's games. The `twin` decodes the same trials with its knobs in the middle."""

    def __init__(self, rows: Rows, trials: int, rng: np.random.Generator) -> None:
        self.rows, self._rng, count = rows, rng, len(rows)
        self.game = game = EEGImagery(count, subject=random_subject(rng), day_change=1, trials=trials, carry_drift=True)
        self._user, classes = HumanEEGUser(), len(game.classes)
        self._match = Match(game, {"user": self._user})
        self._match.reset(int(rng.integers(2**63)))
        blocks = [game.source.block(classes * each, rng) for each in rng.permutation(CALIBRATIONS)[:count]]
        signals = [Signals(spd.congruent(game.subject.mixing, game.source.matrices(b.vectors))) for b in blocks]
        calibrated = Calibrated.of(PAIR, [(s, b.labels) for s, b in zip(signals, blocks, strict=True)], classes)
        self.decoder, self._twin = Steered(calibrated, count), Steered(calibrated, count)
        # A quarter each have no detector and a perfect one. The others' rates lie between 0.55 and 0.95.
        kind = rng.integers(4, size=count)
        self._heard, self._rates = kind > 0, np.where(kind == 1, 1, rng.uniform(0.55, 0.95, (2, count)))

    def play(self, action: Array, twin: bool) -> tuple[Array, Array]:
        """One block. The (N,) numbers of right choices, and by how much they were more nearly right than the twin's."""
        game, right, lead = self.game, *np.zeros((2, len(self.rows)))
        self.decoder.action = action
        for _ in range(BLOCK):
            signals, truth, luck = Signals(game.covariances), game.truth, self._rng.random(len(self.rows))
            for decoder, sign in [(self._twin, -1)] * twin + [(self.decoder, 1)]:
                chances = decoder.choose(signals)
                correct = chances.argmax(axis=1) == truth
                passed = np.where(correct, luck < self._rates[1], luck > self._rates[0])
                decoder.adapt(np.where(passed, 1, -1) * self._heard)
                # Accuracy with its corner rounded, which is far less noisy.
                lead += sign * chances[game.all_rows, truth] ** 2 / np.square(chances).sum(axis=1)
            right += correct
            game.show(chances)
            if len(ended := self._match.step({"decoder": chances.argmax(axis=1)}).ended()):
                self._match.restart(ended)
        return right, lead

    def skill(self) -> Array:
        """(N,): the r.m.s. distance of the classes from their centre, in s.d., as each person's habits have them."""
        source = self.game.source
        patterns = source.patterns + self.game.body.reach * self._user.habit @ source.manifold
        patterns -= patterns.mean(axis=1, keepdims=True)
        return np.sqrt(np.vecdot(patterns, source.solve(patterns)).mean(axis=1))


class Steering(Game):
    """A step is a block of trials, and the decoder's action sets the knobs for it. The user `human` plays within.

    Each episode has a new subject. The pay comes from the truth, which the policy never observes. Taking off the
    twin's score leaves the best policy as it is, and removes most of the luck.
    """

    name = "steering"
    paradigm = "eeg_imagery"
    score = "accuracy"
    default_decoder = "random"
    Options = SteeringOptions

    options: SteeringOptions

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        super().__init__(num_envs, **options)
        self.max_steps = self.options.days * self.options.blocks
        self.action_spaces = {"user": Box(-1, 1, (1,)), "decoder": Box(-1, 1, (len(Knobs._fields),))}
        self.layouts = {"user": Layout(nothing=(1, 0, 1, "the user plays in the inner games")), "decoder": GAUGES}

    def allocate(self) -> None:
        self.pipeline.start(self.num_envs, 1, self.rng)
        self.truth, self._right, self._skill, self._first_skill = np.zeros((4, self.num_envs))
        self._group_of = np.full(self.num_envs, None)

    def begin(self, rows: Rows) -> None:
        for some in np.array_split(rows, -(-len(rows) // TOGETHER)):
            self._group_of[some] = group = _Group(some, BLOCK * self.options.blocks, self.rng)
            self._skill[some] = self._first_skill[some] = group.skill()
        self._right[rows] = 0

    def _groups(self) -> list[tuple[_Group, Array]]:
        """Each with a mask of its games that have not since begun anew in another."""
        return [(group, self._group_of[group.rows] == group) for group in dict.fromkeys(self._group_of)]

    def transition(self, modulation: Array | None, action: Array) -> Outcome:
        reward, today = np.zeros(self.num_envs), self.options.aim == "today"
        for group, own in self._groups():
            rows, (right, lead) = group.rows[own], group.play(action[group.rows], twin=today)
            skill = group.skill()[own]
            reward[rows] = lead[own] if today else 10 * (skill - self._skill[rows])
            self._right[rows] += right[own]
            self._skill[rows] = skill
        return Outcome(reward, np.zeros(self.num_envs, bool))

    def parts(self, role: str) -> dict[str, Array]:
        if role == "user":
            return {"nothing": self.truth}
        gauges = np.empty((self.num_envs, GAUGES.size))
        for group, own in self._groups():
            gauges[group.rows[own]] = GAUGES.pack(group.decoder.gauges())[own]
        return {name: gauges[:, part] for name, part in GAUGES.slices.items()}

    def task_metrics(self) -> dict[str, Array]:
        accuracy = self._right / np.maximum(BLOCK * self.steps, 1)
        return {"accuracy": accuracy, "skill_gained": self._skill - self._first_skill}

    def oracle(self, role: str) -> Array:
        """No best setting is known, so this is the middle."""
        return np.zeros((self.num_envs, *self.action_spaces[role].shape))  # type: ignore[misc]

    def describe(self) -> str:
        return str(self._group_of[0].game.describe())

    def draw(self, canvas: Canvas) -> None:
        self._group_of[0].game.draw(canvas)
