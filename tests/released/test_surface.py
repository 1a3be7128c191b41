"""Programs written against an earlier release still find what they used."""

import importlib
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import coadapt
from coadapt._support.moved import MOVED
from tests.released.surface import commands, described, environments

RELEASED = [
    item for file in sorted(Path(__file__).parent.glob("*.json")) for item in json.loads(file.read_text()).items()
]


def still_takes(now, then):
    """Whether every call that fitted the arguments `then` fits those of `now`, and means the same."""

    def split(arguments):
        cut = next((at for at, name in enumerate(arguments) if name.startswith("*")), len(arguments))
        return arguments[:cut], set(arguments[cut:]) - {"*"}

    (ordered, named), (were_ordered, were_named) = split(now), split(then)
    added = {*ordered, *named} - {*were_ordered, *were_named}
    kept = ordered[: len(were_ordered)] == were_ordered and were_named <= {*named, *ordered}
    return kept and all("=" in name or name.startswith("*") for name in added)


def test_a_break_is_noticed():
    then = ["a", "b=1", "*", "c=2"]
    assert still_takes(["a", "b=1", "d=0", "*", "e=1", "c=2"], then)
    for now in ("b=1 a * c=2", "a b=2 * c=2", "a * b=1 c=2", "a b=1", "a b=1 * c=2 d"):
        assert not still_takes(now.split(), then)


def test_released_names_keep_their_arguments_and_members():
    for path, _, name, members in ((*key.partition(":"), members) for key, members in RELEASED if ":" in key):
        now = described(getattr(importlib.import_module(path), name))
        for member, arguments in members.items():
            assert member in now and still_takes(now[member], arguments), f"{path}.{name} {member}"


def test_released_commands_flags_and_environments_remain():
    now = {f"coadapt {name}": flags for name, flags in commands().items()} | {"environments": environments()}
    assert not [
        (key, set(then) - set(now[key])) for key, then in RELEASED if ":" not in key and set(then) - set(now[key])
    ]


@pytest.mark.parametrize("old", [old for old in MOVED if not {":", "*"} & set(old)])
def test_an_old_module_has_the_names_of_its_new_ones(old):
    module = importlib.import_module(f"coadapt.{old}")
    for home in MOVED[old].split():
        for name, value in vars(importlib.import_module(f"coadapt.{home}")).items():
            if getattr(value, "__module__", None) == f"coadapt.{home}" and not name.startswith("__"):
                assert getattr(module, name) is value


def test_old_paths_work_in_pickles_and_as_attributes_and_wrong_ones_fail():
    assert pickle.loads(b"ccoadapt.games.cursor_v0.reaches\nReaches\n.").__module__.endswith("spikes.reaches")
    code = "import coadapt; assert coadapt.games.detectors.load_detector((0.7, 0.9)).passed == 0.9"
    subprocess.run([sys.executable, "-c", code], check=True)
    for wrong in ("coadapt.games.nothing", "coadapt.games.cursor_v0.nothing", "coadapt.experiments.studies.nothing"):
        with pytest.raises(ModuleNotFoundError, match=wrong):
            importlib.import_module(wrong)


def test_the_main_functions_come_from_the_package_itself():
    for name in ("calibrate", "evaluate", "replay", "load_scenario"):
        assert getattr(coadapt, name).__name__ == name
