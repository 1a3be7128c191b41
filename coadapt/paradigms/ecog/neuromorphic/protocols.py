"""The training approaches of the paper's Algorithm 1, and the tests of its Algorithm 2.

STDP needs no labels and hears nothing from the readouts, so a day's features serve every protocol.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.paradigms.ecog.neuromorphic.heads import ActorCritic, Outputs, as_labels

EXPERIMENTS = {"TA1": ("TE1", "TE2"), "TA2": ("TE1", "TE2"), "TA3": ("TE3",), "TA4": ("TE3",)}
"""The tests that the paper gives each training approach."""
APPROACHES = tuple(EXPERIMENTS)


class Day(NamedTuple):
    """One session. Labels are (N, B) or (B,): 0, 1, or -1 where there is none."""

    features: Array
    """(N, B, C), from `NeuromorphicDecoder.encode`."""
    desired: Array
    """The instruction: 0 for idle and 1 for walk."""
    satisfied: Array
    """1 where the avatar did as instructed."""


def train(heads: ActorCritic, days: Sequence[Day], approach: str) -> None:
    """Train `heads` in place. Each block is predicted and then learned, by the actor and then by the critic.

    | approach | the actor's target                          | the critic's input                                  |
    | TA1      | the instruction                             | the same                                            |
    | TA2      | the instruction, reversed where unsatisfied | the same                                            |
    | TA3      | as TA1                                      | the actor's prediction                              |
    | TA4      | as TA2                                      | the actor's prediction, reversed where unsatisfied  |

    TA3 and TA4 follow TA1 for as long as the critic is untrained, which is the first day.
    """
    if approach not in APPROACHES:
        raise unknown("training approach", approach, APPROACHES)
    for features, desired, satisfied in days:
        desired, satisfied = as_labels(desired, features, "actions"), as_labels(satisfied, features, "verdicts")
        today = "TA1" if approach in ("TA3", "TA4") and (heads.verdicts == 1).all() else approach
        reverse = (satisfied == 0) & (today in ("TA2", "TA4"))
        target = np.where(reverse & (desired >= 0), 1 - desired, desired)
        predicted = heads.act(features, target) > 0
        heads.judge(features, target if today in ("TA1", "TA2") else predicted ^ reverse, satisfied)


def run_test(heads: ActorCritic, day: Day, experiment: str) -> Outputs:
    """Decode a day with frozen readouts. The critic gets the instruction in TE1, and otherwise the actor's choice."""
    if experiment not in ("TE1", "TE2", "TE3"):
        raise unknown("test", experiment, ("TE1", "TE2", "TE3"))
    actor = heads.act(day.features)
    return Outputs(actor, heads.judge(day.features, day.desired if experiment == "TE1" else actor > 0))


def compare(
    heads: ActorCritic, training: Sequence[Day], testing: Sequence[Day], approaches: Sequence[str] = APPROACHES
) -> dict[tuple[str, str], list[Outputs]]:
    """For each approach and each of its tests, the outputs on every test day. `heads` is left as it is."""
    results = {}
    for approach in approaches:
        train(trained := heads.copy(), training, approach)
        for experiment in EXPERIMENTS[approach]:
            tested = trained.copy()
            results[approach, experiment] = [run_test(tested, day, experiment) for day in testing]
    return results


def scores(truth: Array, predicted: Array) -> dict[str, Array]:
    """`balanced_accuracy`, `f_score_0` and `f_score_1` over the last axis, without the blocks whose truth is -1.

    A score is NaN if a class that it needs never occurs.
    """
    if np.shape(truth)[-1:] != np.shape(predicted)[-1:]:
        raise CoadaptError(f"Labels of shape {np.shape(truth)} cannot score predictions of {np.shape(predicted)}.")
    truth, predicted = np.broadcast_arrays(truth, predicted)
    real = np.array([truth == kind for kind in (0, 1)])
    said = np.array([(predicted == kind) & (truth >= 0) for kind in (0, 1)])
    hits, present = (real & said).sum(axis=-1), np.where(real.any(axis=-1), real.sum(axis=-1), np.nan)
    f_scores = 2 * hits / (present + said.sum(axis=-1))
    return {"balanced_accuracy": (hits / present).mean(axis=0), "f_score_0": f_scores[0], "f_score_1": f_scores[1]}
