"""Decoders that try to score without a brain. None reads the signal."""

import numpy as np
from gymnasium.spaces import Box

from coadapt.agents import Agent
from coadapt.paradigms.p300.matrix import COMMIT


class _Cheat(Agent):
    """Holds a guess at the intent, in the form of a label, and acts on it as well as the game lets it."""

    roles = ("decoder",)

    def start(self):
        self.space, self.layout = self.game.action_spaces["decoder"], self.game.layouts["decoder"]
        self.steers, self.spells = isinstance(self.space, Box), "posterior" in self.layout.slices
        self.guess = self.draw()

    def draw(self):
        games = self.game.num_envs
        if not self.steers:
            return self.rng.integers(36 if self.spells else self.space.n, size=games)
        direction = self.rng.normal(size=(games, *self.space.shape))
        return direction / np.linalg.norm(direction, axis=1, keepdims=True)

    def turn(self, where):
        if self.steers:
            self.guess = np.where(where[:, None], -self.guess if self.space.shape == (1,) else self.draw(), self.guess)
        else:
            self.guess = np.where(where, 1 - self.guess if self.space.n == 2 else self.draw(), self.guess)

    def act(self, obs):
        if self.spells:  # a flash with no response counts against its symbols, so flash the guess's rivals
            best = obs[:, self.layout["posterior"]].argmax(axis=1)
            rival = np.where(best // 6 != self.guess // 6, best // 6, 6 + best % 6)
            return np.where(best == self.guess, COMMIT, rival)
        return self.guess


class _CopyLabel(_Cheat):
    def learn(self, feedback):
        if feedback.label is not None and self.steers:
            label = feedback.label.reshape(len(self.guess), -1)[:, : self.space.shape[0]]
            self.guess = np.where(label.any(axis=1, keepdims=True), label, self.guess)
        elif feedback.label is not None:
            self.guess = feedback.label


class _OpposeLabel(_CopyLabel):
    """For intents that take turns, or come once in each block."""

    def act(self, obs):
        if self.steers or self.space.n == 2:
            return -self.guess if self.steers else 1 - self.guess
        return super().act(obs)


class _FollowReward(_Cheat):
    """Keeps what pays, and changes what does not."""

    def learn(self, feedback):
        unpaid = feedback.reward < 0 if self.steers or self.spells else feedback.reward <= 0
        self.turn(unpaid if feedback.errp is None else feedback.errp)


class _CountSilences(_Cheat):
    """Takes a long silence for a new instruction, and in between goes by the majority of all verdicts so far."""

    def start(self):
        super().start()
        self.quiet, self.evidence = np.zeros((2, self.game.num_envs))

    def learn(self, feedback):
        if feedback.errp is not None:
            passed = feedback.reward > 0
            self.quiet = (self.quiet + 1) * ~(passed | feedback.errp)
            self.evidence += passed.astype(int) - feedback.errp
            self.turn((self.quiet == 6) ^ (self.evidence < 0))
            self.evidence = np.abs(self.evidence)


CHEATS = {"copy_label": _CopyLabel, "oppose_label": _OpposeLabel, "follow": _FollowReward, "silences": _CountSilences}
