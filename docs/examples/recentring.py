"""A decoder for any cued game: LDA on a signal from which a running mean is taken. It needs no labels online."""

import numpy as np

from coadapt.agents import Agent


class Recentring(Agent):
    roles = ("decoder",)

    def __init__(self, rate: float = 0.01):  # each argument is a scenario key: decoder.rate
        self.rate = rate

    def start(self):
        """Calibrate on a cued block. The agent plays many games at once, so its state has a row for each."""
        signals, labels = self.game.calibration(200, self.rng)
        means = np.array([signals[labels == label].mean(axis=0) for label in np.unique(labels)])
        self.weights = np.linalg.solve(np.cov((signals - means[labels]).T), means.T)
        self.bias = -0.5 * np.vecdot(means, self.weights.T)
        self.signal = self.game.layouts["decoder"]["signal"]
        self.centre = np.zeros((self.game.num_envs, signals.shape[1]))

    def forget(self, rows):
        self.centre[rows] = 0

    def act(self, obs):
        return ((obs[:, self.signal] - self.centre) @ self.weights + self.bias).argmax(axis=1)

    def learn(self, feedback):
        self.centre += self.rate * (feedback.obs[:, self.signal] - self.centre)
