"""Which event is the cue, and that the commands say so."""

import re
import shlex

import mne
import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.cli import main
from coadapt.cli._recording_flags import event_classes
from coadapt.recordings import read_trials
from tests.recordings.known import known

MADE = known()


def marked(*namings, made=MADE):
    """Each naming gives, for a cue's number and label, the name of an event at that moment, or None."""
    raw = mne.io.RawArray(1e-6 * made.signal, mne.create_info(made.names, made.sfreq, "eeg"), verbose=False)
    for number, (onset, label) in enumerate(zip(made.onsets, made.labels, strict=True)):
        for name in filter(None, (naming(number, label) for naming in namings)):
            raw.annotations.append(onset, 0, name)
    return raw


def read(recordings, text=None, **arrays):
    return read_trials(recordings, event_classes(text), band=None, window=(0, 1), arrays=arrays)


@pytest.mark.parametrize(
    ("left", "right", "text"),
    [
        ("mi,2,0,2.5", "mi,2,1,2.5", "mi,2,0,2.5=left,mi,2,1,2.5=right"),
        ("mi,2,0,2.5", "mi,2,1,2.5", "mi,*,0,*=left,mi,*,1,*=right"),
        ("mi,2,0,2.5", "right", "right,mi,2,0,2.5=left"),
        ("a, b", "c, d", "a, b=left,c,d=right"),
        ("1,2", "2,1", "1,2=left,2,1=right"),
        ("cue=1", "cue=2", "cue=1=left,cue=2=right"),
        ("1.0", "2.0", "1=left,2=right"),
        ("a", "A", "a=left,A=right"),
        ("go", "Go", "go=left,Go=right"),
        ("cue/Left", "cue/Right", "left,right"),
    ],
)
def test_any_name_can_be_given_to_events(left, right, text):
    MADE.check(read(marked(lambda _, label: left if label == "left" else right), text))


def test_names_with_commas_need_no_classes():
    raw = marked(lambda _, label: f"mi,2,{label},2")
    assert read(raw, "mi,2,left,2,mi,2,right,2").counts == {"mi,2,left,2": 6, "mi,2,right,2": 6}


def test_a_part_of_a_name_is_another_moment_in_a_recording_and_the_same_class_in_epochs():
    raw = marked(lambda _, label: label)
    raw.annotations.append(MADE.onsets + 1.2, [0] * 12, [f"{label}/end" for label in MADE.labels])
    MADE.check(read(raw, "left,right"))
    raw = marked(lambda number, label: label + "/rt" * (number % 2))
    epochs = mne.Epochs(raw, tmin=0, tmax=1, baseline=None, verbose=False)
    MADE.check(read(epochs, "left,right"))
    with pytest.raises(CoadaptError, match=r"makes left/rt both left and rt\. Write its name in full"):
        read(epochs, "left,rt")
    assert sum(read(epochs, "left,left/rt=rt").counts.values()) == 6


def test_a_name_in_another_case_is_one_class_across_files(tmp_path):
    files, labels = [], []
    for name, seed, spell in (("a", 0, str.lower), ("b", 1, str.title), ("c", 0, str.upper)):
        made = known(seed)
        marked(made=made).save(tmp_path / f"{name}_raw.fif", verbose="error")
        rows = "".join(f"{onset},{spell(label)}\n" for onset, label in zip(made.onsets, made.labels, strict=True))
        (tmp_path / f"{name}.csv").write_text("onset,label\n" + rows)
        files, labels = [*files, tmp_path / f"{name}_raw.fif"], [*labels, tmp_path / f"{name}.csv"]
    trials = read(files[:2], labels=labels[:2])
    assert trials.counts == read(files[:2], "left,right", labels=labels[:2]).counts == {"left": 12, "right": 12}
    assert "'Left' as 'left'" in trials.warnings[0] and "name each in --events" in trials.warnings[0]
    assert len(read(files[:2], "left,Left,right,Right", labels=labels[:2]).classes) == 4
    with_copy = read(files, labels=labels)
    assert with_copy.counts == trials.counts and "only the first is used" in with_copy.warnings[-1]


def test_an_event_that_comes_with_every_cue_is_no_class():
    raw = marked(lambda *_: "stimulus", lambda _, label: label)
    MADE.check(read(raw))
    assert read(raw, "stimulus").counts == {"stimulus": 12}


def test_the_advice_on_other_simultaneous_events_works():
    raw = marked(lambda _, label: label, lambda number, _: "new block" if number % 3 == 0 else None)
    with pytest.raises(CoadaptError, match=r"at the same moment: .*new block") as error:
        read(raw)
    MADE.check(read(raw, shlex.split(str(error.value).rstrip("."))[-1]))


@pytest.mark.parametrize(
    ("spoil", "advice", "value"),
    [
        (lambda raw: raw.resample(200, verbose=False), r"--(resample) (\d+)", None),
        (lambda raw: raw.apply_function(lambda x: x * np.nan, "Cz"), r"--(exclude) (\w+)", None),
        (lambda raw: raw.drop_channels("Cz"), r"only one has Cz.*--(exclude)()", "Cz"),
        (lambda raw: raw.drop_channels("Cz"), r"shared ones with --(channels)()", "C3,C4"),
        (lambda raw: raw.set_channel_types(dict.fromkeys(raw.ch_names, "eog")), r"--(channels)()", "C3,C4"),
    ],
)
def test_the_advice_on_files_that_differ_works(spoil, advice, value):
    first, second = (marked(lambda _, label: label, made=known(seed)) for seed in (0, 1))
    recordings = [spoil(second), first]
    with pytest.raises(CoadaptError, match=advice) as error:
        read(recordings)
    key, advised = re.search(advice, str(error.value)).groups()
    assert len(read(recordings, **{key: value or (float(advised) if advised.isdigit() else advised)}).labels) == 24


def test_calibrate_and_replay_say_what_they_took(tmp_path, cli, capsys):
    for seed in (0, 1):
        marked(lambda _, label: label[0], made=known(seed)).save(tmp_path / f"{seed}_raw.fif", verbose="error")
    flags = ["--events", "l=left,r=right", "--exclude", "Cz", "--resample", "80", "--window=0,1", "--overwrite"]
    for command in (
        ["calibrate", tmp_path / "0_raw.fif", "--no-figure", "--out", tmp_path / "s.npz"],
        ["replay", tmp_path / "0_raw.fif", "--test", tmp_path / "1_raw.fif", "--repeats", "1", "--out", tmp_path / "r"],
    ):
        report = cli(*command, *flags)
        assert (report["events"], report["channel_names"]) == ({"l": "left", "r": "right"}, ["C3", "C4"])
        assert report["sfreq"] == 80
        main([*map(str, command), *flags])
        assert "Events: l=left, r=right\nChannels: C3, C4\nRate: 80 Hz" in capsys.readouterr().out
