import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy.signal import welch

import coadapt
from coadapt import CoadaptError
from coadapt.agents import AdaptiveNeuromorphic
from coadapt.core.match import Match
from coadapt.games.runner_v0 import Runner
from coadapt.paradigms.ecog.cortex import band_power, resting_band_power
from coadapt.paradigms.ecog.game import ECOG_LIMIT, SMOOTHING
from coadapt.subjects import load_subject

TYPICAL = load_subject("typical", "ecog")
STEADY = TYPICAL.replace(fluctuation=0, lapse_share=0)


def record(game, decoder=lambda game: game.truth, user=lambda game: None):
    """(N, C, samples) of one episode."""
    game.reset(0)
    blocks = []
    for _ in range(game.max_steps):
        game.advance(user(game), decoder(game))
        blocks.append(game.ecog)
    return np.concatenate(blocks, axis=2)


def log_power(ecog):
    hertz, power = welch(ecog, 590, nperseg=295)
    return np.log([power[..., (hertz >= a) & (hertz <= b)].mean(axis=(0, 2)) for a, b in ((18, 28), (75, 150))])


def play(user, decoder, games=16, **options):
    match = Match(Runner(games, **options), {"user": user, "decoder": decoder})
    match.reset(1)
    for _ in range(match.game.max_steps):
        match.step({})
    return match.game.metrics()


@pytest.mark.parametrize(("gain", "saturates"), [(1, False), (30, True)])
def test_the_features_are_those_of_the_samples_whether_or_not_anyone_reads_them(gain, saturates):
    subject = TYPICAL.replace(walk=-TYPICAL.walk)  # beta, which holds most of the power, rises
    watched, unwatched = games = [Runner(6, subject=subject, signal_gain=gain) for _ in range(2)]
    (mean, spread), peak = resting_band_power(64), 0
    for game in games:
        game.reset(0)
    for step in range(10):
        before = watched.signal.copy()
        for game in games:
            game.advance(None, game.truth)
        newest = (band_power(watched.ecog) - mean) / (spread * (SMOOTHING / (2 - SMOOTHING)) ** 0.5)
        assert_allclose(watched.signal, before + SMOOTHING * (newest - before), atol=1e-3)
        peak = max(peak, np.abs(watched.ecog).max())
        if step == 8:
            kept = watched.ecog[0].copy()
            for game in games:
                game.restart(np.array([1, 4]))
            assert_equal(unwatched.ecog[0], kept)
    assert_equal([unwatched.signal, unwatched.ecog], [watched.signal, watched.ecog])
    assert (peak == ECOG_LIMIT) == saturates


def test_welch_finds_the_subjects_patterns_in_the_waveform():
    def power(gain=1, **agents):
        game = Runner(8, subject=STEADY.replace(fatigue_rate=0), seconds=8, hold=100, signal_gain=gain)
        ecog = record(game, **agents)
        return log_power(ecog[game.truth == 1])

    rest, walking = power(0), power()
    assert_allclose(walking - rest, STEADY.walk, atol=0.03)
    assert_allclose(power(decoder=lambda game: 1 - game.truth) - walking, STEADY.displeasure, atol=0.03)
    assert_allclose(power(user=lambda game: np.eye(4)[[2] * 8]) - walking, 0.5 * STEADY.manifold[2], atol=0.03)


@pytest.mark.parametrize("dynamics", ["none", [{"model": "CoAdaptation"}, {"model": "PinkNoise"}]])
def test_blocks_join_without_a_seam(dynamics):
    ecog = record(Runner(4, subject=STEADY, seconds=10, dynamics=dynamics))
    jumps = np.diff(ecog, axis=2, prepend=0).reshape(4, 64, -1, 59)[:, :, 1:].var(axis=(0, 1, 2))
    assert_allclose(jumps, jumps.mean(), rtol=0.12)
    assert ecog.std() == pytest.approx(1, abs=0.1)


def test_features_are_standardised_and_the_raw_block_is_an_option():
    env = coadapt.batched_env("runner_v0", 64, subject=STEADY, signal_gain=0, ecog=True)
    env.reset(seed=0)
    for _ in range(10):
        obs = env.step({"user": np.zeros((64, 4)), "decoder": np.zeros(64, int)})[0]["decoder"]
    layout = env.game.layouts["decoder"]
    assert abs(obs[:, layout["signal"]].mean()) < 0.15 and abs(obs[:, layout["signal"]].std() - 1) < 0.1
    assert_equal(obs[:, layout["ecog"]].reshape(64, 64, 59), env.game.ecog)
    assert Runner().layouts["decoder"].size == 129


def test_without_gain_neither_intent_nor_outcome_nor_effort_reaches_the_signal():
    def run(flip):
        game = Runner(2, signal_gain=0, seconds=4, hold=2, dynamics="full")
        game.reset(0)
        game.truth, game.intent = game.truth ^ flip, game.intent ^ flip
        for _ in range(game.max_steps):
            game.advance(game.oracle("user") if flip else None, np.zeros(2, int))
        return game.observe("decoder")

    assert_equal(run(0), run(1))


def test_the_clock_says_nothing_and_instructions_last_as_long_as_asked():
    game, truths = Runner(600, hold=4), []
    game.reset(0)
    for _ in range(400):
        game._instruct()
        truths.append((game.truth, game.intent, game.attentive.copy()))
    truth, intent, attentive = np.array(truths).swapaxes(0, 1)
    assert np.abs(truth.mean(axis=1) - 0.5).max() < 0.08
    assert np.abs(np.diff(truth[100:], axis=0)).mean() == pytest.approx(1 / 40, rel=0.05)
    assert attentive[100:].mean() == pytest.approx(0.95, abs=0.01)
    assert (truth != intent)[100:][attentive[100:] == 1].mean() == pytest.approx(0.5 / 4, abs=0.02)


def test_the_two_kinds_of_satisfaction_differ_by_the_reaction_time():
    options = {"subject": STEADY, "seconds": 10, "hold": 2, "games": 4}
    assert (play("natural", "oracle", **options)["satisfaction"] == 1).all()
    assert play("natural", "oracle", satisfaction="user", **options)["satisfaction"].mean() == pytest.approx(
        0.8, abs=0.08
    )


def test_days_turn_the_pattern_only_if_drift_carries_over():
    for carry, cosine in ((False, 1), (True, 0.98)):
        game = Runner(2, carry_drift=carry)
        game.reset(0)
        assert_allclose(game.cortex.walk[0], TYPICAL.walk, atol=1e-6)
        game.reset()
        assert_allclose(np.vecdot(game.cortex.walk[0], TYPICAL.walk), cosine * (TYPICAL.walk**2).sum(1), rtol=1e-4)


def test_lda_decodes_and_effort_helps():
    natural, oracle = (play(user, "lda", seconds=20)["accuracy"].mean() for user in ("natural", "oracle"))
    assert 0.8 < natural < oracle - 0.02


def test_the_learning_user_finds_what_the_decoder_rewards():
    """This decoder reads only the arm's high gamma, which natural imagery leaves alone."""
    arm = np.r_[np.zeros(64), TYPICAL.manifold[3, 1], 0]
    options = {"seconds": 60, "games": 6, "reach": 2, "subject": STEADY.replace(walk=1e-3 * TYPICAL.walk)}
    assert play("learning", lambda obs: (obs @ arm > 0).astype(int), **options)["accuracy"].mean() > 0.65


def test_the_critic_adapts_the_actor_with_no_feedback_and_forgets_overnight():
    game, agent = Runner(2, seconds=30), AdaptiveNeuromorphic()
    game.reset(1)
    agent.join(game, "decoder", np.random.default_rng(0))
    weights = agent.decoder.heads.actor.readout.weights
    first = weights.copy()
    for _ in range(game.max_steps):  # `learn` is never called
        game.advance(None, agent.act(game.observe("decoder")))
    assert game.metrics()["accuracy"].mean() > 0.72
    agent.forget(np.array([0]))
    assert (weights[0] == first[0]).all() and (weights[1] != first[1]).any()


def test_the_critic_detects_errors_at_about_its_stated_rates():
    game, steps = Runner(4, reward="errp", errp="neuromorphic"), []
    game.reset(1)
    for step in range(200):
        result = game.advance(None, game.intent ^ (step % 60 < 15))
        steps.append((result.errp, result.outcome.error, result.outcome.judged))
    flagged, error, judged = np.array(steps).swapaxes(0, 1)
    assert flagged[error & judged].mean() == pytest.approx(game.detector.caught, abs=0.12)
    assert 1 - flagged[~error & judged].mean() == pytest.approx(game.detector.passed, abs=0.12)
    assert game.detector.caught + game.detector.passed > 1.4


def test_mistakes_are_named():
    with pytest.raises(CoadaptError, match="only runner_v0"):
        coadapt.parallel_env("snake_v0", reward="errp", errp="neuromorphic").reset()
    with pytest.raises(CoadaptError, match="walk"):
        TYPICAL.replace(walk=np.zeros((2, 3)))
