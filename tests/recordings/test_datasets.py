import shutil
from unittest import mock

import mne
import numpy as np
import pytest

from coadapt.recordings import read_dataset, read_trials
from coadapt.recordings.datasets import find_dataset

SPANS = {"band": (8, 30), "window": (0.5, 2.5)}


@pytest.fixture(autouse=True)
def fetch(tmp_path, monkeypatch):
    """A private home and data folder, and a mock in place of every request."""
    for name in ("HOME", "_MNE_FAKE_HOME_DIR", "MNE_DATA", "MNE_DATASETS_EEGBCI_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MOABB_DOWNLOAD_PROVIDER", raising=False)
    blocked = mock.Mock(side_effect=OSError("offline"))
    for target in ("requests.Session.send", "socket.getaddrinfo", "socket.socket.connect"):
        monkeypatch.setattr(target, blocked)
    return blocked


def test_the_papers_eight_are_known():
    people = {"BNCI2014_001": 9, "bnci2014004": 9, "BNCI2015_001": 12, "Cho2017": 52, "Lee2019_MI": 54}
    people |= {"PhysionetMI": 109, "Weibo2014": 10, "Zhou2016": 4}
    with mock.patch("moabb.datasets.base.BaseDataset.get_data") as load:
        assert {name: len(find_dataset(name).subject_list) for name in people} == people
    load.assert_not_called()


@pytest.mark.parametrize(
    ("paradigm", "events"), [("imagery", ("feet", "left_hand")), ("p300", ("NonTarget", "Target"))]
)
def test_trials_are_those_of_moabbs_own_paradigm(paradigm, events, fetch):
    from moabb.datasets.fake import FakeDataset
    from moabb.paradigms import P300, MotorImagery

    dataset = FakeDataset(events, 2, 1, 1, paradigm=paradigm, seed=0, duration=60, n_events=8)
    dataset.interval = [2, 5]  # as in BNCI2014_001, the cue comes 2 s after the event
    ours = read_trials(read_dataset(dataset, 1), band=None, window=(0, 3))
    theirs = P300() if paradigm == "p300" else MotorImagery(n_classes=2)
    with mock.patch("mne.io.BaseRaw.filter", lambda raw, *args, **kwargs: raw):
        epochs, labels, table = theirs.get_data(dataset, [1], return_epochs=True)
    np.testing.assert_allclose(ours.data, epochs.get_data()[..., :-1])
    assert [ours.classes[label] for label in ours.labels] == list(labels)
    assert [epoch.session_id for epoch in ours.epochs()] == list(table.session)
    fetch.assert_not_called()


def test_physionet_from_a_cache_filled_as_the_offline_message_says(data, tmp_path, refused, fetch):
    line = refused("inspect", "--dataset", "PhysionetMI", "--subject-id", 1)
    place = tmp_path / line.partition("put it at ")[2].partition(", with")[0]
    assert place.is_relative_to(tmp_path) and place.name == "S001R04.edf"
    for file in (data / "eegmmidb").glob("S001*"):
        shutil.copy(file, place.parent)
    fetch.reset_mock()
    runs = read_dataset("PhysionetMI", 1)
    assert read_trials(runs, **SPANS).counts == {"feet": 24, "hands": 21, "left_hand": 23, "right_hand": 22}
    hands = read_trials(runs, {"left_hand": "l", "right_hand": "r"}, **SPANS)
    files = [data / "eegmmidb" / f"S001R{run:02}.edf" for run in (4, 8, 12)]
    expected = read_trials(files, {"T1": "l", "T2": "r"}, **SPANS)
    np.testing.assert_allclose(hands.data, expected.data, atol=1e-12)
    assert (hands.channels, list(hands.labels)) == (expected.channels, list(expected.labels))
    fetch.assert_not_called()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--dataset Physionet --subject-id 1", "Did you mean 'PhysionetMI'"),
        ("--dataset PhysionetMI --subject-id 0", "from 1 to 109"),
        ("--dataset PhysionetMI", "--subject-id"),
        ("--dataset Thielen2021 --subject-id 1", "data set of cvep"),
        ("a.edf --dataset PhysionetMI", "cannot be mixed"),
        ("", "name a FILE"),
    ],
)
def test_mistakes(refused, flags, words, fetch):
    assert words in refused("inspect", *flags.split())
    fetch.assert_not_called()


def fake(events=("feet", "left_hand"), sessions=1, runs=1, count=8, **changes):
    from moabb.datasets.fake import FakeDataset

    dataset = FakeDataset(events, sessions, runs, 1, seed=0, duration=4 * count, n_events=count)
    vars(dataset).update(changes)
    return dataset


def test_time_counts_from_the_trigger_where_moabbs_trial_begins_with_a_baseline():
    (run,) = read_dataset(fake(paradigm="p300", interval=[-0.5, 1.2]), 1)
    triggers = mne.find_events(run.raw, shortest_event=0, verbose=False)
    theirs = mne.Epochs(run.raw, triggers, tmin=-0.5, tmax=1, baseline=None, picks="eeg", verbose=False)
    ours = read_trials(run, band=None, window=(0, 1))
    np.testing.assert_allclose(ours.data, theirs.get_data(tmin=0, verbose=False)[..., :-1])


def test_a_data_sets_unit_task_length_and_artifact_marks():
    (plain,), (run,) = read_dataset(fake(), 1), read_dataset(fake(interval=[0, 1], unit_factor=2e6), 1)
    run.raw.annotations.append(run.raw.annotations.onset[1], 1, "bnci_artifact")
    trials, usual = read_trials(run, **SPANS), read_trials(plain, **SPANS)
    assert trials.classes == ("feet", "left_hand")
    assert "task ends 1 s after" in trials.warnings[0] and not usual.warnings
    np.testing.assert_allclose(trials.data[0], 2 * usual.data[0])


def test_commands_split_a_data_set_by_its_sessions(cli, refused, tmp_path, monkeypatch):
    runs = read_dataset(fake(sessions=2, runs=2, count=12), 1)
    monkeypatch.setattr("coadapt.cli._recording_flags.read_dataset", lambda *args, **options: runs)
    source, out = ("--dataset", "Fake", "--subject-id", 1), tmp_path / "s.npz"
    each = len(read_trials(runs[0], **SPANS).labels)
    fitted = cli("calibrate", *source, "--days", "sessions", "--no-figure", "--out", out)
    assert len(fitted["drift"][0]["patterns"]) == 2 and "within each day" in fitted["method"]["validation"]
    runs[0].raw.set_annotations(None)  # a run without the events is passed over
    replayed = cli("replay", *source, "--test", "1/1", "--repeats", 1, "--out", tmp_path / "replay")
    assert replayed["trials"] == {"train": 2 * each, "test": each}
    assert "nothing to train on" in refused("replay", *source, "--test", 0, 1)
    assert "Choose from: 0, 0/0, 0/1, 1," in refused(
        "surrogate", "fit", *source, "--test", 7, "--out", tmp_path / "v.npz"
    )


def test_terms_are_accepted_only_by_the_flag_that_the_message_names(refused, fetch):
    command = ["inspect", "--dataset", "Shin2017A", "--subject-id", 1]
    with mock.patch("moabb.datasets.bbci_eeg_fnirs.retrieve", side_effect=OSError("the download began")) as download:
        assert refused(*command).endswith("add --accept-terms.")
        download.assert_not_called()
        assert "the download began" in refused(*command, "--accept-terms")
    fetch.assert_not_called()
