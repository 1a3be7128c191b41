"""The time and memory of `calibrate` on FIF files of 64 channels at 500 Hz: an hour, and a tenth of it.
The hour is also read from XDF and from CSV.

Each runs in a fresh process. What the imports and the simulated play cost is measured on a small file first, and
taken off before the two are compared, since it would flatter the ratio.
"""

import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.speed import Row

SIZES = 120, 1200  # trials, one every 3 s


def write(path, trials, **size):
    from tests.recordings.synthetic import make_raw

    make_raw([0, 1] * (trials // 2), effect=0.05, **size).save(path, verbose="error")


def write_as_recorded(folder):
    """The hour as Lab Streaming Layer and as a table would hold it, with stamps that jitter."""
    import mne
    import numpy as np

    from tests.recordings.formats.writers import write_xdf, xdf_stream

    raw = mne.io.read_raw(folder / f"{SIZES[1]}_raw.fif", verbose="error")
    events, _ = mne.events_from_annotations(raw, verbose="error")
    markers = np.zeros(raw.n_times, int)
    markers[events[:, 0] - raw.first_samp] = events[:, 2]
    signal = 1e6 * raw.get_data().T.astype("f4")
    stamps = 500 + raw.times + np.random.default_rng(0).normal(0, 3e-4, raw.n_times)
    eeg = xdf_stream("amp", "EEG", 500, stamps, signal, channels=[(name, "EEG") for name in raw.ch_names])
    write_xdf(folder / "hour.xdf", eeg, xdf_stream("cues", "Markers", 0, stamps[markers > 0], markers[markers > 0]))
    with (folder / "hour.csv").open("w") as file:
        file.write(",".join(["timestamps", *raw.ch_names, "Marker"]) + "\n")
        line = "%.4f," + "%.2f," * 64 + "%d\n"
        for at in range(0, raw.n_times, 10_000):
            rows = np.column_stack([part[at : at + 10_000] for part in (stamps, signal, markers)])
            file.write(line * len(rows) % tuple(rows.ravel().tolist()))


def cost(path):
    from coadapt.experiments.calibration import calibrate

    start = time.process_time()
    calibrate(path)
    return time.process_time() - start, peak_bytes() / 1e9


def peak_bytes():
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts from the peak of the parent, which other benchmarks have made large.
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def apart(*args):
    done = subprocess.run([sys.executable, "-m", __name__, *map(str, args)], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout or "null")


def measure():
    with tempfile.TemporaryDirectory() as folder:
        apart(folder)
        (short, small, _), (long, large, peak) = (apart(folder, f"{trials}_raw.fif") for trials in SIZES)
        others = {name: apart(folder, f"hour.{name.lower()}") for name in ("XDF", "CSV")}
    return [
        Row(
            "calibrate 1200 trials, against 12 x 120: time",
            f"{long:.1f} s",
            f"12 x {short:.1f} s",
            12 * short / long,
            1,
        ),
        Row("the same: added memory", f"{large:.2f} GB", f"12 x {small:.2f} GB", 12 * small / large, 1),
        Row("an hour of 64 channels at 500 Hz: peak memory", f"{peak:.2f} GB", "3 GB", 3 / peak, 1),
        *(
            Row(f"the same from {name}, in {seconds:.0f} s", f"{own:.2f} GB", f"FIF: {peak:.2f} GB", peak / own, 0.8)
            for name, (seconds, _, own) in others.items()
        ),
    ]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    warm = folder / "small_raw.fif"
    if len(sys.argv) == 2:
        write(warm, 20)
        for trials in SIZES:
            write(folder / f"{trials}_raw.fif", trials, channels=64, rate=500)
        write_as_recorded(folder)
    else:
        cost(warm)
        (fixed, base), (seconds, peak) = cost(warm), cost(folder / sys.argv[2])
        print(json.dumps([seconds - fixed, peak - base, peak]))
