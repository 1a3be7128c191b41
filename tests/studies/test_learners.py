import pytest

from coadapt import CoadaptError
from coadapt.studies import _sittings as sittings
from coadapt.studies._findings import Setup
from coadapt.studies._running import run_study


def test_two_learners_measures_the_factors_that_were_derived_by_hand(tmp_path):
    result = run_study("two_learners", tmp_path, Setup([0]), {"rounds": 150, "bisections": 7})
    checks = {check["claim"].split(", to within")[0]: check for check in result["checks"]}
    expected = {"factor at rate 0.05": 0.927, "factor at rate 0.5": 0.5, "factor at rate 1.0": 1.366}
    for name, value in (expected | {"limit, every=2": 0.8, "scalar D": 1.3176}).items():
        assert float(checks[name]["measured"].split()[0]) == pytest.approx(value, abs=0.01)
        assert checks[name]["holds"]


def test_decoder_rate_finds_that_only_noise_punishes_speed(tmp_path):
    result = run_study("decoder_rate", tmp_path, Setup([0, 1]), {"episodes": 4, "steps": 30})
    clean, noisy, stationary, _ = result["tables"]["score_by_rate"]
    assert clean["0.3"] > clean["0.001"]
    assert noisy["0.6"] < noisy["0.03"] and stationary["0.6"] < stationary["0.003"]


def test_fixed_decoder_never_scores_on_a_seed_that_fitted_or_chose(tmp_path, monkeypatch):
    used, play = {}, sittings.play_episodes

    def spy(match, seed, *watch):
        used.setdefault("fit" if watch else match.game.num_envs, set()).add(seed)
        return play(match, seed, *watch)

    for module in ("_sittings", "fixed_decoder"):
        monkeypatch.setattr(f"coadapt.studies.{module}.play_episodes", spy)
    result = run_study("fixed_decoder", tmp_path, Setup([0, 1]), {"episodes": 3, "steps": 10, "refits": 1})
    assert [len(used[key]) for key in ("fit", 12, 3)] == [1, 1, 2]
    assert len(set.union(*used.values())) == len(result["checks"]) == 4
    with pytest.raises(CoadaptError, match="snake_v0"):
        run_study("fixed_decoder", tmp_path, Setup([0]), {"games": "snake_v0"})
