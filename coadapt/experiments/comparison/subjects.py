"""The subjects of a comparison: fitted to recordings, read from files, built in, or a cohort."""

import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt.core.cohort import sample_cohort
from coadapt.core.subject import Subject
from coadapt.core.subject_catalog import load_subject
from coadapt.experiments.calibration import calibrate
from coadapt.recordings.files import as_sources


def _is_subject(source: Any) -> bool:
    """Recordings may be `.npz` files too, but only coadapt's own say in `meta` what kind they are."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Subject)
    try:
        with zipfile.ZipFile(Path(source).expanduser()) as archive, archive.open("meta.npy") as meta:
            return '{"kind": '.encode("utf-32-le") in meta.read(1024)
    except (OSError, KeyError, zipfile.BadZipFile, zlib.error):
        return False


def _listed(value: Any) -> list[Any]:
    return [] if value is None else [value] if isinstance(value, Subject) else as_sources(value)


def gather(
    recordings: Any, subjects: Any, cohort: int | None, paradigm: str, reading: Mapping[str, Any]
) -> tuple[dict[str, Subject], list[str]]:
    """The subjects by their names, and the warnings of the fit. All recordings are of one person."""
    sources = _listed(recordings)
    raw = [source for source in sources if not _is_subject(source)]
    named = [*filter(_is_subject, sources), *_listed(subjects)]
    found, warnings = list[tuple[str, Subject]](), []
    if raw:
        fitted, report = calibrate(raw, paradigm, **reading)
        found.append((", ".join(Path(str(file)).name for file in fitted.source["files"]), fitted))
        warnings = report["warnings"]
    elif idle := [key for key, value in reading.items() if value is not None]:
        flag = {"days": "recorded-days", "arrays": next(iter(reading.get("arrays") or ()), "")}.get(idle[0], idle[0])
        raise CoadaptError(f"--{flag.replace('_', '-')} is for recordings, and none was given: leave it out.")
    for each in named or ([] if raw or not cohort else ["typical"]):
        found.append(("subject" if isinstance(each, Subject) else Path(each).name, load_subject(each, paradigm)))
    if cohort:
        if len(found) > 1:
            raise CoadaptError("--cohort makes relatives of one subject, and several were given: choose one.")
        ((name, model),) = found
        members = sample_cohort(paradigm, cohort, like=model)
        kept = {key: value for key, value in model.source.items() if key == "recorded"}
        found = [(f"{name} x {m.source['strength']:.2f}", m.replace(source=m.source | kept)) for m in members]
    names = [name for name, _ in found]
    return {f"{name} ({n + 1})" if names.count(name) > 1 else name: s for n, (name, s) in enumerate(found)}, warnings
