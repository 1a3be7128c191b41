"""A channel that gives the labels away is never used unasked, and a real electrode is never thrown out."""

import json
from dataclasses import replace

import mne
import numpy as np
import pytest

from coadapt.cli import main
from coadapt.recordings import read_trials
from tests.recordings.formats.tables import START, Sheet
from tests.recordings.formats.writers import write_xdf, xdf_stream
from tests.recordings.known import known

ONE = known(classes="12", trials=16)
NOISE = np.random.default_rng(1).normal(size=len(ONE.samples))


def after_cues(shape, one=ONE):
    """The shape after each cue, times its class."""
    row = np.zeros(len(one.samples))
    for cue, label in zip(one.cues, one.labels, strict=True):
        row[cue : cue + len(shape)] += int(label) * np.asarray(shape)
    return row


def raw_with(row, name, one=ONE):
    raw = mne.io.RawArray(
        1e-6 * np.vstack([one.signal, row]), mne.create_info([*one.names, name], 100, "eeg"), verbose=False
    )
    return raw.set_annotations(mne.Annotations(one.onsets, 0, one.labels))


def read(source, **arrays):
    return read_trials(source, band=None, window=(0, 1), arrays=arrays)


GIVEAWAYS = {
    "pulse": after_cues([1]),
    "held": after_cues(np.ones(150)),
    "late feedback": after_cues(np.r_[np.zeros(80), np.ones(50)]),
    "dithered": after_cues(np.ones(150)) + 0.1 * NOISE,
    "cursor": after_cues(np.linspace(0, 20, 150)) + 0.05 * NOISE,
    "trigger through an amplifier": after_cues(np.full(10, 5000)) + 5 * NOISE + 300,
}
RESPONSES = {
    "evoked, 40 times the noise": after_cues(200 * np.hanning(40)) + 5 * NOISE,
    "square, 10 times the noise": after_cues(np.full(20, 50)) + 5 * NOISE,
    "locked rhythm": after_cues(200 * np.sin(np.arange(150))) + 5 * NOISE,
    "near the reference": after_cues(np.hanning(40)) + NOISE,
    "drifting": 5 * NOISE + 0.5 * ONE.samples,
    "coarsely rounded": np.round(NOISE),
    "popping": 5 * NOISE + 5000 * (ONE.samples > ONE.cues[5] + 20),
}


@pytest.mark.parametrize("name", ["Pz", "EEG 4"])
@pytest.mark.parametrize("kind", GIVEAWAYS)
def test_a_giveaway_is_left_out_until_it_is_asked_for(kind, name):
    raw = raw_with(GIVEAWAYS[kind], name)
    ONE.check(trials := read(raw))
    assert f"{name} gives the labels away" in trials.warnings[0]
    assert "--channels" in trials.warnings[0]
    assert read(raw, channels=f"C3,{name}").channels == ("C3", name)


@pytest.mark.parametrize("name", ["Pz", "EEG 4"])
@pytest.mark.parametrize("kind", RESPONSES)
def test_a_real_electrode_is_kept(kind, name):
    assert read(raw_with(RESPONSES[kind], name)).channels == (*ONE.names, name)


@pytest.mark.parametrize(
    "row", [ONE.samples % 256, ONE.times, ONE.samples // 70 % 3], ids=["counter", "clock", "state"]
)
def test_counters_clocks_and_states_are_not_eeg(row):
    ONE.check(read(raw_with(row, "EEG 4")))


def test_what_one_file_shows_holds_for_all():
    other = known(1, classes="12")
    assert read([raw_with(GIVEAWAYS["pulse"], "X"), raw_with(0 * other.samples, "X", other)]).channels == tuple(
        ONE.names
    )


def test_in_edf(tmp_path):
    raw_with(GIVEAWAYS["held"], "Ch4").export(tmp_path / "a.edf", verbose=False)
    ONE.check_file(tmp_path / "a.edf")


def test_in_xdf(tmp_path):
    channels = [(name, "EEG") for name in (*ONE.names, "Ch4")]
    eeg = xdf_stream("amp", "EEG", 100, ONE.times, np.c_[ONE.signal.T, GIVEAWAYS["pulse"]], channels=channels)
    ONE.check_file(write_xdf(tmp_path / "a.xdf", eeg, xdf_stream("cues", "Markers", 0, ONE.onsets, ONE.labels)))


def test_in_an_array_of_trials(tmp_path):
    data, labels = ONE.trials()
    codes = np.array(labels, int)
    np.savez(tmp_path / "a.npz", X=np.concatenate([data, codes[:, None, None] + 0 * data[:, :1]], 1), y=codes, fs=100)
    ONE.check_file(tmp_path / "a.npz", tmin=0, channel_names="C3,Cz,C4,Pz")


def test_noise_from_brainflow_scores_at_chance(tmp_path, capsys):
    rng = np.random.default_rng(0)
    one = replace(ONE, samples=np.arange(4300), cues=125 + 40 * np.arange(100))
    one = replace(one, labels=rng.permutation(["1"] * 80 + ["2"] * 20))
    columns = {"package": one.samples % 256, "a": rng.normal(-9000, 10, 4300), "b": rng.normal(7000, 10, 4300)}
    columns |= {"x": rng.normal(0, 0.01, 4300), "time": START + one.samples / 125, "marker": after_cues([1], one)}
    path = Sheet(columns, header=False).write(tmp_path / "a.csv", "\t")
    labels = Sheet({"sample": one.cues, "label": np.where(one.labels == "2", "target", "other")}).write(
        tmp_path / "b.csv"
    )
    flags = ["--sfreq=125", f"--labels={labels}", "--paradigm=p300", f"--out={tmp_path / 'a.npz'}", "--json"]
    assert not main(["calibrate", str(path), *flags])
    assert 0.3 < json.loads(capsys.readouterr().out)["recorded"]["auc"]["mean"] < 0.7
    assert read(path).channels == ("channel 2", "channel 3")
    assert read(path, channels="channel 2,channel 4").channels == ("channel 2", "channel 4")
