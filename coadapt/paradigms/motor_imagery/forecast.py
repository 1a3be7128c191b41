"""People's later sessions, from the simulated people whose sessions so far were most like theirs."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.analysis import plots
from coadapt.recordings.scores import Scores

PEOPLE, ALIKE = 12_000, 250
"""How many people are simulated, and how many of them make each forecast."""
MOST_PANELS = 48


def _profile(accuracy: Array, sessions: Array) -> Array:
    """(..., 3) from (..., sessions): the first session, the mean of the others, and how the last departs from it.

    Each is weighted by about how much it tells of what follows. More figures would leave no simulated person alike.
    """
    seen = accuracy[..., sessions]
    later = seen[..., 1:] if len(sessions) > 1 else seen
    level = later.mean(axis=-1)
    return np.stack([0.6 * seen[..., 0], np.sqrt(later.shape[-1]) * level, 0.6 * (later[..., -1] - level)], axis=-1)


def later_sessions(observed: Array, simulated: Array) -> Array:
    """(3, sessions): the mean and the 10th and 90th percentile, for one person's (sessions,) with NaN for gaps."""
    (sessions,) = (~np.isnan(observed)).nonzero()
    distances = np.square(_profile(simulated, sessions) - _profile(observed, sessions)).sum(axis=1)
    alike = simulated[np.argsort(distances, kind="stable")[:ALIKE]]
    return np.array([alike.mean(axis=0), *np.quantile(alike, [0.1, 0.9], axis=0)])


def check_horizon(scores: Scores, sessions: int) -> None:
    done = min(int(np.flatnonzero(~np.isnan(row))[-1]) + 1 for row in scores.sessions)
    if not done < sessions <= 100:
        raise CoadaptError(
            f"--sessions {sessions} is not possible: it is the last session to forecast, up to 100, and everyone in "
            f"{scores.name} has reached session {done}."
        )


def forecast(scores: Scores, simulated: Array) -> list[dict[str, Any]]:
    """A row for each person and each session after their last, from (people, sessions) simulated accuracies."""
    rows = []
    for person, observed in zip(scores.people, scores.sessions, strict=True):
        if (done := int(np.flatnonzero(~np.isnan(observed))[-1]) + 1) < simulated.shape[1]:
            for session, values in enumerate(later_sessions(observed, simulated).T.tolist()[done:], done + 1):
                rows.append(
                    {"subject": person, "session": session, **dict(zip(("mean", "p10", "p90"), values, strict=True))}
                )
    return rows


def draw_forecasts(scores: Scores, rows: list[dict[str, Any]]) -> Any:
    """A panel for each of the first people."""
    people = list(dict.fromkeys(row["subject"] for row in rows))[:MOST_PANELS]
    columns = min(len(people), 6)
    lines = -(-len(people) // columns)
    drawing = plots.figure(max(2.1 * columns, 5), 1.7 * lines + 1.2)
    grid = drawing.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, person in zip(grid, people, strict=False):
        observed = scores.sessions[scores.people.index(person)]
        sessions, mean, low, high = zip(
            *(list(row.values())[1:] for row in rows if row["subject"] == person), strict=True
        )
        axes.plot(np.arange(1, len(observed) + 1), observed, "o-", color="black", markersize=4, label="observed")
        axes.vlines(sessions, low, high, color=plots.colour(0), alpha=0.3, linewidth=7, label="80% interval")
        axes.plot(sessions, mean, ".-", color=plots.colour(0), label="forecast")
        axes.axhline(0.5, color="grey", linestyle=":", linewidth=1)
        axes.xaxis.get_major_locator().set_params(integer=True)
        plots.tidy(axes, title=person.replace("$", r"\$"), ylim=(min(0.35, np.nanmin(scores.sessions)), 1.02))
    for axes in grid[len(people) :]:
        axes.set_visible(False)
    drawing.supxlabel("session")
    drawing.supylabel("accuracy")
    drawing.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return drawing
