"""Cues in the columns of a table."""

from dataclasses import replace

import numpy as np
import pytest

from coadapt import CoadaptError
from tests.recordings.formats.tables import Sheet, eeg, markers
from tests.recordings.known import known


def table(folder, one, **columns):
    return Sheet({"time": one.times.round(3)} | eeg(one) | columns).write(folder / "a.csv")


def back_to_back(labels, lengths=200):
    """Trials without a pause, and the trial that each row belongs to."""
    lengths = np.broadcast_to(lengths, len(labels))
    one = known(trials=len(labels) + 4)
    one = replace(one, cues=np.cumsum(lengths) - lengths, labels=list(labels)).without((lengths.sum(), np.inf))
    return one, np.repeat(np.arange(len(labels)), lengths)


@pytest.mark.parametrize(("classes", "rest"), [("012", ""), ("01", "NaN"), ("012", "-1"), ("12", "0")])
@pytest.mark.parametrize("held", [1, 30])
def test_0_is_a_class_where_something_else_fills_the_pauses(tmp_path, classes, rest, held):
    one = known(classes=classes)
    cells = markers(one, rest)
    for cue in one.cues:
        cells[cue : cue + held] = cells[cue]
    assert not one.check_file(table(tmp_path, one, marker=cells)).warnings


def test_0_between_held_labels_is_a_pause(tmp_path):
    one = known(classes="12")
    cells = markers(one)
    for cue in one.cues:
        cells[cue : cue + 120] = cells[cue]
    assert not one.check_file(table(tmp_path, one, label=cells)).warnings


@pytest.mark.parametrize("labels", ["211211112212", "001011100101", "012200121102", "llrlrrrllrlr", "112121222"])
def test_labels_on_every_row_are_split_into_trials(tmp_path, labels):
    one, trial = back_to_back(labels)
    trials = one.check_file(table(tmp_path, one, label=np.array(list(labels))[trial]))
    assert f"multiples of 2 s, and are read as {len(labels)} trials" in trials.warnings[-1]


def test_a_gap_does_not_move_the_trials_in_a_stretch_of_one_label(tmp_path):
    one, trial = back_to_back(labels := "211211112212")
    one = one.without((830, 900), (1170, 1230), (1570, 1610), (0, 40))
    one.check_file(table(tmp_path, one, label=np.array(list(labels))[trial[one.samples]]))


def test_a_held_marker_that_begins_in_a_gap_is_not_moved(tmp_path):
    one = known(classes="12")
    cells = markers(one)
    for cue in one.cues:
        cells[cue : cue + 120] = cells[cue]
    one = one.without((one.cues[4] - 5, one.cues[4] + 9))
    assert "left out 1 of 12" in one.check_file(table(tmp_path, one, label=cells[one.samples])).warnings[-1]


def test_where_only_the_trials_were_saved_each_gap_begins_one(tmp_path):
    one = known(classes="01")
    one = one.without(*zip([0, *one.cues + 120], [*one.cues, np.inf], strict=True))
    one.check_file(table(tmp_path, one, label=np.repeat(one.labels, 120)))


def test_labels_of_uneven_lengths_get_advice_that_works(tmp_path):
    one, trial = back_to_back(labels := "21121122", [200, 230, 170, 210, 190, 260, 220, 180])
    path = table(tmp_path, one, label=np.array(list(labels))[trial])
    merged = replace(one, cues=one.cues[[0, 1, 3, 4, 6]], labels=list("21212"))
    assert "unequally long" in merged.check_file(path).warnings[0]
    one.check_file(path, labels=Sheet({"onset": one.onsets, "label": one.labels}).write(tmp_path / "b.csv"))


def test_a_task_twice_as_long_as_its_rest_is_not_split(tmp_path):
    one, trial = back_to_back(labels := "rarbrbrar", [100, 200] * 4 + [100])
    one.check_file(table(tmp_path, one, label=np.array(list(labels))[trial]))


@pytest.mark.parametrize("title", ["epoch", "Trial Number"])
def test_a_column_of_trial_numbers_parts_trials_of_one_class(tmp_path, title):
    one, trial = back_to_back(labels := "01100112", [200, 230, 170, 210, 190, 260, 220, 180])
    assert not one.check_file(table(tmp_path, one, **{title: trial, "label": np.array(list(labels))[trial]})).warnings


@pytest.mark.parametrize("shorter", [0, 15])
def test_epochs_as_mne_exports_them_keep_their_time_zero(tmp_path, shorter):
    import mne

    one = known()
    raw = mne.io.RawArray(one.signal * 1e-6, mne.create_info(one.names, 100, "eeg"), verbose=False)
    events = np.c_[one.cues, 0 * one.cues, [1 + (label == "right") for label in one.labels]]
    frame = mne.Epochs(raw, events, {"left": 1, "right": 2}, -0.3, 1.2, None, verbose=False).to_data_frame()
    frame[: len(frame) - shorter].to_csv(tmp_path / "a.csv")
    assert not one.check_file(tmp_path / "a.csv", window=(-0.2, 1)).warnings


def test_markers_in_rows_of_their_own_are_no_samples(tmp_path):
    one = known()
    others = [(cue, {"event": label}) for cue, label in zip(one.cues, one.labels, strict=True)]
    sheet = Sheet(eeg(one) | {"event": [""] * len(one.samples)}, others=others)
    assert not one.check_file(sheet.write(tmp_path / "a.csv"), sfreq=100).warnings


def test_of_two_marker_columns_the_one_with_events_is_taken_or_one_is_asked_for(tmp_path):
    one = known()
    one.check_file(table(tmp_path, one, Trigger=0 * one.samples, Marker=markers(one)))
    path = table(tmp_path, one, Trigger=one.samples // 500, Marker=markers(one))
    with pytest.raises(CoadaptError, match=r'Trigger or Marker could hold.*--label-var "Marker"'):
        one.check_file(path)
    one.check_file(path, label_var="Marker")


@pytest.mark.parametrize("classes", ["12", ("left", "right")])
def test_a_column_of_codes_under_any_name_gives_the_events(tmp_path, classes):
    one = known(classes=classes)
    trials = one.check_file(table(tmp_path, one, Reiz=markers(one, ""), person=["a"] * len(one.samples)))
    assert "those of 'Reiz'" in trials.warnings[0]
    path = table(tmp_path, one, Reiz=markers(one, ""), Teil=one.samples // 500)
    with pytest.raises(CoadaptError, match=r"Reiz.* could hold the markers.*--label-var"):
        one.check_file(path)
    one.check_file(path, label_var="Reiz")
