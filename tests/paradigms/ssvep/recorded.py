"""Recordings of flicker that are made without the package's simulator."""

import mne
import numpy as np
from scipy.signal import lfilter

EVENTS = {"1": "rest", "2": "7.5", "3": "12", "4": "17Hz"}
FLAG = ",".join(f"{event}={name}" for event, name in EVENTS.items())
PATTERN = np.array([1.0, 0.6, -0.3, 0.2, 0])


def write_run(path, size=1.0, seed=0, sfreq=125, each=10, locked=False):
    """Five channels of coloured noise, with a sine of `size` microvolts times `PATTERN` for 2 s after each cue.

    The events go to a file beside it.
    """
    rng, time = np.random.default_rng(seed), np.arange(2 * sfreq) / sfreq
    codes = rng.permutation(np.repeat([1, 2, 3, 4], each))
    onsets = sfreq * (1 + 3 * np.arange(len(codes)))
    eeg = (np.eye(5) + 0.3) @ lfilter([2], [1, -0.7], rng.normal(size=(5, onsets[-1] + 3 * sfreq)))
    for onset, code in zip(onsets, codes, strict=True):
        if code > 1:
            phase = 1 if locked else rng.uniform(0, 2 * np.pi)
            wave = np.cos(2 * np.pi * (7.5, 12, 17)[code - 2] * time + phase)
            eeg[:, onset : onset + len(time)] += size * np.outer(PATTERN, wave)
    info = mne.create_info(["Oz", "O1", "O2", "POz", "Pz"], sfreq, "eeg")
    mne.io.RawArray(1e-6 * eeg, info, first_samp=500, verbose="error").save(f"{path}_raw.fif", verbose="error")
    mne.write_events(f"{path}-eve.fif", np.c_[500 + onsets, 0 * codes, codes], verbose="error")
    return f"{path}_raw.fif"
