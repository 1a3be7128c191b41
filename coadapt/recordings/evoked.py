"""What the fits of evoked responses share: a rare class of trials holds a waveform that the other lacks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.moved import forward
from coadapt.core.subject import Subject
from coadapt.recordings import fitting
from coadapt.recordings.epochs import Trials
from coadapt.recordings.skill import Area

BAND = (1.0, 12.0)
FEATURE_RATE = 32
"""Hz: the decoder keeps every 8th sample of a recording at 250 or 256 Hz."""


@dataclass(frozen=True)
class EvokedFit(fitting.Fit):
    """`features` is each trial's held-out evidence, and `labels` is 1 for a target or an error."""

    waves: Array
    """(2, C, T): the mean of the trials with each label."""
    channels: tuple[str, ...]
    times: Array
    channel_features: Array
    """(N, C): one number for each trial and channel."""

    def strongest(self) -> Array:
        """Up to six channels, whose two mean responses differ most."""
        return np.argsort(-np.square(self.waves[1] - self.waves[0]).sum(axis=1))[:6]


def feature_step(sfreq: float) -> int:
    """The decoder keeps one sample in so many."""
    return max(1, round(sfreq / FEATURE_RATE))


def by_class(values: Array, labels: Array, names: tuple[str, str]) -> dict[str, Array]:
    """Both classes' values, in standard deviations from the mean of the common one."""
    common = values[labels == 0]
    return {name: (values[labels == k] - common.mean()) / (common.std() or 1) for k, name in enumerate(names)}


class Evoked:
    """Two classes of trials without their flat channels, and how well held-out ones are told apart."""

    def __init__(self, trials: Trials, rare: str, common: str, days: Sequence[Any] | None) -> None:
        fitting.check_counts(trials)
        self.trials, self.warnings = trials, list(trials.warnings)
        self.rare = self._rare_class(rare, common)
        self.labels = (trials.labels == self.rare).astype(np.int64)
        spread = np.ptp(trials.data, axis=0).max(axis=1)
        if not (live := spread > 1e-9 * spread.max()).any():
            raise CoadaptError("The trials are all alike, so no noise can be fitted. Check the files.")
        self.data = trials.data if live.all() else trials.data[:, live]
        self.channels = tuple(name for name, kept in zip(trials.channels, live, strict=True) if kept)
        self.waves = np.array([self.data[self.labels == label].mean(axis=0) for label in (0, 1)])
        self.step = feature_step(trials.sfreq)
        self.samples = self.data[..., :: self.step] / self.data[..., :: self.step].std()
        self.day = fitting.day_numbers(days, trials.origins, len(trials.files), trials.sessions)
        self.validation, folds = fitting.splits(self.labels, trials.origins, self.day)
        flat, self.evidence = self.samples.reshape(len(self.labels), -1), np.empty(len(self.labels))
        for train, test in folds:
            self.evidence[test] = fitting.reference_lda(flat[train], self.labels[train]).decision_function(flat[test])
        self.fold = np.argmax([test for _, test in folds], axis=0)
        self.area = Area.of(self.labels, self.evidence, [test for _, test in folds])

    def _rare_class(self, rare: str, common: str) -> int:
        classes, counts = self.trials.classes, list(self.trials.counts.values())
        names = ["".join(filter(str.isalnum, name)).casefold() for name in classes]
        mend = f"Name them with --events, as in 1={common},2={rare}."
        if len(names) > 2:
            raise CoadaptError(f"There are {len(names)} classes, and this paradigm has two. {mend}")
        if rare in names or common in names:
            return names.index(rare) if rare in names else 1 - names.index(common)
        if max(counts) < 1.5 * min(counts):
            raise CoadaptError(f"'{classes[0]}' and '{classes[1]}' are about as frequent: which is the {rare}? {mend}")
        self.warnings.append(f"The rarer class, '{classes[np.argmin(counts)]}', was taken as the {rare}.")
        return int(np.argmin(counts))

    def result(self, subject: Subject, scale: float, uncorrected: float, features: Array) -> EvokedFit:
        trials, decoder = self.trials, f"one sample in {self.step} + shrinkage LDA"
        source = fitting.provenance(trials, decoder, self.validation, scale)
        source["recorded"] = {"auc": {"mean": self.area.auc, "ci95": list(self.area.interval)}}
        times = trials.window[0] + np.arange(self.data.shape[2]) / trials.sfreq
        shown = self.evidence, self.labels, self.waves, self.channels, times, features
        return EvokedFit(subject.replace(source=source), 0.5, uncorrected, tuple(self.warnings), *shown)


__getattr__ = forward(__name__)
