"""Trials from recordings whose classes are named by their frequencies."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt.paradigms.ssvep.flicker import BLOCKS_A_SECOND, Flicker
from coadapt.recordings.cues import event_classes
from coadapt.recordings.datasets import Run
from coadapt.recordings.epochs import Span, Trials
from coadapt.recordings.files import as_sources, open_recordings
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.trials import cut_recordings

BAND = (8.0, 45.0)
"""By default. It is widened to hold every target, and cut to what the sampling rate allows."""
SLOWEST = 4.0
"""A number below this is more likely an event's code than a flicker."""
WINDOW = (0.5, 3.5)
"""By default. It ends earlier where a data set's trials do."""


class Flickered(NamedTuple):
    trials: Trials
    """Rest is the last class, if there is any."""
    flicker: Flicker


def _frequency(name: str) -> float | None:
    """None for rest."""
    if name.lower() == "rest":
        return None
    if not (found := re.fullmatch(r"(\d+\.?\d*) ?(hz)?", name.lower())) or not float(found[1]):
        raise CoadaptError(
            f"The class '{name}' is no frequency. Name each class by its flicker in Hz, or rest, "
            "as in --events 1=rest,2=13,3=21."
        )
    return float(found[1])


def read_flickered(
    recordings: Any,
    events: Mapping[Any, str] | None = None,
    *,
    band: Span | None = None,
    window: Span | None = None,
    arrays: Mapping[str, Any] | None = None,
) -> Flickered:
    """The arguments are those of `read_trials`."""
    sources, form = as_sources(recordings), ArrayFormat.parse(arrays or {}, "recordings")
    opened = open_recordings(sources, form)
    if stored := [recording.name for recording in opened if recording.covariances]:
        raise CoadaptError(f"{stored[0]} holds covariances, and SSVEP needs waveforms. Give the recording itself.")
    hertz = {name: _frequency(name) for name in event_classes(opened, events)[0].values()}
    frequencies = tuple(value for value in hertz.values() if value)
    if len(set(hertz.values())) < len(hertz):
        raise CoadaptError(f"Two of the classes {', '.join(hertz)} are the same. Spell them alike in --events.")
    if len(frequencies) < 2:
        raise CoadaptError("SSVEP needs two or more targets. Name their frequencies, as in --events 2=13,3=21.")
    rate = min(form.resample or np.inf, *(recording.signal.info["sfreq"] for recording in opened))
    low, high = min(frequencies), max(frequencies)
    if band is None and not events and low < SLOWEST:
        raise CoadaptError(
            f"The events {', '.join(hertz)} look like codes, and a class's name is its frequency. "
            "Give those, as in --events 1=rest,2=13,3=21."
        )
    band = band or (min(BAND[0], 0.8 * low), min(max(BAND[1], 1.1 * high), 0.45 * rate))
    if outside := [value for value in frequencies if not band[0] <= value <= band[1]]:
        raise CoadaptError(
            f"The target at {outside[0]:g} Hz lies outside the band, {band[0]:g} to {band[1]:g} Hz, at {rate:g} "
            "samples a second. Check --events, or give another --band."
        )
    if window is None:
        end = min([WINDOW[1], *(run.interval[1] - max(run.interval[0], 0) for run in sources if isinstance(run, Run))])
        window = (WINDOW[0] if end >= 3 * WINDOW[0] else 0.0, end)
    if not window[1] - window[0] >= 2 / BLOCKS_A_SECOND - 1e-9:
        raise CoadaptError(f"The window {window[0]:g} to {window[1]:g} s is too short: give half a second or more.")
    trials = cut_recordings(opened, form, events, band, window)
    order = np.argsort([hertz[name] is None for name in trials.classes], kind="stable")
    classes = tuple(trials.classes[at] for at in order)
    trials = dataclasses.replace(trials, labels=order.argsort()[trials.labels], classes=classes)
    return Flickered(trials, Flicker(frequencies, trials.sfreq))


def names_flickers(recordings: list[Any], events: Mapping[Any, str] | None, arrays: Any) -> bool:
    """Whether they are from a data set of SSVEP, or `events` gives them frequencies that are not just their codes."""
    if any(isinstance(run, Run) for run in recordings):
        return all(isinstance(run, Run) and run.paradigm == "ssvep" for run in recordings)
    named = {str(event): str(name) for event, name in events.items()} if isinstance(events, Mapping) else {}
    try:
        hertz = {_frequency(name) for name in named.values()}
    except CoadaptError:
        return False
    flickers = [value for value in hertz if value]
    renamed = any(event != name or not name.isdigit() for event, name in named.items())
    return len(flickers) > 1 and renamed and SLOWEST <= min(flickers) <= max(flickers) <= 100
