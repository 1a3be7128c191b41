"""How each device's software lays out its table. A new device is a new entry here."""

from dataclasses import dataclass

import numpy as np

from coadapt._support.arrays import Array

NOTHING = r"(?!)"


@dataclass(frozen=True)
class Device:
    """Patterns ignore case. Those of columns match a whole name, with single spaces for the marks in it."""

    name: str
    sign: str
    """Found in the text above the header, or in the header with its names joined by commas."""
    eeg: str = r".*"
    prefix: str = NOTHING
    """What precedes an electrode's name."""
    time: str = (
        r"((lsl|unix|original|system|elapsed) ?)?(time ?stamps?|times?|date ?time|t|sec(ond)?s?)( ([mun]?s|sec))?"
    )
    counter: str = r"(samples?|packets?|package) ?(index|number|num|id|count|counter)|counter|samples?|index"
    marker: str = r"(markers?|triggers?|trig|trg|stim|stimulus|events?|labels?|class)( ?(channel|code|id|value|\d+))?"
    """Of several, the one that holds events is used."""
    spare_marker: str = r"condition|(trial|event) type|targets?|cues?|task|annotations?|y"
    """Used where no column of `marker` holds events, unless it looks like a signal."""
    trial: str = r"(epoch|trial)s?( ?(index|number|num|nr|no|id))?"
    skipped: str = r"|unnamed \d+|number|count|not used|other|time ?stamp formatted"
    zero_if_lost: str = NOTHING
    set_if_lost: str = NOTHING
    marker_time: str = NOTHING
    """When a row's markers happened, if that is not the row's time."""
    joiner: str | None = None
    """What separates the markers of one row."""
    marker_prefix: str = NOTHING
    no_cue: str = NOTHING
    """How the markers begin that the device writes by itself."""
    rows_for_others: bool = False
    """Whether other sensors have rows of their own, so that a row without EEG is not a lost sample."""
    electrodes: tuple[str, ...] = ()
    """The names of the EEG columns, if they are fixed and the file has as many."""
    eeg_counts: tuple[int, ...] = ()
    """For its files without a header: how many EEG columns may follow the counter."""
    rate: float | None = None
    unit: float | None = 1e-6
    too_slow: str = ""
    """How to make the software save every sample."""

    @property
    def knows_its_eeg(self) -> bool:
        """Whether all that `eeg` does not match is something else. If not, names and values decide."""
        return self.eeg != Device.eeg


PLAIN = Device("a plain table", "", unit=None)
DEVICES = (
    Device("OpenBCI", r"openbci|exg.channel", counter=r"sample ?index", eeg_counts=(4, 8, 16)),
    Device(
        "Mind Monitor",
        r"raw.(tp9|af7|af8|tp10)",
        eeg=r"raw \w+",
        prefix=r"raw.",
        marker=r"elements|marker",
        marker_prefix=r"/marker/",
        no_cue=r"/muse/",
        rows_for_others=True,
        too_slow="In Mind Monitor, set the recording interval to Constant.",
    ),
    Device(
        "Muse Direct",
        r"^(?=.*\beeg_1\b)(?!.*\beeg_7\b).*\b(drlref|batt|hsi_precision|\w+_absolute)_1\b",
        eeg=r"eeg [1-4]",
        marker=r"note|markers?",
        rows_for_others=True,
        electrodes=("TP9", "AF7", "AF8", "TP10"),
    ),
    Device("muse-lsl", r"timestamps,tp9,af7,af8,tp10", counter=NOTHING),
    Device(
        "EmotivPRO",
        r"\beeg\.(counter|interpolated)|headset type|labels:counter",
        eeg=r"(eeg )?[a-z]{1,2}(\d{1,2}|z)",
        prefix=r"eeg\.",
        time=r"time ?stamp",
        counter=r"(eeg )?counter",
        marker=r"marker ?value ?int|marker|(eeg )?marker ?hardware",
        set_if_lost=r"(eeg )?interpolated",
        rows_for_others=True,
    ),
    Device(
        "Unicorn Recorder",
        r"validation.?indicator|battery.?level,counter",
        eeg=r"(?!acc|gyr|battery|dt$|status|delta).*",
        zero_if_lost=r"validation ?indicator",
        rate=250,
    ),
    Device(
        "OpenViBE",
        r"time: ?[\d.,]+ ?hz|event.id,event.date",
        time=r"time( [\d ]+hz)?|timestamp",
        marker=r"event id",
        trial=NOTHING,  # its epochs are the amplifier's buffers
        skipped=r"epoch|end time|event duration|serial number",
        marker_time=r"event date",
        joiner=":",
        unit=None,
    ),
    Device("BciPy", r"daq.type", time=r"lsl timestamp", counter=r"timestamp", eeg=r"(?!x\d$).*", unit=None),
)


@dataclass(frozen=True)
class Board:
    """A table without a header, which is known by its width and by where its counter and its clock are."""

    name: str
    before: int
    """The columns before the EEG."""
    eeg: int
    after: tuple[str, ...]
    """The names of the columns after it."""
    rate: float | None = None
    """For a table without times."""

    @property
    def titles(self) -> list[str]:
        return [*["Counter"] * self.before, *_numbered("channel", self.before + self.eeg)[self.before :], *self.after]


def _numbered(name: str, count: int) -> tuple[str, ...]:
    return tuple(f"{name} {number}" for number in range(1, count + 1))


_MOTION = (*_numbered("Accel", 3), *_numbered("Gyro", 3))
_CYTON = (*_numbered("Accel", 3), *_numbered("Aux", 7), *_numbered("Analog", 3))
_END = ("Timestamp", "Marker")
_UNICORN = (*_MOTION, "Battery", "Counter", "Validation Indicator")
BOARDS = (
    Board("BrainFlow's Cyton", 1, 8, (*_CYTON, *_END)),
    Board("BrainFlow's Cyton with Daisy", 1, 16, (*_CYTON, *_END)),
    Board("BrainFlow's Ganglion", 1, 4, (*_numbered("Accel", 3), *_numbered("Resistance", 5), *_END)),
    Board("BrainFlow's Ganglion with WiFi", 1, 4, (*_CYTON, *_numbered("Resistance", 5), *_END)),
    Board("BrainFlow's Muse", 1, 4, ("Aux", *_END)),
    Board("BrainFlow's Unicorn", 0, 8, (*_UNICORN, *_END)),
    Board("Unicorn Recorder", 0, 8, _UNICORN, 250),
    Board("Unicorn Recorder", 0, 8, (*_UNICORN, "Trigger"), 250),
)
"""BrainFlow's other boards share a width with another, or hold only a counter, EEG, a clock and markers."""


def board_of(start: Array) -> Board | None:
    """The board that these first (rows, columns) fit, be they from a table, an array or a stream."""

    def fits(title: str, values: Array) -> bool:
        if title == "Timestamp":
            return bool(((values > 1e9) & (values < 1e10)).all())
        if title == "Counter":
            steps = np.diff(values)
            return bool((values == values.round()).all() and (steps > 0).any() and np.sum(steps < 0) <= 2)
        return title != "Validation Indicator" or bool(np.isin(values, (0, 1)).all())

    wide = (board for board in BOARDS if len(board.titles) == start.shape[1])
    return next((board for board in wide if all(map(fits, board.titles, start[:50].astype(float).T))), None)
