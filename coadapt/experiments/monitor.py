"""What is measured at each snapshot of a training run."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis import plots
from coadapt.analysis.adaptation import Channel, Moments, change
from coadapt.analysis.statistics import estimate
from coadapt.core.agents.policy import Policy
from coadapt.core.catalog import make_agent
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.game import ROLES, Probe
from coadapt.core.match import Match
from coadapt.experiments.figures import CHANGE_TAGS, channel_figures, metric_figures
from coadapt.experiments.quiz import Answers, Quiz, changes, has_natural_user
from coadapt.experiments.run_folder import RunFolder
from coadapt.experiments.scenario import Scenario

EPISODES = 32
"""The most episodes behind a point of a curve. Every snapshot plays the same ones, so curves are smooth."""
PROBES = 2048
"""Observations of the fixed pair on which a policy's change is measured."""
LAG = 10_000
"""The environment steps over which `change/*` is measured, to the nearest whole number of batches."""


class _Partner:
    """How far the side that is not trained moves by itself, from its first step to the end of its last day."""

    def __init__(self, quiz: Quiz, match: Match) -> None:
        self._quiz, self._match = quiz, match
        self._first: Answers | None = None
        self._last: Answers = {}
        self._running = np.zeros(match.game.num_envs, bool)

    def watch(self, running: Array) -> None:
        if self._first is None:
            self._first = self._quiz.ask(self._match)
        # A finished game is stepped on while it waits for the others, so each is asked when it ends.
        if (ended := self._running & ~running).any():
            self._quiz.note(self._last, self._match, ended)
        self._running = running

    def changes(self) -> dict[str, float]:
        """By role, once the play is over."""
        self.watch(np.zeros_like(self._running))
        return changes(self._first or {}, self._last)


class Monitor:
    """Plays the snapshots in a run folder. `history` holds one JSON record for each that it has measured."""

    def __init__(self, scenario: Scenario, folder: RunFolder, history: list[dict[str, Any]]) -> None:
        self._scenario, self._folder, self.history = scenario, folder, history
        self._learners = scenario.training.learners
        self._score = scenario.game_class.score
        self._seed = evaluation_seed(scenario.seed, 0, 1)
        self._names: tuple[str, ...] = ()
        self._recent: dict[int, Mapping[str, Policy]] = {}
        self._quiz = Quiz(self._match({}), self._seed, [role for role in ROLES if role not in self._learners])
        match = self._match({})
        seen: dict[str, list[Array]] = {role: [] for role in self._learners}

        def watch(running: Array) -> None:
            for role, batches in seen.items():
                batches.append(match.game.observe(role)[running][:4])

        metrics, self._natural = self._play_channel(match, watch)
        self._baseline = metrics[self._score]
        if self._natural is not None and not has_natural_user(match):
            _, self._natural = self._play_channel(self._match({"user": "natural"}))
        self._probes = {}
        for role, batches in seen.items():
            obs = np.concatenate(batches)
            self._probes[role] = obs[:: -(-len(obs) // PROBES)]

    def _match(self, agents: Mapping[str, Any]) -> Match:
        return self._scenario.match(min(EPISODES, self._scenario.evaluation.episodes), **agents)

    def _play(self, match: Match, watch: Any = None, stepped: Any = None) -> dict[str, float]:
        played = play_episodes(match, self._seed, watch, self._scenario.evaluation.days, stepped)
        estimates = {name: estimate(values) for name, values in played.items()}
        self._interval = estimates[self._score]["ci95"]
        return {name: value["mean"] for name, value in estimates.items() if value["mean"] is not None}

    def _play_channel(
        self, match: Match, also: Callable[[Array], None] | None = None
    ) -> tuple[dict[str, float], Channel | None]:
        """The metrics, and the last day as a channel if the game is one. `also(running)` precedes every step."""
        probes: list[Probe] = []

        def watch(actions: Mapping[str, Array], running: Array) -> None:
            if also is not None:
                also(running)
            if (probe := match.game.probe(actions["decoder"])) is not None:
                probes.append(Probe(probe.intent[running], probe.signal[running], probe.output[running], probe.names))

        metrics = self._play(match, watch)
        if not probes:
            return metrics, None
        self._names, moments = probes[0].names, Moments()
        moments.add(*(np.concatenate([probe[i] for probe in probes]) for i in range(3)))
        return metrics, Channel(moments)

    def _agents(self, steps: int) -> dict[str, Policy]:
        game = self._scenario.game_class
        return {
            role: cast(Policy, make_agent(self._folder.snapshot(steps, role), game, role)) for role in self._learners
        }

    def remember(self, steps: int, policies: Mapping[str, Policy]) -> None:
        """Keep the learners of every batch for `LAG` steps, so that no figure depends on when snapshots fall."""
        self._recent[steps] = policies
        for old in [at for at in self._recent if at <= steps - LAG][:-1]:
            del self._recent[old]

    def measure(self, steps: int) -> dict[str, float]:
        """The figures of the snapshot at `steps`, by TensorBoard tag."""
        now = self._agents(steps)
        match = self._match(now)
        partner = _Partner(self._quiz, match)
        metrics, channel = self._play_channel(match, partner.watch)
        figures = metric_figures(metrics, self._score) | {"score/baseline": self._baseline}
        record: dict[str, Any] = {"steps": steps, "figures": figures, "score_ci95": self._interval}
        if channel is not None:
            figures |= channel_figures(channel, self._natural)
            record["patterns"] = dict(zip(self._names, channel.encoder.round(4).tolist(), strict=True))
        figures |= self._changes(steps, now, partner.changes())
        if self.history:
            figures |= self._cross_play(steps, now)
        self.history.append(record)
        return figures

    def _changes(self, steps: int, now: Mapping[str, Policy], online: Mapping[str, float]) -> dict[str, float]:
        figures = {f"{CHANGE_TAGS[role]}_from_start": value for role, value in online.items()}
        # A partner that learns online begins anew in every sitting, so it has no past on the axis of training.
        figures |= {CHANGE_TAGS[role]: 0.0 for role, value in online.items() if value == 0 and steps}
        pasts: dict[str, Mapping[str, Policy]] = {"_from_start": self._agents(0)}
        then, earlier = max(steps - LAG, 0), [at for at in self._recent if at < steps]
        if earlier and earlier[0] <= then:  # a resumed run has to go on for a lag first
            pasts[""] = self._recent[min(earlier, key=lambda at: abs(at - then))]
        for ending, past in pasts.items():
            for role, obs in self._probes.items():
                past[role].join(now[role].game, role, now[role].rng)
                figures[CHANGE_TAGS[role] + ending] = change(
                    past[role].at_first_sight(obs), now[role].at_first_sight(obs)
                )
        return figures

    def _cross_play(self, steps: int, now: Mapping[str, Policy]) -> dict[str, float]:
        earlier = self._agents(min((record["steps"] for record in self.history), key=lambda s: abs(s - steps / 2)))
        return {
            f"cross_play/earlier_{role}": self._play(self._match({**now, role: agent}))[self._score]
            for role, agent in earlier.items()
        }

    def picture(self) -> bytes | None:
        """The class patterns' paths so far, as a PNG, if the game has such patterns."""
        if "patterns" not in self.history[-1]:
            return None
        drawing = plots.figure(5, 4.2)
        axes = drawing.subplots()
        plots.draw_patterns(axes, pattern_history(self.history), self._names)
        axes.set_title(f"Patterns at first (open) and after {self.history[-1]['steps']:,} steps", fontsize=10)
        return plots.png(drawing)


def pattern_history(history: list[dict[str, Any]]) -> Array:
    """(snapshots, K, D)."""
    return np.array([list(record["patterns"].values()) for record in history])
