"""A known recording as an XDF, EDF, BrainVision, EEGLAB, GDF, Neuroscan or BCI2000 file, by each format's layout."""

import struct

import numpy as np
from scipy.io import savemat

XDF_TYPES = {"float32": "<f4", "double64": "<f8", "int32": "<i4"}


def _chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(name, kind, rate, stamps, values, *, form=None, channels=(), offset=0.0):
    """`values` are (samples, channels). `channels` are (label, type). `offset` brings the stamps to the recorder's."""
    values = np.asarray(values).reshape(len(stamps), -1)
    form = form or {"U": "string", "f": "float32", "i": "int32"}[values.dtype.kind]
    fields = {"name": name, "type": kind, "channel_count": values.shape[1], "nominal_srate": rate}
    xml = "".join(f"<{key}>{value}</{key}>" for key, value in (fields | {"channel_format": form}).items())
    described = "".join(
        f"<channel><label>{label}</label><type>{kind}</type><unit>microvolts</unit></channel>"
        for label, kind in channels
    )
    yield 2, f"<info>{xml}<desc><channels>{described}</channels></desc></info>".encode()
    for at in range(0, len(stamps), 500):
        times, rows = stamps[at : at + 500], values[at : at + 500]
        if form == "string":
            body = b"".join(
                struct.pack("<Bd", 8, time) + b"".join(bytes([1, len(w.encode())]) + w.encode() for w in row)
                for time, row in zip(times, rows, strict=True)
            )
        else:
            table = np.zeros(len(rows), [("size", "u1"), ("time", "<f8"), ("row", XDF_TYPES[form], rows.shape[1:])])
            table["size"], table["time"], table["row"] = 8, times, rows
            body = table.tobytes()
        yield 3, struct.pack("<BI", 4, len(rows)) + body
    for time in (stamps[0], stamps[-1] + 1):
        yield 4, struct.pack("<dd", time, offset)


def write_xdf(path, *streams):
    with path.open("wb") as file:
        file.write(b"XDF:" + _chunk(1, b"<info><version>1.0</version></info>"))
        for number, stream in enumerate(streams, 1):
            file.writelines(_chunk(tag, struct.pack("<I", number) + content) for tag, content in stream)
    return path


def _fields(width, *values):
    return b"".join(str(value).ljust(width).encode() for value in values)


def write_edf(path, known, events, *, bdf=False, encoding="utf-8", first=0.0):
    """Records of 1 s, in steps of 0.1 microvolts. `events` are (onset, duration, text). Gaps must be whole records."""
    size, count, rate = 3 if bdf else 2, len(known.names), int(known.sfreq)
    starts, kind = known.times[::rate], "BDF" if bdf else "EDF"
    header = (b"\xffBIOSEMI" if bdf else _fields(8, 0)) + _fields(80, "X X X X", "Startdate 01-JAN-2020 X X X")
    header += _fields(8, "01.01.20", "00.00.00", 256 * (count + 2))
    header += _fields(44, kind + ("+D" if (np.diff(starts) > 1).any() else "+C"))
    header += _fields(8, len(starts), 1) + _fields(4, count + 1) + _fields(16, *known.names, f"{kind} Annotations")
    header += _fields(80, *[""] * (count + 1))
    for value, last in (("uV", ""), (-3000, -1), (3000, 1), (-30000, -32768), (30000, 32767)):
        header += _fields(8, *[value] * count, last)
    header += _fields(80, *[""] * (count + 1)) + _fields(8, *[rate] * count, 120) + _fields(32, *[""] * (count + 1))
    digits = np.round(known.signal * 10).astype("<i4")
    holder = np.maximum(np.searchsorted(starts, [event[0] for event in events], "right") - 1, 0)
    with path.open("wb") as file:
        file.write(header)
        for at, start in enumerate(starts):
            file.write(digits[:, at * rate : (at + 1) * rate].copy().view("u1").reshape(-1, 4)[:, :size].tobytes())
            text = f"+{first + start:.4f}\x14\x14\0" + "".join(
                f"+{first + onset:.4f}\x15{duration}\x14{word}\x14\0"
                for (onset, duration, word), record in zip(events, holder, strict=True)
                if record == at
            )
            file.write(text.encode(encoding).ljust(120 * size, b"\0"))
    return path


def write_brainvision(path, known, markers):
    """`markers` are (type, description, column). Each gap begins a new segment."""
    path.with_suffix(".eeg").write_bytes(known.signal.T.astype("<f4").tobytes())
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(known.names)}\nSamplingInterval={1e6 / known.sfreq}\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{at}={name},,1,uV\n" for at, name in enumerate(known.names, 1))
    )
    rows = sorted([*(("New Segment", "", at) for at in (0, *joins(known))), *markers], key=lambda row: row[2])
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(f"Mk{number}={kind},{text},{at + 1},1,0\n" for number, (kind, text, at) in enumerate(rows, 1))
    )
    return path


def joins(known):
    return np.flatnonzero(np.diff(known.samples) > 1) + 1


def write_eeglab(path, known, data, events, *, xmin=0.0, epochs=None):
    """`data` is (channels, samples) or (channels, samples, epochs). `events` are (type, latency from 1, duration)."""

    def table(rows, *names):
        return np.array([tuple(row) for row in rows], [(name, object) for name in names])

    eeg = {
        **{"data": data, "nbchan": len(data), "pnts": data.shape[1], "trials": data[0, 0].size, "srate": known.sfreq},
        **{"xmin": xmin, "xmax": xmin + (data.shape[1] - 1) / known.sfreq},
        "chanlocs": table([[name] for name in known.names], "labels"),
        "event": table(events, "type", "latency", "duration"),
    }
    savemat(path, {"EEG": eeg | ({"epoch": table(epochs, "eventlatency", "eventtype")} if epochs else {})})
    return path


def write_gdf(path, known, events):
    """GDF 1.25, with records of 1 s. `events` are (column, code)."""
    count, rate = len(known.names), int(known.sfreq)
    records = np.round(known.signal * 10).astype("<i2").reshape(count, -1, rate).transpose(1, 0, 2)
    header = b"GDF 1.25" + _fields(80, "X X", "X") + b"2020010100000000" + struct.pack("<q", 256 * (count + 1))
    header += bytes(44) + struct.pack("<qIII", len(records), 1, 1, count)
    header += _fields(16, *known.names) + _fields(80, *[""] * count) + _fields(8, *["uV"] * count)
    header += np.repeat([-3000.0, 3000.0], count).tobytes() + np.repeat([-30000, 30000], count).astype("<i8").tobytes()
    header += _fields(80, *[""] * count) + np.repeat([rate, 3], count).astype("<u4").tobytes() + bytes(32 * count)
    columns, codes = np.transpose(sorted(events))
    table = b"\x01" + rate.to_bytes(3, "little") + struct.pack("<I", len(events))
    path.write_bytes(
        header + records.tobytes() + table + (columns + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
    )
    return path


def write_neuroscan(path, known, events, *, size, stated, block=1, claimed=None):
    """`events` are (column, code). The header has `stated` samples, and claims `claimed` of a channel in a row."""
    count, digits = len(known.names), np.round(known.signal * 10).astype(f"<i{size}")
    body = digits.reshape(count, -1, block).transpose(1, 0, 2).tobytes()
    header = bytearray(b"Version 3.0".ljust(900 + 75 * count, b"\0"))
    struct.pack_into("<H4xH", header, 370, count, int(known.sfreq))
    struct.pack_into("<i", header, 864, stated)
    struct.pack_into("<ifi", header, 886, len(header) + len(body), 0, (claimed or block) * size)
    for at, name in enumerate(known.names):
        struct.pack_into("<10s9x2f32xf8xf", header, 900 + 75 * at, name.encode(), 9 * at, 5 + at**2, 20.48, 1)
    table = b"".join(struct.pack("<HBBi", code, 0, 0, len(header) + (at + 1) * count * size) for at, code in events)
    path.write_bytes(header + body + struct.pack("<Bii", 1, len(table), 0) + table)
    return path


def write_bci2000(path, known, **states):
    """Each state has 11 bits, so that they straddle the bytes."""
    count, width = len(known.names), (11 * len(states) + 7) // 8
    text = "[ State Vector Definition ]\r\n"
    text += "".join(f"{name} 11 0 {11 * at // 8} {11 * at % 8}\r\n" for at, name in enumerate(states))
    text += f"[ Parameter Definition ]\r\nSource int SamplingRate= {known.sfreq:g}Hz // rate\r\n"
    text += f"Source floatlist SourceChGain= {count} {'0.1 ' * count}// gains\r\n"
    text += f"Source list ChannelNames= {count} {' '.join(known.names)} // names\r\n\r\n"
    first = f"HeaderLen= {{:5}} SourceCh= {count} StatevectorLen= {width}\r\n"
    vectors = sum(np.asarray(values, "<i8") << 11 * at for at, values in enumerate(states.values()))
    samples = np.round(known.signal.T * 10).astype("<i2", order="C").view("u1")
    frames = np.hstack([samples, vectors.view("u1").reshape(-1, 8)[:, :width]])
    path.write_bytes((first.format(len(first.format(0) + text)) + text).encode() + frames.tobytes())
    return path
