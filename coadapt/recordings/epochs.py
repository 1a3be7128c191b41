"""The one type for labelled epochs, to and from MNE."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.channels import BRAIN
from coadapt.recordings.loaded import quiet_mne

Span = tuple[float, float]


class NeuralEpoch(NamedTuple):
    """One of the `Trials`, with the fields of NeuroSim's type of this name."""

    signals: Array
    """(C, T), in volts: a view of the trials' array."""
    label: int
    sfreq: float
    channels: tuple[str, ...]
    subject_id: str
    """A string, since BIDS and MOABB's sessions have names; '' if it is not known."""
    session_id: str
    metadata: dict[str, str]
    """The trial's `file` and the name of its `class`."""


@dataclass(frozen=True)
class Trials:
    """N trials of C channels and T samples, in the order in which they were recorded."""

    data: Array
    """(N, C, T), in volts."""
    labels: Array
    """(N,): indices into `classes`."""
    origins: Array
    """(N,): indices into `files`."""
    classes: tuple[str, ...]
    files: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    events: dict[str, str]
    """The class of each event."""
    band: Span
    """Hz."""
    window: Span
    """Seconds from the event."""
    warnings: tuple[str, ...] = ()
    subjects: tuple[str, ...] = ()
    """For each of `files`, its person in a data set or in BIDS, or else ''."""
    sessions: tuple[str, ...] = ()
    """The same for its session."""
    labelled: tuple[str, ...] = ()
    """The recordings' own events that label files gave their classes to."""
    stand_ins: bool = False
    """Whether the files hold only covariances, so that the samples and their rate are made up."""
    places: Array | None = None
    """(N,): each event's sample in its recording, or its row in one that was cut already, if that is known."""

    @property
    def counts(self) -> dict[str, int]:
        """The number of trials of each class."""
        return {name: int(np.sum(self.labels == label)) for label, name in enumerate(self.classes)}

    def epochs(self) -> list[NeuralEpoch]:
        """The trials one by one."""
        return [
            NeuralEpoch(
                signals,
                int(label),
                self.sfreq,
                self.channels,
                *self._whose(origin),
                {"file": self.files[origin], "class": self.classes[label]},
            )
            for signals, label, origin in zip(self.data, self.labels, self.origins, strict=True)
        ]

    def select(self, rows: Any) -> "Trials":
        """Some of the trials, by a slice, indices or a mask."""
        places = None if self.places is None else self.places[rows]
        return replace(self, data=self.data[rows], labels=self.labels[rows], origins=self.origins[rows], places=places)

    def to_mne(self) -> Any:
        """MNE `Epochs` of EEG channels, with each trial's file, subject and session in their metadata."""
        import pandas as pd

        rows = [(self.files[origin], *self._whose(origin)) for origin in self.origins]
        metadata = pd.DataFrame(rows, columns=["file", "subject", "session"])
        onsets = np.arange(len(self.labels)) * self.data.shape[2]
        events = np.column_stack([onsets, np.zeros_like(onsets), self.labels + 1])
        event_id = {name: code for code, name in enumerate(self.classes, 1)}
        with quiet_mne() as mne:
            info = mne.create_info(list(self.channels), self.sfreq, "eeg")
            with info._unlock():  # MNE has no public way to say that data were filtered elsewhere
                info["highpass"], info["lowpass"] = self.band
            return mne.EpochsArray(
                self.data.copy(), info, events, self.window[0], event_id, metadata=metadata, on_missing="ignore"
            )

    @classmethod
    def from_mne(cls, epochs: Any) -> "Trials":
        """The good brain channels of MNE `Epochs`, as they are. `read_trials` also filters, cuts and checks them."""
        with quiet_mne() as mne:
            if not isinstance(epochs, mne.BaseEpochs):
                raise CoadaptError(f"A {type(epochs).__name__} is not MNE Epochs: give it to read_trials.")
            kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
            if not (channels := [name for name, kind in kinds if kind in BRAIN and name not in epochs.info["bads"]]):
                raise CoadaptError("These Epochs have no good EEG channel. Set the channel types in MNE.")
            data = epochs.get_data(channels)  # first, since loading may drop epochs
        names = sorted(epochs.event_id, key=epochs.event_id.get)
        labels = {epochs.event_id[name]: label for label, name in enumerate(names)}
        table = {} if epochs.metadata is None else epochs.metadata
        columns = [table.get(key, [""] * len(data)) for key in ("file", "subject", "session")]
        return cls._assemble(
            data,
            np.array([labels[code] for code in epochs.events[:, 2]], int),
            list(zip(*columns, strict=True)),
            names,
            channels,
            float(epochs.info["sfreq"]),
            (float(epochs.info["highpass"]), float(epochs.info["lowpass"])),
            float(epochs.tmin),
        )

    @classmethod
    def from_epochs(cls, epochs: Iterable[Any]) -> "Trials":
        """Stack `NeuralEpoch`s, ours or NeuroSim's. They are taken to start at the event, unfiltered."""
        epochs = list(epochs)
        if len({(np.shape(one.signals), one.sfreq, tuple(one.channels)) for one in epochs}) != 1:
            raise CoadaptError("Give at least one epoch, and all with the same channels, rate and length.")
        codes, firsts, labels = np.unique([one.label for one in epochs], return_index=True, return_inverse=True)
        names = [epochs[first].metadata.get("class", code) for code, first in zip(codes, firsts, strict=True)]
        data, sfreq = np.array([one.signals for one in epochs], float), float(epochs[0].sfreq)
        sources = [(one.metadata.get("file", ""), one.subject_id, one.session_id) for one in epochs]
        return cls._assemble(data, labels, sources, names, epochs[0].channels, sfreq, (0.0, sfreq / 2), 0.0)

    @classmethod
    def _assemble(
        cls,
        data: Array,
        labels: Array,
        sources: list[Any],
        classes: Iterable[Any],
        channels: Iterable[str],
        sfreq: float,
        band: Span,
        start: float,
    ) -> "Trials":
        """`sources` holds the file, subject and session of each trial."""
        sources = [tuple(map(str, source)) for source in sources]
        numbers = {source: number for number, source in enumerate(dict.fromkeys(sources))}
        names = tuple(map(str, classes))
        return cls(
            data=data,
            labels=labels,
            origins=np.array([numbers[source] for source in sources], int),
            classes=names,
            files=tuple(source[0] or f"recording {number + 1}" for source, number in numbers.items()),
            channels=tuple(channels),
            sfreq=sfreq,
            events={name: name for name in names},
            band=band,
            window=(start, start + data.shape[2] / sfreq),
            subjects=tuple(source[1] for source in numbers),
            sessions=tuple(source[2] for source in numbers),
        )

    def _whose(self, origin: int) -> tuple[str, str]:
        return self.subjects[origin] if self.subjects else "", self.sessions[origin] if self.sessions else ""
