"""What every reader returns, and the pieces that they share."""

import contextlib
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require


@dataclass(frozen=True)
class Clock:
    """When the samples of a signal were taken."""

    sfreq: float
    """The nominal or a usual rate if the stamps are within 1% of it, and else their own."""
    times: Array
    """(samples,): seconds on the stamps' clock, without their jitter."""
    gaps: Array
    """The first sample after each gap."""
    notes: tuple[str, ...] = ()
    """Warnings about the gaps and the rate."""

    def samples(self, times: Any) -> Array:
        """The sample at each of these times, or -1 outside the signal.

        A time in a gap gets the last sample before it, where its trial is left out and counted.
        """
        times, own, half = np.asarray(times, float), np.maximum.accumulate(self.times), 0.5 / self.sfreq
        before = np.clip(np.searchsorted(own, times, "right") - 1, 0, len(own) - 1)
        after = np.minimum(before + 1, len(own) - 1)
        reach = np.where(np.isin(after, self.gaps), half, (own[after] - own[before]) / 2)
        inside = (times >= own[0] - half) & (times <= own[-1] + half)
        return np.where(inside, np.where(own[after] - times < reach, after, before), -1)


@dataclass
class Loaded:
    """A file's content, before its channels and scale are checked."""

    signal: Any
    """An MNE `Raw` or `Epochs`."""
    notes: list[str] = field(default_factory=list)
    """What had to be assumed or mended."""
    unit: float | None = 1.0
    """The volts in one of the signal's values, or None if the file does not say."""
    covariances: bool = False
    """Whether the file holds only covariances. Each epoch is then a stand-in of 1 s that has its trial's."""
    codes: dict[str, Array] = field(default_factory=dict)
    """The samples of events by the file's own codes, where the annotations have the names of their classes."""
    clock: Clock | None = None
    """When each sample was taken, if the file says. Onsets in seconds are placed by it."""
    aside: tuple[str, ...] = ()
    """Events that are no cues, and a class only on request."""
    stimuli: dict[int, int] = field(default_factory=dict)
    """For the sample of each flash, the code of what flashed, where the events do not have to say it."""
    targets: Array | None = None
    """The samples of those flashes that the file marks as targets, likewise."""


@contextlib.contextmanager
def quiet_mne() -> Iterator[Any]:
    """The `mne` module, with its log and warnings silenced."""
    mne = require("mne", "data")
    with mne.use_log_level("CRITICAL"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield mne


@contextlib.contextmanager
def reading(name: object) -> Iterator[None]:
    """Turn a reader's failure into one line. On a damaged file, they raise errors of every kind."""
    try:
        yield
    except CoadaptError:
        raise
    except Exception as error:
        reason = textwrap.shorten(str(error), 160, placeholder="").rstrip(".") or "it gave no reason"
        raise CoadaptError(
            f"MNE cannot read {name} ({reason}). Give an intact EDF, BDF, GDF, BrainVision, EEGLAB, FIF, "
            "Neuroscan, BCI2000, XDF, CSV, MATLAB or NumPy file."
        ) from error


def some(names: Sequence[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def label_name(label: object) -> str:
    """An event's name: 2, 2.0 and '2,0' are all '2'."""
    text = str(label).strip()
    try:
        return f"{float(label if isinstance(label, bool) else text.replace(',', '.')) + 0:.15g}"
    except ValueError:
        return text


def make_raw(data: Array, names: Sequence[str], sfreq: float, kinds: Any = "eeg") -> Any:
    """A `Raw` of (channels, samples). MNE numbers names that repeat."""
    mne = require("mne", "data")
    return mne.io.RawArray(np.asarray(data, float), mne.create_info(list(names), sfreq, kinds))


def annotated_spans(raw: Any) -> Iterator[tuple[str, int, int]]:
    """Each annotation's text in lower case, and where it begins and ends in `raw.get_data()`."""
    marks, rate, total = raw.annotations, raw.info["sfreq"], int(raw.n_times)
    for onset, duration, text in zip(marks.onset, marks.duration, marks.description, strict=True):
        begin = math.floor((onset - raw.first_time) * rate + 0.55)  # EEGLAB puts a cut halfway between two samples
        yield text.lower(), min(max(begin, 0), total), min(max(begin + max(round(duration * rate), 1), 0), total)
