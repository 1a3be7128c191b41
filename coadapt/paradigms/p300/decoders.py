"""The speller's classical decoders."""

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Count, Probability, checked
from coadapt.core.agents.agent import Agent
from coadapt.paradigms.p300.game import Speller
from coadapt.paradigms.p300.matrix import COMMIT, GROUPS, SIDE

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)


def flash_information(chance: Array, separation: Array) -> Array:
    """Bits that one response tells about whether its group holds the target, which it does with `chance`.

    The two kinds of response are unit Gaussians `separation` apart. The integral is Gauss and Hermite's.
    """
    hit, d = chance[..., None].clip(1e-6, 1 - 1e-6), separation[..., None]
    miss = 1 - hit
    against = np.exp(d * _NODES.astype(d.dtype) - d * d / 2)
    bits: Array = -(hit * np.log2(hit + miss * against) + miss * np.log2(miss + hit * against))
    return bits @ (_WEIGHTS / _WEIGHTS.sum())


class _SpellerDecoder(Agent):
    """Flashes in rounds: the six rows in a random order, then the six columns."""

    roles = ("decoder",)
    plays = Speller
    game: Speller

    def start(self) -> None:
        self._layout = self.game.layouts["decoder"]
        self._order = np.tile(np.arange(GROUPS), (self.game.num_envs, 1))

    def _flashes(self, obs: Array) -> Array:
        return np.rint(obs[:, self._layout["flashes"]][:, 0] * self.game.options.max_flashes).astype(np.int64)

    def _group(self, obs: Array) -> Array:
        place = self._flashes(obs) % GROUPS
        (rows,) = (place == 0).nonzero()
        if len(rows):
            self._order[rows] = (self.rng.random((len(rows), GROUPS)) + np.arange(GROUPS) // SIDE).argsort(axis=1)
        return self._order[self.game.all_rows, place]


class FixedRepetitions(_SpellerDecoder):
    """Flashes every row and column `repetitions` times in shuffled rounds, then commits."""

    name = "fixed_repetitions"

    @checked
    def __init__(self, repetitions: Count = 8) -> None:
        self.repetitions = repetitions

    def start(self) -> None:
        super().start()
        if (needed := GROUPS * self.repetitions) > self.game.options.max_flashes:
            raise CoadaptError(
                f"repetitions={self.repetitions} takes {needed} flashes: give fewer, or raise max_flashes."
            )

    def act(self, obs: Array) -> Array:
        return np.where(self._flashes(obs) >= GROUPS * self.repetitions, COMMIT, self._group(obs))


class DynamicStopping(_SpellerDecoder):
    """Flashes in shuffled rounds, and commits as soon as a symbol's posterior reaches `threshold`."""

    name = "dynamic_stopping"

    @checked
    def __init__(self, threshold: Probability = 0.95) -> None:
        self.threshold = threshold

    def act(self, obs: Array) -> Array:
        return np.where(obs[:, self._layout["confidence"]][:, 0] >= self.threshold, COMMIT, self._group(obs))


class InformationGain(DynamicStopping):
    """Dynamic stopping that flashes the group whose response is expected to tell the most.

    It looks one flash ahead, and takes the symbols of a group to be equally rested.
    """

    name = "information_gain"

    def start(self) -> None:
        super().start()
        self._separation = self.game.options.signal_gain * self.game.subject.separation

    def _group(self, obs: Array) -> Array:
        bits = flash_information(obs[:, self._layout["marginals"]], self._separation * obs[:, self._layout["rested"]])
        groups: Array = (bits + 1e-6 * self.rng.random(bits.shape)).argmax(axis=1)
        return groups
