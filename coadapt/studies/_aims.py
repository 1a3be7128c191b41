"""Policies for `learned` that were trained for today's accuracy or for the user's later skill, on new subjects."""

from collections.abc import Callable

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core.episodes import evaluation_seed
from coadapt.paradigms.eeg_imagery.learned.game import TOGETHER, Steering
from coadapt.paradigms.eeg_imagery.learned.steered import Knobs

Setter = Callable[[Array], Array]
"""From gauges to knobs."""


def held(*knobs: float) -> Setter:
    return lambda gauges: np.tile(knobs, (len(gauges), 1))


CONTROLS = {"hand-set": held(0, 0, 0, 0, 0), "restless": held(1, -1, 1, -1, 0)}
"""The restless one recentres fast and learns its own last choices. It shows whether the knobs can move skill at all."""


def play(setter: Setter, subjects: int, days: int) -> dict[str, Array]:
    """For each subject, means over its people. Every policy meets the same subjects, people and trials."""
    game, knobs = Steering(subjects * TOGETHER, aim="skill", days=days), []
    game.reset(evaluation_seed(0))
    for _ in range(game.max_steps):
        action = setter(game.observe("decoder")).clip(-1, 1)
        knobs.append(action)
        game.advance(None, action)
    found = game.task_metrics() | Knobs.of(np.mean(knobs, axis=0))._asdict()
    return {name: values.reshape(subjects, -1).mean(axis=1) for name, values in found.items()}
