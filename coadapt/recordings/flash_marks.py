"""What flashed at each flash of a speller's recording and whether it was a target, wherever the file keeps that."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.recordings.event_names import named
from coadapt.recordings.files import Recording
from coadapt.recordings.formats.array_events import is_trigger
from coadapt.recordings.formats.onsets import is_whole
from coadapt.recordings.loaded import quiet_mne

CLASSES = ("nontarget", "target")
FEWEST_CODES = 4
"""Two rows and two columns."""
_MARK = re.compile(r"(?<![a-z])(non?[ _-]?)?target(?![a-z])")
_CODE = re.compile(r"(?:(row|r)|(column|col|c)|s|stim|stimulus|stimulus/s|code|flash)?[ _/=:-]*(\d+)")


def with_flashes(recording: Recording, events: Mapping[Any, str] | None) -> Recording | None:
    """The recording with the events `nontarget` and `target` and a code for each, if it plainly has all that.

    The marks and the codes may each be the file's own, in the names or classes of events, or in a channel.
    """
    marks, codes = _in_events(recording, events)[0], flash_codes(recording, events)
    if events and not marks and not all(_CODE.fullmatch(str(name).lower()) for name in events.values()):
        return None  # they name other classes, of which the rarer may be the target
    if not marks and recording.targets is not None:
        marks = dict.fromkeys(recording.targets.tolist(), True)
    if codes and not marks:
        flags = (one for one in _in_channels(recording) if set(one.values()) == {1} and 2 * len(one) < len(codes))
        marks = dict.fromkeys(next(flags, {}), True)
    if not codes or not any(marks.values()):
        return None
    places = np.array(sorted(codes))
    if (targets := _nearest(places, np.array([place for place, target in marks.items() if target]))) is None:
        return None
    if (target := np.isin(places, targets)).mean() > 0.5:  # such as a cursor's `target/1` to `target/4`
        return None
    return replace(
        recording,
        events={"nontarget": places[~target], "target": places[target]},
        triggers={},
        stimuli=codes,
        assumed=tuple(note for note in recording.assumed if "those of its state" not in note),
    )


def flash_codes(recording: Recording, events: Mapping[Any, str] | None) -> dict[int, int]:
    """What flashed, by its place. It is empty if the recording does not say."""

    def sources() -> Iterator[dict[int, int]]:
        yield _in_events(recording, events)[1]
        yield recording.stimuli
        yield from _in_channels(recording)

    return next((codes for codes in sources() if len(set(codes.values())) >= FEWEST_CODES), {})


def _in_events(recording: Recording, events: Mapping[Any, str] | None) -> tuple[dict[int, bool], dict[int, int]]:
    """Marks and codes by their places, from names such as `7`, `target`, `nontarget/7` and `row 1/target`.

    An event's class in `events` stands for its name. Columns are numbered before rows.
    """
    found = recording.triggers | recording.events
    # A short run lacks some of the events, since most rows and columns are never its target.
    meanings = {own: str(name) for event, name in (events or {}).items() for own in named(str(event), found, ())}
    marks: dict[int, bool] = {}
    given: dict[int, tuple[bool, int]] = {}
    own: dict[int, tuple[bool, int]] = {}
    for event, places in found.items():
        name = meanings.get(event, event).lower()
        if (mark := _MARK.search(name)) and (event in meanings or not events):
            marks |= dict.fromkeys(places.tolist(), not mark[1])
        # Beside named events, a reader's triggers are the numbers that those names stand for.
        spare = event not in recording.events and bool(recording.stimuli)
        if (code := _CODE.fullmatch(_MARK.sub("", name).strip(" _/=:-,"))) and not spare:
            (given if event in meanings else own).update(dict.fromkeys(places.tolist(), (bool(code[1]), int(code[3]))))
    chosen = given or {place: code for place, code in own.items() if code[1] or code[0]}
    columns = [number for row, number in chosen.values() if not row]
    rows = [number for row, number in chosen.values() if row]
    offset = max(columns) + 1 - min(rows) if rows and columns else 0
    return marks, {place: number + row * offset for place, (row, number) in chosen.items()}


def _in_channels(recording: Recording) -> list[dict[int, int]]:
    """The values by their onsets, for each channel of codes beside the EEG."""
    raw, spare = recording.signal, [name for name, kind in recording.kinds.items() if kind in ("stim", "misc")]
    if not (spare and hasattr(raw, "n_times")):
        return []
    with quiet_mne():
        rows = np.nan_to_num(raw.get_data(recording.picks(spare)))
    found = []
    for row in rows:
        if is_whole(row) and is_trigger(row):
            (at,) = ((np.diff(row, prepend=0) != 0) & (row > 0)).nonzero()
            found.append(dict(zip((at + raw.first_samp).tolist(), row[at].astype(int).tolist(), strict=True)))
    return found


def _nearest(places: Array, marks: Array) -> Array | None:
    """The flash of each mark, or None if they are not the flashes'. One channel cannot hold two codes at once."""
    after = np.searchsorted(places, marks).clip(1, len(places) - 1)
    nearest = np.where(marks - places[after - 1] <= places[after] - marks, places[after - 1], places[after])
    close = np.abs(nearest - marks) < np.median(np.diff(places)) / 3
    return nearest[close] if close.mean() > 0.9 else None


def no_flashes(name: str) -> CoadaptError:
    return CoadaptError(
        f"{name} does not give each flash a code and say which flashes are targets. If its events do, name them: "
        "--events 13=target for a mark beside the codes, or 1=1/nontarget,101=1/target and so on. "
        "For a test run without marks, give its letters with --set text=LETTERS."
    )
