"""Real trials, block by block, through a decoder that was calibrated on earlier ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.paradigm import Streamed
from coadapt.paradigms.ssvep.decoders import SpatialFilter, WindowDecoder
from coadapt.paradigms.ssvep.filters import Lesson
from coadapt.paradigms.ssvep.flicker import Flicker
from coadapt.paradigms.ssvep.reading import read_flickered
from coadapt.paradigms.ssvep.scores import PAUSE, Counts
from coadapt.paradigms.ssvep.window import Window
from coadapt.recordings.parts import doubts, taken, training_trials
from coadapt.signals import Detector

RESAMPLES = 1000


def stream(
    decoder: WindowDecoder,
    flicker: Flicker,
    eeg: Array,
    labels: Array,
    streams: int = 1,
    detector: Detector | None = None,
    seed: int = 0,
    freeze: bool = False,
) -> tuple[Array, Array]:
    """(streams, trials): the choices, and the seconds that they took. Each comes before its label or verdict."""
    choices, seconds = np.full((streams, len(eeg)), flicker.targets), np.zeros((streams, len(eeg)))
    window, rng = (
        Window(flicker, streams, eeg.shape[1], eeg.shape[2] // flicker.block),
        np.random.default_rng([seed, 0]),
    )
    every = np.arange(streams)
    for at, (trial, label) in enumerate(zip(eeg, labels, strict=True)):
        window.clear(waiting := every)
        chosen = choices[:, at]
        for start in flicker.block * np.arange(window.limit):
            window.push(waiting, np.tile(trial[:, start : start + flicker.block], (len(waiting), 1, 1)))
            chosen[waiting] = decoder.choose(window)[waiting]
            if not len(waiting := waiting[chosen[waiting] == flicker.targets]):
                break
        seconds[:, at] = window.blocks * flicker.block_seconds
        if isinstance(decoder, SpatialFilter) and not freeze:
            flagged = None if detector is None else detector.detect(chosen != label, 1.0, rng)
            decoder.adapt(every, Lesson.of(window, every), chosen, np.full(streams, label), flagged)
    return choices, seconds


def replay_ssvep(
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
    if isinstance(band, list):
        if len(band) != 1:
            raise CoadaptError("The paradigm ssvep has one band: give --band once. The decoder fbcca divides it.")
        (band,) = band
    trials, flicker = read_flickered(train + test, events, band=band, window=window, arrays=arrays)
    training, eeg = training_trials(trials, train), 1e6 * trials.data
    blocks, labels = eeg.shape[2] // flicker.block, trials.labels[training:]
    decoder.prepare(flicker, blocks, blocks, "--window")
    hears = isinstance(decoder, SpatialFilter) and decoder.refit == "errp" and not freeze
    if hears and detector is None:
        raise CoadaptError("refit=errp has nothing to learn from without a detector: give --errp HIT,REJECT.")
    streams = repeats if hears else 1  # or all passes are alike
    if decoder.needs_calibration:
        counts = np.bincount(trials.labels[:training], minlength=len(trials.classes))
        if counts.min() < 2:
            raise CoadaptError(
                f"The calibration has {counts.min()} trials of '{trials.classes[counts.argmin()]}', and each class "
                "needs two or more. Add recordings, or choose the classes with --events."
            )
        decoder.calibrate(Window.of(flicker, eeg[:training]), trials.labels[:training], streams)
    choices, seconds = stream(decoder, flicker, eeg[training:], labels, streams, detector, seed, freeze)
    return Streamed(
        choices,
        labels,
        trials.classes,
        training,
        {"name": decoder.name, **decoder.settings()},
        doubts(trials, training),
        taken(trials),
        metrics=_metrics(choices, seconds, labels, flicker.targets, seed),
        notes=[f"itr is in bits a minute, with a pause of {PAUSE:g} s between trials."],
    )


def _metrics(choices: Array, seconds: Array, labels: Array, targets: int, seed: int) -> dict[str, Any]:
    """The game's, with bootstrap intervals over trials. Its `accuracy` leaves rest out, and so has another name."""
    streams, trials = choices.shape
    drawn = np.r_[[np.arange(trials)], np.random.default_rng([seed, 1]).integers(trials, size=(RESAMPLES, trials))]
    counts = Counts(streams * len(drawn), targets, PAUSE)
    for at in drawn.T:
        counts.add(np.array(True), np.tile(labels[at], streams), choices[:, at].ravel(), seconds[:, at].ravel())
    found = {}
    for name, values in counts.metrics().items():
        whole, *others = values.reshape(streams, -1).mean(axis=0).tolist()
        if not np.isnan(whole):
            interval = np.nanpercentile(others, [2.5, 97.5]).tolist()
            found["target_accuracy" if name == "accuracy" else name] = {"mean": whole, "ci95": interval}
    return found
