"""The page about a sweep."""

import itertools
import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.text import read_text
from coadapt.analysis import charts, page
from coadapt.analysis.page import Html
from coadapt.analysis.statistics import Estimate, estimate, show
from coadapt.experiments.arms import interaction
from coadapt.experiments.reports.arms import ARMS
from coadapt.experiments.sweeps.folder import SweepFolder, Trial, summarise

ROWS = 100
"""The most rows of a table. `results.csv` has them all."""
PAIRS = 15
"""The most pairs of keys that are drawn."""
Point = dict[str, Any]


def sweep_page(folder: SweepFolder) -> tuple[list[Html], dict[str, Any]]:
    """The page's parts, and its main figures."""
    sweep, stored = _Sweep(folder), folder.described()
    plan, failed = sweep.plan, [trial for trial in sweep.trials if "error" in trial]
    missing = plan.trials - len(sweep.trials)
    lead = (
        f"{'A search' if plan.search else 'A grid'} on {sweep.scenario.game}, "
        f"{'trained with RLlib' if plan.train else 'with no RLlib training'}. "
        f"Trials: {plan.trials:,} planned, {len(sweep.trials) - len(failed):,} done, {len(failed):,} failed. "
    )
    if missing:
        lead += f"Unfinished: {missing:,} still to run. "
    lead += "Intervals are 95% intervals over seeds, or over episodes where a point has one seed."
    parts = [page.tag("p", lead)]
    if sweep.points:
        parts += [sweep.ranking(), sweep.arms(), sweep.over_keys(), sweep.over_pairs(), sweep.learning()]
    if failed:
        rows = ([sweep.name(trial, plan.keys), trial["seed"], trial["error"]] for trial in failed[:ROWS])
        parts.append(page.section("Failed trials", page.table(["point", "seed", "error"], rows), _more(len(failed))))
    files = {"scenario.toml": read_text(folder.path / "scenario.toml")}
    files["The plan in sweep.json"] = "\n".join(
        f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in stored["plan"].items()
    )
    parts.append(page.settings(files, stored.get("versions", {})))
    notes = [
        f"Trials that {what}: {count:,}."
        for count, what in ((len(failed), "failed"), (missing, "have not run"))
        if count
    ]
    return parts, {"finished": not missing, "metric": sweep.metric, "points": sweep.points, "notes": notes}


def _more(count: int) -> str:
    return f"These are the first {ROWS} of {count:,}. The rest are in results.csv." if count > ROWS else ""


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _labels(values: Sequence[Any]) -> dict[str, str]:
    """A distinct label for each value, by its repr. Files go by their names if those differ."""
    short = [Path(v).name if isinstance(v, str) and Path(v).is_absolute() else str(v) for v in values]
    return dict(zip(map(repr, values), short if len(set(short)) == len(short) else map(repr, values), strict=True))


class _Sweep:
    def __init__(self, folder: SweepFolder) -> None:
        self.scenario, self.plan = folder.read()
        self.trials = folder.trials()
        self.metric = self.plan.metric or self.scenario.game_class.score
        self.points = summarise(self.trials, self.metric, self.plan.minimise)
        self._labels = {key: _labels(values) for key, values in self.plan.grid.items()}
        self._done: dict[int, dict[int, Trial]] = defaultdict(dict)
        for trial in self.trials:
            if trial.get("metrics", {}).get(self.metric, {}).get("mean") is not None:
                self._done[trial["point"]][trial["seed"]] = trial
        for point in self.points:
            point["behind_best"] = self._behind(point)

    def _behind(self, point: Point) -> Estimate:
        """How much worse than the best point, paired by seed."""
        best, own = (self._done[each["point"]] for each in (self.points[0], point))
        pairs = [[side[seed]["metrics"][self.metric]["mean"] for side in (best, own)] for seed in own if seed in best]
        return estimate([b - a if self.plan.minimise else a - b for a, b in pairs])

    def label(self, point: Point, key: str) -> str:
        value = point["values"][key]
        return f"{value:.4g}" if key in self.plan.search else self._labels[key].get(repr(value), str(value))

    def name(self, point: Point, keys: Sequence[str]) -> str:
        return ", ".join(f"{key} = {self.label(point, key)}" for key in keys)

    def _slices(self, free: Sequence[str], most: int) -> dict[str, list[Point]]:
        """The points that differ only in `free`, for the `most` best settings of the other keys, in order."""
        groups = defaultdict(list)
        for point in self.points:
            groups[self.name(point, [key for key in self.plan.keys if key not in free])].append(point)
        kept = {name: sorted(group, key=lambda p: p["point"]) for name, group in list(groups.items())[:most]}
        return dict(sorted(kept.items(), key=lambda item: item[1][0]["point"]))

    def _place(self, point: Point, key: str) -> Any:
        """A number for an axis, or a label if the grid's values are no numbers or span orders of magnitude."""
        values = self.plan.grid.get(key)
        if values is None:
            return point["values"][key]
        sizes = [abs(value) for value in values if _is_number(value) and value]
        even = all(map(_is_number, values)) and sizes and max(sizes) < 10 * min(sizes)
        return point["values"][key] if even else self.label(point, key)

    def _in_order(self, points: Sequence[Point], key: str) -> list[Point]:
        numeric = all(_is_number(point["values"][key]) for point in points)
        return sorted(points, key=lambda point: point["values"][key] if numeric else point["point"])

    def _log(self, key: str) -> bool:
        return key in self.plan.search and self.plan.search[key].log

    def ranking(self) -> Html:
        shown, keys = self.points[:ROWS], self.plan.keys
        rows = (
            [
                *(self.label(p, key) for key in keys),
                p["seeds"],
                show(p["score"]),
                bar,
                show(p["behind_best"]) if i else "",
            ]
            for i, (p, bar) in enumerate(zip(shown, charts.bars([p["score"] for p in shown]), strict=True))
        )
        return page.section(
            "Ranking",
            f"{'Lowest' if self.plan.minimise else 'Highest'} first. The gap to the best is paired by seed; where its "
            "interval holds 0, the sweep does not tell the two apart. The best was chosen for its score, which "
            "flatters it: confirm it with other seeds.",
            page.table([*keys, "seeds", self.metric, "", "behind the best"], rows),
            _more(len(self.points)),
        )

    def arms(self) -> Html:
        if "learn" not in self.plan.grid:
            return Html()
        arms = [arm for arm in ARMS if arm in self.plan.grid["learn"]]
        groups = {"the best point of each": self.points[::-1]} if self.plan.search else self._slices(["learn"], ROWS)
        crossed = len(arms) == len(ARMS) and not self.plan.search
        rows = []
        for name, group in groups.items():
            scores = {point["values"]["learn"]: show(point["score"]) for point in group}
            joint = [show(self._interaction(group))] if crossed else []
            rows.append([name or self.metric, *(scores.get(arm, "none") for arm in arms), *joint])
        text = f"{self.metric}, by who learns."
        if crossed:
            text += " The interaction is both - user - decoder + nobody, paired by seed."
        return page.section("The four arms", text, page.table(["", *arms, *["interaction"] * crossed], rows))

    def _interaction(self, group: Sequence[Point]) -> Estimate:
        seeds: dict[int, dict[str, Estimate]] = defaultdict(dict)
        for point in group:
            for seed, trial in self._done[point["point"]].items():
                seeds[seed][point["values"]["learn"]] = trial["metrics"][self.metric]
        each = [joint for joint in map(interaction, seeds.values()) if joint["mean"] is not None]
        return each[0] if len(each) == 1 else estimate(np.array([joint["mean"] for joint in each]))

    def over_keys(self) -> Html:
        figures, search = [], bool(self.plan.search)
        for key in self.plan.keys:
            groups = {"": self.points} if search else self._slices([key], charts.COLOURS)
            order = [self._place(point, key) for point in self._in_order(self.points, key)]
            lines = {name: [(self._place(p, key), p["score"]) for p in group] for name, group in groups.items()}
            left_out = sum(map(len, lines.values())) < len(self.points)
            caption = f"The {charts.COLOURS} best settings of the other keys." if left_out else ""
            joined = not search and all(map(_is_number, self.plan.grid[key]))
            figures.append(
                charts.chart(lines, (key, self.metric), caption, joined=joined, log=self._log(key), order=order)
            )
        return page.section("One key at a time", page.side_by_side(figures)) if figures else Html()

    def over_pairs(self) -> Html:
        pairs = list(itertools.combinations(self.plan.keys, 2))
        draw = self._scatter if self.plan.search else self._heat_maps
        note = f"{self.metric}; darker is higher, on each figure's own scale."
        if not self.plan.search and len(self.plan.keys) > 2:
            note += " Each pair is shown for up to 4 settings of the other keys, the best ones."
        if len(pairs) > PAIRS:
            note += f" These are the first {PAIRS} pairs of {len(pairs)}."
        figures = (page.side_by_side(draw(*pair)) for pair in pairs[:PAIRS])
        return page.section("Pairs of keys", note, *figures) if pairs else Html()

    def _scatter(self, x: str, y: str) -> list[Html]:
        points = [(self._place(p, x), self._place(p, y), p["score"]["mean"]) for p in self._in_order(self.points, x)]
        return [charts.scatter(points, (x, y), (self._log(x), self._log(y)), self.metric)]

    def _heat_maps(self, x: str, y: str) -> list[Html]:
        columns, rows, maps = list(self._labels[x].values()), list(self._labels[y].values()), []
        for name, group in self._slices([x, y], 4).items():
            scores = {(self.label(point, y), self.label(point, x)): point["score"] for point in group}
            cells = [[scores.get((row, column)) for column in columns] for row in rows]
            maps.append(page.heat_map((y, x), rows, columns, cells, name))
        return maps

    def learning(self) -> Html:
        if not self.plan.train:
            return Html()
        lines = {}
        for rank, point in enumerate(self.points[: charts.COLOURS], 1):
            seeds = defaultdict(list)
            for trial in self._done[point["point"]].values():
                for steps, metrics in trial.get("curve", []):
                    if metrics.get(self.metric, {}).get("mean") is not None:
                        seeds[steps or None].append(metrics[self.metric])
            lines[f"{rank}. {self.name(point, self.plan.keys)}"] = [
                (steps, each[0] if len(each) == 1 else estimate([value["mean"] for value in each]))
                for steps, each in seeds.items()
            ]
        caption = f"The {len(lines)} best points." if len(lines) < len(self.points) else ""
        return page.section("Learning curves", charts.chart(lines, ("environment steps", self.metric), caption))
