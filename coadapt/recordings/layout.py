"""What a person can say about recordings that the files do not."""

import os
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Settings

ASSUMED_SFREQ = 250.0
VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "\u00b5v": 1e-6, "\u03bcv": 1e-6, "nv": 1e-9}
"""By the unit's name in lower case."""


def _names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


def _paths(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    return [os.fspath(path) if isinstance(path, os.PathLike) else path for path in values]


def _volts(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return VOLTS.get(value.strip().lower()) or float(value)
    except ValueError:
        raise CoadaptError(f"--unit {value} is not possible: give V, mV, uV, nV or a number of volts.") from None


NameList = Annotated[tuple[str, ...], BeforeValidator(_names)]


class ArrayFormat(Settings):
    """What the files do not say, or say wrongly. What is left out is inferred, or assumed with a warning."""

    sfreq: float | None = Field(default=None, ge=1, le=1e6)
    """Samples a second, for arrays and CSV."""
    tmin: float | None = Field(default=None, ge=-1e4, le=1e4)
    """Seconds from the event to a trial's first sample, for arrays."""
    data_var: str | None = None
    """The variable with the signal, or its XDF stream. A struct's field is written `eeg.data`."""
    label_var: str | None = None
    """The variable, column or XDF stream with the labels."""
    onset_var: str | None = None
    """The variable with the onsets of a continuous array's events, or one for each class: `A,B`."""
    onset_unit: Literal["s", "ms", "sample0", "sample1"] | None = None
    """What onsets in arrays and label files count: seconds, milliseconds, or samples from 0 or 1."""
    axes: str | None = None
    """The order of an array's axes, such as `samples,channels,trials`."""
    unit: Annotated[float, Field(ge=1e-30, le=1e30), BeforeValidator(_volts)] | None = None
    """What the values, as they are read, really are: V, mV, uV, nV or a number of volts."""
    labels: Annotated[tuple[str, ...], BeforeValidator(_paths)] | None = None
    """A label file for each recording."""
    cue: str | None = None
    """The event that a plain list of labels belongs to."""
    marker_shift: float | None = Field(default=None, ge=-1e12, le=1e12)
    """Seconds to add to the times of XDF markers that are on another clock than the EEG."""
    channel_names: NameList | None = None
    """New names for all channels, in the file's order."""
    channels: NameList | None = None
    """The channels to use, whatever their type."""
    exclude: NameList | None = None
    """Channels to leave out."""
    resample: float | None = Field(default=None, ge=1, le=1e5)
    """The rate to which every recording is brought."""


def numbers_channels(form: ArrayFormat) -> bool:
    """Whether flags name channels by their numbers, which a known layout must then not replace."""
    return any(name.startswith("channel ") for name in (*(form.channels or ()), *(form.exclude or ())))
