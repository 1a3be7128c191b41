import csv

import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.signals.errp import DETECTORS
from coadapt.studies import _sittings as sittings
from coadapt.studies import decoder_rate, errp_bandits, errp_quality, errp_snake, fixed_decoder, two_learners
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
    assert [len(used[key]) for key in ("fit", 6, 3)] == [2, 2, 2]
    assert len(set.union(*used.values())) == len(result["checks"]) == 6
    with pytest.raises(CoadaptError, match="snake_v0"):
        run_study("fixed_decoder", tmp_path, Setup([0]), {"games": "snake_v0"})


def test_people_differ_in_their_signal_and_follow_their_model():
    weak, strong = sittings.people("linear_v0", [0, 1])
    assert strong.encoder / weak.encoder == pytest.approx(5)
    weak, strong = sittings.people("snake_v0", [0, 1], "eegmmidb_s001")
    assert len(weak.classes) == 2
    assert np.ptp(strong.patterns, axis=0).max() > 2 * np.ptp(weak.patterns, axis=0).max()


def test_the_snake_study_without_recordings_runs_its_other_arms(tmp_path, monkeypatch):
    monkeypatch.delenv("COADAPT_DATA", raising=False)
    small = {"runs": 2, "trials": 50, "episodes": 8, "decoder": "linucb", "injected_errors": 0.3}
    result = run_study("errp_snake", tmp_path, Setup([0, 1]), small)
    assert "left out" in result["notes"][-1] and len(result["checks"]) == 5
    with (tmp_path / "runs.csv").open() as file:
        weak, strong = (
            {row["arm"]: float(row["accuracy"]) for row in rows}
            for rows in np.split(np.array([*csv.DictReader(file)]), 2)
        )
    assert strong["no injected errors"] > strong["perfect"] > strong["blind"] + 0.1
    assert strong["slow"] > strong["perfect"] > weak["perfect"]


def test_the_snake_study_learns_from_the_recorded_detector(data, tmp_path):
    result = run_study("errp_snake", tmp_path, Setup([0], data=data), {"runs": 1, "episodes": 16, "decoder": "linucb"})
    accuracy = {row["arm"]: float(row["accuracy"]) for row in result["tables"]["arms"]}
    assert accuracy["blind"] < accuracy["recorded"] < accuracy["perfect"]
    assert "recorded detector" in result["checks"][-1]["claim"]


# Each verdict, from synthetic scores of eight people who differ far more than any effect.
PEOPLE = np.linspace(55, 90, 8)
WOBBLE = 0.1 * np.array([1, -1] * 4)
BUILT_IN = ["by construction"] * 2


def verdicts(checks):
    return [check.verdict for check in checks]


@pytest.mark.parametrize(
    ("slow", "fast", "verdict"),
    [(3, 3, "holds"), (0, 0, "fails"), (3, 0, "fails"), (0, 3, "fails"), (3, 100 * WOBBLE, "inconclusive")],
)
def test_a_middling_rate_must_beat_both_ends(slow, fast, verdict):
    scores = np.array([PEOPLE - slow + WOBBLE, *[PEOPLE] * 5, PEOPLE - fast + WOBBLE])
    assert decoder_rate.judge("", scores, scores).verdict == verdict


def test_the_middling_rate_is_not_chosen_on_the_scores():
    choosing, scores = np.tile(PEOPLE, (2, 7, 1))
    choosing[2] += 5
    scores[4] += 5
    check = decoder_rate.judge("", choosing, scores)
    assert check.measured.startswith("rate 0.01:") and check.verdict == "fails"


@pytest.mark.parametrize(
    ("level", "gains", "verdict"),
    [
        (PEOPLE, (0, 0), "holds"),
        (PEOPLE, (-5, 0), "holds"),
        (PEOPLE, (3, 0), "fails"),
        (PEOPLE, (0, 3), "fails"),
        (PEOPLE, (0, 100 * WOBBLE), "inconclusive"),
        (np.full(8, 25.0), (0, 0), "inconclusive"),
    ],
)
def test_no_gain_over_the_fixed_decoder_needs_a_bound_and_a_signal(level, gains, verdict):
    scores = {arm: level + gain + WOBBLE for arm, gain in zip(fixed_decoder.ADAPTIVE, gains, strict=True)}
    scores["best fixed"] = level
    assert fixed_decoder.judge("motor_imagery_v0", "stationary", scores, 25).verdict == verdict
    linear = fixed_decoder.judge("linear_v0", "stationary", scores, 25)
    assert (linear.verdict, linear.holds) == ("by construction", verdict == "holds")


@pytest.mark.parametrize(("values", "holds"), [((0.795, 0.805), True), ((0.8, 0.9), False), ((0.6, 0.7), False)])
def test_every_start_must_agree_with_the_theory(values, holds):
    check = two_learners.judge("limit", np.array(values), 0.8, 0.01)
    assert (check.verdict, check.holds) == ("by construction", holds)


@pytest.mark.parametrize(
    ("real", "perfect", "learns", "expected"),
    [
        (38, 40, True, ["by construction", "holds"]),
        (20, 40, True, ["by construction", "fails"]),
        (0, 40, False, ["by construction", "fails"]),
        (0, 0, False, ["inconclusive", "inconclusive"]),
    ],
)
def test_a_detector_is_judged_between_a_blind_and_a_perfect_one(real, perfect, learns, expected):
    scores = {(0.5, 0.5): PEOPLE, (1.0, 1.0): PEOPLE + perfect, DETECTORS["ehrlich2018"]: PEOPLE + real + WOBBLE}
    checks = errp_quality.judge("natural", "ehrlich2018", scores, 0.85)
    assert verdicts(checks) == expected and checks[0].holds == learns


@pytest.mark.parametrize(
    ("saved", "able", "gap", "expected"),
    [
        (20, 8, 0, ["holds", "holds", "holds"]),
        (0, 8, 0.1, ["fails", "holds", "fails"]),
        (0, 0, 0, ["fails", "fails", "inconclusive"]),
        (300 * WOBBLE, 6, WOBBLE, ["inconclusive"] * 3),
    ],
)
def test_the_bandits_verdicts(saved, able, gap, expected):
    rows = [
        {
            "decoder": name,
            "errors_first_half": PEOPLE[person] + (saved + 10 * WOBBLE)[person],
            "errors_second_half": PEOPLE[person],
            "above_chance": person < able,
            "test_accuracy": PEOPLE[person] / 100 + lead[person],
        }
        for name, lead in (("linucb", gap + WOBBLE / 20), ("neuralucb", np.zeros(8)))
        for person in range(8)
    ]
    assert verdicts(errp_bandits.judge(rows)) == [*expected[:2], *expected]


def snake_checks(level, **changes):
    arms = ("blind", "slow", "learning user", "no injected errors", "recorded")
    scores = {arm: level + WOBBLE + changes.get(arm.split()[0], 0) for arm in arms}
    return errp_snake.judge(scores | {"perfect": level})


def test_the_snakes_verdicts_on_planted_effects():
    weak, strong = np.linspace(60, 68, 8), np.linspace(75, 90, 8)
    checks = snake_checks(weak, blind=-10, slow=5, learning=5, recorded=-5)
    assert verdicts(checks) == ["holds", *BUILT_IN, "holds", "holds", "holds"]
    assert all(check.holds for check in checks)
    checks = snake_checks(strong, blind=-25, no=6, recorded=-25)
    assert verdicts(checks) == ["holds", *BUILT_IN, "fails", "fails", "fails"]
    assert not checks[1].holds and not checks[2].holds


def test_the_snakes_verdicts_without_a_signal():
    checks = snake_checks(np.full(8, 50.0))
    assert verdicts(checks) == ["fails", *BUILT_IN, "fails", "inconclusive", "fails"]
    assert not any(check.holds for check in checks)
