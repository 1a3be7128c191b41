"""The protocol of `few_trials`, and its verdicts on planted scores."""

import numpy as np
import pytest

from coadapt.core.agents.bandits import LinUCB
from coadapt.core.match import Match
from coadapt.paradigms.motor_imagery.game import MotorImagery
from coadapt.studies import few_trials
from coadapt.studies._few_trials_arms import ARMS, BLIND, BOTH, NOISY, TRUE, Protocol, Run, candidates, frozen
from coadapt.studies._findings import Setup

PEOPLE = np.linspace(0.3, 0.9, 6)  # they differ by more than any gain, so only pairing finds one
NOISE = np.array([1, -1, 1, -1, 1, -1])


def verdicts(gains, spread=0.001):
    scores = {name: PEOPLE + gains.get(name, 0) + spread * index * NOISE for index, name in enumerate(ARMS)}
    return [check.verdict[0] for check in few_trials.judge(scores)]


def test_each_claim_follows_its_own_planted_gain():
    assert verdicts({TRUE: 0.1}) == [*"hfffffff"]
    assert verdicts({TRUE: 0.1, "copac, buffer": 0.05}) == [*"hfhfffff"]
    assert verdicts({TRUE: 0.1, BOTH: 0.05}) == [*"hfffhhhh"]
    assert verdicts({TRUE: 0.1, BOTH: 0.05, "lda": 0.05, BLIND: 0.05}) == [*"hfffhhff"]  # the labels did it all


def test_copac_cannot_fail_where_there_is_nothing_to_win_and_noise_decides_nothing():
    assert verdicts({}) == [*"fiiiifff"]
    assert verdicts({}, spread=0.1) == ["i"] * 8


def test_all_learners_try_equally_many_settings_and_share_those_they_can():
    ppo, copac, bandit = (candidates(learner, 12) for learner in ("joint_ppo", "copac", "linucb"))
    assert {len({str(point) for point in points}) for points in (ppo, copac, bandit)} == {12}
    assert all(one.items() < other.items() for one, other in zip(ppo, copac, strict=True))


def test_settings_are_chosen_on_people_who_are_not_scored(monkeypatch, ray_up):
    rates = sorted(point["lr"] for point in candidates("joint_ppo", 3))

    def planted(run):
        """The lowest rate is best for those who tune, and the highest for those who are scored."""
        rate = run.settings.get("lr", 0)
        return np.full(3, 1 - rate if run.seed % 2 else rate)

    monkeypatch.setattr(Run, "accuracies", planted)
    settings = few_trials.StudySettings(trials=300, tried=3, tuning=2)
    found = few_trials.run(settings, Setup(range(2), jobs=1))
    assert {row["accuracy"] for row in found.records["runs"] if row["arm"] == NOISY} == {rates[0]}
    patterns = [person.patterns.tobytes() for group in few_trials.cohorts(settings, range(2)) for person, _ in group]
    assert len(set(patterns)) == 4


def test_a_frozen_bandit_scores_as_the_bandit_does_without_optimism():
    bandit = LinUCB(alpha=0)
    match = Match(MotorImagery(1), {"user": "natural", "decoder": bandit})
    match.reset(0)
    for _ in range(50):
        match.step({})
    obs = match.obs["decoder"]
    np.testing.assert_allclose(frozen(bandit).outputs(obs), bandit.bounds(obs), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "rates", "own"),
    [
        (TRUE, None, (None, None)),
        (NOISY, (0.7, 0.9), (None, None)),
        ("copac", (0.7, 0.9), (0, 0)),
        ("copac, buffer", (0.7, 0.9), (0, 300)),
        ("copac, calibration", (0.7, 0.9), (5, 0)),
        (BLIND, (0.5, 0.5), (5, 300)),
    ],
)
def test_each_arm_gets_what_its_name_says(name, rates, own):
    arm = ARMS[name]
    job = Run(Protocol(300, (0.7, 0.9), 5, (), 2), arm, candidates(arm.learner, 1)[0], "typical", 0).job()
    detector = job.task.match(1).game.detector
    assert (detector and (detector.caught, detector.passed)) == rates
    assert tuple(map(job.config.learner_config_dict.get, ("calibration", "replay"))) == own
