"""The decoders against scikit-learn, in the game and on recordings."""

import numpy as np
import pytest
from sklearn.cross_decomposition import CCA
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import coadapt
from coadapt import CoadaptError
from coadapt.experiments.replay import replay
from coadapt.paradigms.ssvep.cca import correlations, filter_bank_correlations
from coadapt.paradigms.ssvep.flicker import Flicker
from coadapt.recordings import read_trials
from coadapt.signals import SignalModel
from tests.paradigms.ssvep.recorded import EVENTS, FLAG, write_run


def spectral(bins):
    power = FunctionTransformer(lambda epochs: np.abs(np.fft.rfft(epochs))[..., bins].reshape(len(epochs), -1))
    return make_pipeline(power, StandardScaler(), LogisticRegression())


def score(decoder, metric="accuracy", **options):
    return coadapt.evaluate("ssvep_v0", decoder=decoder, **{"episodes": 12} | options)[metric]["mean"]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return [write_run(folder / f"run{seed}", 3.5, seed) for seed in range(2)]


def test_cca_is_scikit_learns_whatever_the_unit_or_an_idle_channel():
    rng, time = np.random.default_rng(0), np.arange(180) / 250
    eeg = rng.normal(size=(4, 4)) @ rng.normal(size=(4, 180)) + np.sin(2 * np.pi * 11.3 * time) + 40
    expected = []
    for hertz in (9, 11.3):
        waves = np.array([wave(2 * np.pi * h * hertz * time) for h in (1, 2) for wave in (np.sin, np.cos)])
        pair = CCA(1, tol=1e-12, max_iter=5000).fit_transform(eeg.T, waves.T)
        expected.append(np.corrcoef(*(side.ravel() for side in pair))[0, 1])
    for given in (eeg, 1e-6 * eeg, np.r_[eeg, 0 * eeg[:1], eeg[:1]]):
        np.testing.assert_allclose(correlations(given[None], Flicker((9, 11.3), 250))[0], expected, atol=1e-5)


def test_the_filter_bank_finds_a_harmonic_behind_a_stronger_slow_rhythm():
    flicker, time = Flicker((13, 17), 256), np.arange(512) / 256
    eeg = (1.5 * np.sin(2 * np.pi * 13 * time) + np.sin(2 * np.pi * 34 * time))[None, None]
    np.testing.assert_allclose(correlations(eeg, flicker)[0] ** 2, [2.25 / 3.25, 1 / 3.25])
    assert filter_bank_correlations(eeg, flicker, 3, 3).argmax() == 1


def test_calibration_beats_cca_under_strong_alpha():
    options = {"subject": "exo_s02", "rest": 0, "timeout": 2, "episodes": 6}
    assert score("spatial_filter", **options) > score("cca", **options) + 0.1


def test_a_threshold_trades_false_selections_for_misses():
    decoder = {"name": "cca", "seconds": 2, "threshold": 0.42}
    found = coadapt.evaluate("ssvep_v0", decoder=decoder, episodes=8, timeout=2)
    assert found["false_selections"]["mean"] < 0.5 and found["misses"]["mean"] > 0.05


def test_dynamic_stopping_waits_longer_for_more_certainty():
    hasty, careful = (
        coadapt.evaluate("ssvep_v0", decoder={"name": "dynamic_stopping", "threshold": threshold}, episodes=8, rest=0)
        for threshold in (0.6, 0.99)
    )
    assert all(careful[key]["ci95"][0] > hasty[key]["ci95"][1] for key in ("accuracy", "seconds_per_trial"))


class _MovedCap(SignalModel):
    def apply(self, signal, context):
        return np.roll(signal, 3, axis=1)


def test_the_filters_follow_a_moved_cap():
    options = {"dynamics": [_MovedCap()], "rest": 0, "timeout": 1.5, "trials": 90, "episodes": 6}
    fixed = score({"name": "spatial_filter", "refit": "none"}, **options)
    for refit, pay in (("labels", {}), ("choices", {}), ("errp", {"reward": "errp"})):
        assert score({"name": "spatial_filter", "refit": refit, "memory": 10}, **options, **pay) > fixed + 0.08, refit


def test_an_estimator_plays():
    assert score({"name": spectral([26, 34, 42]), "seconds": 2}, rest=0, timeout=2, episodes=4) > 0.6


@pytest.mark.parametrize("decoder", ["cca", "fbcca", "spatial_filter", "dynamic_stopping"])
def test_every_decoder_replays(decoder, runs, cli, tmp_path):
    flags = "--events", FLAG, "--window", "0,2", "--calibrate", "--decoder", decoder, "--out", tmp_path / "out"
    found = {
        name: value["mean"] for name, value in cli("replay", runs[0], "--test", runs[1], *flags)["metrics"].items()
    }
    assert found["target_accuracy"] > 0.85 and found["itr"] > 5
    assert found["false_selections"] == 1 if "cca" in decoder else found["false_selections"] < 0.4
    assert (found["seconds_per_trial"] < 1.5) == (decoder == "dynamic_stopping")


def test_an_estimator_replays_as_it_predicts_by_itself(runs):
    estimator, events = spectral([15, 24, 34]), {key: EVENTS[key] for key in "2341"}
    train, test = (read_trials(run, events, band=(6, 45), window=(0, 2)) for run in runs)
    errors, report = replay(*runs, estimator, events=EVENTS, window=(0, 2), calibrate=True)
    expected = estimator.fit(1e6 * train.data[..., :248], train.labels).predict(1e6 * test.data[..., :248])
    np.testing.assert_array_equal(errors[0], expected != test.labels)
    assert report["paradigm"] == "ssvep" and errors.mean() < 0.3


def test_mistakes(runs):
    with pytest.raises(CoadaptError, match="longer timeout"):
        score({"name": "cca", "seconds": 6})
    with pytest.raises(CoadaptError, match="nothing to learn from"):
        score({"name": "spatial_filter", "refit": "errp"})
    with pytest.raises(CoadaptError, match="longer --window"):
        replay(*runs, {"name": "cca", "seconds": 3}, events=EVENTS, window=(0, 2), calibrate=True)
