"""Each part against an independent implementation or a closed form."""

import copy

import numpy as np
import pytest

from coadapt.paradigms.ecog.neuromorphic.echo_state import Readout, Reservoir
from coadapt.paradigms.ecog.neuromorphic.protocols import scores
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings
from coadapt.paradigms.ecog.neuromorphic.spiking import SpikingLayer
from coadapt.paradigms.ecog.neuromorphic.wavelets import Wavelets
from tests.paradigms.ecog import nest_network


@pytest.mark.skipif(not nest_network.INSTALLED, reason="NEST is not installed")
@pytest.mark.parametrize(("sfreq", "plasticity"), [(586, 0.002), (586, 0.05), (160, 0.02), (1000, 0.0)])
def test_spikes_and_weights_agree_with_nest(sfreq, plasticity):
    rng, settings = np.random.default_rng(0), NeuromorphicSettings(plasticity=plasticity)
    layer = SpikingLayer(rng.random((8, 3)), sfreq, [rng], settings)
    current = 1.8 + 0.8 * np.repeat(rng.normal(size=(118, 8)), 10, axis=0)
    current[-20:] = -5  # NEST handles a spike at its synapses only later, so none may come at the very end
    spikes, weights = nest_network.build(layer, settings, sfreq, current)()()

    stepwise, start = copy.deepcopy(layer), layer.weights[0]
    ours = np.concatenate([layer(block[None])[0] for block in np.split(current, 20)])
    assert spikes.sum() > 300
    np.testing.assert_array_equal(ours, spikes)
    sent = start.copy()
    for row in current:
        fired = stepwise(row[None, None])[0, 0] > 0
        sent[fired] = stepwise.weights[0, fired]
    np.testing.assert_allclose(sent - start, weights - start, atol=1e-6)
    np.testing.assert_allclose(layer.weights, stepwise.weights, atol=1e-6)
    assert np.abs(sent - start).max() >= plasticity


@pytest.mark.parametrize("sfreq", [586, 100])
def test_the_compiled_layer_is_numpys(sfreq, monkeypatch):
    pytest.importorskip("numba")
    rng = np.random.default_rng(0)
    quick = SpikingLayer(rng.random((8, 3)), sfreq, [rng, rng], NeuromorphicSettings(plasticity=0.05))
    plain, blocks = copy.deepcopy(quick), np.split(rng.normal(1.8, 0.8, (2, 300, 8)), [59, 60, 64, 130], axis=1)
    spikes = np.hstack([quick(block) for block in blocks])
    monkeypatch.setattr("coadapt.paradigms.ecog.neuromorphic.spiking.compiled", lambda _: None)
    assert spikes.sum() > 100
    np.testing.assert_array_equal(spikes, np.hstack([plain(block) for block in blocks]))
    for name in SpikingLayer.STATE:
        np.testing.assert_allclose(getattr(quick, name), getattr(plain, name), atol=1e-6)


def test_weights_are_bounded_in_proportion_to_distance():
    positions = np.array([[0, 0, 0], [3, 4, 0], [0, 0, 10.0]])
    layer = SpikingLayer(positions, 586, [np.random.default_rng(0)], NeuromorphicSettings())
    np.testing.assert_allclose(np.abs(layer.bounds[0, 0] / layer.bounds[0, 0, 1]), [0, 1, 2], rtol=1e-6)


def test_reservoir_agrees_with_reservoirpy():
    from reservoirpy import nodes

    rng, settings = np.random.default_rng(0), NeuromorphicSettings(units=30)
    ours, inputs = Reservoir(np.full(5, 0.4), [rng, rng], settings), rng.normal(size=(2, 80, 5))
    states = np.concatenate([ours(inputs[:, :33]), ours(inputs[:, 33:])], axis=1)
    for at in range(2):
        peer = nodes.Reservoir(W=ours.recurrent[at].T, Win=ours.feed[at].T, bias=ours.bias[at, 0], lr=settings.leak)
        np.testing.assert_allclose(states[at], peer.run(inputs[at]), atol=1e-12)
        assert np.abs(np.linalg.eigvals(ours.recurrent[at])).max() == pytest.approx(settings.radius)


@pytest.mark.parametrize("forgetting", [1.0, 0.99])
@pytest.mark.parametrize("calls", [1, 130])
def test_recursive_least_squares_is_ridge_regression_on_the_past(forgetting, calls):
    from sklearn.linear_model import Ridge

    rng = np.random.default_rng(0)
    rows, targets, importance = (
        rng.normal(size=(2, 130, 7)),
        rng.normal(size=(2, 130)),
        rng.choice([0, 1, 2.5], (2, 130)),
    )
    readout = Readout(2, 7, 3.0, forgetting)
    parts = np.split(np.arange(130), calls)
    predicted = np.hstack([readout.learn(rows[:, at], targets[:, at], importance[:, at]) for at in parts])

    def ridge(at, count):
        age = np.cumsum(importance[at, :count] > 0)
        model = Ridge(3.0 * forgetting ** age[-1], fit_intercept=False)
        return model.fit(rows[at, :count], targets[at, :count], importance[at, :count] * forgetting ** (age[-1] - age))

    for at in range(2):
        np.testing.assert_allclose(readout.weights[at, :, 0], ridge(at, 130).coef_, atol=1e-10)
        for count in (9, 47, 48, 49, 100, 129):
            assert predicted[at, count] == pytest.approx(ridge(at, count).coef_ @ rows[at, count], abs=1e-10)


def test_forgetting_survives_an_input_that_never_varies():
    rng, readout = np.random.default_rng(0), Readout(1, 4, 1.0, 0.99)
    rows = rng.normal(size=(1, 20_000, 4))
    rows[..., 2:] = 1
    readout.learn(rows, rows[..., 0] * np.where(np.arange(20_000) < 18_000, 1, -1))
    np.testing.assert_allclose(readout.weights[0, :, 0], [-1, 0, 0, 0], atol=1e-4)


def test_each_wavelet_measures_the_amplitude_of_its_own_sine():
    wavelets = Wavelets(1, 15, 586, 59, 60)
    sines = 1e3 + 3 * np.sin(2 * np.pi * np.arange(177)[:, None] / 586 * np.arange(10, 151, 10))
    wavelets(sines[None, :59])
    amplitudes = [wavelets.amplitudes(block[None]) for block in np.split(sines[59:], 2)]
    assert amplitudes[-1].shape == (1, 5, 15, 15)
    last = amplitudes[-1][0].mean(axis=0)
    np.testing.assert_allclose(np.diag(last)[1:], 3, rtol=0.01)
    np.testing.assert_array_equal(last.argmax(axis=0), np.arange(15))


def test_scores_agree_with_scikit_learn():
    from sklearn.metrics import balanced_accuracy_score, f1_score

    rng = np.random.default_rng(0)
    truth, predicted = rng.choice([-1, 0, 1, 1], 200), rng.integers(2, size=(2, 200))
    ours, pair = scores(truth, predicted), (truth[truth >= 0], predicted[1, truth >= 0])
    assert ours["balanced_accuracy"][1] == pytest.approx(balanced_accuracy_score(*pair))
    assert [ours["f_score_0"][1], ours["f_score_1"][1]] == pytest.approx(f1_score(*pair, average=None))
    assert np.isnan(scores(np.ones(200), predicted)["balanced_accuracy"]).all()
