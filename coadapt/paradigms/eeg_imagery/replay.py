"""Real trials, one at a time, through a decoder that was calibrated on earlier ones."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.paradigm import Streamed
from coadapt.paradigms.eeg_imagery.decoders import CalibratedDecoder, EstimatorDecoder
from coadapt.paradigms.eeg_imagery.online import Calibrated, Signals
from coadapt.paradigms.motor_imagery.fit import BAND, WINDOW
from coadapt.recordings.covariances import Covariances, read_covariances
from coadapt.recordings.parts import doubts, taken, training_trials
from coadapt.signals import Detector


def signals_of(read: Covariances, rows: Any) -> Signals:
    """The trials at the indices or in the slice `rows`."""
    epochs = None if read.epochs is None else functools.partial(read.epochs.__getitem__, rows)
    return Signals(read.matrices[rows], epochs)


def calibrate_on(decoder: CalibratedDecoder, read: Covariances, rows: Any, streams: int = 1) -> None:
    classifier, block = decoder.classifier(), (signals_of(read, rows), read.trials.labels[rows])
    decoder.begin(classifier, Calibrated.of(classifier, [block], len(read.trials.classes)), streams)


def stream(
    decoder: CalibratedDecoder,
    read: Covariances,
    rows: Array,
    streams: int = 1,
    detector: Detector | None = None,
    seed: int = 0,
    freeze: bool = False,
) -> Array:
    """(streams, trials): the choices on the trials at `rows`. Each comes before its label or verdict is known."""
    choices, rng = np.empty((streams, len(rows)), np.intp), np.random.default_rng([seed, 0])
    for at, row in enumerate(rows):
        labels = np.full(streams, read.trials.labels[row])
        choices[:, at] = chosen = decoder.choose(signals_of(read, np.full(streams, row))).argmax(axis=1)
        if not freeze:
            decoder.adapt(labels, None if detector is None else detector.detect(chosen != labels, 1.0, rng))
    return choices


def replay_calibrated(
    train: list[Any],
    test: list[Any],
    decoder: Any,
    detector: Detector | None,
    *,
    events: Mapping[Any, str] | None,
    arrays: Mapping[str, Any] | None,
    band: Any,
    window: tuple[float, float] | None,
    freeze: bool,
    repeats: int,
    seed: int,
) -> Streamed:
    waves = isinstance(decoder, EstimatorDecoder) and decoder.takes in (None, "epochs")
    spans = {"band": band or BAND, "window": window or WINDOW}
    read = read_covariances(train + test, events, **spans, arrays=arrays, keep_epochs=waves)
    trials = read.trials
    training = training_trials(trials, train)
    counts = np.bincount(trials.labels[:training], minlength=len(trials.classes))
    if counts.min() < 2:
        raise CoadaptError(
            f"The calibration has {counts.min()} trials of '{trials.classes[counts.argmin()]}', and each class needs "
            "two or more. Add recordings, or choose the classes with --events."
        )
    streams = repeats if detector and decoder.hears_verdicts and not freeze else 1  # or all passes are alike
    calibrate_on(decoder, read, slice(training), streams)
    choices = stream(decoder, read, np.arange(training, len(trials.labels)), streams, detector, seed, freeze)
    settings = {"name": decoder.name, **decoder.settings()}
    return Streamed(
        choices, trials.labels[training:], trials.classes, training, settings, doubts(trials, training), taken(trials)
    )
