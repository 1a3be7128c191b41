import numpy as np
import pytest

from coadapt._support.errors import CoadaptError
from coadapt._support.storage import load_arrays, save_arrays
from coadapt.paradigms.ecog.neuromorphic.decoder import KIND, NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.protocols import Day, compare, run_test, scores, train
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings

POSITIONS = np.random.default_rng(0).random((6, 3))


def make(seeds=(0,), **settings):
    return NeuromorphicDecoder(POSITIONS, 586, seeds, NeuromorphicSettings(units=20, **settings))


def noise(blocks, count=1, seed=0):
    return np.random.default_rng(seed).normal(size=(count, blocks * 59, 6))


def labelled(blocks, seed, effect=1.0):
    """Walking makes two channels louder, and dissatisfaction two others."""
    desired, satisfied = np.arange(blocks) // 25 % 2, (np.arange(blocks) // 10 % 7 > 0).astype(int)
    signal = noise(blocks, seed=seed)
    signal[0, :, :2] *= 1 + effect * np.repeat(desired, 59)[:, None]
    signal[0, :, 2:4] *= 2 - np.repeat(satisfied, 59)[:, None] if effect else 1
    return signal, desired, satisfied


@pytest.mark.parametrize(("spiking", "effect"), [(True, 1.0), (False, 1.0), (False, 0.0)])
def test_both_heads_learn_what_the_signal_holds_and_nothing_else(spiking, effect):
    decoder = make(spiking=spiking)
    days = [Day(decoder.encode(x), *labels) for x, *labels in (labelled(350, seed, effect) for seed in range(2))]
    (outputs,) = compare(decoder.heads, days[:1], days[1:], ["TA1"])["TA1", "TE2"]
    for truth, predicted in ((days[1].desired, outputs.action), (days[1].satisfied, outputs.satisfied)):
        (score,) = scores(truth, predicted)["balanced_accuracy"]
        assert score > 0.8 if effect else abs(score - 0.5) < 0.15
    np.testing.assert_array_equal(outputs.corrected != outputs.action, outputs.satisfied == 0)


@pytest.mark.parametrize("approach", ["TA1", "TA2", "TA3", "TA4"])
def test_protocols_follow_the_algorithms_block_by_block(approach):
    rng, heads = np.random.default_rng(1), make().heads
    days = [Day(rng.normal(size=(1, 60, 6)), *rng.integers(2, size=(2, 60))) for _ in range(3)]
    results = compare(heads, days[:2], days[2:], [approach])
    for number, day in enumerate(days[:2]):
        today = approach if number or approach == "TA2" else "TA1"
        for at, (desired, satisfied) in enumerate(zip(day.desired, day.satisfied, strict=True)):
            features = day.features[:, at : at + 1]
            target = desired if satisfied or today in ("TA1", "TA3") else 1 - desired
            predicted = int(heads.act(features, [target])[0, 0] > 0)
            shown = {"TA1": desired, "TA2": target, "TA3": predicted, "TA4": predicted if satisfied else 1 - predicted}
            heads.judge(features, [shown[today]], [satisfied])
    for (_, experiment), (outputs,) in results.items():
        tested = heads.copy()
        actor = tested.act(days[2].features)
        critic = tested.judge(days[2].features, days[2].desired if experiment == "TE1" else actor > 0)
        np.testing.assert_allclose(outputs, [actor, critic], atol=1e-8)


def test_online_tests_see_no_labels():
    rng, heads = np.random.default_rng(1), make().heads
    day = Day(rng.normal(size=(1, 60, 6)), *rng.integers(2, size=(2, 60)))
    train(heads, [day], "TA1")
    other = Day(day.features, 1 - day.desired, 1 - day.satisfied)
    for experiment in ("TE1", "TE2", "TE3"):
        first, second = (run_test(heads.copy(), each, experiment) for each in (day, other))
        assert np.array_equal(first, second) == (experiment != "TE1")


def test_a_reloaded_decoder_continues_exactly(tmp_path):
    def go_on(decoder, seed):
        labels = np.random.default_rng(seed).integers(2, size=(2, 2, 20))
        train(decoder.heads, [Day(decoder.encode(noise(20, 2, seed)), *labels)], "TA4")
        return decoder.decode(noise(10, 2, seed + 10))

    unbroken = make((3, 4), forgetting=0.999)
    go_on(unbroken, 0)
    unbroken.save(tmp_path / "a.npz")
    loaded = NeuromorphicDecoder.load(tmp_path / "a.npz")
    np.testing.assert_array_equal(go_on(loaded, 1), go_on(unbroken, 1))
    np.testing.assert_array_equal(loaded.layer.weights, unbroken.layer.weights)


def test_damaged_and_newer_files_are_refused(tmp_path):
    make().save(path := tmp_path / "a.npz")
    meta, arrays = load_arrays(path, KIND, 1)
    for number, changed, words in (
        (2, arrays, "upgrade"),
        (1, arrays | {"layer.trace": np.zeros(3)}, "layer.trace"),
        (1, {"positions": POSITIONS}, "lacks"),
    ):
        save_arrays(path, KIND, number, meta, changed)
        with pytest.raises(CoadaptError, match=words):
            NeuromorphicDecoder.load(path)


def test_features_depend_on_neither_batch_nor_cuts_nor_unit():
    signal = noise(20, 2)
    together, control = make((0, 1)).encode_both(signal)
    alone = make((1,))
    pieces = [alone.encode(block * 1e-12 + 3e-9) for block in np.split(signal[1:], 20, axis=1)]
    np.testing.assert_array_equal(np.concatenate(pieces, axis=1), together[1:])
    np.testing.assert_array_equal(make((0, 1), spiking=False).encode(signal), control)


def test_firing_holds_through_changes_of_unit_and_dead_channels():
    decoder = make(plasticity=0.05)  # so that the weights move as far as in much longer days
    for day, unit in enumerate([1e-6, 1e-6, 1, 1e6, 0, 1e-3, 2e-3, 1e-30, 1]):
        signal = noise(100, seed=day) * unit
        signal[..., 0] = 5
        share = decoder.rates(decoder.encode(signal)).mean(axis=1) / decoder.layer.highest_rate
        assert 0.15 < share.min() <= share.max() < 0.85, unit
    assert 0 <= decoder.layer.strengths.min() <= decoder.layer.strengths.max() <= 1


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: make().encode(noise(2)[:, 1:]), "whole blocks of 59"),
        (lambda: make().encode(noise(1) * np.nan), "NaN"),
        (lambda: make().heads.act(np.zeros((1, 4, 5))), "shape"),
        (lambda: make().heads.act(np.zeros((1, 2, 6)), [0, 2]), "0, 1"),
        (lambda: train(make().heads, [], "TA5"), "TA5"),
        (lambda: NeuromorphicDecoder(POSITIONS[:, :2], 586), "x, y and z"),
        (lambda: NeuromorphicDecoder(POSITIONS, 15), "too slow"),
    ],
)
def test_mistakes_are_named(mistake, words):
    with pytest.raises(CoadaptError, match=words):
        mistake()
