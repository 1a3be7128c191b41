"""Damaged, newer and oversized files are refused in one line, and no file runs code."""

import contextlib
import io
import json
import pickle
import shutil
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

from coadapt import CoadaptError, load_subject
from coadapt.agents import make_agent
from coadapt.envs import Match
from coadapt.experiments import load_scenario
from coadapt.experiments.sessions import Replay
from coadapt.games import game_class
from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.recordings.surrogate import Surrogate

SAMPLES = Path(__file__).parent / "v1"


def seat(path):
    Match(game_class("motor_imagery_v0")(), {"decoder": make_agent(path, "motor_imagery_v0", "decoder")})


ARCHIVES = {f"subjects/{path.name}": load_subject for path in sorted(SAMPLES.glob("subjects/*.npz"))} | {
    "policy.npz": seat,
    "named_policy.npz": seat,
    "surrogate.npz": Surrogate.load,
    "neuromorphic.npz": NeuromorphicDecoder.load,
}
TEXTS = {
    "scenario.toml": lambda path: load_scenario(path).match(),
    "session.jsonl": lambda path: [*Replay(path).play()],
}
archives = pytest.mark.parametrize("name", ARCHIVES)
ODD = (None, -1, 1e308, 10**30, "x", [], [[1]], {"a": 1})


def refusal(read, path):
    """The line that refuses the file, or None if it opens. Any other exception fails the test."""
    try:
        read(path)
    except CoadaptError as error:
        assert "\n" not in str(error) and "allow_pickle" not in str(error)
        return str(error)
    return None


def flipped(content, rng):
    changed = bytearray(content)
    changed[rng.integers(len(content))] ^= 1 << rng.integers(8)
    return changed


def entries(name):
    with np.load(SAMPLES / name) as stored:
        arrays = dict(stored)
    return json.loads(str(arrays.pop("meta"))), arrays


def rewritten(path, meta, arrays):
    np.savez(path, meta=json.dumps(meta), **arrays)
    return path


@archives
def test_a_cut_archive_is_refused_and_a_flipped_one_is_refused_or_unchanged(name, tmp_path):
    content, path, rng = (SAMPLES / name).read_bytes(), tmp_path / "file.npz", np.random.default_rng(0)
    for length in (0, 1, len(content) - 1, *rng.integers(len(content), size=8)):
        path.write_bytes(content[:length])
        assert "file.npz is damaged" in refusal(ARCHIVES[name], path)
    for _ in range(30):
        path.write_bytes(flipped(content, rng))
        if (line := refusal(ARCHIVES[name], path)) is not None:
            assert "file.npz" in line
            continue
        with np.load(path) as found, np.load(SAMPLES / name) as expected:  # it hit a date or the like
            np.testing.assert_equal(dict(found), dict(expected))


@archives
def test_a_whole_archive_with_wrong_contents_raises_nothing_but_our_error(name, tmp_path):
    (meta, arrays), path, rng = entries(name), tmp_path / "file.npz", np.random.default_rng(0)
    assert "upgrade coadapt" in refusal(ARCHIVES[name], rewritten(path, meta | {"format": 99}, arrays))
    for key in meta:
        for index in rng.permutation(len(ODD))[:3]:
            refusal(ARCHIVES[name], rewritten(path, meta | {key: ODD[index]}, arrays))
    for key in rng.permutation(list(arrays))[:3]:
        array, others = arrays[key], {other: value for other, value in arrays.items() if other != key}
        assert refusal(ARCHIVES[name], rewritten(path, meta, others))
        for wrong in (array * np.nan, array[None], np.zeros(0), np.full(array.shape, "x"), array + 1j):
            assert refusal(ARCHIVES[name], rewritten(path, meta, others | {key: wrong})), (key, wrong)


@pytest.mark.parametrize("name", TEXTS)
def test_damaged_text_raises_nothing_but_our_error(name, tmp_path):
    """Text has no checksum, so a changed digit can leave a valid file."""
    shutil.copytree(SAMPLES / "subjects", tmp_path / "subjects")
    content, path, rng = (SAMPLES / name).read_bytes(), tmp_path / name, np.random.default_rng(0)
    lines = []
    for trial in range(36):
        path.write_bytes(flipped(content, rng) if trial % 3 else content[: rng.integers(len(content))])
        lines.append(refusal(TEXTS[name], path))
    assert sum(line is not None for line in lines) > 12
    path.write_bytes(content.replace(b"format = 1", b"format = 2").replace(b'"format":1', b'"format":3'))
    assert "upgrade coadapt" in refusal(TEXTS[name], path)


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@archives
def test_no_pickle_is_opened(name, tmp_path):
    (meta, arrays), path, mark = entries(name), tmp_path / "file.npz", tmp_path / "ran"
    assert refusal(ARCHIVES[name], rewritten(path, meta, arrays | {"extra": np.array([Touch(mark)])}))
    path.write_bytes(pickle.dumps(Touch(mark)))
    assert refusal(ARCHIVES[name], path)
    assert not mark.exists()


def test_a_file_that_names_python_code_does_not_run_it(tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    for agent in (f"{tmp_path}/mine.py", f"{tmp_path}/mine.py:Mine"):
        meta = entries("named_policy.npz")[0] | {"agent": {"name": agent}}
        assert refusal(seat, rewritten(tmp_path / "file.npz", meta, {}))
        (tmp_path / "s.toml").write_text(f'format = 1\ngame = "snake_v0"\ndecoder = "{agent}"')
        assert refusal(TEXTS["scenario.toml"], tmp_path / "s.toml")
    assert not (tmp_path / "ran").exists()


@contextlib.contextmanager
def little_memory():
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_sizes_are_refused_before_memory_is_taken(tmp_path):
    path, header = tmp_path / "file.npz", io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "|i1", "fortran_order": False, "shape": (2**28 + 1,)})
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("patterns.npy", header.getvalue())
    with little_memory():
        assert all("limit of 1024 MiB" in refusal(read, path) for read in ARCHIVES.values())

        # These files are small, and what would be built from them is not.
        meta, arrays = entries("subjects/errp.npz")
        long = {"template": np.ones((1, 50_000)), "autocorrelation": np.ones(50_000)}
        assert "limit is 4096" in refusal(load_subject, rewritten(path, meta, arrays | long))
        meta, arrays = entries("neuromorphic.npz")
        many = {"seeds": list(range(10)), "settings": meta["settings"] | {"units": 2000}}
        assert "damaged" in refusal(NeuromorphicDecoder.load, rewritten(path, meta | many, arrays))


def test_what_could_not_be_read_back_is_not_written(tmp_path):
    with pytest.raises(CoadaptError, match="Cannot store this subject"):
        load_subject("typical").replace(source={"when": object()}).save(tmp_path / "me.npz")
    assert not list(tmp_path.iterdir())
