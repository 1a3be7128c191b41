"""A population's scores in a study: its people play two-class imagery, day after day, with a fixed decoder."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core.agents.human import Mechanism
from coadapt.core.game import Outcome
from coadapt.core.match import Match
from coadapt.core.population import Population
from coadapt.paradigms.motor_imagery.game import MotorImagery
from coadapt.paradigms.motor_imagery.subject import MotorImagerySubject
from coadapt.paradigms.motor_imagery.users import HumanImageryUser

_SUBJECT = MotorImagerySubject(
    classes=("left", "right"),
    features=("what the decoder reads", "second", "third"),
    patterns=np.array([[-1.0, 0, 0], [1, 0, 0]]),
    covariance=np.eye(3),
    manifold=np.eye(3),
    resting=np.zeros(3),
)
"""Untrained, its accuracy has the probit 1. It can learn in as many directions as a fitted two-class EEG subject."""


class _Study(MotorImagery):
    """Each game's person has an untrained skill of their own."""

    skills: Array

    def transition(self, modulation: Any, action: Array) -> Outcome:
        return super().transition(modulation + (self.skills[:, None] - 1) * self.vivid[self.cue], action)


def simulate_scores(
    population: Population,
    people: int,
    sessions: int,
    runs: int = 1,
    trials: int = 150,
    *,
    seed: int = 0,
    mechanism: Mechanism = "feedback",
) -> Array:
    """(people, sessions, runs): accuracies over `trials` trials each."""
    game = _Study(people, subject=_SUBJECT, trials=runs * trials + 1, carry_drift=True)
    game.skills = population.skills(people, np.random.default_rng([seed, 3]))
    match = Match(game, {"user": HumanImageryUser(mechanism, population), "decoder": "lda"})
    right = np.zeros((sessions, runs, people))
    for session in range(sessions):
        match.reset(None if session else seed)
        match.step({})  # a sitting's first signal is the subject's, and not yet this person's
        for trial in range(runs * trials):
            right[session, trial // trials] += match.step({}).outcome.reward
    return np.moveaxis(right / trials, 2, 0)
