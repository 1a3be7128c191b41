"""What is measured at each snapshot of a training run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis import adaptation, plots
from coadapt.analysis.statistics import estimate
from coadapt.core.agents.agent import Agent
from coadapt.core.catalog import make_agent
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.game import Probe
from coadapt.core.match import Match
from coadapt.experiments.run_folder import RunFolder
from coadapt.experiments.scenario import Scenario

EPISODES = 32
"""The most episodes behind a point of a curve. Every snapshot plays the same ones, so curves are smooth."""
PROBES = 2048
"""Observations of the fixed pair on which a policy's change is measured."""

_TAGS = {
    "user_return": "return/user",
    "decoder_return": "return/decoder",
    "effort": "body/effort",
    "fatigue": "body/fatigue",
    "drift": "signal/drift",
}
_CHANGE_TAGS = {"user": "change/encoder", "decoder": "change/decoder"}


class Monitor:
    """Plays the snapshots in a run folder. `history` holds one JSON record for each that it has measured."""

    def __init__(self, scenario: Scenario, folder: RunFolder, history: list[dict[str, Any]]) -> None:
        self._scenario, self._folder, self.history = scenario, folder, history
        self._learners = scenario.training.learners
        self._score = scenario.game_class.score
        self._names: tuple[str, ...] = ()
        match = self._match({})
        seen: dict[str, list[Array]] = {role: [] for role in self._learners}

        def watch(actions: Mapping[str, Array], running: Array) -> None:
            for role, batches in seen.items():
                batches.append(match.game.observe(role)[running][:4])

        self._baseline = self._play(match, watch)[self._score]
        self._probes = {}
        for role, batches in seen.items():
            obs = np.concatenate(batches)
            self._probes[role] = obs[:: -(-len(obs) // PROBES)]

    def _match(self, agents: Mapping[str, Agent]) -> Match:
        return self._scenario.match(min(EPISODES, self._scenario.evaluation.episodes), **agents)

    def _play(self, match: Match, watch: Any = None) -> dict[str, float]:
        played = play_episodes(match, evaluation_seed(self._scenario.seed, 0, 1), watch, self._scenario.evaluation.days)
        estimates = {name: estimate(values) for name, values in played.items()}
        self._interval = estimates[self._score]["ci95"]
        return {name: value["mean"] for name, value in estimates.items() if value["mean"] is not None}

    def _agents(self, steps: int) -> dict[str, Agent]:
        game = self._scenario.game_class
        return {role: make_agent(self._folder.snapshot(steps, role), game, role) for role in self._learners}

    def measure(self, steps: int) -> dict[str, float]:
        """The figures of the snapshot at `steps`, by TensorBoard tag."""
        now = self._agents(steps)
        match = self._match(now)
        probes: list[Probe] = []

        def watch(actions: Mapping[str, Array], running: Array) -> None:
            if (probe := match.game.probe(actions["decoder"])) is not None:
                probes.append(Probe(probe.intent[running], probe.signal[running], probe.output[running], probe.names))

        metrics = self._play(match, watch)
        figures = {_TAGS.get(name, f"task/{name}"): value for name, value in metrics.items()}
        figures |= {"score/now": metrics[self._score], "score/baseline": self._baseline}
        record: dict[str, Any] = {"steps": steps, "figures": figures, "score_ci95": self._interval}
        if probes:
            self._names = probes[0].names
            intent, signal, output = (np.concatenate([probe[i] for probe in probes]) for i in range(3))
            figures["alignment/cosine"] = adaptation.alignment(intent, signal, output)
            record["patterns"] = dict(
                zip(self._names, adaptation.encoder(intent, signal).round(4).tolist(), strict=True)
            )
        if self.history:
            figures |= self._changes(steps, now) | self._cross_play(steps, now)
        self.history.append(record)
        return figures

    def _changes(self, steps: int, now: Mapping[str, Agent]) -> dict[str, float]:
        last = self.history[-1]["steps"]
        earlier = self._match(self._agents(last)).agents
        changes = dict.fromkeys(_CHANGE_TAGS.values(), 0.0)
        for role, obs in self._probes.items():
            changes[_CHANGE_TAGS[role]] = (
                adaptation.change(earlier[role].act(obs), now[role].act(obs)) * 1e4 / (steps - last)
            )
        return changes

    def _cross_play(self, steps: int, now: Mapping[str, Agent]) -> dict[str, float]:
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
