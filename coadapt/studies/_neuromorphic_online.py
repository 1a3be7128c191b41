"""The closed loop that Rusev et al. (2025) leave open: an actor that goes on learning from its critic."""

import copy
from collections import deque
from collections.abc import Sequence

import numpy as np

from coadapt._support.arrays import Array
from coadapt.core.match import Match
from coadapt.paradigms.ecog.cortex import STEP
from coadapt.paradigms.ecog.decoders import staged_play
from coadapt.paradigms.ecog.game import Runner
from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.heads import ActorCritic
from coadapt.paradigms.ecog.neuromorphic_agents import LAG
from coadapt.studies._runners import papers_decoder, satisfaction

DECODERS = ("frozen", "adaptive", "self-trained", "both learn", "perfect critic")
MEMORY = 300.0
"""Seconds over which a learning readout forgets."""
LESSON = 20
"""Blocks that are learned at once."""


def calibrate(game: Runner, seeds: Sequence[int]) -> NeuromorphicDecoder:
    """Decoders trained on one episode with staged errors. The critic judges the action of `LAG` blocks ago."""
    decoder = papers_decoder(game, seeds)
    steps = [
        (decoder.encode(game.ecog.mT)[:, 0], game.truth, action, satisfaction(outcome))
        for _, action, outcome in staged_play(game)
    ]
    features, desired, *outcomes = (np.stack(column, axis=1) for column in zip(*steps, strict=True))
    action, satisfied = (np.pad(x[:, : 1 - LAG], ((0, 0), (LAG - 1, 0)), constant_values=-1) for x in outcomes)
    decoder.heads.act(features, desired)
    decoder.heads.judge(features, action, satisfied)
    return decoder


def closed_loop(game: Runner, calibrated: NeuromorphicDecoder, arm: str, user: str, days: int, seed: int) -> Array:
    """(days, people) accuracies. Every arm learns from a block only once it cannot tell the present intent."""
    match, decoder = Match(game, {"user": user}), copy.deepcopy(calibrated)
    heads, accuracies, waiting = decoder.heads, [], []
    heads.actor.readout.forgetting = heads.critic.readout.forgetting = 1 - STEP / MEMORY
    match.reset(seed)
    for _ in range(days):
        recent: deque[tuple[Array, Array, Array]] = deque(maxlen=LAG)
        for _ in range(game.max_steps):
            features = decoder.encode(game.ecog.mT)
            if arm != "frozen" and len(recent) == LAG:
                seen, done, report = recent[0]
                judged = heads.critic.advance(np.dstack([features, 2.0 * done - 1]))
                waiting.append((seen, done, judged, report))
            if len(waiting) == game.feedback_lag() + LESSON:
                learn(heads, arm, *map(np.hstack, zip(*waiting[:LESSON], strict=True)))
                del waiting[:LESSON]
            rows = heads.actor.advance(features)
            action = (heads.actor.readout(rows) > 0).astype(np.int64)
            recent.append((rows, action, np.where(game.attentive, action[:, 0] == game.intent, -1)[:, None]))
            match.step({"decoder": action[:, 0]})
        accuracies.append(game.metrics()["accuracy"])
        match.reset()
    return np.array(accuracies)


def learn(heads: ActorCritic, arm: str, seen: Array, action: Array, judged: Array, report: Array) -> None:
    """The actor learns action (2 p - 1), where p is the belief that the action satisfied.

    `seen` and `judged` are the rows of the two readouts. `report` is the user's own: 1, 0, or -1 in a lapse.
    """
    verdict: Array = np.ones(action.shape)
    weight: Array = np.ones(action.shape)
    if arm == "perfect critic":
        verdict, weight = 2.0 * report - 1, report >= 0
    elif arm == "both learn":
        verdict = heads.critic.readout.learn(judged, 2.0 * report - 1, report >= 0).clip(-1, 1)
    elif arm == "adaptive":
        verdict = heads.critic.readout(judged).clip(-1, 1)
    heads.actor.readout.learn(seen, (2.0 * action - 1) * verdict, weight)
