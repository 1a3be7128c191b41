import numpy as np
import pytest

import coadapt
from coadapt.subjects import SurrogateSubject, load_subject

SUBJECT = SurrogateSubject(
    classes=("right", "left"),
    features=("x",),
    patterns=[[-0.25], [0.25]],
    covariance=[[1.0]],
    manifold=[[1.0]],
    resting=[2.0],
    residuals=[[[-1.0], [1.0]], [[-3.0], [3.0]]],  # the spread alone tells the classes apart
)


def signals(game="motor_imagery_v0", **options):
    """The feature and the true class, from the first trial and a later one."""
    games = coadapt.batched_env(game, num_envs=2000, subject=SUBJECT, dynamics="none", **options)
    first, infos = games.reset(seed=0)
    seen = [(first["decoder"][:, 0].copy(), infos["user"]["truth"].copy())]
    later, *_, infos = games.step({"user": np.zeros((2000, 1), np.float32), "decoder": np.zeros(2000, int)})
    return np.concatenate([*seen, (later["decoder"][:, 0], infos["user"]["truth"])], axis=1)


def test_trials_are_those_of_the_bank():
    signal, truth = signals()
    assert set(signal[truth == 0].round(4)) == {-1.25, 0.75}
    assert set(signal[truth == 1].round(4)) == {-2.75, 3.25}


@pytest.mark.parametrize(("gain", "accuracy"), [(0, 0.5), (0.5, 0.75), (1, 1)])
def test_spread_tells_the_class_only_as_far_as_the_gain_allows(gain, accuracy):
    signal, truth = signals(signal_gain=gain)
    assert np.mean((np.abs(signal) > 2) == truth) == pytest.approx(accuracy, abs=0.03)


def test_the_snake_pools_the_classes():
    signal, truth = signals("snake_v0")
    assert np.mean((np.abs(signal) > 2) == truth) == pytest.approx(0.5, abs=0.03)


def test_file_keeps_the_bank(tmp_path):
    SUBJECT.save(tmp_path / "s.npz")
    assert load_subject(tmp_path / "s.npz", "motor_imagery") == SUBJECT
