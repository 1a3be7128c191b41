"""Figure 4 of Shin, Suma and He (2022): the centered encoding against the classic one, in the 2-D task."""

from typing import Any, NamedTuple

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
from coadapt.studies._gated import gated
from coadapt.studies._smr_sessions import NOTE, SessionSettings, control_check
from coadapt.studies._verdicts import exceeds


class Claim(NamedTuple):
    text: str
    published: str
    sign: int
    """Of centered minus classic."""
    least: float
    """The smallest difference that would matter."""


SEEDS = 2
"""Each seed is one run by every subject with each encoding and each bin."""
ENCODINGS = ("classic", "centered")
BINS = {"feedback": False, "feedback and rest": True}
"""What the decoder z-scores against, and its `with_rest`."""
CLAIMS = {
    # A straight path to a bar that is tilted by 6.5 degrees has this mean height and this covariance.
    "upward_bias": Claim(
        "Centered drifts upward less on left and right trials", "predicted, and seen in paths", -1, 0.05
    ),
    "position_covariance": Claim("Centered has a less negative position covariance", "p = 0.036", 1, 0.007),
    "angle": Claim("Centered has a smaller angle between intended and decoded velocity", "p = 0.0026", -1, 2.0),
    "path_length": Claim("Centered has shorter paths", "p = 0.0022", -1, 0.1),
}
CANCELLED = ("upward_bias", "position_covariance")
"""Left and right trials have the mean power of all four targets, so a bin of feedback alone removes their bias."""
METRICS = (*CLAIMS, "success_rate", "pvc")
NOTES = [
    NOTE,
    "upward_bias is the cursor's mean height on left and right trials, in half widths. A bias that bends "
    "both upward cancels in a run's covariance.",
    "The bin of feedback frames is how we read the paper, and cancels the encodings' bias. That with rest is ours.",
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


def _draw(paths: dict[str, Array], snr: float) -> Any:
    drawing = plots.figure(7.5, 8)
    for row, (held, pair) in zip(drawing.subplots(len(paths), 2), paths.items(), strict=True):
        for axes, name, path in zip(row, ENCODINGS, pair.swapaxes(0, 1), strict=True):
            for index, side in enumerate(SIDES):
                axes.plot(*np.where(path[:, 2] == index, path[:, :2].T, np.nan), color=plots.colour(index), label=side)
            axes.set(title=f"{name}, SNR {snr:.2g}", xlim=(-1, 1), ylim=(-1, 1), aspect="equal", xticks=[], yticks=[])
        row[0].set_ylabel(f"bin of {held}")
    drawing.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return drawing


def judge(values: dict[str, Array], held: str) -> list[Check]:
    """The claims and then the control for one of `BINS`, from each metric's (runs, encodings, subjects) values."""
    pvc = values["pvc"]
    control = control_check(pvc.reshape(-1, pvc.shape[-1]), 0.25, f"The subjects control the cursor (bin of {held})")
    checks = []
    for name, claim in CLAIMS.items():
        classic, centered = values[name].mean(axis=0)
        verdict = exceeds(estimate(claim.sign * (centered - classic)), least=claim.least)
        rule = (
            f"Holds if the interval of centered - classic is {'above' if claim.sign > 0 else 'below'} 0. "
            f"Fails if it rules out a difference of {claim.sign * claim.least:g}."
        )
        if cancelled := name in CANCELLED and not BINS[held]:
            rule = "Cannot hold but by chance: z-scoring over feedback frames cancels the bias."
        text, measured = f"{claim.text} (bin of {held})", show(estimate(centered - classic))
        verdict = gated(verdict, control)
        checks.append(Check.judged(text, claim.published, measured, verdict, rule, built_in=cancelled))
    return [*checks, control]


def run(settings: StudySettings, setup: Setup) -> Findings:
    count = settings.subjects
    people = [person for encoding in ENCODINGS for person in settings.cohort(encoding, setup.seeds[0])]
    checks, table, runs, paths = [], [], [], {}
    for arm, (held, with_rest) in enumerate(BINS.items()):
        match, played = settings.match(people, "2d", BurgDecoder(with_rest=with_rest)), []
        for seed in setup.seeds:
            played.append(_play(match, seed, [count - 1, 2 * count - 1]))
            setup.progress(arm * len(setup.seeds) + len(played), len(BINS) * len(setup.seeds))
        values = {name: np.reshape([metrics[name] for metrics, _ in played], (-1, 2, count)) for name in METRICS}
        paths[held] = played[0][1]
        checks += judge(values, held)
        for name, value in values.items():
            classic, centered = value.mean(axis=0)
            columns = {"classic": classic, "centered": centered, "centered - classic": centered - classic}
            table.append({"bin": held, "metric": name} | {key: show(estimate(v)) for key, v in columns.items()})
        runs += [
            {"bin": held, "seed": setup.seeds[seed], "encoding": ENCODINGS[encoding], "snr": people[subject].snr}
            | {name: float(values[name][seed, encoding, subject]) for name in METRICS}
            for seed, encoding, subject in np.ndindex(len(played), 2, count)
        ]
    return Findings(checks, {"encodings": table}, {"runs": runs}, {"paths": _draw(paths, people[-1].snr)}, NOTES)
