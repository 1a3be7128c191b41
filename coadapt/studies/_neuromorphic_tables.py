"""The protocols behind Tables 2 to 6 of Rusev et al. (2025), with each actor moving the avatar that it is judged on."""

import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt.paradigms.ecog.game import Runner
from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.heads import Outputs
from coadapt.paradigms.ecog.neuromorphic.protocols import EXPERIMENTS, Day, run_test, scores, train
from coadapt.signals.discriminant import Discriminant
from coadapt.studies._runners import papers_decoder, satisfaction

TEST_DAYS = 2
"""One more day before them is held out, to choose the critic's thresholds."""
NO_SPIKES, LDA = "TA1, no spiking layer", "band power and LDA"
Key = tuple[str, str]
"""A training approach, and either the critic's test or the feedback that the actor has."""
Scores = dict[Key, dict[str, Array]]
"""Each metric as (test days, people)."""


class Played(NamedTuple):
    day: Day
    plain: Array
    """The features without a spiking layer."""
    powers: Array
    weights: Array
    """The first person's synapses at the day's end."""


class Recorded(NamedTuple):
    scores: Scores
    rates: Array
    """(days, people, neurons): the mean firing rates, as shares of the highest possible."""
    weights: list[Array]
    """The first person's synapses: at first, after training and after testing."""


def play_day(game: Runner, decoder: NeuromorphicDecoder, *, learn: bool) -> Played:
    """The actor moves the avatar. With `learn`, it learns each block's instruction after acting on the block."""
    steps = []
    for _ in range(game.max_steps):
        (spikes, plain), powers, desired = decoder.encode_both(game.ecog.mT), game.signal.copy(), game.truth
        action = decoder.heads.act(spikes, desired[:, None] if learn else None)[:, 0] > 0
        outcome = game.advance(None, action.astype(np.int64)).outcome
        steps.append([spikes[:, 0], desired, satisfaction(outcome), plain[:, 0], powers])
    game.reset()
    *day, plain, powers = (np.stack(column, axis=1) for column in zip(*steps, strict=True))
    return Played(Day(*day), plain, powers, decoder.layer.weights[0])


def record(game: Runner, seeds: Sequence[int], days: int) -> Recorded:
    """TA1's actor plays the training days. Then the game forks, and each approach's actor plays the other days."""
    game.reset(seeds[0])
    decoder = papers_decoder(game, seeds)
    untrained, first = decoder.heads.copy(), decoder.layer.weights[0]
    training = [play_day(game, decoder, learn=True) for _ in range(days - TEST_DAYS - 1)]
    scored: Scores = {}
    tests: dict[str, list[Played]] = {}
    for approach, experiments in EXPERIMENTS.items():
        train(heads := untrained.copy(), [each.day for each in training], approach)
        if approach == "TA3":  # its actor is TA1's
            tests[approach] = tests["TA1"]
        else:
            fork, mover = copy.deepcopy((game, decoder))
            mover.heads = heads.copy()
            tests[approach] = [play_day(fork, mover, learn=False) for _ in range(TEST_DAYS + 1)]
        tested = [each.day for each in tests[approach]]
        for experiment in experiments:
            frozen = heads.copy()
            outputs = [run_test(frozen, day, experiment) for day in tested]
            scored |= {(approach, name): value for name, value in score(tested, outputs, experiment).items()}

    train(untrained, [each.day._replace(features=each.plain) for each in training], "TA1")
    actions = [untrained.act(each.plain) > 0 for each in tests["TA1"]]
    desired = np.array([each.day.desired for each in tests["TA1"][1:]])
    scored[NO_SPIKES, "no"] = scores(desired, np.array(actions[1:]))
    scored[LDA, "no"] = scores(desired, _lda(training, tests["TA1"][1:]))
    rates = np.array([decoder.rates(each.day.features).mean(axis=1) for each in training + tests["TA1"]])
    return Recorded(scored, rates / decoder.layer.highest_rate, [first, training[-1].weights, tests["TA1"][-1].weights])


def score(days: Sequence[Day], outputs: Sequence[Outputs], experiment: str) -> dict[str, dict[str, Array]]:
    """The critic's scores on all days but the first, which chooses its thresholds; the actor's too, unless in TE1."""
    (held, *tested), (tried, *later) = days, outputs
    desired, satisfied = np.array([day.desired for day in tested]), np.array([day.satisfied for day in tested])
    action, critic = np.array([each.action for each in later]), np.array([each.critic for each in later])
    judging = _threshold(tried.critic, held.satisfied, lambda flagged: ~flagged)
    result = {experiment: scores(satisfied, critic >= judging)}
    if experiment != "TE1":
        reversing = _threshold(tried.critic, held.desired, lambda flagged: tried.action ^ flagged)
        flags = {"no": False, "yes": critic < reversing, "at 0": critic < 0, "perfect": satisfied == 0}
        result |= {name: scores(desired, action ^ flagged) for name, flagged in flags.items()}
    return result


def _threshold(critic: Array, truth: Array, predict: Callable[[Array], Array]) -> Array:
    """(people, 1): flagging outputs below this gives the best balanced accuracy. Ties go to the fewest flags."""
    levels = np.quantile(critic, np.linspace(0, 1, 51), axis=1)
    levels[0] = -np.inf
    merit = np.nan_to_num(scores(truth, predict(critic < levels[..., None]))["balanced_accuracy"])
    return np.take_along_axis(levels, merit.argmax(axis=0)[None], axis=0).T


def _lda(training: Sequence[Played], tests: Sequence[Played]) -> Array:
    powers, labels = np.hstack([each.powers for each in training]), np.hstack([each.day.desired for each in training])
    # A very short training may hold one instruction only, and then that is all there is to answer.
    return np.array(
        [
            [
                Discriminant(seen, told).predict(new) if np.ptp(told) else np.full(len(new), told[0])
                for seen, told, new in zip(powers, labels, each.powers, strict=True)
            ]
            for each in tests
        ]
    )
