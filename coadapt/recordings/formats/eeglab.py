"""EEGLAB's epochs."""

from pathlib import Path
from typing import Any

import numpy as np

from coadapt.recordings.loaded import label_name


def read_epochs(mne: Any, path: Path) -> Any:
    """Each epoch is named by its event at time 0. MNE would join the names of all its events, as in `left/rt`."""
    epochs, marks = mne.read_epochs_eeglab(path), mne.read_annotations(path)
    joined, sfreq = {code: name for name, code in epochs.event_id.items()}, epochs.info["sfreq"]
    zeros = np.arange(len(epochs)) * len(epochs.times) / sfreq - epochs.tmin
    names = []
    for zero, code in zip(zeros, epochs.events[:, 2], strict=True):
        away = np.abs(marks.onset - zero) * sfreq
        locked = marks.description[away <= min(away.min(initial=np.inf) + 0.25, 1.5)]
        names.append("/".join(sorted({label_name(name) for name in locked})) or joined[code])
    epochs.event_id = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
    epochs.events[:, 2] = [epochs.event_id[name] for name in names]
    return epochs
