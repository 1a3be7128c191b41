"""Synthetic 22-channel epochs of left- and right-hand imagery, for classical decoders."""

from typing import Annotated

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array, normal
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Count, Magnitude, Probability, check_arguments
from coadapt.recordings.epochs import Trials

CHANNELS = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2"),
    *("C4", "C6", "CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
"""The montage of BCI Competition IV 2a."""
SFREQ, SECONDS = 250, 3
BAND, WINDOW, MU, LINE = (8.0, 30.0), (0.5, 2.5), (8.0, 13.0), 50.0
BACKGROUND_SHARE, SENSOR_SHARE, LINE_SHARE = 0.8, 0.1, 0.1
"""Of the noise power."""
NOISE_VOLTS = 10e-6
"""The noise's root mean square over channels."""

Epochs = Annotated[int, Field(ge=4, le=100_000)]
Seed = Annotated[int, Field(ge=0)]


def synthetic_trials(epochs: Epochs = 200, *, snr: Magnitude = 0.15, erd: Probability = 0.5, seed: Seed = 0) -> Trials:
    """One person's epochs, filtered to 8-30 Hz. Each pair of successive epochs holds both classes.

    A 1/f source lies under each channel, and a mu rhythm (8-13 Hz noise) under C3 and C4. Imagery
    removes the share `erd` of the power of the rhythm opposite the hand. Sources reach the channels
    through I + G / sqrt(22), where G is standard normal. White sensor noise and a 50 Hz line are added.
    `snr` is the power of the resting rhythms over that of all else, over all channels, before filtering.
    """
    return synthetic_cohort(1, epochs, snr=(snr, snr), erd=erd, seed=seed)["S1"]


def synthetic_cohort(
    size: Count = 9,
    epochs: Epochs = 100,
    *,
    snr: tuple[Magnitude, Magnitude] = (0.08, 0.22),
    erd: Probability = 0.5,
    shared: Probability = 0.5,
    seed: Seed = 0,
) -> dict[str, Trials]:
    """`synthetic_trials` of the people S1, S2, ..., with SNRs drawn evenly from `snr`, the lowest first.

    `shared` is the share of the variance of G that all their heads have in common.
    """
    given = {"size": size, "epochs": epochs, "snr": snr, "erd": erd, "shared": shared, "seed": seed}
    check_arguments(synthetic_cohort, given, "synthetic epochs")
    if snr[0] > snr[1]:
        raise CoadaptError(f"snr={snr} is not possible: give the lowest and then the highest.")
    rng, count = np.random.default_rng(seed), len(CHANNELS)
    common, cohort = rng.standard_normal((count, count)), {}
    for number, ratio in enumerate(np.sort(rng.uniform(*snr, size)), 1):
        spread = np.sqrt(shared) * common + np.sqrt(1 - shared) * rng.standard_normal((count, count))
        labels = rng.permuted(np.tile([0, 1], (-(-epochs // 2), 1)), axis=1).ravel()[:epochs]
        mixing = np.eye(count) + spread / np.sqrt(count)
        blocks = np.array_split(labels, -(-epochs // 500))
        cohort[f"S{number}"] = Trials(
            data=np.concatenate([_filtered(np.add(*components(part, mixing, ratio, erd, rng))) for part in blocks]),
            labels=labels,
            origins=np.zeros(epochs, int),
            classes=("left", "right"),
            files=(f"synthetic, SNR {ratio:.3f}",),
            channels=CHANNELS,
            sfreq=float(SFREQ),
            events={"left": "left", "right": "right"},
            band=BAND,
            window=WINDOW,
        )
    return cohort


def components(labels: Array, mixing: Array, snr: float, erd: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """The unfiltered rhythms and the noise at the channels, each (N, C, T) in volts."""
    epochs, count, samples = len(labels), len(mixing), SFREQ * SECONDS
    hertz = np.fft.rfftfreq(samples, 1 / SFREQ)

    def sources(through: Array, spectrum: Array, gains: Array | float = 1.0) -> Array:
        """Sources with this amplitude spectrum. At a gain of 1, their mean power over the channels is 1."""
        spectrum = spectrum / np.sqrt(np.sum(np.fft.irfft(spectrum, samples) ** 2))
        waves = np.fft.irfft(np.fft.rfft(normal(rng, epochs, through.shape[1], samples)) * spectrum, samples)
        return through / np.sqrt(np.sum(through**2) / count) @ (gains * waves)

    opposite = [CHANNELS.index("C4"), CHANNELS.index("C3")]  # in the order of the classes
    gains = np.sqrt(1 - erd * np.eye(2)[labels])[..., None]
    rhythms = sources(mixing[:, opposite], 1.0 * ((hertz >= MU[0]) & (hertz <= MU[1])), gains)
    background = sources(mixing, (hertz >= 1) / np.sqrt(np.maximum(hertz, 1)))
    phases = rng.uniform(0, 2 * np.pi, (epochs, 1, 1))
    line = np.sqrt(2 * LINE_SHARE) * np.sin(2 * np.pi * LINE * np.arange(samples) / SFREQ + phases)
    noise = np.sqrt(BACKGROUND_SHARE) * background + SENSOR_SHARE**0.5 * normal(rng, epochs, count, samples) + line
    return NOISE_VOLTS * np.sqrt(snr) * rhythms, NOISE_VOLTS * noise


def _filtered(data: Array) -> Array:
    from scipy.signal import butter, sosfiltfilt

    filtered = sosfiltfilt(butter(4, BAND, "bandpass", fs=SFREQ, output="sos"), data)
    return np.ascontiguousarray(filtered[..., round(WINDOW[0] * SFREQ) : round(WINDOW[1] * SFREQ)])
