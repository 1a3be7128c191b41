"""Commands in a locale that knows only ASCII."""

import io
import os
import subprocess
import sys

import numpy as np

from coadapt.cli import main
from tests.recordings.known import known

NAME = "Lu\u00eb"


def recording(path):
    own = known(classes=(NAME, "left"))
    np.savez(path, x=own.signal, fs=own.sfreq)
    rows = "".join(f"{onset},{label}\n" for onset, label in zip(own.onsets, own.labels, strict=True))
    path.with_suffix(".csv").write_text(f"onset,label\n{rows}", encoding="utf-8")
    return [str(path), "--labels", str(path.with_suffix(".csv"))]


def test_what_the_terminal_cannot_show_is_spelled_out(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    assert main(["inspect", *recording(tmp_path / "a.npz")]) == 0
    assert rb"Lu\xeb" in out.buffer.getvalue()


def test_accented_arguments_match_the_names_in_files(tmp_path):
    np.savez(tmp_path / f"{NAME}.npz", **{NAME: np.zeros((60, 3)), "v": np.zeros((60, 2))})
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    line = ["calibrate", f"{NAME}.npz", "--paradigm", "spikes", "--data-var", NAME, "--out", "a.npz"]
    done = subprocess.run([sys.executable, "-m", "coadapt", *line], env=ascii_only, cwd=tmp_path, capture_output=True)
    assert done.returncode == 2 and rb"Lu\xeb.npz needs movement" in done.stderr
