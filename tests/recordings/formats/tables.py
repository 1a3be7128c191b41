"""A known recording, as each device's software would save it."""

from dataclasses import dataclass, field

import numpy as np

START = 1_700_006_390.0  # ten seconds before midnight, UTC
MUSE = ("TP9", "AF7", "AF8", "TP10")


@dataclass
class Sheet:
    columns: dict
    above: list = field(default_factory=list)
    header: bool = True
    others: list = field(default_factory=list)
    """Rows without a sample: the row that each precedes, and its cells by column."""

    def write(self, path, mark=",", spell=str, encoding="utf-8", end="\n"):
        rows = list(zip(*(map(str, np.asarray(cells).tolist()) for cells in self.columns.values()), strict=True))
        for at, cells in sorted(self.others, key=lambda other: -other[0]):
            rows.insert(at, [str(cells.get(title, "")) for title in self.columns])
        body = [mark.join(row) for row in rows]
        if mark == ";":
            body = [line.replace(".", ",") for line in body]
        head = [line.replace(",", mark) for line in self.above] + [mark.join(map(spell, self.columns))] * self.header
        path.write_bytes(end.join([*head, *body, ""]).encode(encoding))
        return path


def markers(one, rest=0):
    cells = np.full(len(one.samples), rest, object)
    cells[one.columns[one.columns >= 0]] = np.array(one.labels)[one.columns >= 0]
    return cells


def eeg(one, pattern="{name}"):
    return {pattern.format(name=one.names[at], at=at, number=at + 1): row for at, row in enumerate(one.signal)}


def noise(one, rng, titles, size=0.02):
    return {title: rng.normal(0, size, len(one.samples)).round(3) for title in titles}


def constant(one, titles, value=0):
    return dict.fromkeys(titles, np.full(len(one.samples), value))


def bunched(one, rng, size=4):
    """A packet's samples are stamped together, when it arrives."""
    packets = one.samples // size
    return (START + (packets + 1) * size / one.sfreq + rng.uniform(0, 0.002, packets.max() + 1)[packets]).round(4)


def dates(seconds):
    return np.char.replace(np.datetime_as_string(np.round(seconds * 1000).astype("datetime64[ms]")), "T", " ")


def plain(one, rng):
    title, scale = [("time", 1), ("Time (ms)", 1e3), ("timestamp", 1e6), ("Zeit", 1)][rng.integers(4)]
    times = ((one.times + rng.uniform(0, 0.2 / one.sfreq, len(one.times))) * scale).round(5)
    extras = noise(one, rng, ["AccX", "gyro_z", "Quality C3", "HEOG"]) | {"n": one.samples % 64}
    extras = {title: cells for title, cells in extras.items() if rng.random() < 0.6}
    return Sheet({title: times} | eeg(one) | extras | {"marker": markers(one, rng.choice(["", "0"]))})


def openbci(one, rng):
    stamps = bunched(one, rng)
    columns = {"Sample Index": one.samples % 256} | eeg(one, "EXG Channel {at}")
    columns |= noise(one, rng, ["Accel Channel 0"]) | constant(one, ["Not Used", "Digital Channel 0 (D11)"])
    columns |= {"Timestamp": stamps, "Marker Channel": markers(one), "Timestamp (Formatted)": dates(stamps)}
    return Sheet(columns, ["%OpenBCI Raw EXG Data", "%Number of channels = 4", f"%Sample Rate = {one.sfreq:g} Hz"])


def old_openbci(one, rng):
    columns = {"index": one.samples % 256} | eeg(one) | noise(one, rng, "xyz")
    columns["time"] = [date[11:] for date in dates(bunched(one, rng))]
    return Sheet(columns, ["%OpenBCI Raw EEG Data", "%", f"%Sample Rate = {one.sfreq} Hz"], header=False)


def ganglion(one, rng):
    columns = {"package": one.samples % 200} | eeg(one) | noise(one, rng, "xyz") | noise(one, rng, "abcde", 30)
    return Sheet(columns | {"time": bunched(one, rng, 2), "marker": markers(one)}, header=False)


def other_brainflow(one, rng):
    columns = {"package": one.samples % 256} | eeg(one) | noise(one, rng, "xyz") | constant(one, ["battery"], 80)
    return Sheet(columns | {"time": bunched(one, rng), "marker": markers(one)}, header=False)


def muse_lsl(one, rng):
    columns = {"timestamps": (START + one.times).round(3)} | eeg(one) | noise(one, rng, ["Right AUX"], 30)
    return Sheet(columns | {"Marker0": markers(one)})


def mind_monitor(one, rng):
    columns = {"TimeStamp": dates(START + one.times)} | noise(one, rng, ["Alpha_TP9"], 5) | eeg(one, "RAW_{name}")
    columns |= constant(one, ["HeadBandOn", "HSI_TP9"], 1) | constant(one, ["Elements"], "")
    said = [(0, "/muse/event/connected"), (one.cues[1], "/muse/elements/blink")]
    said += [(cue, f"/Marker/{label}") for cue, label in zip(one.cues, one.labels, strict=True)]
    others = [
        (
            np.searchsorted(one.samples, at),
            {"TimeStamp": dates(np.array([START + at / one.sfreq]))[0], "Elements": text},
        )
        for at, text in said
    ]
    return Sheet(columns, others=others)


def muse_direct(one, rng):
    times = (START + one.times).round(4)
    columns = {"timestamps": times} | eeg(one, "eeg_{number}") | noise(one, rng, ["eeg_5"], 30)
    others = [(at, {"timestamps": times[at], "acc_1": 0.98}) for at in range(3, len(times), 5)]
    return Sheet(columns | constant(one, ["acc_1", "batt_1"], ""), others=others)


def emotiv(one, rng):
    columns = {"Timestamp": (START + one.times).round(4), "EEG.Counter": one.samples % 128}
    columns |= constant(one, ["EEG.Interpolated"]) | eeg(one, "EEG.{name}") | noise(one, rng, ["EEG.RawCq"], 9)
    cells = markers(one, "")
    columns |= {"MarkerIndex": np.where(cells == "", "", np.cumsum(cells != "").astype(str)), "MarkerValueInt": cells}
    columns |= constant(one, ["EEG.MarkerHardware"]) | noise(one, rng, ["CQ.AF7", "POW.AF7.Alpha"], 4)
    return Sheet(columns, [f"title:a, headset type:EPOCX, sampling rate:eeg_{one.sfreq:g};mot_32, version:2.2"])


def unicorn(one, rng):
    columns = eeg(one, "EEG {number}") | noise(one, rng, ["Accelerometer X", "Gyroscope X"], 2)
    columns |= constant(one, ["Battery Level"], 66.7) | {"Counter": one.samples + 1}
    return Sheet(columns | constant(one, ["Validation Indicator"], 1) | {"Trigger": markers(one)})


def openvibe(one, rng):
    """Events are written at the start of their buffer, with their own dates, and joined if there are several."""
    ids, when = np.full((2, len(one.samples)), "", object)
    for at, label in zip(one.columns, one.labels, strict=True):
        if at >= 0:
            row, date = at - at % 16, f"{one.times[at]:.5f}"
            ids[row], when[row] = (f"786:{label}", f"{date}:{date}") if rng.random() < 0.5 else (label, date)
    columns = {f"Time:{one.sfreq:g}Hz": one.times.round(5), "Epoch": one.samples // 16} | eeg(one)
    return Sheet(columns | {"Event Id": ids, "Event Date": when, "Event Duration": np.where(ids == "", "", "0")})


def bcipy(one, rng):
    columns = {"timestamp": np.arange(len(one.samples)) + 1} | eeg(one) | noise(one, rng, ["X1"], 30)
    columns |= {"TRG": markers(one), "lsl_timestamp": (3400 + one.times).round(4)}
    return Sheet(columns, ["daq_type,DSI-24", f"sample_rate,{one.sfreq}"])


NUMBERED = [f"channel {at}" for at in range(2, 6)]
EXG = [f"EXG Channel {at}" for at in range(4)]
LAYOUTS = {
    # the rate, the channels' names, and whether the file holds the markers
    plain: (100, MUSE, True),
    openbci: (125, EXG, True),
    old_openbci: (125, EXG, False),
    ganglion: (200, NUMBERED, True),
    other_brainflow: (125, NUMBERED, True),
    muse_lsl: (256, MUSE, True),
    mind_monitor: (256, MUSE, True),
    muse_direct: (256, MUSE, False),
    emotiv: (128, MUSE, True),
    unicorn: (250, [f"EEG {at}" for at in range(1, 5)], True),
    openvibe: (128, MUSE, True),
    bcipy: (128, MUSE, True),
}
