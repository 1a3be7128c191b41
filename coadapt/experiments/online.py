"""TensorBoard curves of a pair that is not being trained: over the steps of a sitting, and over days."""

import contextlib
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt.analysis.adaptation import Channel, Moments
from coadapt.analysis.board import Board
from coadapt.core.episodes import evaluation_seed
from coadapt.core.match import Match
from coadapt.experiments.figures import CHANGE_TAGS, board_settings, channel_figures, metric_figures
from coadapt.experiments.quiz import Answers, Quiz, changes, has_natural_user
from coadapt.experiments.scenario import Scenario

EPISODES = 128
"""The most episodes behind a point."""
POINTS = 20
"""The points of a sitting that runs to its limit."""

Curve = dict[int, dict[str, float]]
"""Figures by tag, at each step or day."""


@dataclass
class _Stretch:
    """The play behind one point. Each game's metrics, counts and answers are those at its own end of it."""

    moments: Moments = field(default_factory=Moments)
    metrics: dict[str, Array] = field(default_factory=dict)
    counts: dict[str, Array] = field(default_factory=dict)
    answers: Answers = field(default_factory=dict)


class _Play:
    """Plays the days of an evaluation, and keeps a stretch for each part of the first day and for each day."""

    def __init__(self, match: Match, seed: int, days: int, quiz: Quiz | None = None) -> None:
        self._match, self._quiz, game = match, quiz, match.game
        self.axes: dict[str, dict[int, _Stretch]] = {axis: defaultdict(_Stretch) for axis in ("sitting", "days")}
        match.reset(seed)
        self.first = {} if quiz is None else quiz.ask(match)
        width = -(-game.max_steps // POINTS)
        day, steps = np.ones(game.num_envs, int), 0
        sitting = _Stretch()  # the first day as far as each game has played it
        while (playing := day <= days).any():
            actions, steps, first_day = match.choose(), steps + 1, day == 1
            point = min(-(-steps // width) * width, game.max_steps)
            whole_days = {int(d): day == d for d in np.unique(day[playing])} if days > 1 else {}
            if (probe := game.probe(actions["decoder"])) is not None:
                for axis, masks in (("sitting", {point: first_day}), ("days", whole_days)):
                    for at, where in masks.items():
                        if where.any():
                            self.axes[axis][at].moments.add(*(probe[i][where] for i in range(3)))
            step = match.play(actions)
            ended = (step.terminated | step.truncated) & playing
            self._note(sitting, first_day & (ended | (steps == point)), steps)
            if first_day.any() and (steps == point or ended[first_day].all()):
                self._close(self.axes["sitting"][point], sitting)
            for at, where in whole_days.items():
                self._note(self.axes["days"][at], where & ended, steps)
            day += ended
            if len(rows := (ended & (day <= days)).nonzero()[0]):
                match.restart(rows)

    def _note(self, stretch: _Stretch, where: Array, steps: int) -> None:
        if self._quiz is None or not where.any():
            return
        game = self._match.game
        metrics, counts = game.metrics(), {"steps": np.full(game.num_envs, steps)}
        if "return" in metrics:
            counts["reward"] = metrics["return"]
        if (tally := game.tally()) is not None:
            counts |= {"successes": tally[0], "trials": tally[1]}
        for kept, present in ((stretch.metrics, metrics), (stretch.counts, counts)):
            for name, values in present.items():
                kept[name] = np.where(where, values, kept.get(name, np.nan))
        self._quiz.note(stretch.answers, self._match, where)

    @staticmethod
    def _close(stretch: _Stretch, so_far: _Stretch) -> None:
        stretch.metrics, stretch.counts = dict(so_far.metrics), dict(so_far.counts)
        stretch.answers = {role: answers.copy() for role, answers in so_far.answers.items()}


def _recent(now: Mapping[str, Array], before: Mapping[str, Array]) -> dict[str, float]:
    """Rates between two points of a sitting. The game's own metrics cover all of it so far, which blurs learning."""
    added = {name: float((values - before.get(name, 0)).sum()) for name, values in now.items()}
    rates = {"recent/reward": ("reward", "steps"), "recent/success_rate": ("successes", "trials")}
    return {tag: added[what] / added[per] for tag, (what, per) in rates.items() if what in added and added[per]}


def _curve(play: _Play, natural: _Play, axis: str, score: str) -> Curve:
    curve, last = {}, _Stretch(answers=play.first)
    for at, stretch in sorted(play.axes[axis].items()):
        means = {name: float(np.nanmean(v)) for name, v in stretch.metrics.items() if not np.isnan(v).all()}
        figures = metric_figures(means, score)
        if axis == "sitting":
            figures |= _recent(stretch.counts, last.counts)
        if stretch.moments.count:
            control = natural.axes[axis][at].moments
            figures |= channel_figures(Channel(stretch.moments), Channel(control) if control.count else None)
        for ending, past in (("", last.answers), ("_from_start", play.first)):
            figures |= {CHANGE_TAGS[role] + ending: value for role, value in changes(past, stretch.answers).items()}
        curve[at], last = figures, stretch
    return curve


def sitting_curves(scenario: Scenario) -> dict[str, Curve]:
    """The fixed pair's curve over the first `sitting` and, if there are several, over `days`.

    It is a play of its own, on the evaluation's seed: no measuring touches the play that is scored.
    """
    games, days = min(EPISODES, scenario.evaluation.episodes), scenario.evaluation.days
    seed, match = evaluation_seed(scenario.seed, 0), scenario.match(games)
    play = natural = _Play(match, seed, days, Quiz(scenario.match(games), seed))
    if not has_natural_user(match) and any(stretch.moments.count for stretch in play.axes["sitting"].values()):
        natural = _Play(scenario.match(games, user="natural"), seed, days)
    return {axis: _curve(play, natural, axis, match.game.score) for axis, points in play.axes.items() if points}


def check_free(folder: Path) -> None:
    """Refuse, before any work, a folder that `log_sittings` should not or cannot write."""
    require("torch.utils.tensorboard", "train")
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise CoadaptError(f"{folder} is not an empty folder. Choose another --tensorboard.")
        tempfile.TemporaryFile(dir=next(place for place in (folder, *folder.parents) if place.exists())).close()
    except OSError as error:
        raise CoadaptError(f"Cannot write in {folder}: {error.strerror}. Choose another --tensorboard.") from error


def log_sittings(scenario: Scenario, folder: Path) -> None:
    """Write each of `sitting_curves` as a TensorBoard run of its own, since their axes differ."""
    for axis, curve in sitting_curves(scenario).items():
        with contextlib.closing(Board(folder / axis, 0, board_settings(scenario))) as board:
            for at, figures in curve.items():
                board.scalars(at, figures)
