import dataclasses

import numpy as np
import pytest
from scipy.signal import periodogram

from coadapt._support.errors import CoadaptError
from coadapt.paradigms.motor_imagery.baselines import BASELINES, aligned, fit_baseline, rhythm_power
from coadapt.paradigms.motor_imagery.synthetic import CHANNELS, components, synthetic_trials
from coadapt.recordings.trials import read_trials


@pytest.fixture(scope="module")
def trials():
    return synthetic_trials(80, erd=0.9)


def test_the_generator_keeps_its_definition():
    rng, labels = np.random.default_rng(0), np.arange(200) % 2
    rhythms, noise = components(labels, np.eye(22) + rng.normal(size=(22, 22)) / 5, 0.15, 0.0, rng)
    assert np.mean(rhythms**2) / np.mean(noise**2) == pytest.approx(0.15, rel=0.05)
    hertz, density = periodogram(noise, 250)
    assert hertz[density.mean((0, 1)).argmax()] == 50
    power = components(labels, np.eye(22), 0.15, 0.5, rng)[0].var(axis=2)
    left_over_right = power[labels == 0].mean(0)[[CHANNELS.index("C3"), CHANNELS.index("C4")]]
    left_over_right /= power[labels == 1].mean(0)[[CHANNELS.index("C3"), CHANNELS.index("C4")]]
    assert left_over_right == pytest.approx([2, 0.5], rel=0.12)


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_decodes_erd_even_with_flat_and_copied_channels(name, trials):
    data = trials.data.copy()
    data[:, 0], data[:, 1] = 0, data[:, 2]
    assert np.mean(fit_baseline(name, data[:40], trials.labels[:40]).predict(data[40:]) == trials.labels[40:]) > 0.9


def test_the_reference_figure_of_a_real_subject(data):
    train, test = (
        read_trials(sorted((data / "bci4_2b").glob(f"B04*{kind}.mat")), band=(8, 30), window=(0.5, 2.5))
        for kind in "TE"
    )
    for name in BASELINES:
        predicted = fit_baseline(name, train.data, train.labels, 3).predict(test.data)
        assert np.mean(predicted == test.labels) == pytest.approx(0.971, abs=0.03)


def test_alignment_and_centring_remove_the_gains_of_each_recording(trials):
    origins = np.arange(80) // 40
    plain = dataclasses.replace(trials, origins=origins)
    louder = dataclasses.replace(plain, data=trials.data * (1 + 9 * origins)[:, None, None])
    second = aligned(louder)[40:]
    np.testing.assert_allclose((second @ second.mT).mean(0) / 500, np.eye(22), atol=1e-8)
    np.testing.assert_allclose(rhythm_power(louder)[0], rhythm_power(plain)[0], atol=1e-8)


def test_mistakes(trials):
    data, labels = trials.data, trials.labels
    for arguments, cause in [
        (("reimann", data, labels), "riemann"),
        (("riemann", data, labels[1:]), "shape"),
        (("riemann", data * np.nan, labels), "NaN"),
        (("csp_lda", data, 0 * labels), "two or more"),
    ]:
        with pytest.raises(CoadaptError, match=cause):
            fit_baseline(*arguments)
    with pytest.raises(CoadaptError, match="snr"):
        synthetic_trials(snr=-1)
