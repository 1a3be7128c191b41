import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.recordings import read_trials
from tests.recordings.synthetic import make_raw

SAMPLES = np.random.default_rng(0).normal(0, 20, (400, 2)).round(3)
MARKERS = {50: 1, 150: 2, 250: 1}
CSV = "timestamps,C3,C4,Right AUX,Marker\n" + "".join(
    f"{1486223115 + at / 100:.3f},{a},{b},1.5,{MARKERS.get(at, 0)}\n" for at, (a, b) in enumerate(SAMPLES)
)
VARIANTS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "capitals": lambda text: text.upper().encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n", 2).encode(),
    "title": lambda text: f"Session 3, eyes open\n\n{text}".encode(),
}


def read(source, events=None, **arrays):
    return read_trials(source, events, band=None, window=(0, 0.5), arrays=arrays)


@pytest.mark.parametrize("variant", VARIANTS)
def test_csv_however_it_was_saved(tmp_path, variant):
    (tmp_path / "a.csv").write_bytes(VARIANTS[variant](CSV))
    trials = read(tmp_path / "a.csv")
    assert (trials.channels, trials.sfreq, list(trials.labels), trials.warnings) == (("C3", "C4"), 100, [0, 1, 0], ())
    np.testing.assert_allclose(trials.data, [1e-6 * SAMPLES[at : at + 50].T for at in MARKERS])


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "text",
    [
        "onset,label\n1.0,left\n4.0,right\n7.0,right\n",
        "sample,duration,trial_type\n100,1.5,left\n400,1.5,right\n700,1.5,right\n",
        "label\nleft\nRight\nright\n",
    ],
)
def test_label_files_however_they_were_saved(tmp_path, text, variant):
    (tmp_path / "a.csv").write_bytes(VARIANTS[variant](text))
    raw = make_raw([0, 0, 0])
    trials = read(raw, {"left": "l", "right": "r"}, labels=tmp_path / "a.csv")
    assert list(trials.labels) == [0, 1, 1]
    np.testing.assert_array_equal(trials.data, read(raw).data)


def test_a_row_of_units_is_applied(tmp_path):
    (tmp_path / "a.csv").write_text(CSV.replace("\n", "\ns,uV,nV,-,\n", 1))
    np.testing.assert_allclose(read(tmp_path / "a.csv").data[0], ([1e-6, 1e-9] * SAMPLES[50:100]).T)


def test_a_bare_list_needs_one_event_that_fits(tmp_path):
    (tmp_path / "a.txt").write_text("True labels\n2\n1\n")
    raw = make_raw([0, 1, 0, 1])
    with pytest.raises(CoadaptError, match=r"2 of a, 2 of b.*--cue"):
        read(raw, labels=tmp_path / "a.txt")
    trials = read(raw, labels=tmp_path / "a.txt", cue="b")
    assert list(trials.labels) == [1, 0]
    np.testing.assert_array_equal(trials.data, read(raw, {"b": "b"}).data)


def test_a_trial_across_lost_samples_is_left_out(tmp_path):
    lines = CSV.splitlines()
    (tmp_path / "a.csv").write_text("\n".join(lines[:160] + lines[220:]))
    trials = read(tmp_path / "a.csv")
    assert (trials.sfreq, trials.counts) == (100, {"1": 2, "2": 0})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CSV.replace(".", ","), "cannot be told apart"),
        (CSV.replace("timestamps", "index"), "--sfreq"),
        (CSV.replace("Right AUX", "Trigger"), "Trigger or Marker.*--label-var"),
        (CSV + "1486223119,oops,1,1,0\n", "line 402, has 'oops' under C3"),
        (CSV.replace(f",{SAMPLES[0, 0]},", ",#REF!,", 1), "line 2, has '#REF!' under C3"),
        ("just,words\n", "no rows of numbers"),
    ],
    ids=range(6),
)
def test_what_is_ambiguous_is_explained(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(CoadaptError, match=words):
        read(tmp_path / "a.csv")
