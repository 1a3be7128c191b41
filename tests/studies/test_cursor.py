import csv

import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.agents import VelocityKalman
from coadapt.experiments.evaluation import evaluate
from coadapt.studies import long_term_drift
from coadapt.studies._cursor import by_the_clock
from coadapt.studies._findings import Setup
from coadapt.studies._running import run_study


def column(path, key, **where):
    with path.open() as file:
        return np.array([float(row[key]) for row in csv.DictReader(file) if where.items() <= row.items()])


def test_equally_impaired_users_learn_only_within_the_manifold(tmp_path):
    run_study("manifold", tmp_path, Setup([0, 1]), {"blocks": 2, "trials": 8, "candidates": 4})
    impairment, learning = (column(tmp_path / "remappings.csv", key) for key in ("impairment", "learning"))
    assert impairment.min() > 0.7 and np.abs(impairment[:2] - impairment[2:]).max() < 0.2
    assert learning[:2].mean() > 0.1 > learning[2:].max()


def test_smoothbatch_recovers_only_if_its_half_life_is_short_enough(tmp_path):
    settings = {"half_lives": [5, 3600], "window": 15, "windows": 3}
    result = run_study("smoothbatch", tmp_path, Setup(range(4)), settings)
    short, long, poor, calibrated = column(tmp_path / "windows.csv", "targets_a_minute", seconds="45.0").reshape(4, 4)
    assert short.mean() > 0.7 * calibrated.mean() > 10 * max(long.mean(), poor.mean())
    assert result["checks"][0]["holds"] and not result["checks"][2]["holds"]


def test_drift_defeats_only_the_fixed_decoder(tmp_path):
    settings = {"retained": 0.8, "test_days": [6], "practice": 15, "gains": [0.7], "tuning": 1, "trials": 4}
    run_study("long_term_drift", tmp_path, Setup(range(4)), settings | {"timeout": 4})
    fixed, *adaptive = column(tmp_path / "tests.csv", "trial_time", day="6").reshape(3, 4).mean(axis=1)
    assert 4 >= fixed > 1.5 * max(adaptive)


def test_gain_tuning_finds_the_usable_gain_and_times_trials_as_the_game_does():
    _, game = by_the_clock(decoder := VelocityKalman(), Setup(range(32)))
    settings = long_term_drift.StudySettings(gains=(0.0, 0.7, 0.05), tuning=5)
    test = long_term_drift.tune_and_test(game, decoder, settings)
    assert (test["gain"] == 0.7).all()
    expected = evaluate("cursor_v0", episodes=32, trials=10, bins=1)
    for metric in ("trial_time", "success_rate"):
        assert test[metric].mean() == pytest.approx(expected[metric]["mean"], rel=0.07)


@pytest.mark.parametrize("name", ["manifold", "smoothbatch", "long_term_drift"])
def test_one_seed_is_refused(name, tmp_path):
    with pytest.raises(CoadaptError, match="seeds"):
        run_study(name, tmp_path, Setup([0]))
