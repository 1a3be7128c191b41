import numpy as np
import pytest

from coadapt.agents import LinUCB
from coadapt.cli import main
from coadapt.core.agents.agent import OWN_AGENTS
from coadapt.experiments.replay import replay
from coadapt.experiments.replay.stream import Stream, play
from tests.recordings.synthetic import make_raw


def raw(seed, trials=60, effect=3.0):
    labels = np.random.default_rng(seed).permutation(np.arange(trials) % 3)
    return make_raw(labels, effect, channels=3, seed=seed)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    for seed in (0, 1):
        raw(seed).save(folder / f"{seed}_raw.fif", verbose=False)
    return folder / "0_raw.fif", "--test", folder / "1_raw.fif"


def test_nothing_is_standardised_or_searched_on_the_test_files():
    first, second = (replay(raw(0, 30), test, search=6, repeats=1) for test in (raw(1, 9), raw(2, 12, effect=50)))
    assert first.report["search"] == second.report["search"]
    assert {row["settings"]["alpha"] for row in first.report["search"]} == {0.01, 0.1, 1, 2, 4, 10}
    assert (
        first.report["decoder"]["alpha"]
        == max(first.report["search"], key=lambda r: r["accuracy"])["settings"]["alpha"]
    )
    np.testing.assert_array_equal(first.errors[:, :30], second.errors[:, :30])


def test_a_short_search_starts_from_the_defaults_and_keeps_what_was_set():
    report = replay(raw(0, 30), raw(1, 9), {"name": "neuralucb", "hidden": 4}, search=2, repeats=1).report
    assert report["search"][0]["settings"] == {"nu": 0.1, "ridge": 0.01, "lr": 0.5}
    assert report["decoder"]["hidden"] == 4


def test_labels_reach_the_decoder_only_through_the_detector():
    rng = np.random.default_rng(0)
    features, labels = rng.normal(size=(80, 5)), rng.integers(2, size=80)
    plain, late, flipped = (
        Stream(features, y, 40, ("a", "b")) for y in (labels, labels ^ (np.arange(80) >= 40), 1 - labels)
    )
    assert (play(plain, LinUCB()) != play(late, LinUCB())).any()
    np.testing.assert_array_equal(play(plain, LinUCB(), freeze=True), play(late, LinUCB(), freeze=True))
    np.testing.assert_array_equal(play(plain, LinUCB(), (0.5, 0.5)), play(flipped, LinUCB(), (0.5, 0.5)))


@pytest.mark.parametrize("decoder", ["linucb", "neuralucb", "refit_lda"])
def test_each_decoder_learns_three_classes_from_mne_files(decoder, files, cli, tmp_path):
    result = cli("replay", *files, "--decoder", decoder, "--out", tmp_path)
    assert result["metrics"]["accuracy"]["ci95"][0] > 0.6
    assert (tmp_path / "errors.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "errors.csv").read_text().splitlines()) == 121


def test_an_own_decoder_is_replayed(files, cli, tmp_path):
    (tmp_path / "own.py").write_text(
        "import numpy as np\nfrom coadapt.agents import Agent\n"
        "class Always(Agent):\n    def act(self, obs):\n        return np.zeros(self.game.num_envs, int)\n"
    )
    try:
        result = cli("replay", *files, "--decoder", f"{tmp_path}/own.py:Always", "--out", tmp_path / "out")
    finally:
        OWN_AGENTS[:] = [cls for cls in OWN_AGENTS if cls.name != "Always"]
    assert result["metrics"]["accuracy"]["mean"] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--decoder", "lda"], "needs a simulated game"),
        (["--decoder", "linucv"], "Did you mean 'linucb'"),
        (["--errp", "2,1"], "two rates"),
        (["--set", "alpa=1"], "Did you mean 'alpha'"),
        (["--decoder", "refit_lda", "--search"], "Leave out --search"),
        (["--sfreq", "100"], "only for MATLAB"),
        (["--repeats", "0"], "repeats=0"),
    ],
)
def test_mistakes_are_named(flags, words, files, refused, tmp_path):
    assert words in refused("replay", *files, *flags, "--out", tmp_path)


def test_a_training_file_cannot_be_tested_on(files, refused, tmp_path):
    assert "same trials" in refused("replay", files[0], "--test", files[0], "--out", tmp_path)


def test_real_matlab_files_need_no_flags_and_say_what_is_assumed(data, capsys, tmp_path):
    train, test = (str(data / "bci4_2b" / name) for name in ("B0403T.mat", "B0404E.mat"))
    assert main(["replay", train, "--test", test, "--events", "1=left,2=right", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "250 Hz is assumed" in printed.err
    assert "120 test trials" in printed.out


def test_the_bandit_study_on_one_real_subject(data, cli, tmp_path):
    result = cli("study", "errp_bandits", "--data", data, "--seeds", 1, "--set", "subjects=B04", "--out", tmp_path)
    assert all(row["test_accuracy"] > 0.9 for row in result["tables"]["subjects"])
    assert result["checks"][0]["measured"].endswith("in 1 of 1, p = 0.5")
    assert {check["verdict"] for check in result["checks"]} == {"inconclusive"}


def test_the_quality_study_orders_the_detectors(cli, tmp_path):
    small = ("--set=rates=0.5,1", "--set=trials=150", "--set=days=1", "--set=episodes=8", "--set=people=2")
    result = cli("study", "errp_quality", *small, "--out", tmp_path)
    blind, *real, perfect = (float(row["natural user"].split()[0]) for row in result["tables"]["detectors"])
    assert blind < min(real) <= max(real) < perfect
    assert [row["least passed, natural user"] for row in result["tables"]["needed"]] == ["none", 1]
