"""Fitting a population to scores, and forecasts from it."""

import numpy as np
import pytest
from scipy import stats

from coadapt.core.population import Population
from coadapt.paradigms.motor_imagery import forecast
from coadapt.paradigms.motor_imagery.people import simulate_scores
from coadapt.paradigms.motor_imagery.population_fit import Study, figures, fit_population
from coadapt.recordings.scores import Scores


def test_people_who_cannot_learn_score_their_skill():
    still = Population(capacity=1e-6, form=0, wobble=0, skill=0.8, skill_spread=0.05)
    scores = simulate_scores(still, 500, 2, 2, 50)
    assert scores.shape == (500, 2, 2) and scores.mean() == pytest.approx(stats.norm.cdf(0.8), abs=0.006)
    assert figures(scores)["steps"] == pytest.approx(np.sqrt(0.788 * 0.212 / 50), rel=0.06)


def test_a_fit_finds_people_who_differ_from_the_built_in_ones():
    true = Population(capacity=0.15, skill=0.9, skill_spread=0.5, form=0.2, wobble=0.1)
    table = simulate_scores(true, 150, 3, trials=40, seed=9)
    found = fit_population([Study(Scores("t", ("",) * 150, table), 40)], people=200, rounds=4)
    again, start = (figures(simulate_scores(p, 1000, 3, trials=40, seed=5)) for p in (found, Population()))
    for name in ("mean", "spread"):
        np.testing.assert_allclose(again[name], figures(table)[name], atol=0.03)
        assert np.abs(start[name] - figures(table)[name]).max() > 0.04


def test_a_forecast_is_the_conditional_distribution():
    """Of Gaussian people: a lasting level with variance 1, and days with variance 1."""
    rng = np.random.default_rng(0)
    people = rng.normal(size=(40_000, 1)) + rng.normal(size=(40_000, 4))
    mean, low, high = forecast.later_sessions(np.array([1.5, np.nan, 0.9]), people)[:, 3]
    assert (mean, high - low) == pytest.approx((2.4 / 3, 2 * 1.2816 * np.sqrt(4 / 3)), abs=0.3)


def test_the_commands(cli, refused, tmp_path, monkeypatch):
    monkeypatch.setattr("coadapt.cli.forecast.PEOPLE", 3000)
    rows = [
        f"{name},{day},{score}" for name, score in zip("abcde", (50, 60, 70, 80, 95), strict=True) for day in (1, 2)
    ]
    (table := tmp_path / "s.csv").write_text("\n".join(["subject,session,accuracy", *rows, "e,3,96"]))
    found = cli("forecast", table, "--sessions=4", "--trials=40", "--out", tmp_path / "f")["forecasts"]
    assert [(row["subject"], row["session"]) for row in found[-3:]] == [("d", 3), ("d", 4), ("e", 4)]
    last = [row["mean"] for row in found if row["session"] == 4]
    assert last == sorted(last) and last[0] < 0.66 and last[-1] > 0.85
    assert all(row["p10"] < row["mean"] < row["p90"] for row in found) and (tmp_path / "f" / "forecast.png").is_file()
    assert "has reached session 2" in refused("forecast", table, "--sessions=2")

    people = tmp_path / "people.json"
    assert cli("population", table, "--trials=20", "--rounds=0", "--out", people)["fit"][0]["table"] == pytest.approx(
        0.71
    )
    Population(capacity=1e-6, form=0, wobble=0).save(people)
    still = cli("evaluate", "snake", "--user=human", f"--set=user.population={people}", "--episodes=4")
    assert still["metrics"]["effort"]["mean"] < 1e-6
    table.write_text("subject,session,accuracy\na,1,0.6\n")
    assert "too small to fit" in refused("population", table, "--out", tmp_path / "other.json")
