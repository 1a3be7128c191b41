"""One known recording comes back from EDF, BDF, BrainVision, FIF, EEGLAB, GDF, Neuroscan and BCI2000."""

import re
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy.io import savemat
from scipy.ndimage import uniform_filter1d

from coadapt import CoadaptError
from coadapt.recordings import inspect_recordings, read_trials
from tests.recordings.formats import writers
from tests.recordings.known import known

BOTH = {"left": "left", "right": "right"}
CODES = {"left": 1, "right": 2}
BY_CODE = {1: "left", 2: "right"}
SEEDS = pytest.mark.parametrize("seed", range(4))


def as_saved(made, rng):
    """With its channels' names spelled at random, and two more that are not EEG."""
    names = [rng.choice([name, name.lower(), f"EEG {name}-REF", f"{name}."]) for name in made.names]
    extra = rng.normal(0, 40, (2, made.signal.shape[1])).round(1)
    return replace(made, names=["VEOG", *names, "ECG"], signal=np.vstack([extra[0], made.signal, extra[1]]))


def recorded(made, rng=None):
    """The column and the label, in any case, of each cue that was not lost."""
    pairs = [(int(at), label) for at, label in zip(made.columns, made.labels, strict=True) if at >= 0]
    return [(at, rng.choice([label, label.title()]) if rng else label) for at, label in pairs]


def gapped(seed):
    rng = np.random.default_rng(seed)
    return known(seed, sfreq=rng.choice([100, 125, 250])).with_gaps(rng, seed % 4), rng


@SEEDS
@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_edf_with_pauses(tmp_path, seed, suffix):
    rng = np.random.default_rng(seed)
    firsts = 100 * rng.integers(3, 20, seed % 3)
    made = known(seed).without(*zip(firsts, firsts + 100 * rng.integers(1, 6, len(firsts)), strict=True))
    events = [(at, 0, rng.choice([word, word.upper()])) for at, word in zip(made.onsets, made.labels, strict=True)]
    options = {"bdf": suffix == "bdf", "first": 0.25 * (seed % 2), "encoding": rng.choice(["utf-8", "latin-1"])}
    path = writers.write_edf(tmp_path / f"a.{suffix}", as_saved(made, rng), [(1, 0, "d\xe9but"), *events], **options)
    trials = made.check_file(path, BOTH)
    assert len(trials.warnings) == bool(len(firsts)) + (len(trials.labels) < 12)


def test_a_bad_span_and_onsets_in_a_label_file_keep_their_time_after_a_pause(tmp_path):
    made = known().without((100, 200))
    path = writers.write_edf(tmp_path / "a.edf", made, [(made.onsets[-1] + 0.5, 0.2, "BAD_blink")])
    rows = "".join(f"{onset},{label}\n" for onset, label in zip(made.onsets, made.labels, strict=True))
    (tmp_path / "a.csv").write_text("onset,label\n" + rows)
    replace(made, cues=made.cues[:-1], labels=made.labels[:-1]).check_file(path, labels=tmp_path / "a.csv")


@SEEDS
def test_brainvision_with_segments(tmp_path, seed):
    made, rng = gapped(seed)
    markers = [("Stimulus", f"S{CODES[label]:3}", at) for at, label in recorded(made)]
    markers += [("Time 0", "", at) for at, _ in recorded(made)] + [("SyncStatus", "Sync On", 9)]
    path = writers.write_brainvision(tmp_path / "a.vhdr", as_saved(made, rng), markers)
    if seed % 2:  # as older versions of the recorder write it
        text = path.with_suffix(".vmrk").read_text().replace("UTF-8", "ANSI") + "; d\xe9but\n"
        path.with_suffix(".vmrk").write_text(text, "cp1252")
    made.check_file(path, {"S1": "left", "Stimulus/S  2": "right"})
    assert read_trials(path, band=None, window=(0, 1)).classes == ("Stimulus/S  1", "Stimulus/S  2")


@SEEDS
def test_fif_joined_by_mne(tmp_path, seed):
    made, rng = gapped(seed)
    saved = as_saved(made, rng)
    info = mne.create_info(saved.names, made.sfreq, "eeg")
    parts = np.split(1e-6 * saved.signal, writers.joins(made), axis=1)
    raw = mne.concatenate_raws([mne.io.RawArray(part, info, first_samp=321, verbose=False) for part in parts])
    for at, label in recorded(made, rng):
        raw.annotations.append(raw.first_time + at / made.sfreq, 0, label)
    raw.save(tmp_path / "a.fif", verbose="error")
    assert not any("MNE" in warning for warning in made.check_file(tmp_path / "a.fif", BOTH).warnings)


@SEEDS
def test_eeglab_with_cuts(tmp_path, seed):
    (made, rng), numbered = gapped(seed), seed % 2
    saved = as_saved(made, rng)
    events = [(float(CODES[word.lower()]) if numbered else word, at + 1.0, 0.0) for at, word in recorded(made, rng)]
    # The duration of a cut is that of what was removed.
    events += [(-99.0 if numbered else "boundary", at + 0.5, 400.0) for at in writers.joins(made)]
    path = writers.write_eeglab(tmp_path / "a.set", saved, saved.signal, sorted(events, key=lambda event: event[1]))
    made.check_file(path, BY_CODE if numbered else BOTH)


@SEEDS
def test_the_class_of_an_eeglab_epoch_is_its_event_at_time_0(tmp_path, seed):
    made, rng, events, epochs = known(seed), np.random.default_rng(seed), [], []
    for number, label in enumerate(made.labels):
        other = "left" if label == "right" else "right"
        own = [(-300, "fix"), (0, label), (600, "rt"), (900, other)]
        own = [event for event in own if event[0] == 0 or rng.random() < 0.5]
        events += [(name, 150 * number + 51 + ms / 10, 0.0) for ms, name in own]
        epochs.append([np.array(part, object) for part in zip(*own, strict=True)])
    data = made.trials((-0.5, 1))[0].transpose(1, 2, 0)
    path = writers.write_eeglab(tmp_path / "a.set", made, data, events, xmin=-0.5, epochs=epochs)
    assert made.check_file(path).warnings == made.check_file(path, BOTH).warnings == ()


def competition(path, made, *, withheld=False, rejected=()):
    """As in BCI Competition IV 2a: a trial starts before its cue, and its class is also in a file of its own."""
    events = [(0, 32766), (5, 276)]
    for number, (at, label) in enumerate(recorded(made)):
        events += [(at - 50, 768), (at, 783 if withheld else 768 + CODES[label])]
        events += [(at - 50, 1023)] * (number in rejected)
    savemat(path.with_suffix(".mat"), {"classlabel": [[CODES[label]] for label in made.labels]})
    return writers.write_gdf(path, made, events)


@SEEDS
def test_gdf_labels_go_to_the_cues_and_rejected_trials_are_left_out(tmp_path, seed):
    made, rng = known(seed), np.random.default_rng(seed)
    rejected = rng.choice(12, seed % 3 * 2, replace=False)
    path = competition(tmp_path / "a.gdf", as_saved(made, rng), withheld=seed % 2, rejected=rejected)
    kept = replace(made, cues=np.delete(made.cues, rejected), labels=np.delete(made.labels, rejected).tolist())
    trials = kept.check_file(path, BY_CODE, labels=path.with_suffix(".mat"))
    assert trials.warnings == (f"a.gdf: left out {len(rejected)} of 12 trials, which 1023 rejects.",) * bool(seed % 3)
    if seed % 2:
        with pytest.raises(CoadaptError, match=r"783, whose class is withheld.*--labels"):
            read_trials(path, band=None, window=(0, 1))
    else:
        kept.check_file(path, {769: "left", 770: "right"})
        assert read_trials(path, band=None, window=(0, 1)).classes == ("769", "770")


def test_replay_of_a_competition_s_training_against_its_evaluation(tmp_path, cli):
    train, test = (competition(tmp_path / f"{n}.gdf", known(n, trials=16), withheld=n) for n in (0, 1))
    labels = ["--labels", train.with_suffix(".mat"), "--labels", test.with_suffix(".mat")]
    report = cli("replay", train, "--test", test, *labels, "--calibrate", "--window=0,1", "--out", tmp_path / "out")
    assert report["metrics"]["accuracy"]["mean"] == 1
    assert (report["labelled_events"], report["sfreq"]) == (["769", "770", "783"], 100)


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize(("stated", "block", "claimed"), [(2800, 1, 1), (0, 1, 1), (2875, 1, 8), (2800, 8, 8)])
def test_neuroscan_whatever_its_header_claims(tmp_path, size, stated, block, claimed):
    made = known()
    made = replace(made, signal=uniform_filter1d(made.signal, 5).round(1))
    events = [(at, CODES[label]) for at, label in recorded(made)] + [(made.cues[-1] + 20, 0)]
    options = {"size": size, "stated": stated, "block": block, "claimed": claimed}
    path = writers.write_neuroscan(tmp_path / "a.cnt", made, events, **options)
    replace(made, cues=made.cues[:-1], labels=made.labels[:-1]).check_file(path, BY_CODE)
    assert read_trials(path, band=None, window=(0, 1)).classes == ("1", "2")


def test_a_real_neuroscan_file(data):
    (report,) = inspect_recordings(data / "awkward" / "test.cnt", {"channels": "VEOG,HEOG"})["recordings"]
    assert (len(report["channels"]), report["sfreq"], sum(report["events"].values())) == (2, 200, 24)


def held(made, values, length):
    state = np.zeros(made.signal.shape[1], int)
    for cue, value in zip(made.cues, np.broadcast_to(values, 12), strict=True):
        state[cue : cue + length] = value
    return state


def test_any_state_of_bci2000(tmp_path):
    made = known()
    codes = np.array([CODES[label] for label in made.labels])
    flashes, kinds = held(made, np.arange(12) // 2 + 300, 10), held(made, codes - 1, 10)
    path = writers.write_bci2000(tmp_path / "a.dat", made, StimulusCode=flashes, StimulusType=kinds)
    (report,) = inspect_recordings(path)["recordings"]
    assert report["events"] == {str(code): 2 for code in range(300, 306)}
    advised = re.search(r"--label-var (\w+)", report["warnings"][0])[1]
    made.check_file(path, {0: "left", 1: "right"}, label_var=advised)
    with pytest.raises(CoadaptError, match="StimulusType"):
        inspect_recordings(path, {"label_var": "StimType"})

    writers.write_bci2000(path, made, StimulusCode=0 * flashes, TargetCode=held(made, codes, 150))
    assert "its state TargetCode" in made.check_file(path, BY_CODE).warnings[0]
    assert not made.check_file(path, BY_CODE, label_var="targetcode").warnings


def test_mne_s_warnings_are_passed_on(tmp_path, capfd):
    made = known()
    markers = [("Comment", label, at) for at, label in recorded(made)] + [("Comment", "left", 99_999)]
    (warning,) = made.check_file(writers.write_brainvision(tmp_path / "a.vhdr", made, markers), BOTH).warnings
    assert warning.startswith("MNE says of a.vhdr: Omitted 1 annotation")
    assert capfd.readouterr() == ("", "")
