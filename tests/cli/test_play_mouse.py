import json
import os
import shutil
import subprocess
import sys
import time

import mne
import numpy as np
import pytest

from coadapt.agents import BurgDecoder
from coadapt.experiments.scenario import load_scenario
from coadapt.experiments.sessions import Session, read_session
from coadapt.paradigms.smr.export import EEGExport
from coadapt.paradigms.smr.mouse import plan_runs

SHORT = {"rest": 0.1, "preparation": 0.0, "feedback": 0.4, "trials": 2}


class Circling:
    def __init__(self, frames):
        self.angles = iter(np.arange(frames) / 5)

    def ready(self, run, runs):
        return True

    def velocity(self):
        return next(((float(np.cos(angle)), 0.0) for angle in self.angles), None)


def test_runs_change_one_setting_each_in_a_random_order():
    runs = plan_runs(BurgDecoder(), 10, 0)
    assert sorted(run["bw"] for run in runs[:4]) == [30, 60, 90, 120]
    assert sorted(run["nt"] for run in runs[4:6]) == [24, 48]
    assert sorted(run["cv"] for run in runs[6:]) == [150, 200, 300, 350]
    assert all((run["bw"] != 60) + (run["nt"] != 0) + (run["cv"] != 250) <= 1 for run in runs)
    assert runs == plan_runs(BurgDecoder(), 10, 0) != plan_runs(BurgDecoder(), 10, 1)


def test_a_session_cut_short_keeps_its_trials_and_gives_back_its_eeg(tmp_path, cli, refused):
    session, path = Session(load_scenario("smr_cursor").updated(SHORT)), tmp_path / "s.jsonl"
    live = EEGExport(session.game, tmp_path / "live_raw.fif")
    for _ in live.record(session.play(Circling(16 * 15 + 7), session.start_file(path))):
        assert path.read_text().count("\n") == 1 + session.trials
        assert session.match.agents["decoder"].bw in (30, 60, 90, 120)
    live.save()
    whole = path.read_text()
    path.write_text(whole + '{"run":5,"bw')
    header, trials = read_session(path)
    assert [trial["run"] for trial in trials] == [number // 3 for number in range(16)]
    assert all(header["runs"][trial["run"]].items() <= trial.items() for trial in trials)
    moved = [np.any(trial["cursor"]) for trial in trials if trial["practice"]]
    assert moved == [False] * 4 + [True] * 2  # only the runs with NT begin with a filled bin

    cli("play", path, "--export", tmp_path / "again_raw.fif")
    first, again = (mne.io.read_raw(tmp_path / f"{name}_raw.fif").get_data() for name in ("live", "again"))
    np.testing.assert_array_equal(again, first[:, : 8 * 250])

    assert "--overwrite" in refused("play", "smr_cursor", "--user", "mouse", "--out", path)
    assert "as it was saved" in refused("play", path, "--seed", 1)
    for old, new, words in (
        ('"seed":0', '"seed":1', "does not replay"),
        ('"format":2', '"format":3', "upgrade"),
        ('"mouse":', '"cat":', "damaged"),
        (whole, "", "damaged"),
    ):
        path.write_text(whole.replace(old, new))
        assert words in refused("play", path, "--export", tmp_path / "bad.edf")
    assert not (tmp_path / "bad.edf").exists()


def test_mistakes_leave_no_file(tmp_path, refused, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    mouse = "--user", "mouse", "--out", tmp_path / "s.jsonl"
    assert "needs a window" in refused("play", "smr_cursor", *mouse)
    assert "cannot play snake" in refused("play", "snake", *mouse)
    assert "its window" in refused("play", "smr_cursor", *mouse, "--terminal")
    assert "--user mouse" in refused("play", "smr_cursor", *mouse[2:])
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def screen():
    """The environment of a private virtual screen."""
    if absent := [tool for tool in ("Xvfb", "xdotool") if not shutil.which(tool)]:
        pytest.skip(f"a real window needs {' and '.join(absent)}")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "640x480x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield os.environ | {"DISPLAY": f":{int(server.stdout.readline())}", "SDL_VIDEODRIVER": "x11"}
        finally:
            server.terminate()


@pytest.mark.parametrize("end", ["escape", "kill"])
def test_a_real_mouse_in_a_real_window(screen, tmp_path, end):
    path, eeg = tmp_path / "s.jsonl", tmp_path / "s_raw.fif"
    flags = [f"--set={key}={value}" for key, value in (SHORT | {"task": "2d", "trials": 500}).items()]
    command = [sys.executable, "-m", "coadapt", "play", "smr_cursor", "--user", "mouse", "--json", *flags]

    def xdotool(*words):
        subprocess.run(["xdotool", *words], env=screen, check=True, timeout=30)

    def until(lines, *words):
        for _ in range(3000):
            assert game.poll() is None
            if path.exists() and path.read_text().count("\n") >= lines:
                return
            xdotool(*words)
            time.sleep(0.02)
        pytest.fail("no trial was saved")

    with subprocess.Popen([*command, "--out", path, "--export", eeg], env=screen, stdout=subprocess.PIPE) as game:
        try:
            until(1, "mousemove", "320", "240")
            until(2, "click", "--delay", "0", "1")
            until(4, "mousemove_relative", "--", "40", "-20")  # far past the edge of the screen
            xdotool("key", "Escape") if end == "escape" else game.kill()
            printed, _ = game.communicate(timeout=60)
        finally:
            game.kill()
    _, trials = read_session(path)
    right, up = np.sum(trials[2]["mouse"], axis=0)
    assert right > 0 and up == pytest.approx(right / 2, rel=0.2)
    if end == "escape":
        assert json.loads(printed)["session"]["trials"] == len(trials)
        assert (mne.io.read_raw(eeg).get_data(["intent_x", "intent_y"]).mean(axis=1) > 0).all()
