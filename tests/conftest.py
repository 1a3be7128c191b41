import gc
import inspect
import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

from coadapt.cli import main
from tests.docs.pages import nothing_stays_registered

os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
os.environ.setdefault("MNE_USE_NUMBA", "false")  # on files this small, compiling costs more than it saves


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = Path(os.environ.get("COADAPT_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no recordings at {folder}: set COADAPT_DATA")
    return folder


@pytest.fixture
def cli(capsys):
    """Runs a command in this process and returns its JSON."""

    def run(*args):
        capsys.readouterr()
        code = main([*map(str, args), "--json"])
        printed = capsys.readouterr()
        assert code == 0, printed.err
        return json.loads(printed.out)

    return run


@pytest.fixture
def refused(capsys):
    """Runs a command that must fail as a user's mistake, and returns its one line."""

    def run(*args):
        capsys.readouterr()
        code = main([*map(str, args)])
        printed = capsys.readouterr()
        assert (code, printed.out) == (2, "")
        (line,) = printed.err.splitlines()
        return line

    return run


class _QuickInspect:
    """To find its caller, each RLlib connector reads the source of the whole stack: a second for every algorithm."""

    def __getattr__(self, name):
        return getattr(inspect, name)

    def stack(self):
        return [SimpleNamespace(frame=sys._getframe(depth)) for depth in (1, 2)]


@pytest.fixture(scope="session")
def ray_up():
    """One private Ray for all tests of this process."""
    from coadapt.rllib.startup import ray_running

    with ray_running(), mock.patch("ray.rllib.connectors.connector_v2.inspect", _QuickInspect()):
        yield


@pytest.fixture(autouse=True, scope="module")
def _spare_the_collector():
    """With all libraries loaded, a full garbage collection takes seconds. What is alive now stays out of them."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True, scope="module")
def _forget_own_classes():
    with nothing_stays_registered():
        yield


SLOW_FIRST = ("test_failures", "_examples", "test_training", "test_install", "test_errp_trainers", "test_sweep")


def pytest_collection_modifyitems(items):
    """Long files start first, so that no worker is left with one at the end."""
    items.sort(
        key=lambda item: next((i for i, part in enumerate(SLOW_FIRST) if part in item.path.stem), len(SLOW_FIRST))
    )
