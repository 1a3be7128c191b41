"""Which events of which recording belong to which class."""

import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.recordings.event_names import named, one_spelling
from coadapt.recordings.files import Recording
from coadapt.recordings.graz import START, WITHHELD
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
            lost = [note for note in recording.assumed if "--marker-shift" in note or "--label-var" in note]
            raise CoadaptError(
                " ".join(lost)
                or f"{recording.name} has no events, in annotations, a stim channel or a marker column. "
                "Give them with --labels FILE."
            )
    known = sorted({name for recording in recordings for name in (*recording.events, *recording.triggers)})
    of_epochs = sorted({name for one in recordings if not hasattr(one.signal, "n_times") for name in one.events})

    def spelled(event: str) -> list[str]:
        return named(event, known, of_epochs)

    if events is None:
        asked = _every_event(recordings)
        return asked, [asked] * len(recordings)
    asked = _with_commas({str(event): str(name) for event, name in events.items()}, spelled)
    everywhere: dict[str, str] = {}
    own: list[dict[str, str]] = [{} for _ in recordings]
    for key, name in asked.items():
        if spelled(key):
            for spelling in spelled(key):
                if (spelling == key or spelling not in asked) and everywhere.setdefault(spelling, name) != name:
                    raise CoadaptError(
                        f"--events makes {spelling} both {everywhere[spelling]} and {name}. Write its name in full."
                    )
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


def _every_event(recordings: list[Recording]) -> dict[str, str]:
    """Each event as a class, but for those that only come with others. Spellings of one name share a class."""
    for one in recordings:
        if WITHHELD in one.events and START in one.triggers:
            raise CoadaptError(
                f"The cues of {one.name} are {WITHHELD}, whose class is withheld. "
                "Give the true classes with --labels FILE, once for each recording."
            )
    cues = [one.events or one.triggers for one in recordings]
    classes = one_spelling(name for found in cues for name in sorted(found.keys() - _companions(found)))
    return dict(sorted(classes.items(), key=lambda item: item[::-1]))


def _companions(found: Mapping[str, Array]) -> set[str]:
    """Events such as `stimulus`, which never come alone, and come with several rarer ones."""
    at_once = defaultdict(set)
    for name, places in found.items():
        for place in places.tolist():
            at_once[place].add(name)
    companions = set()
    for name, places in found.items():
        rarer = [{own for own in at_once[place] if len(found[own]) < len(places)} for place in places.tolist()]
        if all(rarer) and len(set().union(*rarer)) > 1:
            companions.add(name)
    return companions


def _with_commas(asked: dict[str, str], spelled: Callable[[str], list[str]]) -> dict[str, str]:
    """Commas both part a list of events and stand inside their names. The longest names that exist are meant."""

    def exists(key: str) -> bool:
        return bool(spelled(key) or (":" in key and spelled(key.partition(":")[2])))

    words: list[tuple[str, str | None]] = []
    for key, name in asked.items():
        *firsts, last = [key] if exists(key) else key.split(",")
        words += [*((word, None) for word in firsts), (last, None if name == key else name)]
    events, at = {}, 0
    while at < len(words):
        stop = next((end + 1 for end in range(at, len(words)) if words[end][1] is not None), len(words))
        keys = {end: ",".join(word for word, _ in words[at:end]) for end in range(stop, at, -1)}
        at = next((end for end, key in keys.items() if exists(key)), at + 1)
        events[keys[at]] = words[at - 1][1] or keys[at]
    return events


def respelled(meanings: list[dict[str, str]], asked: Mapping[str, str] | None) -> list[str]:
    """A warning if, unasked, several spellings were taken for one class."""
    pairs = [f"'{event}' as '{name}'" for event, name in meanings[0].items() if event != name]
    if asked is not None or not pairs:
        return []
    return [f"Names that differ only in spelling are one class: {some(pairs)}. To part them, name each in --events."]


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
            f"{some(list(found))}. Leave that file out, or give its classes with --labels FILE."
        )
    places, codes = np.array(cues, int).reshape(-1, 2).T
    if clashes := set(places[1:][np.diff(places) == 0]).difference(lost):
        together = [event for event in labels if min(clashes) in found.get(event, ())]
        apart: list[str] = []
        for event in sorted(labels.keys() & found.keys(), key=lambda event: (-len(found[event]), event)):
            if not any(set(found[event]).intersection(found[other]).difference(lost) for other in apart):
                apart.append(event)
        apart = [event for event in apart if len(found[event]) > 1] or apart  # once is too few for a class
        raise CoadaptError(
            f"{recording.name} has events of different classes at the same moment: {some(together)}. "
            f"Choose the cues from {some(list(found), 20)}, as in --events {shlex.quote(','.join(apart[:20]))}."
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
