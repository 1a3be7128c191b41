"""Files that earlier releases wrote still open, and give what they gave then."""

import json
import shutil
from pathlib import Path

import pytest

from coadapt.core.subject_catalog import subject_classes
from tests.formats.samples import result, vocabulary

FOLDERS = sorted(Path(__file__).parent.glob("v[0-9]*"))


def stored(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def assert_holds(found, expected, where):
    """All that was stored is found again. A later release may add keys."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in found, f"{where} has lost '{key}'"
            assert_holds(found[key], value, f"{where}: {key}")
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_holds(*pair, where)
    else:
        assert found == (pytest.approx(expected, 1e-3, 1e-6) if isinstance(expected, float) else expected), where


@pytest.mark.parametrize(("version", "name"), [(f.name, name) for f in FOLDERS for name in stored(f, "results")])
def test_a_sample_gives_its_stored_results_wherever_it_is_moved(version, name, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / version, tmp_path / "moved")
    found = result(folder, name)
    assert_holds(found, stored(folder, "results")[name], name)
    if name == "run":
        assert_holds(found["played"], found["stored"], name)


@pytest.mark.parametrize(
    "folder", [folder for folder in FOLDERS if (folder / "vocabulary.json").exists()], ids=lambda folder: folder.name
)
def test_names_and_defaults_mean_what_they_meant(folder):
    """Files name games, agents and signal models, and leave out the settings that were not changed."""
    assert_holds(vocabulary(), stored(folder, "vocabulary"), "the vocabulary")


def test_every_kind_of_subject_has_a_sample_and_no_sample_holds_its_place():
    kinds = [cls for cls in subject_classes().values() if cls.__module__.startswith("coadapt.")]
    assert len({path.name for folder in FOLDERS for path in folder.glob("subjects/*.npz")}) == len(kinds)
    for folder in FOLDERS:
        files = [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
        assert sum(map(len, files)) < 400_000
        assert not any(b"tests/formats" in content for content in files)
