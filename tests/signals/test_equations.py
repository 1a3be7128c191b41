"""Equations 4 to 10 of Dhia (2026), with the paper's defaults written out as numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coadapt import CoadaptError
from coadapt.signals import (
    CoAdaptation,
    ElectrodeDrift,
    ErrPDetector,
    Fatigue,
    FeatureShift,
    RandomWalk,
    SignalModel,
    SignalPipeline,
)
from coadapt.signals.pipeline import as_pipeline

TIME = np.arange(200)


def run(*models, games=1, channels=2, level=1.0, expectation=None):
    """(steps, games, channels) outputs for a constant input."""
    pipeline = SignalPipeline(models)
    pipeline.start(games, channels, 0, scale=1.0)
    signal = np.full((games, channels), level, np.float32)
    return np.array([pipeline.apply(signal, expectation) for _ in TIME])


def test_equations_4_and_5():
    assert_allclose(run(ElectrodeDrift(noise=0), level=3)[:, 0, 0], 3 / (1 + 0.001 * TIME), rtol=1e-5)
    error = 1 / run(ElectrodeDrift(), games=100) - (1 + 0.001 * TIME[:, None, None])
    assert_allclose(np.cov(error.reshape(-1, 2).T), 0.01**2 * np.eye(2), atol=4e-6)
    assert run(ElectrodeDrift(noise=5)).max() == pytest.approx(1 / 0.01)


def test_equations_6_and_7():
    curve = 1 - 0.3 * (1 - np.exp(-TIME / 100))
    assert_allclose(run(Fatigue(noise=0), level=3)[:, 0, 0], 3 * curve, rtol=1e-5)
    noisy = run(Fatigue(), games=100)
    assert (noisy[100:, :, 0] - curve[100:, None]).std() == pytest.approx(0.02, rel=0.03)
    assert (noisy[..., 0] == noisy[..., 1]).all()
    wild = run(Fatigue(noise=5))
    assert (wild.min(), wild.max()) == pytest.approx((0.01, 1))


def test_equation_8():
    assert_allclose(run(FeatureShift(probability=0))[:, 0, 0], 1 + 0.0001 * TIME, rtol=1e-5)
    shifts = run(FeatureShift(), games=2000, level=0)
    jumps = np.diff(shifts, axis=0) - 0.0001
    jumped = np.abs(jumps).max(axis=2) > 1e-5
    assert jumped.mean() == pytest.approx(0.01, rel=0.06)
    assert jumps[jumped].std() == pytest.approx(0.5, rel=0.04)
    assert shifts[-1].var() == pytest.approx(200 * 0.01 * 0.5**2, rel=0.1)


def test_equations_9_and_10():
    onset = 1 - np.exp(-TIME / 50)
    fixed = run(CoAdaptation((0.4, 0.4), noise=0), level=2, expectation=np.full((1, 2), 5.0))
    assert_allclose(fixed[:, 0, 0], (1 - 0.4 * onset) * 2 + 0.4 * onset * 5, rtol=1e-5)
    pull = run(CoAdaptation(), games=1000, level=0, expectation=np.ones((1000, 2)))[100:, :, 0]
    base = (pull / onset[100:, None]).mean(axis=0)
    assert_allclose(np.quantile(base, [0, 0.5, 1]), [0.1, 0.3, 0.5], atol=0.02)
    assert (pull - base * onset[100:, None]).std() == pytest.approx(0.02, rel=0.03)


def test_a_random_walk_spreads_as_the_root_of_time():
    assert run(RandomWalk(0.1), games=1000)[-1].std() == pytest.approx(0.1 * np.sqrt(200), rel=0.05)


def test_presets_hold_the_papers_models_and_its_order_is_a_setting():
    def names(preset):
        return [type(model).__name__ for model in SignalPipeline.preset(preset).models]

    noise = ["PinkNoise", "EMGNoise", "BlinkNoise", "LineNoise"]
    assert names("none") == []
    (mild,) = SignalPipeline.preset("mild").models
    assert (type(mild), mild.rate, mild.noise) == (ElectrodeDrift, 0.0005, 0.005)
    assert names("moderate") == ["ElectrodeDrift", "Fatigue", *noise]
    assert names("full") == ["CoAdaptation", "ElectrodeDrift", "Fatigue", "FeatureShift", *noise]
    backwards = SignalPipeline(SignalPipeline.preset("full").models[::-1], "neurosim")
    assert [model.stage for model in backwards.models] == ["drift"] * 3 + ["noise"] * 4 + ["coadaptation"]


@pytest.mark.parametrize(("keep_drift", "gain"), [(False, 1), (True, 1 / 2)])
def test_a_night_undoes_fatigue_and_may_keep_drift(keep_drift, gain):
    pipeline = SignalPipeline([ElectrodeDrift(0.1, 0), Fatigue(0.5, 1e-3, 0)])
    pipeline.start(2, 1)
    for _ in range(10):
        pipeline.apply(np.ones((2, 1)))
    pipeline.reset(np.array([0]), keep_drift=keep_drift)
    assert_allclose(pipeline.apply(np.ones((2, 1)))[:, 0], [gain, 1 / 4])


class Halve(SignalModel):
    def __init__(self, by: float = 2.0):
        self.by = by

    def apply(self, signal, context):
        signal /= self.by
        return signal


def test_an_own_model_plugs_in_by_name_and_cannot_spoil_its_input():
    pipeline, signal = as_pipeline([{"model": "Halve", "by": 4}]), np.ones((1, 2))
    pipeline.start(1, 2, scale=1)
    assert (pipeline.apply(signal) == 0.25).all()
    assert (signal == 1).all()
    assert pipeline.displacement() == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: run(Halve(np.nan)), "Halve.apply must return finite"),
        (lambda: run(CoAdaptation()), "expectation"),
        (lambda: as_pipeline("moderat"), "Did you mean 'moderate'"),
        (lambda: as_pipeline([{"model": "Fatigue", "dept": 1}]), "Did you mean 'depth'"),
        (lambda: as_pipeline([Fatigue]), "SignalModel objects"),
        (lambda: Fatigue(tau=1e-60), "tau"),
        (lambda: FeatureShift(rate=1e40), "rate"),
        (lambda: SignalPipeline().start(1, 3, scale=[1, 2]), "scale"),
        (lambda: SignalPipeline().apply(np.ones((1, 2))), "start"),
    ],
)
def test_mistakes_are_named(mistake, words):
    with pytest.raises(CoadaptError, match=words):
        mistake()


@pytest.mark.parametrize(
    ("caught", "passed", "gain", "hits"), [(0.758, 0.632, 1, 0.758), (1, 1, 1, 1), (0.9, 0.7, 0, 0.3)]
)
def test_the_errp_detector_has_its_rates(caught, passed, gain, hits):
    error = np.arange(100_000) % 2 == 0
    flagged = ErrPDetector(caught, passed).detect(error, gain, np.random.default_rng(0))
    assert_allclose([flagged[error].mean(), 1 - flagged[~error].mean()], [hits, passed], atol=0.008)
