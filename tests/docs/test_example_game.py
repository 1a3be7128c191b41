"""The game of docs/own_game.md. That page's commands, the conformance checks among them, run with the others."""

import pytest
from scipy import integrate, stats

from tests.docs.pages import ROOT, nothing_stays_registered

MODULE, SCENARIO = ROOT / "docs" / "examples" / "ssvep_v0.py", ROOT / "docs" / "examples" / "ssvep.toml"


def test_it_lies_between_chance_and_the_ideal_observer(cli):
    def accuracy(*flags):
        result = cli("evaluate", SCENARIO, "--plugin", MODULE, "--set=dynamics=none", "--set=trials=300", *flags)
        return result["metrics"]["accuracy"]["mean"]

    # The chance that N(2, 1) is the largest beside three N(0, 1).
    ideal, _ = integrate.quad(lambda x: stats.norm.pdf(x - 2) * stats.norm.cdf(x) ** 3, -8, 10)
    with nothing_stays_registered():
        assert accuracy("--set=signal_gain=0") == pytest.approx(0.25, abs=0.01)
        assert 0.5 < accuracy() < ideal < accuracy("--user=oracle", "--decoder=linucb")
