"""How much the user `human` gains in a first session, for docs/people.md."""

import numpy as np

import coadapt
from coadapt.core.catalog import game_class
from coadapt.core.match import Match

SETTINGS = {
    "people": {"motor_imagery_v0": 1000, "eeg_imagery_v0": 400},
    "strengths": [0.2, 0.5, 1, 2],
    "trials": 160,
    "ends": 40,
}
SEEDS = (0,)
USERS = {
    "`feedback`": {"name": "human", "mechanism": "feedback"},
    "`practice`": {"name": "human", "mechanism": "practice"},
    "`pace=0`: form alone": {"name": "human", "pace": 0},
}


def _accuracies(game, strength, user):
    """The mean over people at each trial, with the game's classical decoder."""
    cls = game_class(game)
    typical = coadapt.load_subject("typical", cls.paradigm)
    subject = typical.replace(patterns=strength * typical.patterns)
    played = cls(SETTINGS["people"][game], subject=subject, trials=SETTINGS["trials"])
    match = Match(played, {"user": user, "decoder": cls.default_decoder})
    match.reset(*SEEDS)
    return np.array([1 - match.step({}).outcome.error.mean() for _ in range(SETTINGS["trials"])])


def measure():
    rows, ends = [], SETTINGS["ends"]
    for game in SETTINGS["people"]:
        for strength in SETTINGS["strengths"]:
            natural = _accuracies(game, strength, "natural").mean()
            for title, user in USERS.items():
                right = _accuracies(game, strength, user)
                gains = {"within": right[-ends:].mean() - right[:ends].mean(), "over_natural": right.mean() - natural}
                rows.append({"game": game, "strength": strength, "user": title, **gains})
    return {"gains": rows}


def ranges(result):
    """Over the games and strengths."""
    ends = result.settings["ends"]
    yield "`human` with", f"last {ends} trials less the first {ends}", "whole session less the `natural` user's"
    for user in USERS:
        gains = ([row[gain] for row in result.rows("gains", user=user)] for gain in ("within", "over_natural"))
        yield user, *(f"{min(values):.3f} to {max(values):.3f}" for values in gains)
