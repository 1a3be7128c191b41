"""What one format knows about markers, devices and units holds in the others too."""

import functools

import mne
import numpy as np
import pandas as pd
import pytest

from coadapt import CoadaptError
from coadapt.recordings import read_trials
from coadapt.recordings.formats import table_body
from tests.recordings.formats.writers import write_xdf, xdf_stream
from tests.recordings.known import known

KNOWN = known(classes=(1, 2))
read = functools.partial(read_trials, band=None, window=(0, 1))


def held(recording, between, samples=100):
    """A code for each sample that was not lost."""
    column = np.full(recording.samples[-1] + 1, between, float)
    for cue, label in zip(recording.cues, recording.labels, strict=True):
        column[cue : cue + samples] = float(label)
    return column[recording.samples]


def npz(folder, recording=KNOWN, **others):
    np.savez(path := folder / "a.npz", eeg=recording.signal, fs=100, ch_names=recording.names, **others)
    return path


def table(folder, recording=KNOWN, **others):
    columns = {"time": recording.times, **dict(zip(recording.names, recording.signal, strict=True)), **others}
    pd.DataFrame(columns).to_csv(path := folder / "a.csv", index=False)
    return path


@pytest.mark.parametrize("between", [np.nan, -1, 255])
@pytest.mark.parametrize("save", [npz, table])
def test_what_stands_between_trials_is_no_class_and_zero_then_is_one(tmp_path, save, between):
    three = known(classes=(0, 1, 2))
    three.check_file(save(tmp_path, three, marker=held(three, between)))


def test_a_stim_channel_may_rest_at_255():
    info = mne.create_info([*KNOWN.names, "STI"], 100, ["eeg"] * 3 + ["stim"])
    KNOWN.check_file(mne.io.RawArray(np.r_[KNOWN.signal / 1e6, [held(KNOWN, 255, 5)]], info, verbose="error"))


def test_neighbouring_trials_of_one_class_in_an_array_stay_apart(tmp_path):
    labels = [1, 1, 2, 1, 2, 2, 2, 1, 2, 1, 1, 2, 1, 2]
    trials = read(npz(tmp_path, y=np.repeat(labels, 200)))
    assert (trials.labels + 1).tolist() == labels


def test_a_held_trigger_that_began_in_a_gap_is_left_out(tmp_path):
    lossy = KNOWN.without((KNOWN.cues[4] - 10, KNOWN.cues[4] + 40))
    trials = lossy.check_file(npz(tmp_path, lossy, eeg_ts=500 + lossy.times, marker=held(lossy, 0)))
    assert list(trials.classes) == ["1", "2"]


def test_a_row_of_codes_that_seldom_rests_is_the_trigger(tmp_path):
    np.savez(path := tmp_path / "a.npz", y=np.r_[KNOWN.signal, [held(KNOWN, 0, 160)]], fs=100)
    KNOWN.check_file(path, channel_names=[*KNOWN.names, "Trigger"])


def test_a_column_for_each_class(tmp_path):
    sides = known()
    codes = held(KNOWN, 0)
    sides.check_file(table(tmp_path, sides, left=1 * (codes == 1), right=1 * (codes == 2), subject=3))


def test_labels_that_say_the_same_need_no_choice_and_the_cue_outranks_the_start(tmp_path):
    sides, codes = known(), np.array(KNOWN.labels, int)
    onsets = {"trial_start": sides.cues - 100, "cue": sides.cues}
    sides.check_file(npz(tmp_path, sides, y_dec=codes, y_class=sides.labels, **onsets))


def test_the_advice_about_an_array_for_each_class_works(tmp_path):
    data = KNOWN.trials()[0]
    np.savez(path := tmp_path / "a.npz", left=data[:6], right=data[6:], fs=100)
    with pytest.raises(CoadaptError, match=r"--data-var left,right\."):
        read(path)
    with pytest.raises(CoadaptError, match=r"--axes trials,channels,samples\."):
        read(path, arrays={"data_var": "left,right"})
    flags = {"data_var": "left,right", "axes": "trials,channels,samples"}
    trials = read(path, arrays=flags)
    assert [trials.classes[label] for label in trials.labels] == ["left"] * 6 + ["right"] * 6
    np.testing.assert_allclose(trials.data * 1e6, data)


def test_a_window_that_an_assumed_rate_spoils_names_the_flag(tmp_path):
    np.savez(path := tmp_path / "a.npz", X=KNOWN.trials()[0], y=KNOWN.labels)
    with pytest.raises(CoadaptError, match="250 Hz is assumed: give --sfreq"):
        read(path)


def test_biosig_trial_starts_are_not_taken_for_cues(tmp_path):
    slow = known(classes=(1, 2), apart=7)
    np.savez(path := tmp_path / "a.npz", s=slow.signal, SampleRate=100, TRIG=slow.cues - 200, Classlabel=slow.labels)
    slow.check_file(path, channel_names=slow.names)


def test_brainflows_array_is_read_like_its_table(tmp_path):
    muse = known(classes=(1, 2), names=[f"channel {number}" for number in range(2, 6)]).without((700, 730))
    aux = np.random.default_rng(0).normal(0, 50, len(muse.times))
    np.save(path := tmp_path / "a.npy", [muse.samples % 256, *muse.signal, aux, 1.7e9 + muse.times, held(muse, 0, 1)])
    muse.check_file(path)


def test_unicorns_stream_has_eight_electrodes(tmp_path):
    unicorn = known(names=[f"channel {number}" for number in range(1, 9)])
    ones = np.ones(len(unicorn.times))
    motion = np.random.default_rng(0).normal(0, 2, (6, len(ones)))
    eeg = xdf_stream("UN", "Data", 100, unicorn.times, np.c_[unicorn.signal.T, motion.T, ones, unicorn.samples, ones])
    write_xdf(path := tmp_path / "a.xdf", eeg, xdf_stream("cues", "Markers", 0, unicorn.onsets, unicorn.labels))
    unicorn.check_file(path)


def test_channels_that_are_set_aside_do_not_decide_the_unit(tmp_path):
    codes = held(KNOWN, 0)
    rng = np.random.default_rng(0)
    outputs = {f"output {number}": 100 * codes + rng.normal(0, 0.7, len(codes)) for number in range(4)}
    volts = dict(zip(KNOWN.names, KNOWN.signal / 1e6, strict=True))
    KNOWN.check_file(table(tmp_path, marker=codes, **volts, **outputs))


def test_openvibes_own_codes_are_no_cues():
    graz = known(classes=(769, 770))
    raw = mne.io.RawArray(graz.signal / 1e6, mne.create_info(graz.names, 100, "eeg"), verbose="error")
    onsets = np.r_[0.5, graz.onsets, graz.onsets]
    graz.check_file(raw.set_annotations(mne.Annotations(onsets, 0, ["32769", *graz.labels, *["33282"] * 12])))
    raw.set_annotations(mne.Annotations(onsets, 0, ["start", *graz.labels, *["769", "beep"] * 6]))
    with pytest.raises(CoadaptError, match="same moment") as caught:
        read(raw)
    assert "start" not in str(caught.value).partition("--events")[2]


@pytest.mark.parametrize("dated", [False, True])
def test_onsets_as_dates_are_placed_by_the_tables_clock(tmp_path, dated):
    lossy, start = KNOWN.without((700, 790)), 1.7e9
    stamps = pd.to_datetime(start + lossy.times, unit="s") if dated else start + lossy.times
    events = {"timestamp": pd.to_datetime(start + lossy.onsets, unit="s").round("ms"), "label": lossy.labels}
    pd.DataFrame(events).to_csv(labels := tmp_path / "labels.csv", index=False)
    lossy.check_file(table(tmp_path, lossy, time=stamps), labels=[str(labels)])


def test_a_file_that_ends_amid_a_bunch_has_no_gap(tmp_path):
    cut = KNOWN.without((2786, 2800))
    stamps = 1.7e9 + cut.samples // 16 * 0.16 + cut.samples % 16 * 1e-5
    assert not cut.check_file(table(tmp_path, cut, time=stamps, marker=held(cut, 0, 1))).warnings


@pytest.mark.parametrize("mark", [",", ";", " "])
def test_regular_and_irregular_pieces_of_a_table_join(tmp_path, monkeypatch, mark):
    monkeypatch.setattr(table_body, "PIECE", 100)
    lines = table(tmp_path, marker=held(KNOWN, 0, 1), note="x").read_text().replace(",", mark).splitlines()
    lines[-1] = lines[-1][:7]
    lines[2000:2000] = [lines[0]]
    lines[1500:1500] = ["# paused"]
    lines[1200:1200] = [""]
    lines[600] = lines[600].replace("x", '"two\nlines"')
    (path := tmp_path / "b.csv").write_text("\n".join(lines))
    KNOWN.check_file(path)
    lines[2500] = lines[2500].replace(mark, f"{mark}oops", 1)
    path.write_text("\n".join(lines))
    with pytest.raises(CoadaptError, match="line 2502, has 'oops"):
        read(path)
