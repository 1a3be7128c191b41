import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coadapt import CoadaptError, load_subject
from coadapt.subjects import builtin_subjects


@pytest.mark.parametrize("name", builtin_subjects())
def test_a_subject_survives_its_file(name, tmp_path):
    subject = load_subject(name)
    subject.save(tmp_path / "me.npz")
    assert load_subject(tmp_path / "me.npz") == subject != subject.replace(reach=0.123)


def test_the_manifold_is_orthonormal_in_noise_units_and_holds_the_class_differences():
    subject = load_subject("typical")
    precision = np.linalg.inv(subject.covariance)
    assert_allclose(subject.manifold @ precision @ subject.manifold.T, np.eye(4), atol=1e-9)
    differences = subject.patterns - subject.patterns[0]
    assert_allclose(differences @ precision @ subject.manifold.T @ subject.manifold, differences, atol=1e-9)


@pytest.mark.parametrize(
    ("meta", "arrays", "words"),
    [
        ({"format": 2}, {}, "upgrade coadapt"),
        ({"format": None}, {}, "no valid format"),
        ({"kind": "policy"}, {}, "is a policy file"),
        ({"paradigm": "telepathy"}, {}, "telepathy"),
        ({"classes": ["a"] * 4}, {}, "distinct classes"),
        ({"reach": -1}, {}, "reach=-1"),
        ({}, {"patterns": np.full((4, 24), np.nan)}, "finite"),
        ({}, {"patterns": 1e200 * np.eye(4, 24)}, "one unit"),
        ({}, {"resting": np.zeros(3)}, "'resting' has shape"),
        ({}, {"covariance": np.zeros((24, 24))}, "positive definite"),
    ],
)
def test_a_wrong_file_gets_one_line_that_names_it(meta, arrays, words, tmp_path):
    path = tmp_path / "me.npz"
    load_subject("typical").save(path)
    with np.load(path) as stored:
        entries = {**stored, **arrays, "meta": json.dumps(json.loads(str(stored["meta"])) | meta)}
    np.savez(path, **entries)
    with pytest.raises(CoadaptError, match=words) as caught:
        load_subject(path)
    (line,) = str(caught.value).splitlines()
    assert "me.npz" in line


def test_cut_and_corrupted_files_are_refused(tmp_path):
    path = tmp_path / "me.npz"
    load_subject("typical").save(path)
    whole = path.read_bytes()
    middle = len(whole) // 2
    for content in (b"", b"text", whole[:middle], whole[:middle] + bytes(64) + whole[middle + 64 :]):
        path.write_bytes(content)
        with pytest.raises(CoadaptError, match="damaged"):
            load_subject(path)


@pytest.mark.parametrize(
    ("subject", "words"), [("typicl", "Did you mean 'typical'"), ("no.npz", "no subject file"), (3, "a name")]
)
def test_an_unknown_subject_is_named(subject, words):
    with pytest.raises(CoadaptError, match=words):
        load_subject(subject)
