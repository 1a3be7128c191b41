"""One known recording, saved in the layouts that labs and competitions use."""

import itertools
import re
import string

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from coadapt import CoadaptError
from coadapt.recordings import read_trials, read_variables
from tests.recordings.known import known

KNOWN = known()
CODES = np.array([1 + (label == "right") for label in KNOWN.labels])
NAMED = {"1": "left", "2": "right"}
TRIALS = KNOWN.trials()[0]


def cells(*items):
    array = np.empty(len(items), object)
    for at, item in enumerate(items):
        array[at] = item
    return array


def structs(*items):
    return np.array([tuple(item.values()) for item in items], [(key, object) for key in items[0]])


NAMES = cells(*KNOWN.names)


@pytest.fixture
def save(tmp_path):
    def write(variables, name="a.mat"):
        savemat(tmp_path / name, variables) if name.endswith(".mat") else np.savez(tmp_path / name, **variables)
        return tmp_path / name

    return write


def read(path, events=None, window=(0, 1), band=None, **arrays):
    return read_trials(path, events, band=band, window=window, arrays=arrays)


def names_of(trials):
    return [trials.classes[label] for label in trials.labels]


def advice(text):
    """The first flag with a value that a message gives as an example."""
    flag, value = re.search(r"(?:as in|like|give) --([a-z-]+) (\S+?)[.,]?(?: |$)", text).groups()
    return {flag.replace("-", "_"): value}


def halves(recording):
    """The signal, and the cues and labels counted from its start, before and after the middle."""
    cut = recording.cues[6] - 30
    return [
        (recording.signal[:, :cut], recording.cues[:6], recording.labels[:6]),
        (recording.signal[:, cut:], recording.cues[6:] - cut, recording.labels[6:]),
    ]


def berlin(y):
    nfo = {"fs": 100.0, "clab": NAMES, "classes": cells("left", "right"), "xpos": [0.1, 0.5, 0.9], "ypos": [0, 0, 1]}
    return {"cnt": (10 * KNOWN.signal.T).round().astype(np.int16), "mrk": {"pos": KNOWN.cues + 1.0, "y": y}, "nfo": nfo}


@pytest.mark.parametrize("y", [CODES, 2.0 * CODES - 3, np.eye(2)[CODES - 1].T], ids=["1,2", "-1,1", "one-hot"])
def test_cnt_mrk_nfo(save, y):
    assert not KNOWN.check_file(save(berlin(y))).warnings


def test_events_can_still_be_chosen_by_their_codes(save):
    KNOWN.check_file(save(berlin(2 * CODES - 3)), {"-1": "left", "1": "right"})


def test_withheld_labels_are_counted_or_come_from_their_own_file(save):
    path = save(berlin(np.where(np.arange(12) < 8, CODES, np.nan)))
    trials = read(path)
    assert names_of(trials) == KNOWN.labels[:8] and "4 of 12 events, without a label" in trials.warnings[0]
    KNOWN.check_file(path, NAMED, labels=save({"true_y": CODES, "test_idx": np.arange(9, 13)}, "b.mat"))


def bnci(signal, cues, labels, rate=100.0, **more):
    y, classes = [1 + (label == "right") for label in labels], cells("left", "right")
    return {"X": signal.T, "trial": cues + 1, "y": y, "fs": rate, "classes": classes, "artifacts": 0 * cues} | more


def test_bnci_runs_are_joined_and_one_can_be_chosen(save):
    rest = bnci(KNOWN.signal[:, :700], np.zeros(0), [])
    path = save({"data": cells(rest, *(bnci(*half) for half in halves(KNOWN)))})
    trials = KNOWN.check_file(path, channel_names=KNOWN.names)
    assert "data.1.X, without events" in trials.warnings[0]
    np.testing.assert_allclose(read(path, data_var="data.3.X").data * 1e6, TRIALS[6:])
    KNOWN.check_file(path, channel_names=KNOWN.names, label_var="data.2.y", onset_var="data.trial")


def test_no_filter_and_no_trial_crosses_from_run_to_run(save):
    (first, *events), second = halves(KNOWN)
    path = save({"data": cells(bnci(first + 5000, *events), bnci(*second))})
    apart = [read(path, band=(1, 30), data_var=f"data.{run}.X").data for run in (1, 2)]
    np.testing.assert_allclose(read(path, band=(1, 30)).data, np.concatenate(apart), atol=1e-12)
    assert len(read(path, window=(-0.5, 1)).data) == 11


def test_the_advice_about_bnci_trial_starts_finds_the_cues(save):
    path = save({"data": bnci(KNOWN.signal, KNOWN.cues - 200, KNOWN.labels)})
    KNOWN.check_file(path, channel_names=KNOWN.names, **advice(read(path).warnings[0]))


def test_long_bnci_trials_of_unknown_design_have_their_cue_after_two_seconds(save):
    slow = known(apart=7)
    path = save({"data": bnci(slow.signal, slow.cues - 200, slow.labels)})
    assert "2 s after each" in slow.check_file(path, channel_names=slow.names).warnings[0]
    path = save({"data": bnci(slow.signal, slow.cues, slow.labels)})
    slow.check_file(path, channel_names=slow.names, **advice(read(path).warnings[0]))


def test_bnci_2014_001_agrees_with_moabb_and_its_artifacts_are_left_out(save):
    from moabb.datasets import BNCI2014_001
    from moabb.datasets.bnci.base import _convert_mi

    own = known(names=[str(at) for at in range(25)], sfreq=250, apart=4)
    flags = np.arange(12) == 3
    path = save({"data": cells(*[bnci(own.signal, own.cues - 500, own.labels, 250.0, artifacts=flags)] * 2)})
    (theirs, _), _ = _convert_mi(path, None, None)
    trials, data = read(path, data_var="data.1.X"), theirs.get_data()
    cues = np.flatnonzero(data[-1])[~flags] + 250 * BNCI2014_001().interval[0]
    np.testing.assert_allclose(trials.data, [data[:22, at : at + 250] for at in cues])
    np.testing.assert_array_equal(trials.labels + 1, data[-1, cues - 500])
    assert trials.channels[7] == "C3" and any("left out 1 of 12" in note for note in trials.warnings)


def flashes(seed, count=36, samples=1900):
    """A signal and, for each sample, the flash's code and whether it is a target's."""
    rng = np.random.default_rng(seed)
    order = np.concatenate([rng.permutation(12) + 1 for _ in range(count // 12)])
    code = np.zeros(samples)
    code[: 42 * count] = np.repeat(order, 42) * (np.arange(42 * count) % 42 < 24)
    return rng.normal(0, 5, (samples, 8)), code, np.isin(code, (3, 9)).astype(float)


def assert_flashes(trials, runs, rate):
    data = [signal[at : at + 120].T for signal, *_ in runs for at in 42 * np.arange(36)]
    targets = [bool(flag[at]) for *_, flag in runs for at in 42 * np.arange(36)]
    np.testing.assert_allclose(trials.data * 1e6, data)
    assert [name.lower() == "target" for name in names_of(trials)] == targets and trials.sfreq == rate


def test_competition_iii_ii_has_a_run_for_each_character(save):
    runs = [flashes(seed) for seed in range(4)]
    signal, code, flag = map(np.array, zip(*runs, strict=True))
    path = save(
        {"Signal": signal, "Flashing": code > 0, "StimulusCode": code, "StimulusType": flag, "TargetChar": "NNNN"}
    )
    assert_flashes(read(path, window=(0, 0.5)), runs, 240)
    assert_flashes(read(path, window=(0, 0.5), label_var="StimulusType"), runs, 240)
    assert len(read(path, window=(0, 0.5), label_var="StimulusCode").classes) == 12
    assert_flashes(read(save({"q": signal, "r": code, "s": flag}), window=(0, 0.5), sfreq=240), runs, 240)


def test_bnci_spellers(save):
    runs, window = [flashes(0), flashes(1, samples=2000)], (0, 120 / 256)
    rows = [np.vstack([np.arange(len(code)) / 256, signal.T, code, flag]) for signal, code, flag in runs]
    trials = read(save({"s6": {"train": rows[0], "test": rows[1]}}), window=window)
    assert_flashes(trials, runs, 256)
    assert trials.channels[:2] == ("Fz", "Cz")
    signal, code, flag = runs[0]
    run = {"X": signal, "y": (code > 0) + flag, "y_stim": code, "trial": [1, 505, 1009]}
    run |= {"classes": cells("NonTarget", "Target"), "classes_stim": cells(*string.ascii_lowercase[:12])}
    assert_flashes(read(save({"data": run}), window=window), runs[:1], 256)


def test_biosig_events_in_gdf_codes(save):
    positions = np.column_stack([KNOWN.cues - 49, KNOWN.cues + 1]).ravel()
    event = {"POS": positions, "TYP": np.column_stack([[768] * 12, 768 + CODES]).ravel(), "DUR": [50, 100] * 12}
    header = {"EVENT": event, "SampleRate": 100, "Label": NAMES, "TRIG": KNOWN.cues - 49, "Classlabel": CODES}
    KNOWN.check_file(save({"s": KNOWN.signal.T, "HDR": header}), {"769": "left", "770": "right"})


def test_an_eeglab_struct(save):
    events = structs(
        *({"type": y, "latency": at + 1.0, "duration": 0} for y, at in zip(KNOWN.labels, KNOWN.cues, strict=True))
    )
    eeg = {"data": KNOWN.signal, "srate": 100, "times": 1000 * KNOWN.times, "event": events, "urevent": events}
    eeg |= {"chanlocs": structs(*({"labels": name, "type": "EEG"} for name in KNOWN.names)), "icaact": -KNOWN.signal}
    assert not KNOWN.check_file(save({"EEG": eeg})).warnings


@pytest.mark.parametrize("ragged", [False, True])
def test_fieldtrip_with_its_names_and_times(save, ragged):
    spans = [(-50 - ragged * at, 120 + ragged * 2 * at) for at in range(12)]
    signal = np.vstack([KNOWN.signal, 40 * KNOWN.signal[:1]])
    data = {
        "trial": cells(*(signal[:, at + a : at + b] for at, (a, b) in zip(KNOWN.cues, spans, strict=True))),
        "time": cells(*(np.arange(*span) / 100 for span in spans)),
        "label": cells(*KNOWN.names, "HEOG"),
        "trialinfo": np.column_stack([np.arange(12), CODES, np.linspace(0.3, 0.9, 12)]),
        "sampleinfo": KNOWN.cues[:, None] + spans,
        "cfg": {"previous": {"trl": np.ones((12, 4)), "fsample": 1000}},
    }
    assert len(KNOWN.check_file(save({"data": data}), NAMED, window=(-0.5, 1)).warnings) == ragged


def test_a_struct_for_each_trial(save):
    items = structs(*({"eeg": x, "label": y, "fs": 100} for x, y in zip(TRIALS, KNOWN.labels, strict=True)))
    KNOWN.check_file(save({"trials": items, "channels": NAMES}))


def test_a_cell_of_trials_of_unequal_length(save):
    trials = cells(*(KNOWN.signal[:, cue : cue + 100 + at].T for at, cue in enumerate(KNOWN.cues)))
    path = save({"time_series": trials, "y": CODES, "fs": 100, "channels": NAMES})
    assert "cut to the shortest" in KNOWN.check_file(path, NAMED).warnings[0]


@pytest.mark.parametrize("shape", [(12, 1000), (1200, 100)])
def test_a_table_of_one_channels_trials_is_no_continuous_signal(save, shape):
    data, rare = np.random.default_rng(0).normal(0, 5, shape), np.arange(shape[0]) % 6 == 0
    trials = read(save({"X": data, "y": rare, "fs": 100}))
    np.testing.assert_allclose(trials.data[:, 0] * 1e6, data[:, :100])
    np.testing.assert_array_equal(trials.labels, rare)


def test_cells_of_runs_whose_classes_count_from_0(save):
    codes, runs = np.array([0, 1, 2, 0, 1, 0, 1, 2, 2, 1, 2, 1]), halves(KNOWN)
    variables = {"X": cells(*(run[0] for run in runs)), "pos": cells(*(run[1] + 1 for run in runs))}
    trials = read(save(variables | {"y": cells(codes[:6], codes[6:]), "fs": 100, "classes": cells(*"abc")}))
    np.testing.assert_allclose(trials.data * 1e6, TRIALS)
    assert names_of(trials) == ["abc"[code] for code in codes]


@pytest.mark.parametrize("axis", [1, 3])
def test_four_axes_and_one_hot_labels(save, tmp_path, axis):
    data, onehot, more = (
        np.expand_dims(TRIALS, axis),
        np.eye(2)[CODES - 1],
        {"sfreq": 100, "channel_names": KNOWN.names},
    )
    KNOWN.check_file(save({"X": data, "y": onehot}, "a.npz"), {"0": "left", "1": "right"}, **more)
    np.save(tmp_path / "X.npy", data)
    np.save(tmp_path / "y.npy", onehot)
    KNOWN.check_file(tmp_path / "X.npy", {"0": "left", "1": "right"}, labels=tmp_path / "y.npy", **more)


def test_blocks_of_trials_and_an_axis_of_classes(save):
    more = {"sfreq": 100, "channel_names": KNOWN.names}
    KNOWN.check_file(save({"X": TRIALS.reshape(2, 6, 3, 100), "y": CODES.reshape(2, 6)}), NAMED, **more)
    ordered = TRIALS[np.argsort(CODES, kind="stable")]
    path = save({"data": ordered.reshape(2, 6, 3, 100).transpose(2, 3, 0, 1)})
    with pytest.raises(CoadaptError, match="ambiguous") as refusal:
        read(path, **more)
    trials = read(path, **more, **advice(str(refusal.value)))
    np.testing.assert_allclose(trials.data * 1e6, ordered)
    assert names_of(trials) == sorted(map(str, CODES))


def test_onsets_on_a_clock_with_gaps(save):
    lossy = KNOWN.without((KNOWN.cues[3] + 20, KNOWN.cues[3] + 110), (KNOWN.cues[7] - 60, KNOWN.cues[7] - 10))
    variables = {"eeg": lossy.signal.T, "timestamps": 5000 + lossy.times, "chans": KNOWN.names}
    path = save(variables | {"marker_times": 5000 + KNOWN.onsets, "markers": KNOWN.labels}, "a.npz")
    assert "2 gaps" in lossy.check_file(path).warnings[0]


BASE = {"eeg": KNOWN.signal, "fs": 100, "channels": NAMES}
BY_CLASS = {f"{name}_onsets": KNOWN.cues[code == CODES] + 1 for code, name in ((1, "left"), (2, "right"))}


@pytest.mark.parametrize(
    ("variables", "events"),
    [
        ({"a": KNOWN.cues + 1, "b": KNOWN.cues + 31, "c": CODES}, NAMED),
        ({"a": KNOWN.cues + 1, "b": CODES, "c": CODES[::-1]}, NAMED),
        ({"a": KNOWN.cues + 1, "b": CODES, "other": -KNOWN.signal}, NAMED),
        ({"trl": np.column_stack([KNOWN.cues + 1, KNOWN.cues + 100, [0] * 12, CODES])}, NAMED),
        ({"eeg": TRIALS, "a": CODES, "b": CODES[::-1]}, NAMED),
        (BY_CLASS, None),
    ],
)
def test_the_advice_on_an_ambiguous_file_works(save, variables, events):
    path = save(BASE | variables)
    with pytest.raises(CoadaptError, match=r"could be|several lists") as refusal:
        read(path)
    KNOWN.check_file(path, events, **advice(str(refusal.value)))


def test_a_doubtful_unit_is_named_and_can_be_set(save):
    path = save(BASE | {"when": KNOWN.cues, "what": CODES})
    KNOWN.check_file(path, NAMED, onset_unit="sample0")
    path = save(BASE | {"onsets": 10 * KNOWN.cues, "what": CODES})
    assert "read as milliseconds" in KNOWN.check_file(path, NAMED).warnings[0]
    with pytest.raises(CoadaptError, match=r"outside.*--onset-unit"):
        read(path := save(BASE | {"pos": 10 * KNOWN.cues + 9000, "what": CODES}))
    assert read(path, onset_unit="ms").counts


@pytest.mark.parametrize("seed", range(60))
def test_any_names_units_runs_and_extra_variables(save, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def word():
        return "".join(rng.choice(list("bcdfgjkmqvwxzBDGQ"), 6))

    own = known(seed, sfreq=pick(100, 128, 250), classes=pick(("0", "1"), ("3", "7", "9"), ("left", "right")))
    matlab, unit = pick(True, False), pick("sample", "s", "ms")
    signal, onsets, labels, layout = word(), word(), word(), pick("lists", "table", "trigger", "structs")
    turn, coded = pick(np.asarray, np.transpose), own.labels[0].isdigit()

    def run(data, cues, names):
        at = {"sample": cues + matlab, "s": cues / own.sfreq, "ms": 1000 * cues / own.sfreq}[unit]
        y = np.array(names, float) if coded else cells(*names) if matlab else np.array(names)
        events = {onsets: at, labels: y, "durations": np.tile([1.0, 2], 6)[: len(y)], word(): np.arange(len(y))}
        if layout == "table" and coded:
            events = {onsets: turn(np.column_stack([at, 0 * at, y]))}
        elif layout == "trigger" and coded and "0" not in own.labels:
            events = {labels: np.bincount(cues, y, data.shape[1])}
        elif layout == "structs" and matlab:
            events = {onsets: structs(*({"when": a, "what": b} for a, b in zip(at, y, strict=True)))}
        return {signal: turn(data), **events}

    runs, style = [run(*half) for half in halves(own)], pick("one", "suffix", "cell")
    if style == "one":
        variables = run(own.signal, own.cues, own.labels)
    elif style == "cell" and matlab:
        variables = {word(): cells(*runs)}
    else:
        ends = pick(("_train", "_test"), ("1", "2"), ("_run9", "_run10"))
        variables = {key + end: value for end, each in zip(ends, runs, strict=True) for key, value in each.items()}
    variables[pick("fs", "Fs", "SampleRate", "sampling_rate", "srate", "samplingFrequency")] = own.sfreq
    variables[pick("ch_names", "Channels", word())] = cells(*own.names) if matlab else np.array(own.names)
    variables |= {word(): pick(rng.normal(size=(3, 3)), rng.normal(size=5), 42, "a note") for _ in range(3)}
    items = list(variables.items())
    variables = dict(items[at] for at in rng.permutation(len(items)))
    own.check_file(save(pick(variables, {word(): variables}) if matlab else variables, "a.mat" if matlab else "a.npz"))


def save_7_3(path, variables):
    """Write as MATLAB does: transposed, with cells and the fields of struct arrays as references."""

    numbers = itertools.count()

    def put(group, name, value):
        value = np.array(value) if not isinstance(value, dict | str) else value
        if isinstance(value, dict) or getattr(getattr(value, "dtype", None), "names", None):
            item, kind = group.create_group(name), "struct"
            for key in value if isinstance(value, dict) else value.dtype.names:
                put(item, key, value[key]) if isinstance(value, dict) else refer(item, key, value[key])
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.array([list(map(ord, value))], "u2").T), "char"
        elif value.dtype == object:
            item, kind = refer(group, name, value), "cell"
        else:
            item, kind = group.create_dataset(name, data=np.atleast_2d(value).astype(float).T), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    def refer(group, name, values):
        references = [[put(store, str(next(numbers)), value).ref] for value in values]
        return group.create_dataset(name, data=references, dtype=h5py.ref_dtype)

    with h5py.File(path, "w", userblock_size=512) as file:
        store = file.create_group("#refs#")
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def test_version_7_3_has_the_names_of_version_5(save, tmp_path):
    variables = {
        "data": structs(*(bnci(*half) for half in halves(KNOWN))),
        "info": {"clab": NAMES, "ages": cells(1, 2, 3)},
    }
    save_7_3(tmp_path / "b.mat", variables)
    old, new = read_variables(save(variables)), read_variables(tmp_path / "b.mat")
    assert old.keys() == new.keys() >= {"data.2.X", "info.clab"}
    for name, value in old.items():
        np.testing.assert_array_equal(new[name], value)
    KNOWN.check_file(tmp_path / "b.mat")


def test_guger_speller(data):
    trials = read(data / "p300_guger" / "s6.mat", window=(0, 0.6))
    assert (trials.counts, trials.sfreq) == ({"nontarget": 1500, "target": 300}, 256)
