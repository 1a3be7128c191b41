import struct

import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

from coadapt import CoadaptError
from coadapt.recordings import read_trials, read_variables
from tests.recordings.synthetic import RATE, make_epochs, make_raw

LABELS = [0, 1, 1, 0] * 2
RAW = make_raw(LABELS, channels=3)
ONSETS = (1 + 3 * np.arange(len(LABELS))) * RATE
EXPECTED = np.stack([RAW.get_data()[:, at : at + 200] for at in ONSETS])


def read(recordings, events=None, band=None, **arrays):
    return read_trials(recordings, events, band=band, window=(0, 2), arrays=arrays)


def assert_expected(trials):
    assert list(trials.labels) == LABELS
    np.testing.assert_allclose(trials.data, EXPECTED, atol=1e-9)


@pytest.mark.parametrize("factor", [1, 1e6])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_continuous_arrays_with_a_trigger_in_volts_or_microvolts(tmp_path, factor, turn):
    *data, trigger = make_raw(LABELS, channels=3, stim=True).get_data()
    np.savez(tmp_path / "a.npz", x=turn(factor * np.array(data)), trig=trigger, fs=RATE, ch_names=["c3", "Cz.", "C4"])
    assert_expected(trials := read(tmp_path / "a.npz"))
    assert (trials.channels, trials.warnings) == (("C3", "Cz", "C4"), ())


def test_millivolts_are_a_guess_until_the_unit_is_given(tmp_path):
    np.save(tmp_path / "x.npy", 1e3 * EXPECTED)
    np.save(tmp_path / "y.npy", LABELS)
    arrays = {"labels": tmp_path / "y.npy", "axes": "trials,channels,samples", "sfreq": RATE, "tmin": 0}
    assert "give --unit" in read(tmp_path / "x.npy", **arrays).warnings[0]
    assert_expected(trials := read(tmp_path / "x.npy", unit="mV", **arrays))
    assert not trials.warnings


@pytest.mark.parametrize("base", [0, 1])
def test_index_lists_and_a_time_axis(tmp_path, base):
    lists = {f"idx_{name}": base + np.flatnonzero(np.equal(LABELS, at)) for at, name in enumerate("ab")}
    data = 1e6 * make_epochs(RAW).get_data()
    savemat(tmp_path / "a.mat", {"eeg": {"data": data, "time_range": -500 + 10.0 * np.arange(341), **lists}})
    for arrays in ({}, {"label_var": "eeg.idx_b,eeg.idx_a"}):
        assert_expected(trials := read(tmp_path / "a.mat", **arrays))
        assert (trials.classes, trials.sfreq, trials.warnings) == (("a", "b"), RATE, ())


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"X": EXPECTED, "y": [LABELS], "fs": [[RATE]]}.items():
            file.create_dataset(name, data=np.array(value, float).T).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert_expected(read(tmp_path / "a.mat"))


def test_cells_are_stacked_or_numbered_and_pickles_refused(tmp_path):
    same, runs = np.empty(2, object), np.empty(2, object)
    same[:], runs[:] = [np.eye(3), 2 * np.eye(3)], [{"X": np.ones(4)}, {"X": np.ones(5)}]
    savemat(tmp_path / "a.mat", {"same": same, "runs": runs})
    shapes = {name: value.shape for name, value in read_variables(tmp_path / "a.mat").items()}
    assert shapes == {"same": (2, 3, 3), "runs.1.X": (4,), "runs.2.X": (5,)}
    np.savez(tmp_path / "a.npz", runs=runs)
    with pytest.raises(CoadaptError, match="pickled"):
        read_variables(tmp_path / "a.npz")


def test_xdf_markers_follow_the_stamps_of_a_slow_amplifier(tmp_path):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, kind, count, rate, form, samples, described=""):
        fields = {"name": kind, "type": kind, "channel_count": count, "nominal_srate": rate, "channel_format": form}
        xml = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        header = f"<info>{xml}<desc><channels>{described}</channels></desc></info>".encode()
        body = b"".join(struct.pack("<Bd", 8, 50 + at / 99) + values for at, values in samples)
        return chunk(2, struct.pack("<I", number) + header) + chunk(
            3, struct.pack("<IBI", number, 4, len(samples)) + body
        )

    described = "".join(f"<channel><label>{n}</label><unit>millivolts</unit></channel>" for n in ("C3", "Cz", "C4"))
    samples = [(at, (1e3 * row).tobytes()) for at, row in enumerate(RAW.get_data().T)]
    markers = [(at, b"\x01\x01" + b"ab"[label : label + 1]) for at, label in zip(ONSETS, LABELS, strict=True)]
    content = stream(1, "Markers", 1, 0, "string", markers) + stream(2, "EEG", 3, RATE, "double64", samples, described)
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + content)
    assert_expected(trials := read(tmp_path / "a.xdf"))
    assert (trials.channels, trials.warnings) == (("C3", "Cz", "C4"), ())


def test_bids_gives_events_bad_channels_and_sessions(tmp_path):
    from mne_bids import BIDSPath, write_raw_bids

    raw = mne.io.RawArray(RAW.get_data(), RAW.info.copy(), verbose=False)
    raw.set_annotations(mne.Annotations(ONSETS / RATE, 0, ["ab"[label] for label in LABELS])).info["bads"] = ["E2"]
    options = {"format": "BrainVision", "allow_preload": True, "verbose": "error"}
    write_raw_bids(raw, BIDSPath("01", "one", "mi", root=tmp_path, datatype="eeg"), **options)
    trials = read(tmp_path)
    np.testing.assert_allclose(trials.data, EXPECTED[:, :2], atol=1e-9)
    assert (trials.classes, trials.subjects, trials.sessions) == (("a", "b"), ("01",), ("one",))
    write_raw_bids(raw, BIDSPath("02", "one", "mi", root=tmp_path, datatype="eeg"), **options)
    with pytest.raises(CoadaptError, match="several people"):
        read(tmp_path)
    assert read(tmp_path / "sub-02").subjects == ("02",)


def test_names_are_tidied_and_eog_is_set_aside():
    raw = make_raw(LABELS).rename_channels({"E0": "Fc5.", "E1": "EEG cz-REF", "E2": "VEOG", "E3": "C3", "E4": "c3."})
    trials = read(raw)
    assert trials.channels == ("FC5", "Cz", "C3-0", "C3-1", "E5")
    assert "repeats the channel names C3" in trials.warnings[0]
    np.testing.assert_array_equal(read(raw, channels="e5,fc5").data, trials.data[:, [4, 0]])
    assert read(raw, channels="veog").channels == ("VEOG",)
    assert read(raw, exclude="C3-1,E5").channels == ("FC5", "Cz", "C3-0")
    assert read(raw, channel_names="a,b,c,d,e,f").channels == tuple("abcdef")
    with pytest.raises(CoadaptError, match="Unknown channel 'E6'"):
        read(raw, exclude="E6")


def test_nans_cost_only_their_trials():
    raw = RAW.copy()
    raw[1, 450:455] = np.nan
    trials, whole = read(raw, band=(8, 30)), read(RAW, band=(8, 30))
    np.testing.assert_allclose(trials.data, np.delete(whole.data, 1, axis=0), atol=1e-9)
    assert "left out 1 of 8" in trials.warnings[0]


def test_rates_are_brought_together():
    fast = RAW.copy().resample(250, verbose=False)
    with pytest.raises(CoadaptError, match="--resample 100"):
        read([RAW, fast])
    slow, resampled = np.split(read([RAW, fast], band=(8, 30), resample=100).data, 2)
    assert np.std(slow - resampled) < 0.03 * slow.std()


def test_long_recordings_are_cut_in_blocks_with_the_same_result(monkeypatch):
    sources = [RAW, make_epochs(RAW)]
    whole = read(sources, band=(8, 30))
    monkeypatch.setattr("coadapt.recordings.cutting.BLOCK", 1)
    np.testing.assert_allclose(read(sources, band=(8, 30)).data, whole.data, atol=1e-15)


def test_codes_can_differ_between_files():
    raws = [RAW, make_raw([0, 0, 1], channels=3, seed=1)]
    assert read(raws, {"a": "left", "b": "right", "2:a": "feet"}).counts == {"left": 4, "right": 5, "feet": 2}
    for events, words in [({"3:a": "x"}, "fits no file"), ({"1+2:a": "x", "2:a": "y"}, "both x and y")]:
        with pytest.raises(CoadaptError, match=words):
            read(raws, events)


def test_four_classes_of_physionet(data):
    files = [data / "eegmmidb" / f"S001R0{run}.edf" for run in (4, 6)]
    assert "Keep them apart" in read(files, {"T1": "a", "T2": "b"}).warnings[0]
    trials = read(files, {"T1": "left", "T2": "right", "R06:T1": "fists", "R06:T2": "feet"})
    assert (set(trials.labels[trials.origins == 1]), trials.warnings) == ({2, 3}, ())


def test_bci2000_is_scaled_by_its_header(data):
    trials = read(data / "formats" / "eeg1_1.dat")
    assert 1e6 * trials.data.std() == pytest.approx(22, rel=0.2)


@pytest.mark.parametrize(
    ("pattern", "target", "band", "window", "auc"),
    [
        ("p300_muse/*.csv", "2", (1, 12), (0, 0.8), 0.724),
        ("p300_gtec/S3.mat", "1", (1, 12), (0, 0.8), 0.880),
        ("errp/*.mat", "error", None, (0.2, 0.8), 0.784),
    ],
)
def test_reference_scores(data, pattern, target, band, window, auc):
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.model_selection import LeaveOneGroupOut, cross_val_score

    trials = read_trials(sorted(data.glob(pattern)), band=band, window=window)
    x, y = trials.data[..., ::8].reshape(len(trials.data), -1), trials.labels == trials.classes.index(target)
    folds = list(LeaveOneGroupOut().split(x, y, trials.origins)) if len(trials.files) > 1 else 5
    scores = cross_val_score(LinearDiscriminantAnalysis("lsqr", "auto"), x, y, cv=folds, scoring="roc_auc")
    assert scores.mean() == pytest.approx(auc, abs=0.03)
