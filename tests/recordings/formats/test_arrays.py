import numpy as np
import pytest
from scipy.io import savemat

from coadapt import CoadaptError
from coadapt.recordings import morlet_features, read_trials

DATA, LABELS = np.random.default_rng(0).normal(size=(12, 3, 300)), np.tile([1.0, 2.0], 6)


def read(folder, variables, **arrays):
    savemat(folder / "a.mat", variables)
    return read_trials(folder / "a.mat", band=(8, 30), window=(0, 1), arrays=arrays)


def test_every_layout_gives_the_same_trials(tmp_path):
    plain = read(tmp_path, {"X": DATA, "y": LABELS}, sfreq=200, tmin=0)
    assert (plain.data.shape, plain.classes, plain.warnings) == ((12, 3, 200), ("1", "2"), ())
    words = np.array(["left", "right"] * 6, object)
    for variables, arrays in [
        ({"data": DATA.T, "label": LABELS[:, None], "Fs": 200, "times": np.arange(300)}, {}),
        ({"eeg": {"x": DATA.transpose(1, 2, 0), "y": words, "srate": 200}}, {}),
        ({"a": DATA, "b": -DATA, "y": LABELS, "z": LABELS[::-1]}, {"data_var": "a", "label_var": "y", "sfreq": 200}),
        ({"X": DATA.T, "y": LABELS}, {"axes": "samples,channels,trials", "sfreq": 200}),
    ]:
        other = read(tmp_path, variables, **arrays)
        np.testing.assert_allclose(other.data, plain.data)
        np.testing.assert_array_equal(other.labels, plain.labels)
    assert "250 Hz is assumed" in read(tmp_path, {"X": DATA, "y": LABELS}).warnings[0]


@pytest.mark.parametrize(
    ("variables", "arrays", "words"),
    [
        ({"a": DATA, "b": DATA, "y": LABELS}, {}, "--data-var"),
        ({"a": DATA, "y": LABELS, "z": np.arange(len(LABELS)) % 5}, {}, "--label-var"),
        ({"a": DATA[..., :12], "y": LABELS}, {}, "--axes"),
        ({"a": DATA, "y": LABELS}, {"axes": "samples,channels,trials"}, "does not fit"),
        ({"a": DATA, "y": LABELS}, {"data_var": "b"}, "Choose from: a, y"),
        ({"a": DATA[0, 0], "y": LABELS}, {}, "3-D array"),
        ({"a": DATA[0], "y": LABELS}, {}, "no events.*--labels"),
        ({"a": DATA, "y": LABELS[:5]}, {}, "one label for each trial"),
        ({"a": DATA, "y": LABELS * np.nan}, {}, "NaN"),
        ({"a": DATA, "y": LABELS}, {"sfreq": -1}, "sfreq=-1"),
    ],
)
def test_what_cannot_be_inferred_is_named(variables, arrays, words, tmp_path):
    with pytest.raises(CoadaptError, match=words):
        read(tmp_path, variables, **arrays)


def test_morlet_features_place_a_burst_in_band_frequency_and_time():
    time = np.arange(500) / 250
    bursts = [
        np.sin(2 * np.pi * hertz * time) * np.exp(-(((time - at) / 0.2) ** 2)) for hertz, at in ((10, 0.52), (30, 1.48))
    ]
    data = np.array([bursts]) + 1e-3 * np.random.default_rng(0).normal(size=(1, 2, 500))
    features = morlet_features(data, 250)
    assert features.shape == (1, 2, 2, 15, 32)
    assert [np.unravel_index(maps.argmax(), maps.shape) for maps in features[0]] == [(0, 8, 8), (1, 14, 23)]
    np.testing.assert_allclose(morlet_features(3 * data, 250) - features, np.log(9), atol=1e-4)
    with pytest.raises(CoadaptError, match="too short"):
        morlet_features(data[..., :100], 250)
