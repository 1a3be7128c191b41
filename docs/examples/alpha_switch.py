"""The paradigm of docs/own_paradigm.md: a switch that closing the eyes turns on, by the alpha rhythm."""

from pathlib import Path
from typing import ClassVar

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete

import coadapt
from coadapt.agents import Agent
from coadapt.games import Game, Layout, Outcome
from coadapt.paradigms import Calibrator, Fit, Paradigm, View, estimate, provenance, register
from coadapt.recordings import log_variance, read_trials
from coadapt.subjects import Subject

LIMIT = 10


class AlphaSubject(Subject):
    paradigm: ClassVar = "alpha"
    synthetic: ClassVar = {"typical": lambda: AlphaSubject(rise=1.5)}

    rise: float
    """How much closing the eyes raises log alpha power, in its standard deviations."""


class AlphaSwitch(Game):
    name, paradigm, score, default_decoder = "alpha_switch_v0", "alpha", "accuracy", "threshold"

    def __init__(self, num_envs=1, **options):
        super().__init__(num_envs, **options)
        self.max_steps = 100
        self.action_spaces = {"user": Box(-1, 1, (1,)), "decoder": Discrete(2)}
        self.layouts = {
            "user": Layout(fatigue=(1, 0, 1, "fatigue built by effort")),
            "decoder": Layout(signal=(1, -LIMIT, LIMIT, "log alpha power, from halfway between the two states")),
        }

    def allocate(self):
        self.pipeline.start(self.num_envs, 1, self.rng, scale=1)
        self.truth, self.hits = np.zeros((2, self.num_envs), int)
        self.signal = np.zeros((self.num_envs, 1))

    def natural(self, closed):
        return self.options.signal_gain * self.subject.rise * (closed[:, None] - 0.5)

    def begin(self, rows):
        self.hits[rows], self.truth[rows] = 0, self.rng.integers(2, size=len(rows))
        self.signal[rows] = self.rng.normal(self.natural(self.truth[rows]))

    def transition(self, modulation, action):
        right = action == self.truth
        self.hits += right
        self.truth = self.rng.integers(2, size=self.num_envs)
        natural, depth = self.natural(self.truth), 1 if modulation is None else 1 + modulation
        self.signal = self.rng.normal(self.pipeline.apply(self.body.strength * depth * natural, natural))
        return Outcome(reward=right.astype(float), error=~right)

    def parts(self, role):
        return {"fatigue": self.body.fatigue} if role == "user" else {"signal": self.signal.clip(-LIMIT, LIMIT)}

    def task_metrics(self):
        return {"accuracy": self.hits / np.maximum(self.steps, 1)}

    def oracle(self, role):
        return self.truth.copy() if role == "decoder" else np.ones((self.num_envs, 1))

    def describe(self):
        return f"eyes {('open', 'closed')[self.truth[0]]}, {self.hits[0]} of {self.steps[0]} right"

    def draw(self, canvas):
        canvas.text((20, 30), self.describe())


class Threshold(Agent):
    """On wherever the power is above halfway."""

    name, roles, plays = "threshold", ("decoder",), AlphaSwitch

    def act(self, obs):
        return (obs[:, 0] > 0).astype(int)


class SwitchView(View):
    """A benchmark view: the decoder alone, with the natural user."""

    observation_space, action_space = Dict(power=Box(-LIMIT, LIMIT, (1,))), Discrete(2)

    def __init__(self, num_envs, **options):
        self.game = AlphaSwitch(num_envs, **options)

    def reset(self, seed):
        self.game.reset(seed)

    def restart(self, rows):
        self.game.restart(rows)

    def step(self, action):
        step = self.game.advance(None, action)
        return step.outcome.reward, step.terminated, step.truncated

    def observe(self):
        return {"power": self.game.observe("decoder")}


def fit(trials):
    """The first class is taken for open eyes. The first half of the trials is fitted, and the second scored."""
    power, closed = log_variance(trials).mean(axis=1), trials.labels == 1
    early = np.arange(len(power)) < len(power) // 2
    low, high = power[early & ~closed], power[early & closed]
    signal = (power - (low.mean() + high.mean()) / 2) / np.sqrt((low.var() + high.var()) / 2)
    right = (signal > 0) == closed
    source = provenance(trials, "a threshold", "the second half") | {"recorded": {"accuracy": estimate(right[~early])}}
    subject = AlphaSubject(rise=signal[early & closed].mean() - signal[early & ~closed].mean(), source=source)
    return Fit(subject, 0.5, right[early].mean(), trials.warnings, features=signal, labels=closed)


def play(fit, seed):
    def draw(page):
        game = AlphaSwitch(5000, subject=fit.subject)
        game.reset(seed)
        both = (fit.features, fit.labels), (game.signal[:, 0], game.truth)
        page.distributions("log alpha power", *({"open": x[y == 0], "closed": x[y == 1]} for x, y in both))

    return {"accuracy": coadapt.evaluate(AlphaSwitch, subject=fit.subject, seed=seed)["accuracy"]}, draw


register(
    Paradigm(
        subject=AlphaSubject,
        games=[AlphaSwitch],
        agents=[Threshold],
        views={"coadapt/AlphaSwitch-v0": SwitchView},
        scenarios={"alpha_switch": Path(__file__).with_suffix(".toml")},
        calibrator=Calibrator(
            read=read_trials,
            reading={"events": None, "band": (8, 13), "window": (1, 3)},
            fit=fit,
            play=play,
            played="natural user, threshold, no drift",
            use="alpha_switch --subject {}",
            fitted={"rise": "the distance between the two states' mean log power"},
        ),
    )
)
