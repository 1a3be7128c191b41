import numpy as np
import pytest

from coadapt._support.errors import CoadaptError
from coadapt.experiments.evaluation import evaluate
from coadapt.subjects import load_subject, sample_cohort


def whitened(subject):
    if subject.paradigm == "spikes":
        return subject.tuning / np.sqrt(subject.baseline)
    if subject.paradigm == "p300":
        signal = (subject.target - subject.nontarget)[None]
    else:
        signal = subject.patterns - subject.patterns.mean(0)
    return np.linalg.solve(np.linalg.cholesky(subject.covariance), signal.T).T


@pytest.mark.parametrize("paradigm", ["motor_imagery", "p300", "spikes"])
def test_strength_and_similarity_are_exact(paradigm, tmp_path):
    base = whitened(load_subject("typical", paradigm))
    cohort = sample_cohort(paradigm, 3, strength=(0.5, 2), similarity=0.7, seed=1)
    for subject, factor in zip(cohort, (0.5, 1, 2), strict=True):
        own = whitened(subject) / factor
        np.testing.assert_allclose(own @ own.T, base @ base.T, atol=1e-9)
        np.testing.assert_allclose(np.vecdot(own, base) / np.vecdot(base, base), 0.7)
    assert cohort == sample_cohort(paradigm, 3, strength=(0.5, 2), similarity=0.7, seed=1)
    assert not np.allclose(whitened(cohort[1]), whitened(cohort[2]) / 2)
    cohort[0].save(tmp_path / "weak.npz")
    assert load_subject(tmp_path / "weak.npz") == cohort[0]


@pytest.mark.parametrize(
    ("paradigm", "game"), [("motor_imagery", "motor_imagery_v0"), ("p300", "speller_v0"), ("spikes", "cursor_v0")]
)
def test_the_strong_play_better_than_the_weak(paradigm, game):
    weak, strong = (evaluate(game, subject=one, episodes=8)["return"] for one in sample_cohort(paradigm, 2))
    assert weak["ci95"][1] < strong["ci95"][0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"paradigm": "errp"}, "errp"),
        ({"size": 0}, "size"),
        ({"strength": (2, 1)}, "weakest"),
        ({"similarity": 2}, "simil"),
    ],
)
def test_mistakes(arguments, cause):
    with pytest.raises(CoadaptError, match=cause):
        sample_cohort(**arguments)
