"""From recordings to a subject, with its score in the game beside that of the recordings."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.moved import forward
from coadapt._support.settings import check_arguments
from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import above
from coadapt.core.episodes import evaluation_seed
from coadapt.core.registry import DEFAULT, calibrators
from coadapt.core.subject import Subject
from coadapt.experiments.curves import Progress
from coadapt.recordings.epochs import Trials
from coadapt.recordings.parts import taken

__all__ = ["Calibration", "calibrate"]


class Calibration(NamedTuple):
    subject: Subject
    report: dict[str, Any]
    """What `coadapt calibrate --json` prints."""


def calibrate(
    recordings: Any,
    paradigm: str = DEFAULT,
    *,
    events: Any = None,
    arrays: Mapping[str, Any] | None = None,
    band: tuple[float, float] | list[tuple[float, float]] | None = None,
    window: tuple[float, float] | None = None,
    components: int | None = None,
    days: Sequence[Any] | None = None,
    reach: float | None = None,
    credit: str | None = None,
    figure: str | os.PathLike[str] | None = None,
    seed: int = 0,
    progress: Progress = lambda done, total: None,
) -> Calibration:
    """Fit a subject to recordings (paths, MNE `Raw` or `Epochs`; one or several), then play it.

    `events` and `arrays` are those of `read_trials`. `band` is in Hz; some paradigms take a list of bands.
    `window` is in seconds from the event.
    `days` names each recording's day, or is "each" or "sessions", and has drift fitted. `reach` and `credit` are
    stored in the subject. `figure` is a PNG file to write. `seed` affects only the play.
    """
    if (kind := calibrators().get(paradigm)) is None:
        raise unknown("paradigm", paradigm, calibrators())
    given = check_arguments(
        calibrate, {"band": band, "window": window, "components": components, "seed": seed}, "calibrate"
    )
    evaluation_seed(seed := given.pop("seed"))
    given |= {"events": events or None, "days": days.split(",") if isinstance(days, str) and "," in days else days}
    given = {name: value for name, value in given.items() if value is not None}
    stored = {} if reach is None else {"reach": Subject.parse({"reach": reach}, "calibrate").reach}
    if idle := sorted({*given, *stored} - {*kind.reading, *kind.fitting, *kind.assumed.keys() & {"reach"}}):
        raise CoadaptError(f"--{idle[0]} has no meaning for the paradigm {paradigm}: leave it out.")

    if isinstance(bands := given.get("band"), list) and not kind.several_bands:
        if len(bands) != 1:
            raise CoadaptError(f"The paradigm {paradigm} has one band: give --band once.")
        given["band"] = bands[0]
    given["progress"] = progress
    read = kind.read(recordings, arrays=arrays, **{key: given.get(key, usual) for key, usual in kind.reading.items()})
    fit = kind.fit(read, **{key: given.get(key) for key in kind.fitting})
    source: dict[str, Any] = fit.subject.source | ({"credit": credit} if credit else {})
    subject = fit.subject.replace(source=source, **stored)
    simulated, draw = kind.play(dataclasses.replace(fit, subject=subject), seed)

    (recorded,) = source["recorded"].values()
    warnings, fitted, assumed = list(fit.warnings), dict(kind.fitted), dict(kind.assumed)
    fitted |= getattr(fit, "fitted", {})
    assumed |= getattr(fit, "assumed", {})
    if not (above_chance := above(recorded, fit.chance)):
        warnings.append(
            f"The recording is not significantly above chance ({fit.chance:.2f}), so the fitted patterns "
            "may be noise. Check the events and the window, or record more trials."
        )
    (assumed if days is None else fitted).update(kind.between_days)
    if subject.drift:
        patterns = np.array(subject.drift[0]["patterns"])
        size = np.sqrt(np.square(patterns).sum(axis=0).mean())
        fitted["drift"] = f"the features move by {size:.2f} s.d. between two of these {len(patterns)} days"
        assumed["drift"] = "how the signal changes within a sitting, and how the patterns change between days"
    report = {
        "paradigm": paradigm,
        "trials": sum(source["trials"].values()),
        "classes": source["trials"],
        "channels": source["channels"],
        **(taken(trials) if isinstance(trials := getattr(read, "trials", read), Trials) else {}),
        "method": source["method"],
        "chance": fit.chance,
        "above_chance": above_chance,
        "recorded": source["recorded"],
        "simulated": simulated,
        "uncorrected": fit.uncorrected,
        "reach": subject.reach,
        "drift": list(subject.drift),
        "fitted": fitted,
        "assumed": assumed,
        "warnings": warnings,
    }
    if figure is not None:
        draw(page := Page(report))
        page.save(Path(figure).expanduser())
    return Calibration(subject, report)


__getattr__ = forward(__name__)
