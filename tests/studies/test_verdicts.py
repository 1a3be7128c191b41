import numpy as np
import pytest

from coadapt.analysis.statistics import estimate
from coadapt.studies import Check
from coadapt.studies._verdicts import all_of, equivalent, exceeds


def between(low, high):
    return {"mean": (low + high) / 2, "ci95": [low, high]}


@pytest.mark.parametrize(
    ("low", "high", "more", "same"),
    [
        (2, 3, "holds", "fails"),
        (0.1, 0.5, "holds", "holds"),
        (-0.5, 0.5, "fails", "holds"),
        (-0.5, 3, "inconclusive", "inconclusive"),
        (-3, -2, "fails", "fails"),
    ],
)
def test_an_interval_decides(low, high, more, same):
    assert (exceeds(between(low, high), least=1), equivalent(between(low, high), 1)) == (more, same)


def test_one_value_decides_nothing_and_noise_is_no_evidence_of_no_effect():
    assert exceeds(estimate([5])) == equivalent(estimate([0]), 1) == "inconclusive"
    nulls = [estimate(row) for row in np.random.default_rng(0).normal(size=(2000, 5))]
    assert np.mean([exceeds(null) == "holds" for null in nulls]) == pytest.approx(0.025, abs=0.01)
    assert not any(equivalent(null, 0.05) == "holds" for null in nulls)


def test_verdicts_combine_and_reach_the_record():
    assert [all_of("holds", other) for other in ("holds", "inconclusive", "fails")] == [
        "holds",
        "inconclusive",
        "fails",
    ]
    assert Check("a", "b", "c", False).record()["verdict"] == "fails"
    built = Check.judged("a", "b", "c", "holds", "rule", built_in=True).record()
    assert (built["holds"], built["verdict"]) == (True, "by construction")
