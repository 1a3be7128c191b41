"""Trials that were read from training and test recordings together."""

from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt.recordings.datasets import Run
from coadapt.recordings.epochs import Trials
from coadapt.recordings.files import as_sources


def both_parts(train: Any, test: Any) -> tuple[list[Any], list[Any]]:
    train, test = as_sources(train), as_sources(test)
    if not (train and test):
        raise CoadaptError(
            "A replay needs training and test recordings: give at least one of each, the latter with --test."
        )
    return train, test


def training_trials(trials: Trials, train: list[Any]) -> int:
    """How many of the trials come from `train`, the first of their recordings."""
    names = [run.name if isinstance(run, Run) else Path(run).name for run in train if isinstance(run, Run | str | Path)]
    passed_over = sum(name not in trials.files for name in names)
    training = int(np.sum(trials.origins < len(train) - passed_over))
    if training == len(trials.labels):
        raise CoadaptError("The test runs have none of the chosen events. Choose others with --test.")
    if len(np.unique(trials.labels[:training])) < 2:
        raise CoadaptError("The training files hold one class only. Give --events or recordings with another.")
    return training


def doubts(trials: Trials, training: int) -> tuple[str, ...]:
    """The trials' own warnings, and what may make a score on them misleading."""
    found = list(trials.warnings)
    for part, labels in (("training", trials.labels[:training]), ("test", trials.labels[training:])):
        counts = np.bincount(labels, minlength=len(trials.classes))
        found += [f"The {part} files have no trial of '{trials.classes[at]}'." for at in np.flatnonzero(counts == 0)]
    for origin, name in enumerate(trials.files):
        labels = trials.labels[trials.origins == origin]
        if len(labels) >= 10 * len(trials.classes) and np.count_nonzero(np.diff(labels)) < len(trials.classes):
            found.append(f"{name} is sorted by class, so a decoder can score by repeating its last right choice.")
    return tuple(found)


def taken(trials: Trials) -> dict[str, Any]:
    """The events, channels and rate that the trials were cut by, for a report."""
    return {
        "events": dict(trials.events),
        "labelled_events": list(trials.labelled),
        "channel_names": list(trials.channels),
        "sfreq": None if trials.stand_ins else trials.sfreq,
    }
