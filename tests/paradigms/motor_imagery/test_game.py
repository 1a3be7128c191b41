import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import coadapt
from coadapt import CoadaptError
from coadapt.experiments.evaluation import evaluate
from coadapt.games import Body
from coadapt.signals import PRESETS, CoAdaptation, SignalPipeline

GAME = "motor_imagery_v0"


def accuracy(*agents, episodes=64, trials=100, **options):
    return evaluate(GAME, *agents, episodes=episodes, trials=trials, **options)["accuracy"]["mean"]


def best_accuracy(separation):
    """Of four orthogonal signals of this length in white noise."""
    return integrate.quad(lambda x: stats.norm.pdf(x - separation) * stats.norm.cdf(x) ** 3, -10, 20)[0]


@pytest.mark.parametrize("gain", [0.2, 0.4])
def test_accuracy_matches_the_closed_form(gain):
    measured = accuracy(subject="neurosim", signal_gain=gain, episodes=256)
    assert measured == pytest.approx(best_accuracy(gain * np.sqrt(6) / 0.5), abs=0.02)


def test_modulation_adds_its_reach_to_the_separation():
    subject = coadapt.load_subject("neurosim")
    subject = subject.replace(patterns=subject.patterns / 4, fatigue_depth=0)
    # The oracle pushes from the centre toward its corner, which lies sqrt(3/4) of the separation away.
    expected = best_accuracy(np.sqrt(6) / 2 + 0.5 / np.sqrt(3 / 4))
    assert accuracy("oracle", subject=subject, reach=0.5, episodes=256) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("dynamics", PRESETS)
@pytest.mark.parametrize("decoder", ["adaptive_lda", "lda", "random"])
def test_every_decoder_is_at_chance_without_signal(dynamics, decoder):
    for user in ("learning", "natural", "oracle", "random", lambda obs: 2 * obs[:, :4] - 1):
        measured = accuracy(user, decoder, dynamics=dynamics, signal_gain=0, trials=50)
        assert measured == pytest.approx(0.25, abs=4 * np.sqrt(0.25 * 0.75 / (64 * 50)))


@pytest.mark.parametrize("dynamics", PRESETS)
def test_without_signal_nothing_that_the_decoder_gets_depends_on_intent(dynamics):
    """Two games on one seed are given different cues and user actions, and must look the same."""
    options = {"dynamics": dynamics, "signal_gain": 0, "reward": "errp"}
    envs = [coadapt.batched_env(GAME, 8, **options) for _ in range(2)]
    rng = np.random.default_rng(0)
    for env in envs:
        env.reset(0)
    for _ in range(50):
        envs[1].game.cue = rng.integers(4, size=8)
        choice = rng.integers(4, size=8)
        steps = [env.step({"user": rng.uniform(-1, 1, (8, 4)), "decoder": choice}) for env in envs]
        np.testing.assert_equal(*([part["decoder"] for part in step] for step in steps))


def test_the_decoder_acts_on_the_signal_of_one_step_earlier():
    env = coadapt.batched_env(GAME, 32)
    obs, infos = env.reset(0)
    layout = env.layouts["user"]
    for step in range(4):
        cue, right = obs["user"][:, layout["cue"]].argmax(axis=1), step % 2
        choice = (infos["user"]["truth"] + 1 - right) % 4
        obs, rewards, _, _, infos = env.step({"user": np.full((32, 4), 0.25), "decoder": choice})
        assert_array_equal(infos["user"]["truth"], cue)
        assert_allclose(rewards["decoder"], right)
        assert_allclose(rewards["user"], right - 0.1 * 0.25, rtol=1e-6)
        assert_allclose(obs["user"][:, layout["feedback"]], 2 * right - 1)
        assert infos["decoder"] == {}


def test_the_body_bounds_modulation_and_tires_to_its_fixed_point():
    body = Body(coadapt.load_subject("typical"), 3, reach=2)
    for _ in range(1000):
        modulation = body.exert(np.array([[0, 0], [0.5, 0], [1, 1]], np.float32))
    assert_allclose(np.linalg.norm(modulation, axis=1), [0, 1, 2], rtol=1e-6)
    effort = np.array([0, 0.25, 1])
    assert_allclose(body.strength[:, 0], 1 - 0.3 * effort / (effort + 1), rtol=1e-4)


def test_errp_pays_the_verdict_and_metrics_keep_the_truth():
    result = evaluate(GAME, reward="errp", errp=(0.6, 0.9), trials=100, episodes=256)
    right = result["accuracy"]["mean"]
    assert right == pytest.approx(accuracy(episodes=256), abs=0.015)
    assert result["decoder_return"]["mean"] / 100 == pytest.approx(0.9 * right + 0.4 * (1 - right), abs=0.01)


@pytest.mark.parametrize("index", range(8))
def test_every_stage_of_the_full_preset_changes_the_outcome(index):
    """The stage's twin draws the same random numbers and then drops its result."""
    pipeline = SignalPipeline.preset("full")
    with_stage = evaluate(GAME, dynamics=pipeline, trials=60, episodes=64)["accuracy"]
    kind = type(pipeline.models[index])

    class _Idle(kind):
        def apply(self, signal, context):
            super().apply(signal, context)
            return signal

    pipeline.models[index].__class__ = _Idle
    assert evaluate(GAME, dynamics=pipeline, trials=60, episodes=64)["accuracy"] != with_stage


def test_the_pull_gives_no_separation_for_free_but_in_neurosims_order():
    pull, plain = (
        {"dynamics": [CoAdaptation((0.5, 0.5), tau=5)], "episodes": 256, "trials": 200},
        accuracy(episodes=256),
    )
    assert plain - 0.03 < accuracy(**pull) < plain < accuracy(**pull, order="neurosim") - 0.005


def test_drift_carries_over_only_when_asked():
    first = accuracy(dynamics="moderate")
    assert accuracy(dynamics="moderate", carry_drift=True, days=8) < first - 0.03


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"errp": (0.9, 0.9)}, "unless reward='errp'"),
        ({"signal_gain": float("nan")}, "signal_gain"),
        ({"effort_cost": 1e300}, "effort_cost"),
        ({"trials": 0}, "trials=0"),
        ({"trails": 5}, "Did you mean 'trials'"),
        ({"num_envs": 0}, "num_envs=0"),
        ({"render_mode": "film"}, "render_mode"),
    ],
)
def test_wrong_options_are_refused(options, words):
    with pytest.raises(CoadaptError, match=words):
        coadapt.batched_env(GAME, **options)


@pytest.mark.filterwarnings("error")
def test_the_largest_settings_stay_finite():
    models = [{"model": "FeatureShift", "rate": 1e6}, {"model": "PinkNoise", "amplitude": 1e6}]
    options = {"signal_gain": 1000, "reach": 1000, "effort_cost": 1e6, "dynamics": [*models, CoAdaptation()]}
    result = evaluate(GAME, "learning", "adaptive_lda", episodes=4, **options)
    assert np.isfinite([value["mean"] for value in result.values()]).all()
