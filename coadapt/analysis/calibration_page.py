"""One page that sets a recording beside the subject fitted to it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis import plots
from coadapt.recordings.channels import standard_montage, standard_names
from coadapt.recordings.loaded import quiet_mne

SCORES = {"accuracy": "accuracy", "auc": "AUC", "r2": "R²"}
"""How each score's name is written."""


def _plain(text: str) -> str:
    return text.replace("$", r"\$").lstrip("_")


class Page:
    """The scores and two distributions above, and the paradigm's own view of the signal below."""

    def __init__(self, report: Mapping[str, Any]) -> None:
        self._figure = plots.figure(11.7, 8.3)
        self._figure.suptitle(f"{report['paradigm']}: recorded (filled or solid) and simulated (outlined or dashed)")
        top, self._below = self._figure.subfigures(2, 1, height_ratios=(2, 3))
        scores, *self._free = top.subplots(1, 3, width_ratios=(2, 3, 3))
        (metric,) = report["recorded"]
        for place, key in enumerate(("recorded", "simulated")):
            mean, (low, high) = report[key][metric]["mean"], report[key][metric]["ci95"]
            face = "white" if place else "black"
            scores.errorbar(place, mean, [[mean - low], [high - mean]], fmt="o", color="black", mfc=face, capsize=4)
            scores.annotate(f"{mean:.3f}", (place, mean), (8, -3), textcoords="offset points")
        scores.plot(2, report["uncorrected"], "x", color="grey")
        scores.axhline(report["chance"], color="grey", linestyle=":", label="chance")
        scores.set_xticks(range(3), ["recorded", "simulated", "uncorrected"], fontsize=9)
        scores.legend(frameon=False)
        plots.tidy(scores, xlim=(-0.5, 2.5), ylabel=f"{SCORES.get(metric, metric)}, with 95% interval")

    def distributions(
        self, label: str, recorded: Mapping[str, Array], simulated: Mapping[str, Array], *, edges: Array | None = None
    ) -> None:
        """Fill the next upper panel with a pair of histograms for each key."""
        axes = self._free.pop(0)
        if edges is None:
            low, high = np.quantile(np.concatenate([*recorded.values(), *simulated.values()]), [0.001, 0.999])
            edges = np.linspace(low - 1e-9, high + 1e-9, 25)
        for index, name in enumerate(recorded):
            style = {"bins": edges, "density": True, "color": plots.colour(index)}
            axes.hist(recorded[name].clip(edges[0], edges[-1]), alpha=0.3, label=_plain(name), **style)
            axes.hist(simulated[name].clip(edges[0], edges[-1]), histtype="step", linewidth=1.5, **style)
        axes.legend(frameon=False, fontsize=9)
        plots.tidy(axes, xlabel=_plain(label), ylabel="density")

    def curves(self, x: Array, panels: Mapping[str, Sequence[tuple[str, Array, int]]], **labels: Any) -> None:
        """A lower panel for each title, with lines of (name, values, colour). Simulated ones are dashed."""
        columns = 2 if len(panels) == 4 else min(3, len(panels))
        grid = self._below.subplots(1 + (len(panels) > 3), columns, squeeze=False).ravel()
        for axes, (title, lines) in zip(grid, panels.items(), strict=False):
            for name, values, index in lines:
                axes.plot(x, values, "--" if "simulated" in name else "-", color=plots.colour(index), label=name)
            plots.tidy(axes, title=_plain(title), **labels)
        for axes in grid[len(panels) :]:
            axes.set_visible(False)
        self._below.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)

    def maps(self, rows: Mapping[str, Array], classes: Sequence[str], channels: Sequence[str], label: str) -> None:
        """A row for each (K, C) array: heads if MNE knows where eight or more channels lie, else a table."""
        most = max(np.abs(values).max() for values in rows.values()) or 1.0
        with quiet_mne() as mne:
            placed = {name: at for at, name in enumerate(channels) if name in standard_names().values()}
            heads = len(placed) >= 8
            grid = self._below.subplots(len(rows), len(classes) if heads else 1, squeeze=False)
            for line, (title, values) in zip(grid, rows.items(), strict=True):
                if heads:
                    info = mne.create_info(list(placed), 1, "eeg").set_montage(standard_montage())
                    for axes, name, row in zip(line, classes, values[:, list(placed.values())], strict=True):
                        style = {"cmap": "RdBu_r", "vlim": (-most, most), "contours": 0, "show": False}
                        image, _ = mne.viz.plot_topomap(row, info, axes=axes, **style)
                        axes.set_title(f"{_plain(name)}, {title}", fontsize=10)
                else:
                    image = line[0].imshow(values, cmap="RdBu_r", vmin=-most, vmax=most, aspect="auto")
                    step = -(-len(channels) // 16)
                    line[0].set_xticks(range(0, len(channels), step), map(_plain, channels[::step]), fontsize=8)
                    line[0].set_yticks(range(len(classes)), map(_plain, classes))
                    line[0].set_title(title, fontsize=10)
        self._below.colorbar(image, ax=grid, label=label, shrink=0.8)

    def save(self, path: Path) -> None:
        for axes in self._free:
            axes.set_visible(False)
        plots.save(self._figure, path)
