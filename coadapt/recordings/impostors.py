"""Channels that pass for EEG, and whose values show that they are counters, clocks or labels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt.recordings.channels import standard_names
from coadapt.recordings.loaded import quiet_mne, reading, some

_SECONDS = (0.1, 3.0)
"""How much is looked at before and after an event."""
_TRIALS, _CLASSES = 8, 8


def counts_or_ticks(pieces: Array) -> bool:
    """Whether (pieces, samples) of one channel rise like a counter, which may wrap around, or like a clock."""
    steps = np.diff(pieces).ravel()
    steps = steps[np.isfinite(steps) & (steps != 0)]
    return len(steps) >= 16 and (np.mean(steps > 0) > 0.95 or np.mean(steps == abs(np.median(steps))) > 0.8)


def holds_codes(pieces: Array) -> bool:
    """Whether a channel changes, but keeps its value nine times in ten or has only a handful of values."""
    values = pieces[np.isfinite(pieces)]
    if len(values) < 32 or not np.ptp(values):
        return False
    return bool(
        np.mean(values[1:] == values[:-1]) > 0.9 or (len(np.unique(values[:64])) <= 4 >= len(np.unique(values)))
    )


def without_impostors(recordings: list[Any]) -> list[Any]:
    """The `Recording`s, with a channel that is an impostor in any of them set aside in all, and a warning."""
    found: dict[str, str] = {}
    checked = []
    for recording in recordings:
        with quiet_mne(), reading(recording.name):
            own = {} if recording.covariances else _impostors(recording)
        if own and len(own) == len(recording.channels):
            note = f"No channel of {recording.name} looks like EEG. All are used, as there is no other: check the file."
        else:
            found |= own
            note = (
                f"In {recording.name}, {some([f'{name} {reason}' for name, reason in own.items()])}. "
                "That is not EEG, and is left out. To use it, name it and the others with --channels."
            )
        checked.append(replace(recording, assumed=(*recording.assumed, note)) if own else recording)
    return [
        replace(
            recording,
            channels=[name for name in recording.channels if name not in found],
            kinds={name: "misc" if name in found else kind for name, kind in recording.kinds.items()},
        )
        for recording in checked
    ]


def _impostors(recording: Any) -> dict[str, str]:
    """What is wrong with each. A channel with an electrode's name is one only if it gives the labels away."""
    if len(channels := recording.channels) < 2:
        return {}
    pieces, classes = _pieces(recording.signal, recording.picks(channels), recording.events or recording.triggers)
    if not len(pieces) or pieces.shape[2] < 8:
        return {}
    rough = np.median(np.abs(np.diff(pieces)), axis=(0, 2))
    electrodes = np.array([name.lower() in standard_names() for name in channels])
    found = {}
    for at, name in enumerate(channels):
        values, named = pieces[:, at], electrodes[at]
        # Impostors may outnumber the electrodes, so those that have a name set the standard.
        peers = np.delete(rough * electrodes, at)
        peers = peers if peers.any() else np.delete(rough, at)
        if not peers.any():  # a simulation without noise, or the only electrode
            continue
        if not named and counts_or_ticks(values):
            found[name] = "counts or tells the time"
        elif _gives_away(values, classes, rough[at], np.median(peers[peers > 0]), 100 if named else 30):
            found[name] = "gives the labels away by itself"
        elif not named and holds_codes(values):
            found[name] = "holds only codes"
    return found


def _pieces(signal: Any, picks: list[int], events: Mapping[str, Array]) -> tuple[Array, Array]:
    """Unfiltered (pieces, channels, samples) at some events of each class, and their classes. -1 is no class."""
    common = sorted(events.values(), key=len, reverse=True)[:_CLASSES]
    chosen = [at[np.unique(np.linspace(0, len(at) - 1, _TRIALS).astype(int))] for at in common if len(at)]
    places = np.concatenate([np.zeros(0, int), *chosen])
    classes = np.repeat(np.arange(len(chosen)), [len(at) for at in chosen])
    if hasattr(signal, "n_times"):
        total, rate = int(signal.n_times), signal.info["sfreq"]
        # Trials in quick succession need little, and the last of them must still fit.
        spacing = np.median(np.diff(np.unique(np.concatenate(common)))) if len(np.unique(places)) > 1 else np.inf
        length = min(round(min(sum(_SECONDS) * rate, max(spacing, rate))), total)
        starts = places - signal.first_samp - round(_SECONDS[0] * rate)
        inside = (starts >= 0) & (starts + length <= total)
        starts, classes = starts[inside], classes[inside]
        if len(starts) < _TRIALS:
            spread = np.unique(np.linspace(0, total - length, _TRIALS).astype(int))
            starts, classes = np.r_[starts, spread], np.r_[classes, np.full(len(spread), -1)]
        pieces = np.stack([signal.get_data(picks, start, start + length) for start in starts])
    else:
        pieces = signal.get_data(copy=False)[places][:, picks]
    whole = np.isfinite(pieces).all(axis=2)
    pieces[~whole] = 0  # a broken channel is flat here, and is dealt with elsewhere
    usable = whole.mean(axis=1) >= whole.mean(axis=1).max(initial=0)
    return pieces[usable], classes[usable]


def _gives_away(values: Array, classes: Array, rough: float, peer: float, clear: float) -> bool:
    """Whether one sample of these (trials, samples) tells two classes apart, as no electrode's could.

    However strong its response, an electrode also has the background that its neighbours have. A channel of labels
    has next to none, or else has an edge `clear` times its noise. `rough` and `peer` are the median steps between
    samples, in this channel and in the others.
    """
    kinds = [kind for kind in np.unique(classes) if kind >= 0 and (classes == kind).sum() >= 3]
    quiet = rough < 0.1 * peer
    if len(kinds) < 2 or not (quiet or np.abs(np.diff(values)).max() > clear * rough / 2):
        return False
    if not quiet:
        values = values - values[:, :1]
    groups = [values[classes == kind] for kind in kinds]
    typical = np.array([np.median(group, axis=0) for group in groups])
    noise = 1.48 * np.median(np.abs(np.concatenate([group - own for group, own in zip(groups, typical, strict=True)])))
    best = np.ptp(typical, axis=0).argmax()
    low, high = typical[:, best].argmin(), typical[:, best].argmax()
    difference = typical[high] - typical[low]
    middle = typical[low, best] + difference[best] / 2
    if np.mean(np.r_[groups[low][:, best] < middle, groups[high][:, best] > middle]) < 0.85:
        return False
    if quiet:
        return bool(difference[best] > 3 * noise)
    return bool(difference[best] > clear * noise and np.abs(np.diff(difference)).max() > 0.3 * difference[best])
