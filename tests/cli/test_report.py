import csv
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from coadapt.analysis.charts import Axis
from coadapt.analysis.statistics import estimate, show
from coadapt.cli import main
from coadapt.experiments import load_scenario, train
from coadapt.experiments.reports import arms
from coadapt.experiments.run_folder import read_json, write_json
from coadapt.experiments.sweeps import Plan, Range
from coadapt.experiments.sweeps.folder import SweepFolder

TYPED = '=<img src=x onerror="document.title=1"><b id=typed>$\\frac{a$ &amp; é'
SMALL = {"steps": 1024, "snapshots": 2, "batch": 512, "minibatch": 256, "num_envs": 32, "episodes": 8, "trials": 20}


@pytest.fixture(scope="module")
def trained(tmp_path_factory, ray_up):
    folder = tmp_path_factory.mktemp("arms")
    for arm in ("user", "both"):
        train(load_scenario("motor_imagery").updated(SMALL | {"learn": arm}), folder / arm)
    return folder


@pytest.fixture
def lone(trained, tmp_path):
    return shutil.copytree(trained / "both", tmp_path / TYPED)


def test_missing_arms_are_trained_once_and_equal_real_runs(trained, lone, cli, capsys, monkeypatch):
    assert main(["report", str(lone), "--jobs", "1"]) == 0
    assert "Training the missing arms (user, decoder)" in capsys.readouterr().err
    with monkeypatch.context() as patch:
        patch.setattr(arms, "parallel_map", None)
        result = cli("report", lone)
    assert list(result["arms"]) == ["nobody", "user", "decoder", "both"]
    assert result["arms"]["user"] == read_json(trained / "user" / "result.json")["after"]["accuracy"]
    assert not result["beside_fixed"]
    mean = {arm: score["mean"] for arm, score in result["arms"].items()}
    assert result["interaction"]["mean"] == pytest.approx(
        mean["both"] - mean["user"] - mean["decoder"] + mean["nobody"]
    )
    page = (lone / "report.html").read_text()
    assert show(result["interaction"]) in page
    assert f"user of seed 1, decoder of seed 0</td><td>{show(result['swapped'][1]['score'])}" in page

    other = lone.parent / "other"
    train(load_scenario(lone).updated({"seed": 1}), other)
    crossed = [cli("evaluate", lone, f"--{role}", other)["metrics"]["accuracy"] for role in ("decoder", "user")]
    assert [swap["score"] for swap in result["swapped"]] == crossed
    (lone / "arms.json").rename(lone / "kept.json")
    assert cli("report", lone, "--no-train")["swapped"] == result["swapped"]
    (lone / "kept.json").rename(lone / "arms.json")
    alone = shutil.copytree(trained / "user", other.parent / "apart" / "user")
    assert cli("report", alone, "--no-train")["interaction"]["mean"] is None
    other.rename(alone.parent / "other")  # so that the pair to train is that of the run's own seed
    assert cli("report", alone, "--jobs", 1)["swapped"] == result["swapped"]

    file = lone / "scenario.toml"  # as if another run had replaced this one
    file.write_text(file.read_text().replace("seed = 0", "seed = 1"))
    assert list(cli("report", lone, "--no-train")["arms"]) == ["nobody", "both"]


def test_siblings_are_arms_only_if_all_else_is_equal(trained, tmp_path, cli, refused):
    folder = shutil.copytree(trained, tmp_path / "arms")
    assert list(cli("report", folder, "--no-train")["arms"]) == ["nobody", "user", "both"]
    file = folder / "user" / "scenario.toml"
    file.write_text(file.read_text().replace('"mild"', '"full"'))
    assert list(cli("report", folder / "both", "--no-train")["arms"]) == ["nobody", "both"]
    assert "differ in more than who learns" in refused("report", folder)


def test_cross_play_and_stand_ins_match_evaluate(lone, cli):
    result, stored = cli("report", lone, "--no-train"), read_json(lone / "result.json")
    scores = result["cross_play"]["scores"]
    assert result["cross_play"]["user"] == [None, 0, 512, 1024]
    assert (scores[0][0], scores[-1][-1]) == (stored["before"]["accuracy"], stored["after"]["accuracy"])
    alone = load_scenario(lone).evaluate(user=lone)["accuracy"]
    assert result["beside_fixed"]["user"] == scores[-1][0] == alone != scores[0][-1]
    assert f"trained user beside the fixed decoder</td><td>{show(alone)}" in (lone / "report.html").read_text()


def test_no_trainer_file_or_no_extra_leaves_stand_ins(lone, cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "torch", None)
        result = cli("report", lone)
    assert "'train' extra" in result["notes"][0]
    file = lone / "scenario.toml"
    file.write_text(file.read_text().replace("joint_ppo", "mine.py"))
    result = cli("report", lone)
    assert "--trainer mine.py" in result["notes"][0]
    assert list(result["beside_fixed"]) == ["user", "decoder"]


def test_unfinished_run(lone, cli):
    (lone / "result.json").unlink()
    result = cli("report", lone)
    assert (result["finished"], result["arms"], result["cross_play"]["decoder"][-1]) == (False, {}, 1024)
    shutil.rmtree(lone / "checkpoints")
    assert cli("report", lone)["cross_play"] == {}


def test_a_view_has_two_arms(tmp_path, cli, ray_up):
    train(load_scenario("DecoderAdapt-v0").updated({"steps": 256, "batch": 256, "episodes": 2}), tmp_path)
    assert list(cli("report", tmp_path)["arms"]) == ["nobody", "decoder"]


def stored_sweep(path, plan, points):
    """A sweep's folder in which the last trial failed. Returns the scores, (points, seeds)."""
    folder = SweepFolder(path)
    folder.create(load_scenario("motor_imagery"), plan)
    scores = np.random.default_rng(0).random((len(points), len(plan.seeds)))
    for (number, seed), score in np.ndenumerate(scores):
        metrics = {"accuracy": estimate([score])}
        done = {"metrics": metrics, "curve": [(100, metrics), (200, metrics)]}
        last = (number + 1, seed + 1) == scores.shape
        folder.save({"point": number, "values": points[number], "seed": seed} | ({"error": TYPED} if last else done))
    folder.write_table()
    return scores


@pytest.fixture
def grid(tmp_path):
    keys = {"learn": ["nobody", "both"], f"{TYPED} key": [TYPED, "b"], "lr": [0.1, 0.2]}
    plan = Plan(grid=keys, seeds=(0, 1, 2), train=True)
    return tmp_path / "grid", stored_sweep(tmp_path / "grid", plan, list(plan.grid_points())[:-1])


def test_ranking_pairs_seeds_as_scipy_does(grid, cli):
    folder, scores = grid
    result = cli("report", folder)
    best = result["points"][0]["point"]
    other = next(point for point in result["points"][1:] if point["seeds"] == 3)
    expected = stats.ttest_rel(scores[best], scores[other["point"]]).confidence_interval()
    assert other["behind_best"]["ci95"] == pytest.approx(list(expected))
    assert result["notes"] == ["Trials that failed: 1.", "Trials that have not run: 3."]
    titles = re.findall("<h2>(.*?)</h2>", (folder / "report.html").read_text())
    assert {"The four arms", "Pairs of keys", "Learning curves", "Failed trials", "Settings"} < set(titles)


def test_a_sweeps_interaction_is_paired_by_seed(tmp_path, cli):
    plan = Plan(grid={"learn": ["nobody", "user", "decoder", "both"]}, seeds=(0, 1, 2, 3), train=True)
    nobody, user, decoder, both = stored_sweep(tmp_path, plan, list(plan.grid_points()))[:, :-1]
    low, high = stats.ttest_rel(both - user, decoder - nobody).confidence_interval()
    cli("report", tmp_path)
    assert f"[{low:.3f}, {high:.3f}]" in (tmp_path / "report.html").read_text()


def test_search_and_empty_sweep(tmp_path, cli):
    plan = Plan(search={"lr": Range(low=1e-4, high=1.0, log=True)}, grid={"hidden": [[4], []]}, points=4, minimise=True)
    scores = stored_sweep(tmp_path, plan, [{"hidden": [4] * (i % 2), "lr": 10.0**-i} for i in range(4)])
    assert cli("report", tmp_path)["points"][0]["score"]["mean"] == scores[:3].min()
    assert "accuracy, from" in (tmp_path / "report.html").read_text()
    shutil.rmtree(tmp_path / "trials")
    assert cli("report", tmp_path)["points"] == []


def test_the_decoder_of_the_guide_is_best_at_a_middling_rate(cli):
    decoder = f"{Path(__file__).parents[2] / 'docs' / 'examples' / 'recentring.py'}:Recentring"
    flags = ["--subject", "eegmmidb_s002", "--decoder", decoder, "--set", "dynamics=moderate", "--episodes", 30]
    still, middling, hasty = (
        cli("evaluate", "motor_imagery", *flags, "--set", f"decoder.rate={rate}")["metrics"]["accuracy"]["ci95"]
        for rate in (0, 0.03, 0.9)
    )
    assert middling[0] > max(still[1], hasty[1])


def test_refusals(grid, refused, tmp_path):
    folder, _ = grid
    before = (folder / "results.csv").read_bytes()
    assert "is not a report" in refused("report", folder, "--out", folder / "results.csv")
    assert (folder / "results.csv").read_bytes() == before
    assert "is not a report" in refused("report", folder, "--out", folder)
    assert "no run or sweep" in refused("report", tmp_path / "nowhere")
    write_json(folder / "trials" / "odd.json", {})
    assert "damaged" in refused("report", folder)


def test_axes_place_values_and_ticks():
    assert [text for _, text in Axis([0, 1], 0, 110).ticks()] == ["0", "0.2", "0.4", "0.6", "0.8", "1"]
    assert Axis([1e-4, 1], 0, 110, log=True)(0.01) == Axis([3], 0, 110)(3) == Axis(["a", "b", "c"], 0, 110)("b") == 55


def test_typed_names_stay_text_in_the_csv(grid):
    with (grid[0] / "results.csv").open(encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row if TYPED in cell]
    assert set(cells) == {f"'{TYPED}", f"'{TYPED} key"}


def test_typed_names_stay_text_in_a_browser(grid, lone, cli, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("no chromium on PATH")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    for index, folder in enumerate((grid[0], lone)):
        file = tmp_path / f"{index}.html"
        cli("report", folder, "--no-train", "--out", file)
        command = [browser, *flags, f"--user-data-dir={tmp_path / f'profile{index}'}", file.as_uri()]
        dom = _Dom()
        dom.feed(subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode())
        assert {"svg", "polyline", "table"} < dom.names
        assert not dom.names & {"script", "img", "link", "src", "href", "onerror", "id"}
        assert {("td", TYPED), ("th", TYPED), ("text", TYPED[:26] + "…")} < dom.texts or folder == lone
        assert ("h1", f"Run: {TYPED}") in dom.texts or folder != lone


class _Dom(HTMLParser):
    """The names of the elements and attributes that the browser built, and each text with its element."""

    def __init__(self):
        super().__init__()
        self.names, self.texts, self.last = set(), set(), None

    def handle_starttag(self, tag, attrs):
        self.names |= {tag, *dict(attrs)}
        self.last = tag

    def handle_data(self, data):
        self.texts.add((self.last, data))
