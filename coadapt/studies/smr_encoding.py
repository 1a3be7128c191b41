"""Figure 4 of Shin, Suma and He (2022): the centered encoding against the classic one, in the 2-D task."""

from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, show
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.core.match import Match
from coadapt.paradigms.smr.decoders import BurgDecoder
from coadapt.paradigms.smr.game import SMRCursor
from coadapt.paradigms.smr.trials import FEEDBACK, SIDES
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._smr_sessions import NOTE, SessionSettings

SEEDS = 3
"""Each seed is one run by every subject with each encoding."""
ENCODINGS = ("classic", "centered")
CLAIMS = (  # the metric, the claim, the published result, and the sign of centered minus classic
    ("upward_bias", "Centered drifts upward less on left and right trials", "predicted, and seen in paths", -1),
    ("position_covariance", "Centered has a less negative position covariance", "p = 0.036", 1),
    ("angle", "Centered has a smaller angle between intended and decoded velocity", "p = 0.0026", -1),
    ("path_length", "Centered has shorter paths", "p = 0.0022", -1),
)
NOTES = [
    NOTE,
    "upward_bias is the cursor's mean height on left and right trials, in half widths. A bias that bends "
    "both upward cancels in a run's covariance.",
    "Intervals are over subjects, of each subject's mean over runs.",
]


class StudySettings(SessionSettings):
    pass


def _play(match: Match, seed: int, shown: list[int]) -> tuple[dict[str, Array], Array]:
    """One run's metrics, and the (frames, shown, 3) x, y and target of its scored trials, NaN between them."""
    game, path = match.game, []
    assert isinstance(game, SMRCursor)

    def watch(*_: Any) -> None:
        trials = game.trials
        scored = (trials.phase == FEEDBACK) & (trials.finished >= trials.practice)
        side = trials.order[game.all_rows, np.minimum(trials.finished, trials.total - 1)]
        path.append(np.where(scored[:, None], np.c_[trials.position, side], np.nan)[shown])

    metrics = play_episodes(match, evaluation_seed(seed), watch)
    scored = range(game.trials.practice, game.trials.total)
    records = [[game.trials.record(trial, row) for trial in scored] for row in range(game.num_envs)]
    heights = [[r["mean_y"] for r in run if r["target"] in ("left", "right")] for run in records]
    return metrics | {"upward_bias": np.array([np.mean(run) if run else np.nan for run in heights])}, np.array(path)


def _draw(paths: Array, snr: float) -> Any:
    drawing = plots.figure(8, 4.4)
    for axes, name, path in zip(drawing.subplots(1, 2), ENCODINGS, paths.swapaxes(0, 1), strict=True):
        for index, side in enumerate(SIDES):
            axes.plot(*np.where(path[:, 2] == index, path[:, :2].T, np.nan), color=plots.colour(index), label=side)
        axes.set(title=f"{name}, SNR {snr:.2g}", xlim=(-1, 1), ylim=(-1, 1), aspect="equal", xticks=[], yticks=[])
    drawing.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return drawing


def run(settings: StudySettings, setup: Setup) -> Findings:
    match, count = settings.match(ENCODINGS, "2d", BurgDecoder()), settings.subjects
    played = []
    for seed in setup.seeds:
        played.append(_play(match, seed, [count - 1, 2 * count - 1]))
        setup.progress(len(played), len(setup.seeds))
    names = [*(claim[0] for claim in CLAIMS), "success_rate"]
    values = {name: np.reshape([metrics[name] for metrics, _ in played], (-1, 2, count)) for name in names}
    means = {name: value.mean(axis=0) for name, value in values.items()}
    differences: dict[str, Any] = {name: estimate(centered - classic) for name, (classic, centered) in means.items()}
    checks = [
        Check(claim, published, show(differences[name]), all(sign * (e or 0) > 0 for e in differences[name]["ci95"]))
        for name, claim, published, sign in CLAIMS
    ]
    table = [
        {"metric": name}
        | {encoding: show(estimate(value)) for encoding, value in zip(ENCODINGS, means[name], strict=True)}
        | {"centered - classic": show(differences[name])}
        for name in names
    ]
    runs = [
        {"seed": setup.seeds[seed], "encoding": ENCODINGS[encoding], "snr": settings.snrs()[subject]}
        | {name: float(values[name][seed, encoding, subject]) for name in names}
        for seed, encoding, subject in np.ndindex(len(played), 2, count)
    ]
    figures = {"paths": _draw(played[0][1], settings.snr[1])}
    return Findings(checks, {"encodings": table}, {"runs": runs}, figures, NOTES)
