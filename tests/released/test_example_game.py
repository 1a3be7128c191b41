"""The first release's example of an outside game, unchanged. Its `ssvep_v0` takes the place of the built-in one."""

from pathlib import Path

import pytest
from scipy import integrate, stats

from tests.docs.pages import nothing_stays_registered

MODULE, SCENARIO = Path(__file__).with_name("ssvep_v0.py"), Path(__file__).with_name("ssvep.toml")


def test_it_lies_between_chance_and_the_ideal_observer(cli):
    def accuracy(*flags):
        result = cli("evaluate", SCENARIO, "--plugin", MODULE, "--set=dynamics=none", "--set=trials=300", *flags)
        return result["metrics"]["accuracy"]["mean"]

    # The chance that N(2, 1) is the largest beside three N(0, 1).
    ideal, _ = integrate.quad(lambda x: stats.norm.pdf(x - 2) * stats.norm.cdf(x) ** 3, -8, 10)
    with nothing_stays_registered():
        assert accuracy("--set=signal_gain=0") == pytest.approx(0.25, abs=0.01)
        assert 0.5 < accuracy() < ideal < accuracy("--user=oracle", "--decoder=linucb")


def test_it_trains_and_its_run_opens(cli, ray_up, tmp_path):
    small = ("--steps=256", "--set=batch=256", "--set=minibatch=256", "--set=snapshots=1", "--set=episodes=4")
    with nothing_stays_registered():
        after = cli("train", SCENARIO, "--plugin", MODULE, "--out", tmp_path / "run", *small)["after"]
        assert cli("evaluate", tmp_path / "run", "--plugin", MODULE)["metrics"]["accuracy"] == after["accuracy"]
