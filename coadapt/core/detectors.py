"""The values of the `errp` option that need a subject, on top of those that `as_detector` takes."""

import os
from collections.abc import Callable
from typing import Any

from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.paths import is_path
from coadapt.core.registry import paradigms
from coadapt.core.subject import Subject
from coadapt.core.subject_catalog import builtin_subjects, load_subject
from coadapt.signals.errp import DETECTORS, Detector, as_detector
from coadapt.signals.errp_waveform import WaveformDetector


def _named() -> dict[str, Callable[[], Detector]]:
    return {name: make for paradigm in paradigms().values() for name, make in paradigm.detectors.items()}


def detector_names() -> list[str]:
    """The names that the option `errp` takes."""
    return [*DETECTORS, *_named(), *builtin_subjects("errp")]


def load_detector(value: Any) -> Detector:
    """A detector from two rates, a preset's name, a `Detector`, "waveform", or an ErrP subject, its name or file."""
    if isinstance(value, str) and value not in DETECTORS and "," not in value:
        if value in (named := _named()):
            return named[value]()
        if value not in (names := detector_names()) and not is_path(value):
            raise unknown("errp detector", value, names)
    elif not (isinstance(value, Subject | os.PathLike) or (isinstance(value, str) and value.endswith(".npz"))):
        return as_detector(value)
    try:
        return WaveformDetector(load_subject(value, "errp"))
    except CoadaptError as error:
        raise CoadaptError(f"errp: {error}") from error
