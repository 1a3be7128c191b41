"""The event codes of GDF, which BioSig, OpenViBE and the BCI Competitions share."""

from collections.abc import Mapping

import numpy as np

from coadapt._support.arrays import Array

START, WITHHELD, REJECTED = "768", "783", "1023"
CUES = (*map(str, range(769, 781)), WITHHELD)
_OPENVIBE = range(0x8001, 0x8400)
"""Its own codes, such as 32769 for the start of an experiment and 33282 for a beep."""


def not_cues(events: Mapping[str, Array]) -> list[str]:
    """Of events in these codes, those that mark something else: starts, beeps, feedback, eye movements."""
    framed = START in events or any(name.isdecimal() and int(name) in _OPENVIBE for name in events)
    if not framed or events.keys().isdisjoint(CUES):
        return []
    return [name for name in events if name not in CUES and name.isdecimal()]


def rejected(events: Mapping[str, Array]) -> Array:
    """The samples of all events in a trial that is marked as rejected. A trial lasts from its start to the next."""
    if START not in events or REJECTED not in events:
        return np.zeros(0, int)
    starts, every = np.sort(events[START]), np.concatenate(list(events.values()))
    marked = np.searchsorted(starts, events[REJECTED] + 1, "right")  # the two may be rounded a sample apart
    return np.asarray(every[np.isin(np.searchsorted(starts, every, "right"), marked)])
