import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import integrate, stats
from scipy.special import softmax

from coadapt import CoadaptError
from coadapt.core.episodes import play_episodes
from coadapt.core.match import Match
from coadapt.games.speller_v0 import Speller
from coadapt.paradigms.p300.decoders import flash_information
from coadapt.paradigms.p300.matrix import COMMIT, SUGGESTED, bits_per_symbol
from coadapt.signals import CoAdaptation, ElectrodeDrift
from coadapt.subjects import P300Subject, load_subject

TYPICAL = load_subject("typical", "p300")
SPREAD = np.sqrt(np.diag(TYPICAL.covariance))
P300 = (TYPICAL.target - TYPICAL.nontarget) / SPREAD


def started(games, **options):
    game = Speller(games, **options)
    game.reset(0)
    return game


def act(game, action, attention=None):
    user = None if attention is None else np.full((game.num_envs, 1), attention, np.float32)
    return game.advance(user, np.broadcast_to(action, game.num_envs))


def seen(game, part):
    return game.observe("decoder")[:, game.layouts["decoder"][part]]


def play(user="natural", decoder="dynamic_stopping", games=100, **options):
    match = Match(Speller(games, **{"symbols": 4, **options}), {"user": user, "decoder": decoder})
    return {name: values.mean() for name, values in play_episodes(match, 0).items()}


def holds(group, symbol):
    return group in (symbol // 6, 6 + symbol % 6)


@pytest.mark.parametrize("dynamics", ["none", "full"])
def test_the_posterior_is_bayes_rule_under_the_calibrated_model(dynamics):
    prior = np.arange(1.0, 37)
    game = started(3, prior=prior.tolist(), dynamics=dynamics)
    log, last = np.tile(np.log(prior), (3, 1)), np.full(36, -np.inf)
    for step, group in enumerate([0, 0, 7, 3, 7, 0, 11, 5, 6, 1, 2, 8, 8, 4, 9, 10]):
        act(game, group, attention=0.7)
        for symbol in range(36):
            size = holds(group, symbol) * (1 - 0.8 * np.exp(-0.2 * (step - last[symbol]) / 0.4))
            mean = TYPICAL.nontarget + size * (TYPICAL.target - TYPICAL.nontarget)
            microvolts = TYPICAL.nontarget + game.signal * SPREAD
            log[:, symbol] += stats.multivariate_normal.logpdf(microvolts, mean, TYPICAL.covariance)
            last[symbol] = step if holds(group, symbol) else last[symbol]
    posterior = softmax(log, axis=1)
    assert_allclose(seen(game, "posterior"), posterior, rtol=1e-3)
    matrix = posterior.reshape(3, 6, 6)
    assert_allclose(seen(game, "marginals"), np.c_[matrix.sum(2), matrix.sum(1)], rtol=1e-3)


def test_confidence_is_honest_until_the_model_goes_stale():
    def overconfidence(**options):
        game = started(3000, **options)
        for step in range(24):
            act(game, step % 12)
        return seen(game, "confidence").mean() - (game.belief.best() == game.truth).mean()

    assert abs(overconfidence()) < 0.025
    assert overconfidence(dynamics=[ElectrodeDrift(rate=0.1)]) > 0.1


def test_attention_refractoriness_and_fatigue_set_the_size_of_the_p300():
    def size(groups, attention=None, **options):
        game = started(50, text="A", signal_gain=100, **options)
        for group in groups:
            act(game, group, attention)
        return game.signal.mean(0) @ P300 / (100 * P300 @ P300)

    tireless = TYPICAL.replace(fatigue_depth=0)
    assert_allclose([size([0]), size([6]), size([1])], [1, 1, 0], atol=0.01)
    assert_allclose([size([0, 6]), size([0, 1, 6])], 1 - 0.8 * np.exp([-0.5, -1]), atol=0.01)
    assert_allclose(size([0, 6], flash_seconds=0.8), 1 - 0.8 * np.exp(-2), atol=0.01)
    assert_allclose([size([0], a, subject=tireless) for a in (-1, 0, 1)], [0.5, 1, 1.5], atol=0.01)
    assert_allclose(size([0], 1, subject=tireless, reach=2), 3, atol=0.01)
    assert size([1] * 100 + [0], 1) < 1.35
    # Co-adaptation pulls toward what the model expects, here all the way.
    assert_allclose(size([1, 0], 1, dynamics=[CoAdaptation((1, 1), tau=0.01, noise=0)]), 1, atol=0.01)


def test_without_signal_nothing_that_the_decoder_gets_depends_on_the_text():
    options = {"signal_gain": 0, "dynamics": "full", "reward": "errp", "max_flashes": 9}
    games = [started(8, text=text, **options) for text in ("AAAAAAAAAA", "Z9Q4MB7XK2")]
    for action in np.random.default_rng(0).integers(14, size=(40, 8)):
        assert_equal(*((act(game, action, 1).rewards["decoder"], game.observe("decoder")) for game in games))


@pytest.mark.parametrize("decoder", ["fixed_repetitions", "dynamic_stopping", "information_gain", "random"])
def test_without_signal_decoders_are_at_chance(decoder):
    decoder = {"name": decoder, "repetitions": 1} if decoder == "fixed_repetitions" else decoder
    metrics = play("oracle", decoder, games=400, signal_gain=0, dynamics="full", max_flashes=13)
    assert abs(metrics["accuracy"] - 1 / 36) < 0.013


def test_the_classical_agents_rank_as_they_should():
    dynamic, fixed, informed = (play(decoder=d) for d in ("dynamic_stopping", "fixed_repetitions", "information_gain"))
    assert min(dynamic["accuracy"], fixed["accuracy"], informed["accuracy"]) >= 0.9
    assert informed["flashes_per_symbol"] < dynamic["flashes_per_symbol"] < fixed["flashes_per_symbol"] == 96
    paced, oracle = play("paced"), play(decoder="oracle")
    assert dynamic[Speller.score] < paced[Speller.score] < oracle[Speller.score]
    assert play({"name": "paced", "limit": 0.1})["fatigue"] < 0.1 < paced["fatigue"]


def test_neither_haste_nor_care_alone_scores():
    hasty, careful, balanced = (play(decoder={"name": "dynamic_stopping", "threshold": t}) for t in (0, 1, 0.9))
    assert hasty[Speller.score] < 0.1 and careful["accuracy"] > balanced["accuracy"]
    assert careful[Speller.score] < 0.6 * balanced[Speller.score]


def test_suggested_flashes_beat_rounds():
    layout = Speller().layouts["decoder"]
    metrics = play(decoder=lambda obs: np.where(obs[:, layout["confidence"]][:, 0] > 0.95, COMMIT, SUGGESTED))
    assert metrics["accuracy"] > 0.9 and metrics["flashes_per_symbol"] < 32


def test_rewards_and_metrics_of_a_text_spelled_by_hand():
    game = started(1, text="h i9 b", signal_gain=50, max_flashes=3, pause_seconds=1.5, flash_cost=0.1)
    # H and I, then A in place of 9, then B by a forced commit.
    steps = [act(game, action, 0.5) for action in (1, 7, COMMIT, 1, 8, COMMIT, COMMIT, 0, 11, 7)]
    rewards = np.array([-0.1, -0.1, 1, -0.1, -0.1, 1, -1, -0.1, -0.1, 0.9])
    assert_allclose([step.rewards["decoder"][0] for step in steps], rewards)
    assert_allclose([step.rewards["user"][0] for step in steps], rewards - 0.005 * 0.25)
    assert [step.terminated[0] for step in steps] == [False] * 9 + [True]
    assert "meant HI9B\ntyped HIAB" in game.describe()
    for _ in range(20):  # An episode that has ended stays as it is.
        act(game, COMMIT)
    minutes, bits = (7 * 0.2 + 4 * 1.5) / 60, np.log2(36) - stats.entropy([0.75, *[0.25 / 35] * 35], base=2)
    expected = {"symbols_per_minute": 2 / minutes, "accuracy": 0.75, "itr": 4 * bits / minutes}
    assert {k: v[0] for k, v in game.task_metrics().items()} == pytest.approx({**expected, "flashes_per_symbol": 1.75})
    assert_equal(game.tally(), ([3], [4], 4))
    assert_allclose(bits_per_symbol(np.array([0, 1 / 36, 1])), [0, 0, np.log2(36)], atol=1e-12)


def test_the_detector_judges_commits_only():
    game = started(4000, text="AB", reward="errp", errp=(0.9, 0.7))
    right, wrong = (act(game, COMMIT).rewards["decoder"].mean() for _ in range(2))
    assert_allclose([right, wrong], [0.4, -0.8], atol=0.05)
    game.reset()
    step = act(game, 3)
    assert not step.errp.any() and (step.rewards["decoder"] == -0.02).all()


def test_a_prior_draws_the_symbols_and_saves_flashes():
    game = started(4000, prior="e" * 35 + ", t")
    assert_allclose(seen(game, "posterior")[0, [0, 4, 19]], np.array([1, 36, 2]) / 72, rtol=1e-5)
    assert abs((game.truth == 4).mean() - 0.5) < 0.03
    assert play(text="TEST", prior="test" * 50)["flashes_per_symbol"] < 0.7 * play(text="TEST")["flashes_per_symbol"]


@pytest.mark.parametrize("carry", [False, True])
def test_drift_carries_over_only_when_asked(carry):
    game = started(200, dynamics=[ElectrodeDrift(rate=0.1)], carry_drift=carry, text="A", signal_gain=10)
    for _ in range(30):
        act(game, 1)
    game.reset()
    act(game, 0)
    assert game.signal.mean(0) @ P300 / (10 * P300 @ P300) == pytest.approx(0.25 if carry else 1, abs=0.03)


@pytest.mark.parametrize(("chance", "separation"), [(1 / 6, 1.7), (0.5, 1.0), (0.9, 3.0)])
def test_information_of_a_flash_against_integration(chance, separation):
    def surprise(x):
        density = chance * stats.norm.pdf(x, separation) + (1 - chance) * stats.norm.pdf(x)
        return -density * np.log2(density)

    expected = integrate.quad(surprise, -9, 12)[0] - stats.norm.entropy() / np.log(2)
    assert flash_information(np.array(chance), np.array(separation)) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("size", [1, 40])
def test_a_subject_of_any_size_and_unit_is_saved_and_spells(size, tmp_path):
    arrays = {"nontarget": np.full(size, 3e-6), "target": np.full(size, 3e-6 + 2e-6 / size**0.5)}
    subject = P300Subject(features=tuple(map(str, range(size))), covariance=1e-12 * np.eye(size), **arrays)
    subject.save(tmp_path / "me.npz")
    assert load_subject(tmp_path / "me.npz") == subject and subject.separation == pytest.approx(2)
    assert play(subject=tmp_path / "me.npz", games=50)["accuracy"] > 0.9


@pytest.mark.parametrize("gain", [0, 1, 1000])
def test_observations_stay_in_their_spaces(gain):
    match = Match(Speller(16, signal_gain=gain, dynamics="full"), {"user": "random", "decoder": "information_gain"})
    match.reset(0)
    for _ in range(60):
        match.step({})
        assert all(row in match.game.layouts[role].space for role, obs in match.obs.items() for row in obs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"text": "hi!"}, "'!'"),
        ({"text": " "}, "0 symbols"),
        ({"text": "hi", "symbols": 3}, "beside a text"),
        ({"prior": [1, 2]}, "2 weights"),
        ({"prior": [0] * 36}, "prior"),
        ({"prior": "?"}, "no letter"),
        ({"max_flashes": 30}, "raise max_flashes"),
        ({"subject": load_subject("typical")}, "needs a p300 subject"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(CoadaptError, match=message):
        Match(Speller(**options), {"decoder": "fixed_repetitions"})
