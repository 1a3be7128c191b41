"""MOABB's data sets, by name."""

import contextlib
import copy
import inspect
import math
import os
import re
import textwrap
import traceback
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.core.registry import calibrators
from coadapt.recordings.loaded import quiet_mne

_PAUSES = {"PhysionetMotorImagery": ("rest",)}
_PROVIDER = "MOABB_DOWNLOAD_PROVIDER"


@dataclass(frozen=True)
class Run:
    """One continuous recording of a data set, annotated at its cues. `read_trials` takes these like files."""

    name: str
    raw: Any
    subject: str
    session: str
    paradigm: str
    pauses: tuple[str, ...] = ()
    """Events that only mark the time between trials, and are a class only on request."""
    classes: tuple[str, ...] = ()
    """The data set's events. Other annotations, such as its marks on artifacts, are no cues."""
    interval: tuple[float, float] = (0.0, math.inf)
    """The data set's trial, in seconds from its trigger. MOABB puts each annotation at the start of that."""
    unit: float = 1.0
    """The volts in one of the signal's values."""
    sustained: bool = False
    """Whether the person keeps up a task until the trial ends, as opposed to responding to a stimulus."""

    @property
    def task_seconds(self) -> float:
        """How long the task lasts after a cue."""
        return self.interval[1] - max(self.interval[0], 0) if self.sustained else math.inf

    def cues(self, annotated: Mapping[str, Array]) -> dict[str, Array]:
        """The samples of the cues. Where a trial begins with a baseline, its cue is the trigger, not that start."""
        cues = {name: at for name, at in annotated.items() if name in self.classes}
        if (baseline := -int(self.interval[0] * self.raw.info["sfreq"])) <= 0:
            return cues
        # MNE moves an annotation that would begin before the recording to its first sample, so that cue is lost.
        return {name: at[at > self.raw.first_samp] + baseline for name, at in cues.items()}


def read_dataset(
    dataset: Any, subject_id: int, sessions: Sequence[str] | None = None, *, accept_terms: bool = False
) -> list[Run]:
    """One person's runs from a MOABB data set, given by name or as an object.

    MOABB downloads what is not yet in its folder, which is `MNE_DATA` or else `~/mne_data`.
    Some data sets are downloaded only with `accept_terms`, by which you accept their licence.
    """
    with quiet_mne() as mne:
        name = dataset if isinstance(dataset, str) else type(dataset).__name__
        dataset = find_dataset(dataset) if isinstance(dataset, str) else dataset
        ours = {kind.moabb: key for key, kind in reversed(calibrators().items()) if kind.moabb}
        if dataset.paradigm not in ours:
            raise CoadaptError(
                f"{name} is a data set of {dataset.paradigm}. Choose one of {' or '.join(sorted(ours))}."
            )
        if subject_id not in (people := dataset.subject_list):
            raise CoadaptError(
                f"{name} has no subject {subject_id}. Give --subject-id, one of its {len(people)} from "
                f"{min(people)} to {max(people)}."
            )
        if accept_terms and hasattr(dataset, "accept"):
            dataset = copy.copy(dataset)
            dataset.accept = True
        try:
            with _local_files_first(mne):
                found = dataset.get_data([subject_id])[subject_id]
        except Exception as error:  # each data set has its own downloader and reader
            if "accept=True" in str(error):
                raise CoadaptError(
                    f"{name} is downloaded only if you accept its licence. Read it in MOABB's page on {name}, "
                    "and then add --accept-terms."
                ) from error
            raise _unavailable(mne, f"subject {subject_id} of {name}", error) from error
    for session in sessions or ():
        if session not in found:
            raise unknown(f"{name} session", session, found)
    shared: dict[str, Any] = {
        "paradigm": ours[dataset.paradigm],
        "sustained": dataset.paradigm == "imagery",
        "pauses": _PAUSES.get(dataset.code, ()),
        "classes": tuple(map(str, dataset.event_id)),
        "interval": tuple(dataset.interval),
        "unit": dataset.unit_factor / 1e6,  # MOABB's paradigms multiply by it to get microvolts
    }
    return [
        Run(f"{name} sub-{subject_id} ses-{session} run-{run}", raw, str(subject_id), session, **shared)
        for session, runs in found.items()
        if not sessions or session in sessions
        for run, raw in runs.items()
    ]


def find_dataset(name: str) -> Any:
    """MOABB's data set of this name, in any letter case and with or without its underscores."""
    module = require("moabb.datasets", "data")
    known = {
        title: kind
        for source in (module, require("moabb.datasets.fake", "data"))
        for title, kind in inspect.getmembers(source, inspect.isclass)
        if issubclass(kind, module.base.BaseDataset) and not inspect.isabstract(kind)
    }
    bare = {re.sub(r"[-_]", "", title).lower(): kind for title, kind in known.items()}
    if (kind := known.get(name) or bare.get(re.sub(r"[-_]", "", name).lower())) is None:
        raise unknown("MOABB data set", name, known)
    try:
        return kind()
    except TypeError as error:
        raise CoadaptError(f"{name} needs arguments. Make it in Python, and pass it to read_dataset.") from error


@contextlib.contextmanager
def _local_files_first(mne: Any) -> Iterator[None]:
    """Unless told which host to use, MOABB asks its mirror even for files that are in its folder."""
    if mne.get_config(_PROVIDER) is not None:
        yield
        return
    os.environ[_PROVIDER] = "upstream"
    try:
        yield
    finally:
        del os.environ[_PROVIDER]


def _unavailable(mne: Any, what: str, error: Exception) -> CoadaptError:
    # MOABB tells where a file belongs only by fetching it, so the place is taken from the call that failed.
    for frame, _ in traceback.walk_tb(error.__traceback__):
        url, place = frame.f_locals.get("url"), frame.f_locals.get("destination")
        if url and place and str(frame.f_globals.get("__name__")).startswith("moabb"):
            return CoadaptError(
                f"MOABB cannot download {what} ({type(error).__name__}). Without a network, fetch {url} elsewhere "
                f"and put it at {place}, with the person's other files beside it, or set MNE_DATA to a filled folder."
            )
    reason = textwrap.shorten(str(error), 160, placeholder="") or type(error).__name__
    folder = mne.get_config("MNE_DATA") or Path.home() / "mne_data"
    return CoadaptError(
        f"MOABB cannot load {what} ({reason}). Without a network, copy the data set's MNE-*-data folder from a "
        f"machine that has it into {folder}, or set MNE_DATA to the folder that holds it."
    )
