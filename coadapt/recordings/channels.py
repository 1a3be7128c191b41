"""The names, types and scale of a recording's channels."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.loaded import some

IN_VOLTS = ("eeg", "ecog", "seeg", "dbs")
BRAIN = (*IN_VOLTS, "csd")
PLAUSIBLE = (1e-7, 1e-2)
"""The amplitudes, in volts, that electrodes on or in a head can have."""

_KINDS = {
    "eog": r"(?<![a-z])[hvlr]?eog",
    "ecg": r"(?<![a-z])e[ck]g",
    "emg": r"(?<![a-z])emg",
    "stim": r"^(status|trig(ger)?|trg|stim?|markers?|events?)( ?\d+)?$",
    "misc": r"(?<![a-z])(aux|accel|gyro|magnet|gsr|resp|ppg|temp|batt|counter|time ?stamp|quality|impedance|resistance"
    r"|validation|interpolate|photo|cursor|(acc|gyr|mag)[xyz]?(?![a-z])|(cq|hsi|eda|rssi)(?![a-z]))|^(digital|analog) "
    r"|^(times?|labels?|class|targets?|feedback|predict\w+|(sample|packet|package)[ _]?(index|num\w*|id|count))$"
    r"|^(subject|participant|session|run|block|age|sex|gender)([ _]?(id|num\w*|nr|no))?$|^hardware ?marker$",
}


def kind_by_name(name: str) -> str:
    """The type that a channel's name suggests, else `eeg`."""
    return next((kind for kind, rule in _KINDS.items() if re.search(rule, name.lower())), "eeg")


def standard_montage() -> Any:
    """MNE's 10-05 system, whose name differs between its releases."""
    channels = require("mne", "data").channels
    name = next(name for name in channels.get_builtin_montages() if name.endswith(("27_1005", "standard_1005")))
    return channels.make_standard_montage(name)


@functools.cache
def standard_names() -> dict[str, str]:
    """The electrodes of the 10-05 system, by their names in lower case."""
    return {name.lower(): name for name in standard_montage().ch_names}


def tidy_name(name: str) -> str:
    """`Fc5.`, `EEG FC5-REF` and `fc5` are all `FC5`. A name that is not an electrode's only loses its padding."""
    name = name.strip(". ") or name
    core = re.sub(r"^eeg[ ._:-]*|[ _-](ref|le|avg)$", "", name.lower())
    return standard_names().get(core, name)


def tidy_channels(name: str, signal: Any, form: ArrayFormat) -> tuple[list[str], list[str], list[str]]:
    """The name and the type of each channel, and what deserves a warning."""
    given = signal.ch_names if form.channel_names is None else form.channel_names
    if len(given) != len(signal.ch_names):
        types = zip(signal.ch_names, signal.get_channel_types(), strict=True)
        eeg = [own for own, kind in types if kind in BRAIN and kind_by_name(own) == "eeg"]
        if len(given) != len(eeg):
            fewer = f", or the {len(eeg)} that are EEG" if 0 < len(eeg) < len(signal.ch_names) else ""
            raise CoadaptError(
                f"--channel-names has {len(given)} names: give all {len(signal.ch_names)} of {name}{fewer}."
            )
        renamed = dict(zip(eeg, given, strict=True))
        given = [renamed.get(own, own) for own in signal.ch_names]
    # MNE has numbered the names that repeat: C3-0, C3-1.
    stems = [tidy_name(own[:-2]) if re.search(r"-\d$", own) and f"{own[:-2]}-0" in given else None for own in given]
    stems = [stem if stem is not None and stems.count(stem) > 1 else None for stem in stems]
    bases = [stem or tidy_name(own) for stem, own in zip(stems, given, strict=True)]
    names, seen = [], Counter[str]()
    for base in bases:
        names.append(f"{base}-{seen[base]}" if bases.count(base) > 1 else base)
        seen[base] += 1
    notes = []
    if repeated := [base for base, count in seen.items() if count > 1]:
        notes.append(
            f"{name} repeats the channel names {some(repeated)}, which are numbered from {repeated[0]}-0. "
            "Rename them with --channel-names, or drop some with --exclude."
        )
    kinds = signal.get_channel_types()
    for at, own in enumerate(names):
        if kinds[at] == "eeg":
            kinds[at] = kind_by_name(own)
    return names, kinds, notes


def choose_channels(name: str, names: list[str], kinds: list[str], form: ArrayFormat) -> list[str]:
    """Those that `form` asks for, or else those that carry brain signal."""
    if form.channels is not None:
        chosen = _matched(name, form.channels, names)
    else:
        # MEG has other units, and would vanish beside electrodes: it is used only where there are none.
        groups = ([own for own, kind in zip(names, kinds, strict=True) if kind in wanted] for wanted in _PREFERRED)
        chosen = next(filter(None, groups), [])
    unwanted = {tidy_name(own).lower() for own in form.exclude or ()}
    return [own for own in dict.fromkeys(chosen) if own.lower() not in unwanted]


_PREFERRED = (BRAIN, ("grad",), ("mag",))


def _matched(name: str, wanted: Sequence[str], names: list[str]) -> list[str]:
    known = {own.lower(): own for own in names}
    for own in wanted:
        if tidy_name(own).lower() not in known:
            raise unknown(f"{name} channel", own, names)
    return [known[tidy_name(own).lower()] for own in wanted]


def amplitudes(signal: Any, picks: Sequence[int]) -> Array:
    """Each channel's median standard deviation over up to 20 seconds or trials, spread through the recording."""
    if hasattr(signal, "n_times"):
        length = min(max(round(signal.info["sfreq"]), 2), signal.n_times)
        starts = np.unique(np.linspace(0, signal.n_times - length, 20).astype(int))
        pieces = np.stack([signal.get_data(picks, start, start + length) for start in starts])
    else:
        rows = np.unique(np.linspace(0, len(signal) - 1, 20).astype(int))
        pieces = signal.get_data(copy=False)[rows][:, picks]
    return np.nan_to_num(np.nanmedian(np.std(pieces - pieces[..., :1], axis=2), axis=0))


def scale_of(
    name: str, signal: Any, stated: float | None, picks: Sequence[int], form: ArrayFormat
) -> tuple[float, list[str]]:
    """The factor that brings these channels to volts, and what deserves a warning."""
    unit = form.unit or stated
    sizes = amplitudes(signal, picks) if picks else np.zeros(0)
    if not sizes.any():
        return unit or 1.0, []
    size = float(np.median(sizes[sizes > 0]))
    if unit is not None and PLAUSIBLE[0] <= size * unit <= PLAUSIBLE[1]:
        return unit, []
    if form.unit is None and 0.5 <= size <= 2000:
        mended = f"{name} seems to hold microvolts stored as volts, and is read as microvolts. If not, give --unit."
        return 1e-6, [] if unit is None else [mended]
    if unit is None:
        if 5e-7 <= size <= 5e-4:
            return 1.0, []
        guess, unit = ("volts", 1.0) if size < 5e-4 else ("millivolts", 1e-3) if size < 0.5 else ("microvolts", 1e-6)
        return unit, [f"{name} has no unit and an amplitude of {size:.3g}. It is read as {guess}: give --unit."]
    return unit, [
        f"{name} has an amplitude of {size * unit:.3g} V, which no brain signal has, so its scale is wrong. Say "
        f"what its values are with --unit, such as --unit {10 ** np.round(np.log10(3e-5 / size)):.0e}."
    ]
