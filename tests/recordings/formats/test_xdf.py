"""XDF with dropouts, wrong rates, and markers of every kind."""

import re
import shlex

import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.recordings import inspect_recordings, read_trials
from tests.recordings.formats.writers import write_xdf, xdf_stream
from tests.recordings.known import known

WHOLE = known()
CODES = np.array([WHOLE.labels.index(label) > 0 for label in WHOLE.labels]) + 1
BY_CODE = dict(zip(CODES.tolist(), WHOLE.labels, strict=True))


def eeg(made=WHOLE, stamps=None, rate=None, name="amp", **options):
    stamps = 500 + made.times if stamps is None else stamps
    channels = [(name, "EEG") for name in made.names]
    return xdf_stream(
        name, "EEG", made.sfreq if rate is None else rate, stamps, made.signal.T, channels=channels, **options
    )


def cues(made=WHOLE, words=None, rate=0, start=500, **options):
    return xdf_stream("cues", "Markers", rate, start + made.onsets, made.labels if words is None else words, **options)


def trigger():
    line = np.zeros(len(WHOLE.times), int)
    for cue, code in zip(WHOLE.cues, CODES, strict=True):
        line[cue : cue + 7] = code
    return line


@pytest.mark.parametrize("seed", range(12))
def test_random_gaps_jitter_clocks_and_other_streams_give_the_same_trials(tmp_path, seed):
    rng = np.random.default_rng(seed)
    made = known(seed, sfreq=rng.choice([100, 128, 250])).with_gaps(rng, seed % 4)
    drift, offset = 1 + rng.uniform(-5e-4, 5e-4), rng.uniform(-1e4, 1e4)
    stamps = 500 + drift * made.times + rng.uniform(-0.2, 0.2, len(made.times)) / made.sfreq
    words = [rng.choice([label, label.title(), label.upper() + " "]) for label in made.labels]
    streams = [
        eeg(made, stamps, made.sfreq * rng.choice([1, 1, 2, 0])),
        xdf_stream("cues", "Markers", 0, 500 + drift * made.onsets - offset, words, offset=offset),
        xdf_stream("motion", "ACC", 50, 500 + np.arange(300) / 50, rng.normal(size=(300, 3))),
        xdf_stream("mouse", "Position", 0, 500 + np.sort(rng.uniform(0, 20, 300)), rng.normal(size=(300, 2))),
    ]
    path = write_xdf(tmp_path / "a.xdf", *(streams[at] for at in rng.permutation(4)))
    trials = made.check_file(path, {"left": "left", "right": "right"})
    lost = len(made.cues) - len(trials.labels)
    assert any(f"left out {lost} of 12 trials" in warning for warning in trials.warnings) == bool(lost)
    assert any("gap" in warning for warning in trials.warnings) == bool(seed % 4)


@pytest.mark.parametrize(("gap", "lost"), [((1030, 1120), 1), ((590, 2040), 8), ((1080, 1081), 1)])
def test_dropouts_of_any_length_cost_only_their_trials(tmp_path, gap, lost):
    made = WHOLE.without(gap)
    trials = made.check_file(write_xdf(tmp_path / "a.xdf", eeg(made), cues()))
    assert f"a gap of {(gap[1] - gap[0]) / 100:g} s" in trials.warnings[0]
    assert f"left out {lost} of 12" in trials.warnings[1]


def test_the_filter_does_not_run_across_a_gap(tmp_path):
    made, read = WHOLE.without((WHOLE.cues[3] - 40, WHOLE.cues[3] - 5)), []
    for step in (0, 3000):
        made.signal[:, made.samples >= WHOLE.cues[3] - 5] += step
        path = write_xdf(tmp_path / "a.xdf", eeg(made, form="double64"), cues())
        read.append(read_trials(path, band=(1, 30), window=(0, 1)).data)
    assert len(read[0]) == 12
    np.testing.assert_allclose(*read, atol=1e-12)


def test_markers_after_the_eeg_are_counted(tmp_path):
    made = WHOLE.without((1790, 9999))
    (warning,) = made.check_file(write_xdf(tmp_path / "a.xdf", eeg(made), cues())).warnings
    assert "4 after the EEG ends" in warning


@pytest.mark.parametrize("chunk", [1, 10])
def test_a_wrong_nominal_rate_gives_way_to_the_stamps_unless_it_is_insisted_on(tmp_path, chunk):
    # An outlet stamps the last sample of each chunk, and dates the others back at the nominal rate.
    stamps = 500 + WHOLE.times + (chunk - 1 - WHOLE.samples % chunk) * (1 / 100 - 1 / 200)
    path = write_xdf(tmp_path / "a.xdf", eeg(stamps=stamps, rate=200), cues())
    (warning,) = WHOLE.check_file(path).warnings
    assert "says 200 Hz, but its time stamps show 100 Hz" in warning and "--sfreq 200" in warning
    insisted = read_trials(path, band=None, window=(0, 0.5), arrays={"sfreq": 200})
    assert (insisted.sfreq, insisted.warnings) == (200, ())
    np.testing.assert_allclose(1e6 * insisted.data, WHOLE.trials()[0], atol=1e-4)


def test_markers_on_another_clock_are_named_and_can_be_shifted(tmp_path, cli, refused):
    path = write_xdf(tmp_path / "a.xdf", eeg(stamps=1.6e9 + WHOLE.times), cues())
    line = refused("calibrate", path, "--out", tmp_path / "s.npz")
    assert "another clock" in line and "EEG from 1600000000.0" in line
    (report,) = cli("inspect", path, re.search(r"--marker-shift=\d+\.\d+", line)[0])["recordings"]
    assert report["events"] == {"left": 6, "right": 6}
    WHOLE.check_file(path, marker_shift=1.6e9 - 500)


def test_markers_in_a_stream_with_a_rate(tmp_path):
    for markers in (cues(words=CODES, rate=100), xdf_stream("line", "Markers", 100, 500 + WHOLE.times, trigger())):
        WHOLE.check_file(write_xdf(tmp_path / "a.xdf", eeg(), markers), BY_CODE)


def test_a_marker_of_zero_is_a_class(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", eeg(), cues(words=CODES - 1))
    WHOLE.check_file(path, {code - 1: name for code, name in BY_CODE.items()})


def test_markers_of_several_channels_are_named_by_those_that_tell_classes(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", eeg(), cues(words=[["cue", w, str(at)] for at, w in enumerate(WHOLE.labels)]))
    assert "has 3 channels. Its events are named by channel 2" in WHOLE.check_file(path).warnings[0]
    write_xdf(path, eeg(), cues(words=[[f"block {at // 6}", word] for at, word in enumerate(WHOLE.labels)]))
    WHOLE.check_file(path, {"left": "left", "right": "right"})


@pytest.mark.parametrize(("kind", "arrays"), [("TRG", {}), ("Trigger", {}), ("AUX", {"label_var": "X1"})])
def test_a_trigger_channel_among_the_eeg(tmp_path, kind, arrays):
    channels = [*((name, "EEG") for name in WHOLE.names), ("X1", kind)]
    stream = xdf_stream("amp", "EEG", 100, WHOLE.times, np.c_[WHOLE.signal.T, trigger()], channels=channels)
    WHOLE.check_file(write_xdf(tmp_path / "a.xdf", stream), BY_CODE, **arrays)


def test_a_trigger_that_rose_in_a_gap_is_no_cue_at_its_end(tmp_path):
    made = WHOLE.without((WHOLE.cues[4] - 20, WHOLE.cues[4] + 4))
    channels = [*((name, "EEG") for name in made.names), ("X1", "TRG")]
    stream = xdf_stream("amp", "EEG", 100, made.times, np.c_[made.signal.T, trigger()[made.samples]], channels=channels)
    assert "left out 1 of 12" in made.check_file(write_xdf(tmp_path / "a.xdf", stream), BY_CODE).warnings[1]


@pytest.mark.parametrize("other", ["amp", "second amp"])
def test_the_advice_on_two_streams_of_eeg_works(tmp_path, other):
    path = write_xdf(tmp_path / "a.xdf", eeg(), eeg(known(1), name=other), cues())
    with pytest.raises(CoadaptError, match="needs one stream") as error:
        inspect_recordings(path)
    WHOLE.check_file(path, data_var=shlex.split(str(error.value).rstrip("."))[-1])


def test_pyxdf_s_warning_about_a_file_that_breaks_off_is_passed_on(tmp_path, capfd):
    path = write_xdf(tmp_path / "a.xdf", cues(), eeg())
    path.write_bytes(path.read_bytes()[: -2 * 27 - 100 * 21 - 18])
    warnings = inspect_recordings(path)["recordings"][0]["warnings"]
    assert any(text.startswith("pyxdf says of a.xdf: found likely XDF file corruption") for text in warnings)
    assert capfd.readouterr() == ("", "")
