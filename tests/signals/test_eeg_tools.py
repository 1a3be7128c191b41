"""Burg's method, streaming filters and head models, each against a library."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.regression.linear_model import burg as reference_burg

from coadapt import CoadaptError
from coadapt.games.smr_cursor_v0 import SMRCursor
from coadapt.paradigms.smr.features import online_filter
from coadapt.paradigms.smr.scalp import mu_taps
from coadapt.signals.burg import BurgBands, burg
from coadapt.signals.filters import StreamingFIR, StreamingIIR
from coadapt.signals.head import HeadModel, load_head, sphere_forward


@pytest.mark.parametrize("order", [1, 5, 16])
@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize("count", [3, 20], ids=["one by one", "together"])
def test_burg_agrees_with_statsmodels(order, unit, count):
    windows = unit * signal.lfilter([1], [1, -1.6, 0.8], np.random.default_rng(0).standard_normal((count, 125)))
    for window, coefficients, variance in zip(windows, *burg(windows, order), strict=True):
        expected, noise = reference_burg(window, order, demean=False)
        assert_allclose(coefficients, np.r_[1, -expected], atol=1e-9)
        assert_allclose(variance, noise, rtol=1e-9)


@pytest.mark.parametrize("count", [4, 100])
def test_compiled_band_powers_are_numpys_even_for_silence_and_nearly_pure_sines(count, monkeypatch):
    pytest.importorskip("numba")
    windows = signal.lfilter([1], [1, -1.6, 0.8], np.random.default_rng(0).standard_normal((count, 125)))
    windows[1], windows[2] = 0, np.sin(0.25 * np.arange(125)) + 1e-7 * windows[2]
    bands = BurgBands([(8, 12), (12, 30)], 250, 16)
    quick = bands(windows)
    monkeypatch.setattr("coadapt.signals.burg.compiled", lambda *_, **__: None)
    assert_allclose(bands(windows), quick, rtol=1e-5)


def test_burg_band_power_agrees_with_welch_and_is_zero_in_silence():
    wave = signal.lfilter([1], [1, -1.8, 0.87], np.random.default_rng(0).standard_normal(50_000))
    frequencies, density = signal.welch(wave, 250, nperseg=2500)
    bands = [(8, 12), (12, 30)]
    expected = [0.1 * density[(low <= frequencies) & (frequencies < high)].sum() for low, high in bands]
    assert_allclose(BurgBands(bands, 250, 16)(np.stack([wave, 0 * wave])), [expected, [0, 0]], rtol=0.05)


def test_streamed_filters_equal_filtering_in_one_go():
    wave = np.random.default_rng(0).standard_normal((2, 3, 1000))
    pieces = np.split(wave, np.cumsum([8, 8, 9, 1, 300, 8, 17, 9]), axis=-1)
    taps = mu_taps().astype(float)
    for stream, whole in (
        (StreamingIIR(online_filter(), (2, 3)), signal.sosfilt(online_filter(), wave)),
        (StreamingFIR(taps, np.zeros((2, 3, len(taps) - 1))), signal.lfilter(taps, 1, wave)),
    ):
        assert_allclose(np.concatenate([stream(piece) for piece in pieces], axis=-1), whole, atol=1e-10)


@pytest.fixture(scope="module")
def forward():
    return sphere_forward()


def test_the_shipped_lead_field_is_what_mne_computes(forward):
    head = load_head()
    fixed = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=True, use_cps=False, verbose="error")
    gain = fixed["sol"]["data"][[fixed.ch_names.index(name) for name in head.channels]]
    assert_allclose(head.gain, gain - gain.mean(axis=0), atol=0.01 * np.abs(gain).max())
    assert_allclose(HeadModel.from_forward(fixed).gain, gain - gain.mean(axis=0), atol=1e-3)
    for site in ("C3", "C4"):
        assert (head.patches(site).argmax(axis=0) == head.index(site)).all()


def test_the_mixing_matrix_has_the_covariance_of_the_sources_that_it_folds():
    head = load_head()
    mixing, gain = head.mixing(50 * head.gain.shape[1]), head.gain.astype(float)
    assert_allclose(mixing @ mixing.T / 50, gain @ gain.T, atol=0.01 * (gain @ gain.T).max())


def test_any_forward_solution_plays(forward, tmp_path):
    fewer = forward.copy().pick_channels([name for name in forward.ch_names if name != "Oz"])
    mne.write_forward_solution(tmp_path / "own-fwd.fif", fewer, verbose="error")
    for head in (fewer, tmp_path / "own-fwd.fif"):
        game = SMRCursor(head=head)
        game.reset(0)
        assert game.eeg.shape[1] == 31 and "Oz" not in game.channels
    (tmp_path / "text-fwd.fif").write_text("no")
    for head, words in (
        (forward.copy().pick_channels(["C3", "C4"]), "no channel F3"),
        ("spher", "head='spher'"),
        (tmp_path / "text-fwd.fif", "not a forward solution"),
    ):
        with pytest.raises(CoadaptError, match=words):
            SMRCursor(head=head)
