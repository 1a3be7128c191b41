"""A user who learns as little, as slowly and as unevenly as people do."""

from abc import abstractmethod
from typing import Any, Literal

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt._support.settings import Magnitude, checked
from coadapt.core.agents.agent import Agent
from coadapt.core.population import People, load_population

Mechanism = Literal["feedback", "practice"]
EXPLORATION = 0.5
"""The size of a try's departure from the person's habit, as a share of their capacity."""
MEMORY = 600
"""Tries over which the evidence of what pays fades: about four sittings."""


class Human(Agent):
    """Each game draws a person from a `population`, and keeps them from day to day with `carry_drift`.

    A person has a habit for each of K intents, which is an action. With each try it moves at the person's pace toward
    a goal, at most their capacity long. By the `mechanism` "feedback", they vary each try a little, and the goal lies
    where such variations have paid on the screen. By "practice", the goal is to make the natural pattern stronger,
    whatever the decoder does. `pace` multiplies everyone's speed of learning; at 0 only their form changes.

    A subclass says what the intent is and what paid, and calls `attempt` and `judge`.
    """

    name = "human"
    roles = ("user",)

    @checked
    def __init__(self, mechanism: Mechanism = "feedback", population: Any = None, pace: Magnitude = 1.0) -> None:
        self.mechanism, self.population, self.pace = mechanism, load_population(population), pace

    @abstractmethod
    def vivid(self) -> Array:
        """(K, M): for each intent, the action of length 1 that makes its natural pattern stronger."""

    def start(self) -> None:
        games, self._vivid = self.game.num_envs, self.vivid()
        self.expect_memory(100 * self._vivid.size + 300)
        self.people = People(*np.zeros((4, games)))
        self.habit, self._woke_with, self._evidence = np.zeros((3, games, *self._vivid.shape))
        # Trying harder is one thing for all intents, so its evidence is pooled. Any other change is an intent's own.
        self._vigour, self._tries, self._mean_pay, self._mean_square, self._push = np.zeros((5, games))
        self._today = np.zeros((games, 2))
        self._day = np.zeros(games, np.int64)

    def forget(self, rows: Rows) -> None:
        for trait, drawn in zip(self.people, self.population.draw(len(rows), self.rng), strict=True):
            trait[rows] = drawn
        for state in (
            self.habit,
            self._evidence,
            self._vigour,
            self._tries,
            self._mean_pay,
            self._mean_square,
            self._day,
        ):
            state[rows] = 0

    def reset(self, rows: Rows) -> None:
        population, people = self.population, self.people
        self.habit[rows] *= people.kept[rows, None, None]
        self._woke_with[rows] = self.habit[rows]
        lasting = population.persistence * (self._day[rows, None] > 0)
        fresh = self.rng.standard_normal((len(rows), 2))
        self._today[rows] = lasting * self._today[rows] + np.sqrt(1 - lasting**2) * fresh
        self._day[rows] += 1
        form, wobble = (self._today[rows] * people.unsteadiness[rows, None]).T
        self.game.body.form[rows] = np.exp(population.form * form)
        self._push[rows] = population.wobble * wobble

    def variation(self) -> Array:
        """(N, 1 + M) standard normal draws for one try: in vigour, and in each direction."""
        return self.rng.standard_normal((self.game.num_envs, 1 + self._vivid.shape[1]))

    def attempt(self, intent: Array, variation: Array) -> Array:
        """The action for (N, K) weights of the intents."""
        shown = self._woke_with + self.population.at_once * (self.habit - self._woke_with)
        action = (intent[:, None] @ shown)[:, 0] + self._push[:, None] * (vivid := intent @ self._vivid)
        if self.mechanism == "feedback" and self.pace:
            departure = variation[:, :1] * vivid + variation[:, 1:] / np.sqrt(variation.shape[1] - 1)
            action += EXPLORATION / np.sqrt(2) * (self.people.capacity * intent.sum(axis=1))[:, None] * departure
        return np.asarray(action / np.maximum(np.linalg.norm(action, axis=1, keepdims=True), 1))

    def judge(self, intent: Array, variation: Array, pay: Array) -> None:
        """Learn from tries that are over. A game whose `intent` is all zeros has none."""
        tried = np.asarray(intent.any(axis=1))
        goal = self._vivid if self.mechanism == "practice" else self._what_pays(intent, variation, pay, tried)
        step = np.minimum(self.pace * self.people.pace, 1) * tried
        self.habit += step[:, None, None] * (self.people.capacity[:, None, None] * goal - self.habit)

    def _what_pays(self, intent: Array, variation: Array, pay: Array, tried: Array) -> Array:
        """(N, K, M): the direction in which variation has paid, as long as the evidence is sure, up to 1."""
        kept, surprise = 1 - tried / MEMORY, (pay - self._mean_pay) * tried * (self._tries > 0)
        self._tries = kept * self._tries + tried
        weight = tried / np.clip(self._tries, 1, 30)
        self._mean_pay += weight * (pay - self._mean_pay)
        self._mean_square += tried / np.maximum(self._tries, 1) * (surprise**2 - self._mean_square)
        self._vigour = kept * self._vigour + surprise * variation[:, 0]
        self._evidence *= kept[:, None, None]
        self._evidence += (surprise[:, None] * intent)[..., None] * variation[:, None, 1:]

        # In standard errors. The squared weights of fading tries sum to between half and all of their weights.
        error = np.sqrt(self._mean_square * self._tries * (1 - self._tries / (2 * MEMORY)) + 1e-12)
        intents, directions = self._vivid.shape
        vigour, own = self._vigour / error, self._evidence * (np.sqrt(intents) / error)[:, None, None]
        own -= np.vecdot(own, self._vivid)[..., None] * self._vivid
        # Chance alone gives a squared length of 1 for each direction, which James and Stein's rule takes off.
        vigour *= np.maximum(1 - 1 / (vigour**2 + 1e-12), 0)
        own *= np.maximum(1 - intents * (directions - 1) / (np.square(own).sum(axis=(1, 2)) + 1e-12), 0)[:, None, None]
        slope = vigour[:, None, None] * self._vivid + np.sqrt(intents * directions) * own
        return np.asarray(slope / np.maximum(np.linalg.norm(slope, axis=2, keepdims=True), 1))
