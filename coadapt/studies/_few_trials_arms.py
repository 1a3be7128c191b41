"""The learners of `few_trials`: the settings that each may try, and one person's play with one of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core.agents.bandits import LinUCB
from coadapt.core.agents.policy import Policy
from coadapt.core.match import Match
from coadapt.core.subject import Subject
from coadapt.experiments.curves import Job
from coadapt.experiments.evaluation import evaluate
from coadapt.experiments.trainers import trainer_config
from coadapt.paradigms.motor_imagery.game import MotorImagery
from coadapt.rllib import Task, Training

BLOCK = 100
"""Trials from one scoring to the next. Every batch size divides it."""
SITTING = 50
"""Trials in an episode. It is short, so that every budget has met all values of the observation's `progress`."""
RANGES = {"lr": (0.003, 0.1), "critic_lr": (0.001, 0.1), "alpha": (0.03, 10.0), "ridge": (0.03, 10.0)}
"""Tried evenly in the logarithm."""
CHOICES = {"batch": (25, 50, 100), "epochs": (2, 4, 8)}
_PPO = ("lr", "batch", "epochs")
TUNED = {"joint_ppo": _PPO, "copac": (*_PPO, "critic_lr"), "linucb": ("alpha", "ridge"), "lda": ()}


class Arm(NamedTuple):
    learner: str
    feedback: str = "noisy"
    """Or "true", or "blind": a detector that says nothing."""
    replay: bool = False
    calibration: bool = False


TRUE, NOISY, BOTH, BLIND = "PPO, true reward", "PPO, noisy reward", "copac, both", "copac, both, blind detector"
COPACS = {
    "copac": Arm("copac"),
    "copac, buffer": Arm("copac", replay=True),
    "copac, calibration": Arm("copac", calibration=True),
    BOTH: Arm("copac", replay=True, calibration=True),
}
ARMS = {
    TRUE: Arm("joint_ppo", "true"),
    NOISY: Arm("joint_ppo"),
    **COPACS,
    "linucb": Arm("linucb"),
    "lda": Arm("lda", calibration=True),
    BLIND: Arm("copac", "blind", replay=True, calibration=True),
}


def candidates(learner: str, count: int) -> list[dict[str, Any]]:
    """`count` points of one Latin hypercube, so that learners with the same setting try the same values of it."""
    rng, columns = np.random.default_rng(0), {}
    for name in (*RANGES, *CHOICES):
        shares = (rng.permutation(count) + 0.5) / count
        if name in RANGES:
            low, high = RANGES[name]
            columns[name] = [float(f"{low * (high / low) ** share:.2g}") for share in shares]
        else:
            columns[name] = [CHOICES[name][int(share * len(CHOICES[name]))] for share in shares]
    names = TUNED[learner]
    return [{name: columns[name][index] for name in names} for index in range(count if names else 1)]


@dataclass(frozen=True)
class Protocol:
    """What all runs share."""

    trials: int
    errp: tuple[float, float]
    calibration: int
    hidden: tuple[int, ...]
    episodes: int


@dataclass(frozen=True)
class Run:
    """One person, who does not learn, plays one trial after another."""

    protocol: Protocol
    arm: Arm
    settings: Mapping[str, Any]
    person: Subject
    seed: int

    def accuracies(self) -> Array:
        """After each block: the accuracy of the decoder's best guesses, on trials that teach it nothing."""
        blocks = self.protocol.trials // BLOCK
        if self.arm.learner == "lda":
            return np.full(blocks, self._score({"name": "lda", "trials": self.protocol.calibration}))
        if self.arm.learner == "linucb":
            return self._bandit()
        return np.array([metrics["accuracy"]["mean"] for _, metrics in self.job().run()])

    def _options(self) -> dict[str, Any]:
        # Nothing drifts. `carry_drift` only keeps a bandit from forgetting between episodes.
        options = {"subject": self.person, "trials": SITTING, "carry_drift": True}
        rates = self.protocol.errp if self.arm.feedback == "noisy" else (0.5, 0.5)
        return options if self.arm.feedback == "true" else options | {"reward": "errp", "errp": rates}

    def _score(self, decoder: Any) -> Any:
        given = {"episodes": self.protocol.episodes, "seed": self.seed, **self._options()}
        return evaluate(MotorImagery, decoder=decoder, **given)["accuracy"]["mean"]

    def job(self) -> Job:
        """The trainer itself, on one game. A choice changes no later trial, so nothing is discounted."""
        protocol, arm = self.protocol, self.arm
        ppo = {name: self.settings[name] for name in _PPO} | {"minibatch": self.settings["batch"], "gamma": 0.0}
        size = {"steps": protocol.trials, "snapshots": protocol.trials // BLOCK, "hidden": protocol.hidden}
        training = Training.parse({"learn": "decoder", "num_envs": 1, **ppo, **size}, "few_trials")
        task = Task(MotorImagery, self._options(), {"user": "natural"}, training, self.seed)
        trainer: dict[str, Any] = {"name": arm.learner}
        if arm.learner == "copac":
            trainer["critic_lr"] = self.settings["critic_lr"]
            trainer |= {"replay": protocol.trials * arm.replay, "calibration": protocol.calibration * arm.calibration}
        return Job(task, trainer_config(trainer, task), {"episodes": protocol.episodes})

    def _bandit(self) -> Array:
        bandit, scores = LinUCB(**self.settings), []
        match = Match(MotorImagery(1, **self._options()), {"user": "natural", "decoder": bandit})
        match.reset(self.seed)
        for trial in range(1, self.protocol.trials + 1):
            if len(ended := match.step({}).ended()):
                match.restart(ended)
            if trial % BLOCK == 0:
                scores.append(self._score(frozen(bandit)))
        return np.array(scores)


def frozen(bandit: LinUCB) -> Policy:
    """The first game's bandit as a linear policy, without its optimism."""
    size, weights = bandit.game.layouts["decoder"].size, bandit.weights[0].T
    bias = bandit.context(np.zeros((1, size)))[0] @ weights
    return Policy([(bandit.context(np.eye(size)) @ weights - bias, bias, "linear")], bandit.game.name, "decoder")
