import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy.special import softmax

from coadapt import CoadaptError
from coadapt.envs import FlattenDictActionWrapper, ObservationFlattener
from coadapt.paradigms.motor_imagery.decoders import calibrated_lda

NAME = "coadapt/DecoderAdapt-v0"
SIZES = {
    "neural_features": 24,
    "decoder_confidence": 4,
    "decoder_age": 1,
    "session_progress": 1,
    "recent_accuracy": 1,
    "drift_indicator": 24,
}


def action(choice, recalibrate=0, rate=0.0):
    return {"classification": choice, "recalibrate": recalibrate, "adaptation_rate": np.array([rate])}


@pytest.mark.parametrize(("rewards", "wrong"), [("paper", 0), ("released", -0.025)])
def test_an_episode_follows_equation_1(rewards, wrong):
    env, rng = gym.make(NAME, rewards=rewards), np.random.default_rng(0)
    obs, info = env.reset(seed=0)
    history, age, total = [], 0, 0
    for step in range(1, 301):
        right, recalibrate = rng.random() < 0.8, int(rng.random() < 0.2)
        obs, reward, terminated, truncated, info = env.step(action((info["truth"] + 1 - right) % 4, recalibrate))
        history.append(right)
        age, total = 0 if recalibrate else age + 1, total + reward
        streak = history[-5:] == [True] * 5
        assert reward == pytest.approx((1 if right else wrong) + 0.2 * streak - 0.3 * recalibrate)
        shown = [obs[key].item() for key in ("recent_accuracy", "decoder_age", "session_progress")]
        assert shown == pytest.approx([np.mean(history[-20:]), age / 300, step / 300])
        assert (terminated, truncated) == (False, step == 300)
    assert_allclose([info["metrics"][key] for key in ("return", "accuracy")], [total, np.mean(history)])
    with pytest.raises(CoadaptError, match="reset"):
        env.step(action(0))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gain", [1, 1000])
def test_confidence_is_the_softmax_of_the_built_in_lda(gain):
    env = gym.make_vec(NAME, 64, signal_gain=gain)
    obs, _ = env.reset(seed=0)
    model = calibrated_lda(env.unwrapped.game)
    expected = softmax(obs["neural_features"] @ model.weights + model.bias, axis=1)
    assert_allclose(obs["decoder_confidence"], expected, atol=1e-5)


def built_in_accuracy(every=None, rate=0.0, games=64, **options):
    env = gym.make_vec(NAME, games, **options)
    obs, _ = env.reset(seed=0)
    for step in range(1, 301):
        obs, *_, info = env.step(
            {
                "classification": obs["decoder_confidence"].argmax(axis=1),
                "recalibrate": np.full(games, bool(every) and step % every == 0),
                "adaptation_rate": np.full((games, 1), rate),
            }
        )
    return info["metrics"]["accuracy"].mean()


def test_maintenance_changes_the_built_in_decoders_accuracy():
    neglected, adapting = built_in_accuracy(), built_in_accuracy(rate=0.15)
    assert built_in_accuracy(every=30) > neglected + 0.03
    assert adapting > max(neglected, built_in_accuracy(rate=1)) + 0.03


def test_confidence_says_nothing_without_signal():
    assert built_in_accuracy(rate=0.1, signal_gain=0) == pytest.approx(0.25, abs=0.012)


@pytest.mark.parametrize("make", [gym.make, lambda name: gym.make_vec(name, 3)], ids=["single", "vector"])
def test_the_flatteners_give_55_values_and_take_6(make):
    flat, plain = ObservationFlattener(FlattenDictActionWrapper(make(NAME))), make(NAME)
    lead = flat.action_space.shape[:-1]
    assert flat.action_space == gym.spaces.Box(-1, 1, (*lead, 6))
    assert flat.observation_space.shape == (*lead, 55)
    flat.reset(seed=0)
    plain.reset(seed=0)
    for values, meant in (([0, 0.1, 0.9, -1, 0.2, 1], (2, 1, 1)), ([1, 0, 0, 0, -0.2, -0.5], (0, 0, 0.25))):
        obs, reward, *_ = flat.step(np.tile(values, (*lead, 1)))
        choice, recalibrate, rate = (np.full(lead, value) for value in meant)
        parts, expected, *_ = plain.step(action(choice, recalibrate) | {"adaptation_rate": rate[..., None]})
        assert {key: part.shape[-1] for key, part in parts.items()} == SIZES
        assert_equal((obs, reward), (np.concatenate([parts[key] for key in SIZES], axis=-1), expected))
    with pytest.raises(CoadaptError, match="finite"):
        flat.step(np.full((*lead, 6), np.nan))


@pytest.mark.parametrize("bad", [action(4), action(0, 2), action(0, 0, np.nan), {"classification": 0}, 3])
def test_bad_actions_are_refused(bad):
    env = gym.make(NAME).unwrapped
    env.reset()
    with pytest.raises(CoadaptError, match="action"):
        env.step(bad)


@pytest.mark.parametrize("options", [{"reward": "errp"}, {"reach": 2}, {"effort_cost": 1}, {"rewards": "x"}])
def test_options_without_effect_are_refused(options):
    with pytest.raises(CoadaptError, match=next(iter(options))):
        gym.make(NAME, **options)
