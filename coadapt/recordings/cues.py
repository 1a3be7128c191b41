"""Which events of which recording belong to which class."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.recordings.files import Recording
from coadapt.recordings.loaded import some

_PHYSIONET_RUN = re.compile(r"S\d{3}R(0[3-9]|1[0-4])\.edf", re.IGNORECASE)


def event_classes(
    recordings: list[Recording], events: Mapping[Any, str] | None
) -> tuple[dict[str, str], list[dict[str, str]]]:
    """The class of each event as it was asked for, and as it holds in each recording.

    `R04+R08:T1` is the event `T1` in the files with `R04` or `R08` in their names, where it outranks a plain `T1`.
    """
    for recording in recordings:
        if not (recording.events or recording.triggers or recording.optional):
            raise CoadaptError(
                f"{recording.name} has no events, in annotations, a stim channel or a marker column. "
                + "".join(f"{note} " for note in recording.assumed if "--label-var" in note)
                + "Give them with --labels FILE."
            )
    if events is None:
        events = {name: name for name in sorted({n for one in recordings for n in one.events or one.triggers})}
    asked = {str(event): str(name) for event, name in events.items()}
    known = {name for recording in recordings for name in (*recording.events, *recording.triggers)}

    def spelled(event: str) -> list[str]:
        return [event] if event in known else [name for name in known if name.lower() == event.lower()]

    everywhere: dict[str, str] = {}
    own: list[dict[str, str]] = [{} for _ in recordings]
    for key, name in asked.items():
        if spelled(key):
            everywhere |= dict.fromkeys(spelled(key), name)
            continue
        files, colon, event = key.partition(":")
        if not (colon and spelled(event)):
            raise unknown("event", event or key, known)
        parts = [part.strip().lower() for part in files.split("+") if part.strip()]
        matches = [at for at, one in enumerate(recordings) if any(part in one.name.lower() for part in parts)]
        if not matches:
            raise CoadaptError(
                f"--events {key} fits no file: none has '{files}' in its name. "
                f"They are {some([one.name for one in recordings])}."
            )
        for at in matches:
            for spelling in spelled(event):
                if own[at].setdefault(spelling, name) != name:
                    raise CoadaptError(
                        f"--events makes {event} of {recordings[at].name} both {own[at][spelling]} and {name}. "
                        "Write more of the files' names before the colon."
                    )
    return asked, [everywhere | meanings for meanings in own]


def mixed_meanings(recordings: list[Recording], meanings: list[dict[str, str]]) -> list[str]:
    """A warning if PhysioNet's runs of one fist and of both fists or feet are put in the same classes."""
    classes: tuple[set[str], set[str]] = (set(), set())
    for recording, meaning in zip(recordings, meanings, strict=True):
        if run := _PHYSIONET_RUN.fullmatch(recording.name):
            classes[int(run[1]) % 4 in (1, 2)].update(meaning[event] for event in ("T1", "T2") if event in meaning)
    if not classes[0] & classes[1]:
        return []
    return [
        "In PhysioNet's runs 4, 8 and 12, T1 and T2 are the left and right fist; in 6, 10 and 14, both fists and "
        "feet. Keep them apart like --events T1=left,T2=right,R06+R10+R14:T1=fists,R06+R10+R14:T2=feet."
    ]


def find_cues(recording: Recording, labels: Mapping[str, int]) -> tuple[Array, Array]:
    """The places of the chosen events, in order of time, and their labels."""
    found = recording.triggers | recording.events
    every = [(place, label) for event, label in labels.items() for place in found.get(event, ())]
    # All the cues of one gap lie on the sample before it. They are kept, to be counted as left out.
    lost = set(recording.joins() - 1 + recording.signal.first_samp) if hasattr(recording.signal, "first_samp") else ()
    cues = sorted([*{cue for cue in every if cue[0] not in lost}, *(cue for cue in every if cue[0] in lost)])
    if not cues and not recording.optional:
        raise CoadaptError(
            f"{recording.name} has none of the events {some(list(labels)) or 'in --events'}, only "
            f"{some(list(found))}. Leave that file out."
        )
    places, codes = np.array(cues, int).reshape(-1, 2).T
    if set(places[1:][np.diff(places) == 0]).difference(lost):
        raise CoadaptError(
            f"{recording.name} has events of different classes at the same moment. "
            f"Choose the cues with --events, from: {some(list(found), 20)}."
        )
    return places, codes


def imbalance(counts: Mapping[str, int]) -> list[str]:
    """A warning if one class has over twice the trials of another."""
    if len(counts) < 2 or max(counts.values()) <= 2 * min(counts.values()):
        return []
    shown = some([f"{count} of '{name}'" for name, count in counts.items()])
    share = max(counts.values()) / sum(counts.values())
    return [
        f"The classes are unbalanced ({shown}): always naming the largest is right {share:.0%} of the time, "
        "so judge by AUC or balanced accuracy."
    ]
