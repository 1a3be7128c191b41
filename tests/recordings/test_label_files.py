"""The files that --labels takes, each written by the program that makes it where that is MNE."""

import re
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from scipy.io import savemat

from coadapt import CoadaptError
from coadapt.recordings import read_trials
from tests.recordings.known import known

KNOWN = known()
CODES = np.array([int(label == "right") for label in KNOWN.labels])
NAMED = {"0": "left", "1": "right"}
DATE = datetime(2020, 2, 3, 4, 5, 6, 250000, UTC)


def raw_of(own=KNOWN, first=0, date=None, cued=False):
    info = mne.create_info(own.names, own.sfreq, "eeg")
    raw = mne.io.RawArray(own.signal * 1e-6, info, first, verbose=False).set_meas_date(date)
    return raw.set_annotations(mne.Annotations(own.onsets, 0, "cue")) if cued else raw


def write(path, header, rows, mark=","):
    path.write_text("\n".join(mark.join(map(str, row)) for row in [*[header] * bool(header), *rows]) + "\n")
    return path


@pytest.mark.parametrize("first", [0, 70, 43000])
@pytest.mark.parametrize("name", ["a-eve.txt", "a.eve", "a-eve.fif", "a.npy"])
def test_mne_events_count_from_the_start_of_the_acquisition(tmp_path, name, first):
    events = np.column_stack([KNOWN.cues + first, 0 * CODES, CODES + 1])
    (np.save if name == "a.npy" else mne.write_events)(tmp_path / name, events)
    KNOWN.check_file(raw_of(first=first), {"1": "left", "2": "right"}, labels=tmp_path / name)


@pytest.mark.parametrize(("first", "date"), [(0, None), (0, DATE), (70, DATE), (70, None), (43000, None)])
@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a-annot.fif"])
def test_mne_annotations(tmp_path, name, first, date):
    marked = raw_of(first=first, date=date).set_annotations(mne.Annotations(KNOWN.onsets, 1.5, KNOWN.labels))
    marked.annotations.save(tmp_path / name)
    KNOWN.check_file(raw_of(first=first, date=date), labels=tmp_path / name)


def test_annotations_made_apart_from_a_cropped_recording_follow_the_advice(tmp_path):
    mne.Annotations(KNOWN.onsets, 1.5, KNOWN.labels).save(path := tmp_path / "a.txt")
    (warning,) = read_trials(raw_of(first=70), band=None, window=(0, 1), arrays={"labels": path}).warnings
    KNOWN.check_file(raw_of(first=70), labels=path, onset_unit=re.search(r"--onset-unit (\w+)", warning)[1])


def test_a_bad_span_is_no_class_and_spoils_its_trial(tmp_path):
    marks = mne.Annotations(KNOWN.onsets, 0, KNOWN.labels)
    marks.append(KNOWN.onsets[2] - 0.3, 0.5, "BAD_blink").save(tmp_path / "a.txt")
    KNOWN.without((KNOWN.cues[2], KNOWN.cues[2] + 20)).check_file(raw := raw_of(), labels=tmp_path / "a.txt")
    assert not len(raw.annotations)


@pytest.mark.parametrize("kinds", [KNOWN.labels, ["serial"] * 12])
def test_emotiv_interval_markers(tmp_path, kinds):
    header = ["latency", "duration", "type", "marker_value", "key", "timestamp", "marker_id"]
    rows = zip(KNOWN.onsets, [0] * 12, kinds, CODES, [-1] * 12, 1000 + KNOWN.onsets, range(12), strict=True)
    KNOWN.check_file(raw_of(), NAMED if kinds[0] == "serial" else None, labels=write(tmp_path / "a.csv", header, rows))


def test_bcipy_triggers(tmp_path):
    own = known(classes=("nontarget", "target"))
    rows = [("starting_offset", "offset", -3400.5), ("B", "prompt", 3401), ("+", "fixation", 3401.5)]
    rows += [(symbol, y, 3400.5 + at) for symbol, y, at in zip("AB<_,EFGHIJK", own.labels, own.onsets, strict=True)]
    own.check_file(raw_of(own), labels=write(tmp_path / "triggers.txt", None, rows, " "))


def test_eeglab_latencies_outrank_the_recordings_own_events(tmp_path):
    rows = zip(range(1, 13), KNOWN.cues + 1.0, KNOWN.labels, strict=True)
    raw = raw_of().set_annotations(mne.Annotations(KNOWN.onsets - 1, 0, "start"))
    assert not KNOWN.check_file(
        raw, labels=write(tmp_path / "a.txt", ["number", "latency", "type"], rows, "\t")
    ).warnings


def test_lists_with_class_0_and_one_hot(tmp_path):
    onehot = np.eye(2, dtype=int)[CODES]
    np.save(tmp_path / "a.npy", onehot.astype(bool))
    savemat(tmp_path / "b.mat", {"y": onehot.T})
    savemat(tmp_path / "c.mat", {"mrk": {"pos": KNOWN.cues + 1, "y": CODES}})
    write(tmp_path / "d.txt", None, CODES[:, None])
    write(tmp_path / "e.csv", None, onehot)
    write(tmp_path / "f.csv", ["trial", "label", "reaction time"], zip(range(12), CODES, 1 + CODES, strict=True))
    for path in sorted(tmp_path.iterdir()):
        KNOWN.check_file(raw_of(cued=True), NAMED, labels=path)
    KNOWN.check_file(raw_of(cued=True), labels=write(tmp_path / "g.csv", ["left", "right"], onehot))


def test_onsets_in_another_unit_follow_the_advice(tmp_path):
    path = write(tmp_path / "a.csv", ["onset", "label"], zip(KNOWN.cues, KNOWN.labels, strict=True))
    with pytest.raises(CoadaptError, match=r"outside.*--onset-unit.*sample0"):
        KNOWN.check_file(raw_of(), labels=path)
    KNOWN.check_file(raw_of(), labels=path, onset_unit="sample0")


@pytest.mark.parametrize("mark", ",.")
def test_marks_between_thousands_are_not_taken_for_decimals(tmp_path, mark):
    rows = [(f"{at + 1:,}".replace(",", mark), label) for at, label in zip(KNOWN.cues, KNOWN.labels, strict=True)]
    with pytest.raises(CoadaptError, match=r"line 6.*thousands"):
        KNOWN.check_file(raw_of(), labels=write(tmp_path / "a.txt", ["latency", "type"], rows, "\t"))


@pytest.mark.parametrize("name", ["a-eve.fif", "a.npy", "a.txt", "absent.csv"])
def test_what_holds_no_labels_is_named(tmp_path, name):
    if name != "absent.csv":
        (tmp_path / name).write_bytes(b"1 2\n3 4\n")
    with pytest.raises(CoadaptError, match=name):
        KNOWN.check_file(raw_of(), labels=tmp_path / name)


@pytest.mark.parametrize("seed", range(30))
def test_any_spelling_and_order_of_columns(tmp_path, seed):
    rng = np.random.default_rng(seed)
    own = known(seed, sfreq=rng.choice([100, 128, 250]), classes=[("0", "1", "2"), ("left", "right")][seed % 2])
    onsets = {"onset": own.onsets, "Time (s)": own.onsets, "onset_ms": 1000 * own.onsets, "sample": own.cues}
    onsets |= {
        "latency": own.cues + 1,
        "Latency [ms]": 1000 * own.onsets,
        "stim_onset": own.onsets,
        "POS": own.cues + 1,
    }
    columns = {(key := rng.choice(list(onsets))): onsets[key], rng.choice(["label", "Type", "trial_type"]): own.labels}
    columns |= {"duration": [1.5] * 12, "number": range(12), "response_time": rng.uniform(0, 1, 12)}
    header = list(rng.permutation(list(columns)))
    rows = zip(*map(columns.get, header), strict=True)
    own.check_file(raw_of(own), labels=write(tmp_path / "a.csv", header, rows, rng.choice(list(",;\t"))))
