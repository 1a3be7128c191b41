import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter, welch

from coadapt import CoadaptError
from coadapt._support.arrays import normal
from coadapt.signals import BlinkNoise, EMGNoise, LineNoise, PinkNoise, SignalPipeline, noise_models
from coadapt.signals.noise import _POLES, _WEIGHTS

SFREQ = 250


def noise(*models, steps, samples=None, games=8, channels=3):
    """(games, channels, time): a waveform if `samples` is given, or else feature vectors in a row."""
    pipeline = SignalPipeline(models)
    pipeline.start(games, channels, 0, scale=1, sfreq=SFREQ if samples else None)
    silence = np.zeros((games, channels, samples) if samples else (games, channels), np.float32)
    return np.dstack([pipeline.apply(silence) for _ in range(steps)])


@pytest.mark.parametrize(("steps", "samples"), [(4096, None), (256, 16)])
def test_pink_noise_falls_as_one_over_f_across_steps(steps, samples):
    values = noise(PinkNoise(0.5), steps=steps, samples=samples, games=16)
    frequency, power = welch(values, nperseg=2048)
    band = (frequency > 0.002) & (frequency < 0.2)
    slope = np.polyfit(np.log(frequency[band]), np.log(power.mean(axis=(0, 1))[band]), 1)[0]
    assert slope == pytest.approx(-1, abs=0.12)
    assert values.std() == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("samples", [9, 150])
def test_a_pink_waveform_is_one_stream_through_scipys_filters(samples):
    pipeline, rng = SignalPipeline([PinkNoise(0.5)]), np.random.default_rng(0)
    pipeline.start(2, 3, rng, scale=1.0, sfreq=250)
    states, twin = pipeline.models[0]._state.copy(), copy.deepcopy(rng)
    pink = np.concatenate([pipeline.apply(np.zeros((2, 3, samples), np.float32)) for _ in range(4)], axis=-1)
    white = np.concatenate([normal(twin, 2, 3, samples) for _ in range(4)], axis=-1)
    parts = [lfilter([1], [1, -p], white, zi=p * state[..., None])[0] for p, state in zip(_POLES, states, strict=True)]
    assert_allclose(pink, 0.5 * np.tensordot(_WEIGHTS, parts, 1), atol=1e-5)


def test_pink_noise_starts_at_its_full_size():
    assert noise(PinkNoise(0.5), steps=1, games=3000).std() == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize("hertz", [50, 60])
def test_line_noise_is_one_seamless_sine(hertz):
    values = noise(LineNoise(0.3, hertz), steps=250, samples=7)
    amplitude = np.abs(np.fft.rfft(values)) * 2 / values.shape[-1]
    assert_allclose(amplitude[..., 7 * hertz], 0.3, rtol=1e-4)
    assert np.delete(amplitude, 7 * hertz, axis=-1).max() < 1e-4


def test_line_noise_in_features_spans_two_patterns():
    values = noise(LineNoise(0.3), steps=1000, games=1, channels=8)[0]
    assert np.linalg.matrix_rank(values, tol=1e-3) == 2
    assert values.std() == pytest.approx(0.3 / np.sqrt(2), rel=0.05)


def test_line_noise_above_nyquist_is_refused():
    with pytest.raises(CoadaptError, match="samples a second"):
        SignalPipeline([LineNoise()]).start(1, 1, sfreq=80)


@pytest.mark.parametrize("model", [EMGNoise, BlinkNoise])
@pytest.mark.parametrize("samples", [None, 13, 250])
def test_artifacts_spoil_their_share(model, samples):
    values = noise(model(0.1), steps=3000 // (samples or 20), samples=samples, games=256)
    assert (values[:, 0] != 0).mean() == pytest.approx(0.1, rel=0.1)


def test_artifact_sizes_in_features():
    muscle = noise(EMGNoise(1, 2), steps=10, games=500)
    assert muscle.std() == pytest.approx(2, rel=0.03)
    blinks = noise(BlinkNoise(1), steps=10, games=500)
    assert_allclose([blinks[:, 0].min(), blinks[:, 0].max()], [3, 8], atol=0.02)
    assert_allclose(blinks[:, -1], 0.1 * blinks[:, 0], rtol=1e-5)


def test_blinks_run_smoothly_across_steps_and_last_150_to_400_ms():
    values = noise(BlinkNoise(0.05), steps=500, samples=9, games=32)[:, 0]
    steepest = 8 * np.exp(-0.5) / (0.15 * SFREQ / 6)
    assert 0 < np.abs(np.diff(values)).max() <= steepest
    whole = values[(values[:, 0] == 0) & (values[:, -1] == 0)].ravel()
    seconds = np.diff(np.flatnonzero(np.diff(whole > 0)))[::2] / SFREQ
    assert 0.145 < seconds.min() < 0.2
    assert 0.35 < np.quantile(seconds, 0.95) < 0.405


def test_levels_are_ordered():
    sizes = [noise(*noise_models(level), steps=50, games=200).std() for level in ("low", "medium", "high")]
    assert 1.3 * sizes[0] < sizes[1] < sizes[2] / 1.3


@pytest.mark.parametrize("shape", [(4, 3), (4, 3, 50)])
@pytest.mark.parametrize("told", [True, False])
def test_everything_scales_with_the_signals_unit(shape, told):
    signal = np.random.default_rng(0).normal(size=shape)

    def outputs(unit):
        pipeline = SignalPipeline.preset("full")
        pipeline.start(4, 3, 0, scale=unit if told else None, sfreq=SFREQ if len(shape) == 3 else None)
        return np.array([pipeline.apply(unit * signal, 0 * signal) for _ in range(40)]) / unit

    assert_allclose(outputs(1e-6), outputs(1), atol=1e-4)
