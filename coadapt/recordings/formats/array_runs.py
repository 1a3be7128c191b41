"""Continuous arrays as one `Raw`, annotated with their events and the joins of their runs."""

from pathlib import Path

import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt.recordings.formats import array_events
from coadapt.recordings.formats.array_events import Marks
from coadapt.recordings.formats.array_facts import NO_RATE, channel_names, clock_of, numbered, stored_rate
from coadapt.recordings.formats.array_layouts import Layout, layout_of
from coadapt.recordings.formats.clock import mark_gaps
from coadapt.recordings.formats.runs import Part, held
from coadapt.recordings.layout import ASSUMED_SFREQ, ArrayFormat, numbers_channels
from coadapt.recordings.loaded import Loaded, make_raw, some

_GRAZ_CUE, _GRAZ_TRIAL = 2.0, 6.0
"""The seconds to the cue and to the end of the task in BNCI 2014-001, the shortest trial of its kind."""


def read_runs(path: Path, runs: list[Part], form: ArrayFormat, notes: list[str]) -> Loaded:
    clocks = [clock_of(path, run, form) for run in runs]
    rates = {
        form.sfreq or (clock.sfreq if clock else stored_rate(run)) for run, clock in zip(runs, clocks, strict=True)
    }
    if len(rates - {None}) > 1:
        raise CoadaptError(f"The runs of {path.name} differ in rate. Choose one, as in --data-var {runs[0].name}.")
    stated = next(iter(rates - {None}), None)
    layout = layout_of(runs[0], len(runs[0].data), stated)
    sfreq = stated or layout.sfreq or ASSUMED_SFREQ
    if stated is None:
        known = f"{path.name} has no sampling rate, and is read at the {sfreq:g} Hz of {layout.title}. Or give --sfreq."
        notes.append(known if layout.sfreq else NO_RATE)
    marks = [
        array_events.find_marks(path, run, run.data, sfreq, clock, form)
        for run, clock in zip(runs, clocks, strict=True)
    ]
    kept = [at for at, own in enumerate(marks) if own is not None and len(own.samples)] or list(range(len(runs)))
    if idle := [run.name for at, run in enumerate(runs) if at not in kept]:
        notes.append(f"{path.name}: left out {some(idle)}, without events.")
    edges = np.cumsum([0, *(runs[at].data.shape[1] for at in kept)])
    data = runs[kept[0]].data if len(kept) == 1 else np.concatenate([runs[at].data for at in kept], 1, dtype=float)
    names = channel_names(runs[kept[0]], len(data)) or (None if numbers_channels(form) else layout.names.split())
    raw = make_raw(data, names or numbered(len(data)), sfreq)
    if layout.names and (rows := [name for name in raw.ch_names if name in ("time", "flash", "target")]):
        raw.set_channel_types(dict.fromkeys(rows, "misc"))
    mark_gaps(raw, edges[1:-1])
    loaded = Loaded(raw, notes, layout.unit, clock=clocks[kept[0]] if len(kept) == 1 else None)
    found = []
    for at, begin, end in zip(kept, edges, edges[1:], strict=False):
        if (clock := clocks[at]) is not None:
            mark_gaps(raw, begin + clock.gaps)
            notes += clock.notes
        if (own := marks[at]) is not None:
            notes += own.notes
            found.append((own, range(begin, end)))
    if not found and not form.labels and array_events.lists_of(runs[0]):
        notes.append(
            f"{path.name} has no events that are plain to see among {held(runs[0].variables)}. Name a trigger with "
            "--label-var, or onsets with --onset-var, or give --labels FILE."
        )
    if found:
        if form.label_var is None or found[0][0].listed:  # a trigger that was asked for may code something else
            array_events.name_classes(runs[kept[0]], [own for own, _ in found])
        steps = np.concatenate([np.diff(np.sort(own.samples)) for own, _ in found])
        spacing = float(np.median(steps)) / sfreq if len(steps) else np.inf
        delay = _cue_delay(path, layout, spacing, form, notes) if found[0][0].listed else 0.0
        _annotate(path, loaded, found, delay, form)
    return loaded


def _cue_delay(path: Path, layout: Layout, spacing: float, form: ArrayFormat, notes: list[str]) -> float:
    """The seconds from a listed onset to the event. Onsets are `spacing` seconds apart."""
    if form.tmin is not None:
        return -form.tmin
    if layout.cue is None:
        # From 2 s on, the usual window meets the task whether the cue comes after 2 or 3 s, or at once and lasts 5 s.
        delay = _GRAZ_CUE if spacing >= _GRAZ_TRIAL else 0.0
        notes.append(
            f"{path.name} is laid out like {layout.title}, where an onset is often the start of a trial, 2 or 3 s "
            f"before the cue. With onsets {spacing:.2g} s apart, the cue is taken to come {delay:g} s after each. "
            f"For another delay, such as {_GRAZ_CUE - delay:g} s, give --tmin {delay - _GRAZ_CUE:g}."
        )
        return delay
    if layout.cue:
        notes.append(
            f"{path.name} is laid out like {layout.title}, so time counts from the cue, {layout.cue:g} s after the "
            "start of a trial. To count from the start, give --tmin 0."
        )
    return layout.cue


def _annotate(path: Path, loaded: Loaded, found: list[tuple[Marks, range]], delay: float, form: ArrayFormat) -> None:
    """Put the events of each run on the samples that it has in the joined signal."""
    raw, sfreq = loaded.signal, loaded.signal.info["sfreq"]
    lost = {"outside the signal": 0, "without a label": 0}
    for marks, span in found:
        samples = marks.samples + round(delay * sfreq)
        inside = (marks.samples >= 0) & (samples >= 0) & (samples < len(span))
        unlabelled = np.isin(marks.codes, ("nan", ""))
        kept = inside & (~unlabelled | bool(form.labels))
        lost["outside the signal"] += np.sum(~inside)
        lost["without a label"] += np.sum(inside & ~kept)
        names, codes = np.where(unlabelled, "unlabelled", marks.names)[kept], np.array(marks.codes)[kept]
        places = span.start + samples[kept]
        raw.annotations.append(places / sfreq, np.zeros(len(places)), names)
        if marks.stimuli is not None:
            loaded.stimuli |= dict(zip(places.tolist(), marks.stimuli[kept].tolist(), strict=True))
        for code in map(str, np.unique(codes[codes != names])):
            loaded.codes[code] = np.r_[loaded.codes.get(code, places[:0]), places[codes == code]]
        for start in marks.samples[marks.rejected & inside] if marks.rejected is not None else ():
            end = marks.samples[marks.samples > start].min(initial=len(span))
            raw.annotations.append((span.start + start) / sfreq, (end - start) / sfreq, "BAD artifact")
    total = sum(len(marks.samples) for marks, _ in found)
    loaded.notes += [f"{path.name}: left out {count} of {total} events, {why}." for why, count in lost.items() if count]
