"""Judging a surrogate: by its spectra, and by decoders that learn from it and are tested on real trials."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.signal import welch

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.analysis import plots
from coadapt.recordings.csp import CSPDecoder
from coadapt.recordings.epochs import Trials
from coadapt.recordings.fitting import reference_lda
from coadapt.recordings.skill import Score


def spectra(trials: Trials) -> tuple[Array, Array]:
    """The frequencies of the pass band, and the (N, C, F) Welch densities there, from one-second segments."""
    length = min(trials.data.shape[2], max(2, round(trials.sfreq)))
    frequencies = np.fft.rfftfreq(length, 1 / trials.sfreq)
    outside = np.abs(frequencies - frequencies.clip(*trials.band))
    inside = outside == outside.min()  # the nearest frequency, if the band is too narrow to hold one
    return frequencies[inside], np.array([welch(x, trials.sfreq, nperseg=length)[1][:, inside] for x in trials.data])


def _class_spectra(trials: Trials) -> tuple[Array, Array]:
    frequencies, density = spectra(trials)
    return frequencies, np.array([density[trials.labels == k].mean(axis=0) for k in range(len(trials.classes))])


def _csp(train: Trials, test: Trials) -> Array:
    return CSPDecoder(train.data, train.labels, 2 * len(train.classes)).predict(test.data)


def _band_power(train: Trials, test: Trials) -> Array:
    """Log power of each channel in four equal parts of the band, then shrinkage LDA. It uses no spatial filter."""

    def features(trials: Trials) -> Array:
        density = spectra(trials)[1]
        parts = np.array_split(density, min(4, density.shape[2]), axis=2)
        return np.log(np.maximum(np.hstack([part.mean(axis=2) for part in parts]), 1e-40))

    priors = np.full(len(train.classes), 1 / len(train.classes))
    return np.asarray(reference_lda(features(train), train.labels, priors).predict(features(test)))


DECODERS: dict[str, Callable[[Trials, Trials], Array]] = {"csp": _csp, "band_power": _band_power}


def held_out(test: Trials, train: Trials) -> Trials:
    """`test` with the channels in the order of `train`. Trials that could not judge it fairly are refused."""
    if set(test.channels) != set(train.channels) or not np.isclose(test.sfreq, train.sfreq):
        raise CoadaptError("The --test recordings differ from the others in channels or rate. Give ones that match.")
    if test.classes != train.classes or not all(test.counts.values()):
        raise CoadaptError(f"The --test recordings need trials of each of {', '.join(train.classes)}. Add some.")
    data = test.data[:, [test.channels.index(name) for name in train.channels]]
    if {hash(trial.tobytes()) for trial in train.data} & {hash(trial.tobytes()) for trial in data}:
        raise CoadaptError("The --test recordings hold trials that the surrogate is fitted to. Give other files.")
    return dataclasses.replace(test, data=data, channels=train.channels)


def accuracies(train: Trials, test: Trials) -> dict[str, dict[str, Any]]:
    """Each decoder's balanced accuracy on `test` after learning from `train`, with Wilson's interval."""
    return {name: Score.of(test.labels, decode(train, test)).estimate for name, decode in DECODERS.items()}


def spectral_match(generated: Trials, recorded: Trials) -> dict[str, float]:
    """The ratio of power in the pass band, and the RMS error in dB over classes, channels and frequencies."""
    made, real = _class_spectra(generated)[1], _class_spectra(recorded)[1]
    decibels = 10 * np.log10(np.maximum(made[real > 0] / real[real > 0], 1e-12))
    return {"power_ratio": float(made.sum() / real.sum()), "error_db": float(np.sqrt(np.mean(decibels**2)))}


def spectra_figure(recorded: Trials, generated: Mapping[str, Trials]) -> Any:
    """Each class's spectrum, recorded and generated, at the three channels where the classes differ most."""
    frequencies, real = _class_spectra(recorded)
    contrast = np.log(np.maximum(real.sum(axis=2), 1e-40)).std(axis=0)
    shown = np.sort(np.argsort(-contrast)[:3])
    drawing = plots.figure(3 * len(shown) + 1.8, 0.4 + 2.5 * len(generated))
    grid = drawing.subplots(len(generated), len(shown), sharex=True, sharey=True, squeeze=False)
    for row, (title, trials) in zip(grid, generated.items(), strict=True):
        made = _class_spectra(trials)[1]
        for axes, channel in zip(row, shown, strict=True):
            for index, name in enumerate(recorded.classes):
                for density, line, kind in ((real, "-", "recorded"), (made, "--", "generated")):
                    label = f"{name}, {kind}".replace("$", r"\$")
                    level = 10 * np.log10(np.maximum(density[index, channel] / real.max(), 1e-12))
                    axes.plot(frequencies, level, line, color=plots.colour(index), label=label)
            plots.tidy(axes, title=f"{title}: {recorded.channels[channel]}".replace("$", r"\$"))
    drawing.supxlabel("frequency (Hz)", fontsize="medium")
    drawing.supylabel("power (dB from the recorded peak)", fontsize="medium")
    drawing.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return drawing
