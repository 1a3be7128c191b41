import csv

import numpy as np
import pytest

from coadapt import CoadaptError, load_subject
from coadapt.agents import VelocityKalman
from coadapt.experiments.evaluation import evaluate
from coadapt.studies import long_term_drift, manifold, smoothbatch
from coadapt.studies._cursor import CohortSettings, by_the_clock
from coadapt.studies._findings import Setup
from coadapt.studies._running import run_study


def column(path, key, **where):
    with path.open() as file:
        return np.array([float(row[key]) for row in csv.DictReader(file) if where.items() <= row.items()])


def around(*means, spread=0.01):
    """(means, 8 people): each row has exactly its mean, and a scatter of its own."""
    noise = np.random.default_rng(0).normal(0, spread, (len(means), 8))
    return np.array(means)[:, None] + noise - noise.mean(axis=1, keepdims=True)


def verdicts(checks):
    assert all(check.rule for check in checks)
    return [check.verdict for check in checks]


HOLDS, FAILS, OPEN, BUILT = "holds", "fails", "inconclusive", "by construction"


@pytest.mark.parametrize(
    ("impairment", "learning", "spread", "expected"),
    [
        ((1, 1), (0.9, 0), 0.01, [HOLDS, HOLDS, BUILT]),
        ((1, 0.7), (0.9, 0.6), 0.01, [FAILS, HOLDS, FAILS]),
        ((0.7, 1), (0, -0.2), 0.01, [FAILS, FAILS, OPEN]),
        ((1, 1), (0.3, 0), 2, [OPEN, OPEN, OPEN]),
    ],
)
def test_manifold_verdicts(impairment, learning, spread, expected):
    assert verdicts(manifold.judge(around(*impairment, spread=spread), around(*learning, spread=spread))) == expected


@pytest.mark.parametrize(
    ("poor", "adaptive", "calibrated", "spread", "expected"),
    [
        (2, 49, 50, 0.5, [HOLDS, HOLDS]),
        (2, 35, 50, 0.5, [HOLDS, FAILS]),
        (2, 46, 50, 8, [HOLDS, OPEN]),
        (1, 1, 1, 0.01, [FAILS, OPEN]),  # no signal: all hit by luck alike
        (0, 0, 0, 0, [OPEN, OPEN]),
    ],
)
def test_smoothbatch_verdicts(poor, adaptive, calibrated, spread, expected):
    first, last = around(poor, poor, calibrated, spread=spread), around(adaptive, poor, calibrated, spread=spread)
    rates = dict(zip(("adaptive", smoothbatch.POOR, smoothbatch.CALIBRATED), np.stack([first, last], 1), strict=True))
    assert verdicts(smoothbatch.judge(rates, 60)) == expected


@pytest.mark.parametrize(
    ("first", "last", "spread", "expected"),
    [
        (1.3, (9.49, 1.53, 1.89), 0.01, [BUILT, HOLDS, HOLDS, HOLDS]),
        (1.3, (9, 1.3, 1.3), 0.01, [BUILT, HOLDS, HOLDS, FAILS]),
        (1.3, (9, 1.3, 9), 0.01, [BUILT, HOLDS, FAILS, HOLDS]),
        (1.3, (9, 9, 1.3), 0.01, [BUILT, FAILS, HOLDS, FAILS]),
        (1.3, (9, 1.95, 2.0), 0.4, [BUILT, OPEN, OPEN, OPEN]),
        (10, (10, 10, 10), 0, [FAILS, OPEN, OPEN, OPEN]),  # no signal: every trial times out
    ],
)
def test_drift_verdicts(first, last, spread, expected):
    days = around(first, first, first, *last, spread=spread).reshape(2, 3, -1)
    times = dict(zip(long_term_drift.DECODERS, days.swapaxes(0, 1), strict=True))
    assert verdicts(long_term_drift.judge(times)) == expected


def test_people_differ_in_depth_and_direction_of_tuning():
    weak, strong = (person.tuning.ravel() for person in CohortSettings().people(Setup([3, 4])).values())
    assert np.linalg.norm(strong) / np.linalg.norm(weak) == pytest.approx(2, rel=0.15)
    assert np.corrcoef(weak, strong)[0, 1] < 0.9


def test_equally_impaired_users_learn_only_within_the_manifold(tmp_path):
    run_study("manifold", tmp_path, Setup([0, 1]), {"blocks": 2, "trials": 8, "candidates": 8})
    impairment, learning = (column(tmp_path / "remappings.csv", key) for key in ("impairment", "learning"))
    assert impairment.min() > 0.7 and np.abs(impairment[:2] - impairment[2:]).max() < 0.2
    assert learning[:2].mean() > 0.1 > learning[2:].max()


def test_smoothbatch_recovers_only_if_its_half_life_is_short_enough(tmp_path):
    settings = {"half_lives": [5, 3600], "window": 15, "windows": 3}
    result = run_study("smoothbatch", tmp_path, Setup(range(2)), settings)
    short, long, poor, calibrated = column(tmp_path / "windows.csv", "targets_a_minute", seconds="45.0").reshape(4, 2)
    assert short.mean() > 0.7 * calibrated.mean() > 10 * max(long.mean(), poor.mean())
    assert calibrated[0] < calibrated[1]  # the weaker person comes first
    assert [result["checks"][index]["verdict"] for index in (0, 2)] == ["holds", "fails"]


def test_drift_defeats_only_the_fixed_decoder(tmp_path):
    settings = {"retained": 0.8, "test_days": [6], "practice": 15, "gains": [0.7], "tuning": 1, "trials": 4}
    run_study("long_term_drift", tmp_path, Setup(range(2)), settings | {"timeout": 4})
    fixed, *adaptive = column(tmp_path / "tests.csv", "trial_time", day="6").reshape(3, 2).mean(axis=1)
    assert 4 >= fixed > 1.5 * max(adaptive)


def test_gain_tuning_finds_the_usable_gain_and_times_trials_as_the_game_does():
    _, game = by_the_clock(decoder := VelocityKalman(), load_subject("typical", "spikes"), 0, 32)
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
