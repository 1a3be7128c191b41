"""Section 4.1 of Xavier Fidêncio et al. (2025): bandits learn real motor imagery from a perfect ErrP detector."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Settings
from coadapt.analysis import plots
from coadapt.analysis.statistics import estimate, show
from coadapt.experiments.replay.scoring import draw_errors
from coadapt.experiments.replay.stream import PERFECT, Stream, make_decoder, play
from coadapt.recordings.skill import Score
from coadapt.signals.errp import as_detector
from coadapt.studies._findings import Check, Findings, Setup
from coadapt.studies._verdicts import equivalent, exceeds

SEEDS = 5
BANDITS = ("linucb", "neuralucb")
DECODERS = (*BANDITS, "refit_lda")
FEWER = 5
"""The smallest drop that would matter, in errors: about 3% of a half's 180 trials."""
ALIKE = 0.03
"""Accuracies this close are alike: it is about the standard error of one subject's 240 test trials."""


class StudySettings(Settings):
    subjects: tuple[str, ...] | str = Field(default=("B01", "B02", "B04", "B06"), min_length=1)
    """The beginnings of the file names in `bci4_2b`."""
    errp: tuple[float, float] | str = PERFECT
    """The detector's two rates, or its name."""


def run(settings: StudySettings, setup: Setup) -> Findings:
    folder, detector = setup.recordings("bci4_2b"), as_detector(settings.errp)
    names = [settings.subjects] if isinstance(settings.subjects, str) else settings.subjects
    files = {name: _files(folder, name) for name in names}
    drawing = plots.figure(3.2 * len(files), 3.4)
    records: list[dict[str, Any]] = []
    rows: list[dict[str, Any]] = []
    for (subject, (train, test)), axes in zip(
        files.items(), drawing.subplots(1, len(files), squeeze=False)[0], strict=True
    ):
        stream, errors = Stream.read(train, test, arrays={"sfreq": 250, "tmin": 0}), {}
        for name in DECODERS:
            choices = [play(stream, make_decoder(name), detector, seed=seed)[0] for seed in setup.seeds]
            errors[name] = np.array(choices) != stream.labels
            runs = [_measures(wrong, stream.training) for wrong in errors[name]]
            which = {"subject": subject, "decoder": name}
            records += [which | {"seed": seed} | run for seed, run in zip(setup.seeds, runs, strict=True)]
            means = {key: round(float(np.mean([run[key] for run in runs])), 4) for key in runs[0]}
            score = Score(means["test_accuracy"], 1 / len(stream.classes), len(stream.labels) - stream.training)
            spread = round(float(np.ptp([run["test_accuracy"] for run in runs])), 4)
            rows.append(which | means | {"range_over_seeds": spread, "above_chance": score.above_chance})
            setup.progress(len(rows), len(files) * len(DECODERS))
        draw_errors(axes, errors, stream.training, len(stream.classes))
        axes.set_title(subject)
    drawing.axes[0].legend(frameon=False, loc="upper left")
    notes = [
        f"Each test has {len(files)} values, one for each subject, averaged over seeds. Seeds replay the same trials "
        f"and are not subjects. The least possible p is {0.5 ** len(files):g} one-sided and twice that two-sided; the "
        "paper had nine subjects.",
        "Verdicts rest on 95% intervals over subjects, which for the two comparisons assume normal differences. The "
        "paper's Wilcoxon tests are given beside them.",
        "The agents keep their defaults for all subjects, where the paper searched for each. They go on learning "
        "in the E files, and each choice is scored before its verdict.",
    ]
    return Findings(judge(rows), {"subjects": rows}, {"runs": records}, {"errors": drawing}, notes)


def _files(folder: Path, subject: str) -> list[list[Path]]:
    files = [sorted(p for p in folder.glob(f"*{kind}.mat") if p.name[: -len("01T.mat")] == subject) for kind in "TE"]
    if not all(files):
        raise CoadaptError(f"{folder} needs files like {subject}01T.mat and {subject}04E.mat. Set other subjects.")
    return files


def _measures(wrong: Array, training: int) -> dict[str, float]:
    half = training // 2
    return {
        "errors_first_half": int(wrong[:half].sum()),
        "errors_second_half": int(wrong[training - half : training].sum()),
        "test_accuracy": float(1 - wrong[training:].mean()),
    }


def _wilcoxon(differences: Array, alternative: str) -> float:
    from scipy.stats import wilcoxon

    return float(wilcoxon(differences, alternative=alternative).pvalue) if differences.any() else 1.0


def judge(rows: list[dict[str, Any]]) -> list[Check]:
    """From one row for each subject and decoder."""

    def column(decoder: str, key: str) -> Array:
        return np.array([row[key] for row in rows if row["decoder"] == decoder])

    checks = []
    for name in BANDITS:
        saved = column(name, "errors_first_half") - column(name, "errors_second_half")
        above = column(name, "above_chance")
        share = Score(float(above.mean()), 0.5, len(above))
        checks += [
            Check.judged(
                f"{name}: fewer errors in the second half of training",
                "p = 0.002 (9 subjects)",
                f"{show(estimate(saved))} fewer; in {np.sum(saved > 0)} of {len(saved)}, "
                f"p = {_wilcoxon(saved, 'greater'):.4g}",
                exceeds(estimate(saved), least=FEWER),
                f"Holds if the drop's 95% interval is above 0. Otherwise fails if it ends below {FEWER} errors.",
            ),
            Check.judged(
                f"{name}: above chance for most subjects",
                "7 of 9",
                f"{above.sum()} of {len(above)}; mean accuracy {column(name, 'test_accuracy').mean():.3f}",
                exceeds({"mean": share.accuracy, "ci95": [*share.interval]}, 0.5),
                "Holds if Wilson's 95% interval for the share of subjects is above a half, and fails if it is below.",
            ),
        ]
    gap = column("linucb", "test_accuracy") - column("neuralucb", "test_accuracy")
    works = any(column(name, "above_chance").mean() > 0.5 for name in BANDITS)
    alike = Check.judged(
        "The two bandits are equally accurate",
        "p = 0.91",
        f"linucb - neuralucb = {show(estimate(gap))}, p = {_wilcoxon(gap, 'two-sided'):.3g}",
        equivalent(estimate(gap), ALIKE) if works else "inconclusive",
        f"Holds if the difference's 95% interval is within {ALIKE} of 0, and fails if it is wholly outside. "
        "Inconclusive unless one of them is above chance in most of these subjects.",
    )
    return [*checks, alike]
