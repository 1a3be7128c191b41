"""Who gains what at a person's pace: the four arms of a scenario, day by day, with the user `human`."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate
from coadapt.core.episodes import play_episodes
from coadapt.core.match import Match
from coadapt.core.population import Population
from coadapt.experiments.scenario import load_scenario
from coadapt.paradigms.motor_imagery.game import MotorImagery

SCENARIOS, TRIALS = ("convention", "motor_imagery"), 160
ARMS = {
    "nobody": (0, "lda"),
    "decoder alone": (0, "adaptive_lda"),
    "user alone": (1, "lda"),
    "both": (1, "adaptive_lda"),
}
"""Each one's pace of the user, and decoder."""


def days_of(scenario: str, arm: str, population: Population, people: int, days: int, seed: int) -> Array:
    """(people, days): accuracy without drift. One seed gives the same people, with the same days, in every arm."""
    loaded, (pace, name) = load_scenario(scenario), ARMS[arm]
    game = MotorImagery(people, subject=loaded.subject, trials=TRIALS, carry_drift=True)
    decoder = (loaded.decoder if isinstance(loaded.decoder, dict) else {}) | {"name": name}
    match = Match(game, {"user": {"name": "human", "population": population, "pace": pace}, "decoder": decoder})
    return np.transpose([play_episodes(match, None if day else seed)["accuracy"] for day in range(days)])


def draw(scores: dict[tuple[str, str], Array]) -> Any:
    drawing = plots.figure(9, 3)
    for axes, scenario in zip(drawing.subplots(1, 2, sharey=True), SCENARIOS, strict=True):
        for arm, colour in zip(ARMS, (6, 0, 1, 2), strict=True):
            days = scores[scenario, arm].T
            plots.draw_curve(axes, np.arange(1, len(days) + 1), [*map(estimate, days)], arm, colour)
        axes.xaxis.get_major_locator().set_params(integer=True)
        title = f"{scenario}, at a person's pace"
        plots.tidy(axes, title=title, xlabel=f"day of {TRIALS} trials", ylabel="accuracy", ylim=(0.25, 1))
    axes.legend(frameon=False, ncols=2, loc="lower right")
    return drawing
