import numpy as np

from coadapt.core.population import Population
from coadapt.studies import human_learning as study
from coadapt.studies._mechanisms import last_day

NOISE = np.random.default_rng(0).normal(size=(200, 5))


def test_each_verdict_on_an_effect_and_on_a_null():
    assert [study.judge_gain("", 0.1 + 0.01 * NOISE[:, 0], model).verdict for model in (0.1, 0)] == ["holds", "fails"]
    near, far = ({"mean": (np.zeros(3), np.full(3, gap))} for gap in (0.02, 0.04))
    assert [study.judge_fit("", figures)[0].holds for figures in (near, far)] == [True, False]

    right, wrong = (np.array([0, -1.28, 1.28])[:, None, None] + off + 0 * NOISE for off in (0, 2))
    for predicted, verdict in ((right, "holds"), (wrong, "fails")):
        assert [check.verdict for check in study.judge_forecast(NOISE, predicted, 0 * NOISE)] == [verdict] * 2

    for cost, verdict in ((0.05, "holds"), (0, "fails")):
        scores = {("feedback", "steady"): 0.01 * NOISE[:, 0] + cost, ("feedback", "restless"): 0.01 * NOISE[:, 1]}
        assert study.judge_courses(scores)[0].verdict == verdict


def test_sham_feedback_costs_only_those_who_learn_from_it():
    able = Population(capacity=0.9, alike=100, trials=50, at_once=0.01, form=0, wobble=0)
    costs = {
        mechanism: np.mean(last_day("steady", mechanism, able, 32, 1, 0) - last_day("sham", mechanism, able, 32, 1, 0))
        for mechanism in study.MECHANISMS
    }
    assert costs["feedback"] > 0.08 and costs["practice"] == 0
