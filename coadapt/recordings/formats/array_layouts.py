"""What the arrays of well-known data sets do not say. Names, rates and cues are those of MOABB's loaders."""

from dataclasses import dataclass

from coadapt.recordings.formats.onsets import words
from coadapt.recordings.formats.runs import Part


@dataclass(frozen=True)
class Layout:
    title: str = ""
    signal: str = ""
    """The `words` of the signal's name, or several with bars between."""
    beside: str = ""
    """Those of variables that stand beside it, with commas between."""
    channels: int | None = None
    rate: float | None = None
    """The rate that the file must state to be of this layout."""
    sfreq: float | None = None
    """The rate to use if the file states none."""
    names: str = ""
    unit: float | None = None
    whole: bool = False
    """Whether the signal must be stored as integers."""
    cue: float | None = 0.0
    """The seconds from an onset to its cue, or None if an onset starts a trial of unknown design."""


_BNCI = "trial,y,classes"
_2014_001 = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz EOG1 EOG2 EOG3"
_2015_001 = "FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CPz CP4"
_2015_003 = "time Fz Cz P3 Pz P4 PO7 Oz PO8 flash target"
LAYOUTS = (
    Layout("BNCI 2014-009", "x", "y,y stim,classes stim", channels=16, sfreq=256, unit=1e-7),
    Layout("BNCI 2014-008", "x", "y,y stim,classes stim", sfreq=256),
    Layout("a BNCI speller", "x", "y,y stim"),
    Layout("BNCI 2014-001", "x", _BNCI, channels=25, rate=250, names=_2014_001, cue=2),
    Layout("BNCI 2014-002", "x", _BNCI, channels=15, rate=512, cue=3),
    Layout("BNCI 2014-004", "x", _BNCI, channels=6, rate=250, names="C3 Cz C4 EOG1 EOG2 EOG3", cue=3),
    Layout("BNCI 2015-001", "x", _BNCI, channels=13, rate=512, names=_2015_001),
    Layout("BNCI's files", "x", _BNCI, cue=None),
    Layout("BioSig's events", "s", "pos,typ"),
    Layout("BioSig's trials", "s", "trig,classlabel", cue=None),
    Layout("BNCI 2015-003", "train|test", channels=11, rate=256, names=_2015_003),
    Layout("BCI Competition III-II", "signal", "flashing,stimulus code", sfreq=240),
    # The competitions' descriptions give 0.1 microvolts a step.
    Layout("Berlin BCI", "cnt", "clab,fs", unit=1e-7, whole=True),
)


def layout_of(part: Part, channels: int, rate: float | None) -> Layout:
    """The first layout that fits a continuous run, or one that says nothing."""
    present = {words(name) for name in part.variables} | {""}
    for layout in LAYOUTS:
        if (
            words(part.name) in layout.signal.split("|")
            and present.issuperset(layout.beside.split(","))
            and layout.channels in (None, channels)
            and layout.rate in (None, rate)
            and (part.data.dtype.kind == "i" or not layout.whole)
        ):
            return layout
    return Layout()
