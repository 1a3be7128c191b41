import csv
import json

import pytest
import ray
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from coadapt import load_subject
from coadapt.experiments import load_scenario
from coadapt.experiments.sweeps import Plan, sweep

pytestmark = pytest.mark.usefixtures("ray_up")
QUICK = ["--set", "episodes=8", "--set", "trials=60", "--jobs", 1]
FRAGILE = """
from coadapt.agents import AdaptiveLDA

class Fragile(AdaptiveLDA):
    def act(self, obs):
        if self.rate == 0.5:
            raise RuntimeError("too fast")
        return super().act(obs)
"""


def rows(out):
    with (out / "results.csv").open() as file:
        return list(csv.DictReader(file))


def test_a_grid_equals_single_evaluations_and_outlives_a_failed_trial(cli, tmp_path):
    (tmp_path / "mine.py").write_text(FRAGILE)
    load_subject("typical").save(tmp_path / "=me.npz")
    grid = ["--grid", "decoder.rate=0.02,0.5", "--grid", f"subject=neurosim,{tmp_path}/=me.npz", "--seeds", 2]
    result = cli(
        "sweep", "motor_imagery", "--decoder", f"{tmp_path}/mine.py:Fragile", *grid, *QUICK, "--out", tmp_path / "s"
    )
    assert result["trials"] == 8 and result["points"][0]["values"] == {"decoder.rate": 0.02, "subject": "neurosim"}
    assert [trial["values"]["decoder.rate"] for trial in result["failed"]] == [0.5] * 4
    assert "RuntimeError: too fast (mine.py, line 7)" in result["failed"][0]["error"]
    alone = ["--decoder", "adaptive_lda", "--set", "decoder.rate=0.02", "--seed", 1, *QUICK[:4]]
    assert (
        float(rows(tmp_path / "s")[3]["accuracy"])
        == cli("evaluate", "motor_imagery", *alone)["metrics"]["accuracy"]["mean"]
    )
    events = EventAccumulator(str(tmp_path / "s/tensorboard/point_0000_seed_1")).Reload()
    assert events.PluginTagToContent("hparams") and events.Scalars("accuracy")[0].value > 0.95


def test_an_interrupted_sweep_repeats_no_finished_trial(cli, refused, tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    scenario = load_scenario("motor_imagery").updated({"episodes": 4, "trials": 30})
    with pytest.raises(KeyboardInterrupt, match="2 trials saved"):
        sweep(scenario, Plan(grid={"signal_gain": [0, 0.5, 1, 2]}), tmp_path, jobs=1, progress=interrupt)
    assert not [group for group in ray.util.placement_group_table().values() if group["state"] == "CREATED"]
    written = {path: path.stat().st_mtime_ns for path in (tmp_path / "trials").iterdir()}
    assert len(written) == len(rows(tmp_path)) == 2
    assert "--resume or --overwrite" in refused("sweep", "motor_imagery", "--grid", "signal_gain=1", "--out", tmp_path)
    assert "other settings" in refused(
        "sweep", "motor_imagery", "--grid", "signal_gain=1", "--out", tmp_path, "--resume"
    )
    result = cli("sweep", tmp_path, "--resume", "--jobs", 1)
    assert [point["values"]["signal_gain"] for point in result["points"]] == [2, 1, 0.5, 0]
    assert written == {path: path.stat().st_mtime_ns for path in written}


def test_a_search_moves_toward_the_better_values(cli, tmp_path):
    cli("sweep", "motor_imagery", "--search", "signal_gain=0.01:3.0:log", "--points", 15, *QUICK, "--out", tmp_path)
    gains = [float(row["signal_gain"]) for row in rows(tmp_path)]
    assert len(set(gains)) == 15 and sorted(gains[6:])[4] > 0.6  # blind draws have a median of 0.17


def test_trials_train_when_a_training_key_is_swept(cli, tmp_path):
    flags = ["--grid", "learn=nobody,decoder", "--steps", 8000, "--set", "snapshots=2", *QUICK]
    assert cli("sweep", "motor_imagery", *flags, "--out", tmp_path)["trained"]
    assert [(row["learn"], row["steps"]) for row in rows(tmp_path)] == [("nobody", "0"), ("decoder", "8192")]
    curve = json.loads((tmp_path / "trials/point_0001_seed_0.json").read_text())["curve"]
    assert len(curve) == 2 and curve[-1][1]["accuracy"]["mean"] > 0.6


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "nothing to sweep"),
        ("--grid signal_gian=1,2", "Did you mean 'signal_gain'"),
        ("--grid signal_gain=1,-2", "signal_gain=-2"),
        ("--grid subject=typical,gone.npz", "gone.npz"),
        ("--grid seed=1,2", "--seeds"),
        ("--grid lr=0.1,0.2 --learn nobody", "changes nothing"),
        ("--grid decoder=lda,adaptive_lda --learn both", "trains the decoder"),
        ("--grid signal_gain=1,2 --metric speed", "accuracy"),
        ("--search lr=0.1", "LOW:HIGH"),
        ("--search lr=0:1:log", "above 0"),
        ("--search signal_gain=0:1 --points 1000000000", "limit is 10,000"),
    ],
)
def test_mistakes_stop_before_any_trial(flags, words, refused, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert words in refused("sweep", "motor_imagery", *flags.split())
    assert not list(tmp_path.iterdir())


def test_a_sweep_resumes_from_its_copies_after_it_has_moved_and_its_files_are_gone(cli, tmp_path):
    typical, files = load_subject("typical"), [tmp_path / name / "me.npz" for name in "ab"]
    for file, size in zip(files, (0, 3), strict=True):
        typical.replace(patterns=size * typical.patterns).save(file)
    flags = ["--subject", files[0], "--grid", f"subject={files[0]},{files[1]}", *QUICK, "--out", tmp_path / "s"]
    first = cli("sweep", "motor_imagery", *flags)["points"]
    assert [point["score"]["mean"] for point in first] == pytest.approx([1, 0.25], abs=0.08)
    for file in (*files, *tmp_path.glob("s/trials/*1_seed*")):
        file.unlink()
    assert cli("sweep", "motor_imagery", *flags, "--resume")["points"] == first
    moved = (tmp_path / "s").rename(tmp_path / "moved")
    next(moved.glob("trials/*0_seed*")).unlink()
    assert cli("sweep", moved, "--resume")["points"] == first
