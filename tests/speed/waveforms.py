"""The EEG cursor, the runner and the neuromorphic decoder against the first release, in CPU time on one core.

With `NUMBA_DISABLE_JIT=1` it measures the core install, which lacks the `fast` extra.
"""

import io
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from contextlib import contextmanager
from pathlib import Path

from tests.speed import Row, _waveform_work

RELEASE, TURNS, TARGET = "3e7cee9", 11, 2
CHECKOUT = Path(__file__).parents[2]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def extract(folder):
    """Put the release's package into `folder`. False if git or that commit is not there."""
    command = ["git", "archive", "--format=zip", RELEASE, "coadapt"]
    try:
        archive = subprocess.run(command, cwd=CHECKOUT, capture_output=True, check=True).stdout
    except (FileNotFoundError, subprocess.CalledProcessError):
        return False
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return True


@contextmanager
def version(folder):
    """A function that has the package in `folder` do one turn of a case, in a process of its own."""
    env = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
    command = [sys.executable, "-P", _waveform_work.__file__]
    with subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:

        def turn(case):
            print(case, file=worker.stdin, flush=True)
            return json.loads(worker.stdout.readline())

        loaded = Path(json.loads(worker.stdout.readline()))
        assert loaded.parents[1].samefile(folder), f"{loaded} was imported in place of the package in {folder}"
        yield turn


def compare(case, versions):
    for turn in versions:  # the first turn pays for imports and calibration
        turn(case)
    ours, theirs = zip(*([turn(case) for turn in versions] for _ in range(TURNS)), strict=True)
    now, then = (sum(played for played, _ in turns) / sum(spent for _, spent in turns) for turns in (ours, theirs))
    return Row(case, f"{now:,.0f} x real time", f"{then:,.0f} x at {RELEASE}", now / then, TARGET)


def measure():
    with tempfile.TemporaryDirectory() as folder:
        if not extract(folder):
            return [Row("waveform games", "not measured", f"needs a git clone with commit {RELEASE}", None, TARGET)]
        with version(CHECKOUT) as ours, version(folder) as theirs:
            return [compare(case, (ours, theirs)) for case in _waveform_work.CASES]
