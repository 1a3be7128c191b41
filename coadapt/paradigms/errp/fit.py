"""Fitting an ErrP subject to the responses to errors and to correct outcomes."""

import numpy as np

from coadapt.paradigms.errp.subject import ErrPSubject
from coadapt.recordings import fitting
from coadapt.recordings.epochs import Trials
from coadapt.recordings.evoked import Evoked, EvokedFit
from coadapt.signals import WaveformDetector

WINDOW = (0.2, 0.8)
"""Seconds from the event."""


def fit_errp(trials: Trials) -> EvokedFit:
    """A subject whose `WaveformDetector` tells errors as well as cross-validation does in `trials`."""
    from scipy.special import ndtr, ndtri

    evoked = Evoked(trials, "error", "correct", None)
    residuals = 1e6 * (evoked.data - evoked.waves[evoked.labels])
    _, channels, samples = residuals.shape
    spread = np.sqrt(np.square(residuals).mean(axis=(0, 2)))
    # Dividing every lag by the same count is the biased estimate, which is always a valid autocorrelation.
    power = sum(np.square(np.abs(np.fft.rfft(trial / spread[:, None], 2 * samples))).sum(0) for trial in residuals)
    lagged = np.fft.irfft(power)[:samples]
    subject = ErrPSubject(
        channels=evoked.channels,
        sampling_rate=trials.sfreq,
        template=1e6 * (evoked.waves[1] - evoked.waves[0]),
        covariance=fitting.shrunk_covariance(residuals.swapaxes(1, 2).reshape(-1, channels)),
        autocorrelation=lagged / lagged[0],
        jitter=0,  # the mean response is already smeared by the person's own
        error_rate=float(evoked.labels.mean()),
    )

    def separation(scale: float) -> float:
        detector = WaveformDetector(subject.replace(template=scale * subject.template))
        return float(ndtri(np.clip([detector.caught, detector.passed], 1e-4, 1 - 1e-4)).sum())

    wanted, plain = np.sqrt(2) * ndtri(evoked.area.skill), separation(1)
    # The detector has to learn its weights, so its d' is only nearly proportional to the scale.
    scale, found, low, high = float(wanted > 0), plain, 0.0, np.inf
    for _ in range(10):
        if not scale or abs(found - wanted) < 0.02:
            break
        low, high = (scale, high) if found < wanted else (low, scale)
        guess = scale * wanted / max(found, 0.05)
        scale = float(guess if low < guess < high else (low + min(high, 3 * low or high)) / 2)
        found = separation(scale)
    scaled, likeness = subject.replace(template=scale * subject.template), np.vecdot(evoked.data, subject.template)
    return evoked.result(scaled, scale, float(ndtr(plain / np.sqrt(2))), likeness)
