"""The records of the built-in paradigms, and a paradigm from outside."""

import ast
import json
import os
import shutil
import subprocess
import sys

import gymnasium as gym
import mne
import numpy as np
import pytest
from scipy.stats import norm

import coadapt
from coadapt._support.plugins import load_file
from coadapt.agents import Agent
from coadapt.core.catalog import agent_classes
from coadapt.core.registry import BUILT_IN, paradigms
from tests.docs.pages import ROOT, nothing_stays_registered

EXAMPLE = ROOT / "docs" / "examples" / "alpha_switch.py"


def test_the_registry_names_each_folder_and_its_views():
    folders = {path.parent.name for path in ROOT.glob("coadapt/paradigms/*/__init__.py")}
    assert folders == set(BUILT_IN)
    assert {name: (record.name, tuple(record.views)) for name, record in paradigms().items()} == {
        name: (name, views) for name, views in BUILT_IN.items()
    }


def test_every_agent_of_a_paradigm_is_in_its_record():
    def below(cls):
        return {cls}.union(*map(below, cls.__subclasses__()))

    listed = set(agent_classes())
    written = {cls for cls in below(Agent) if cls.__module__.startswith("coadapt.paradigms.")}
    assert {cls for cls in written if not cls.name.startswith("_") and not cls.__abstractmethods__} <= listed


def test_nothing_generic_names_a_paradigm_or_its_games():
    """But for `errp`, which is also an option of every game."""
    names = {name for record in paradigms().values() for name in (record.name, *(game.name for game in record.games))}
    names -= {"errp", "linear", "ecog"}  # the last two are also an activation, and MNE's type of channel
    for package in ("signals", "core", "envs", "recordings", "rllib", "analysis", "experiments"):
        for path in (ROOT / "coadapt" / package).rglob("*.py"):
            texts = {node.value for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Constant)}
            assert path.name == "registry.py" or not texts & names, path


@pytest.fixture
def recording(tmp_path):
    """Trials whose log alpha power is N(0, 0.5) with open eyes and N(1, 0.5) with closed ones."""
    rng, closed = np.random.default_rng(0), np.arange(400) % 2
    waves = np.exp((closed + rng.normal(0, 0.5, 400)) / 2)[:, None] * np.sin(2 * np.pi * np.arange(400) / 10)
    raw = mne.io.RawArray(1e-5 * waves.reshape(1, -1), mne.create_info(["Oz"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(4 * np.arange(400), 0, np.where(closed, "closed", "open")))
    raw.save(tmp_path / "eyes_raw.fif", verbose="error")
    return tmp_path / "eyes_raw.fif"


def test_a_plugin_is_calibrated_played_trained_and_benchmarked(recording, cli, refused, tmp_path, ray_up):
    plugin, me = f"--plugin={EXAMPLE}", tmp_path / "me.npz"
    with nothing_stays_registered():
        assert "Unknown paradigm" in refused("calibrate", recording, "--paradigm=alpha", "--out", me)
        fit = cli("calibrate", recording, plugin, "--paradigm=alpha", "--events=open,closed", "--out", me)
        played = cli("evaluate", "alpha_switch", plugin, "--subject", me)
        for result in (fit["recorded"], fit["simulated"], played["metrics"]):
            assert result["accuracy"]["mean"] == pytest.approx(norm.cdf(1), abs=0.04)
        assert me.with_suffix(".png").is_file()
        listed = cli("list", plugin)
        assert "threshold" in listed["decoders"]["alpha_switch_v0"] and "coadapt/AlphaSwitch-v0" in listed["views"]
        for source in ("alpha_switch", "AlphaSwitch-v0"):  # a runner is a process that never ran the plugin
            small = "--steps=2048", "--set=snapshots=1", "--set=runners=1", "--set=episodes=4"
            run = cli("train", source, plugin, "--subject", me, "--learn=decoder", *small, "--out", tmp_path / source)
            assert run["after"]["accuracy"]["mean"] > 0.7
        load_file(EXAMPLE)
        assert gym.make_vec("coadapt/AlphaSwitch-v0", 3).reset(seed=0)[0]["power"].shape == (3, 1)
    with pytest.raises(coadapt.CoadaptError, match="--plugin"):
        coadapt.load_subject(me)


def test_an_installed_package_needs_no_flag_and_a_broken_one_only_warns(tmp_path):
    for file in EXAMPLE.parent.glob("alpha_switch.*"):
        shutil.copy(file, tmp_path)
    (info := tmp_path / "alpha_switch-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: alpha-switch\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[coadapt.paradigms]\nalpha = alpha_switch\nbroken = no_such_module\n")
    command = [sys.executable, "-m", "coadapt", "evaluate", "alpha_switch", "--json"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, check=True)
    assert json.loads(done.stdout)["metrics"]["accuracy"]["mean"] == pytest.approx(norm.cdf(0.75), abs=0.02)
    assert b"'broken' (no_such_module) failed to load" in done.stderr
