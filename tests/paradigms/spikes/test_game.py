import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

from coadapt import CoadaptError
from coadapt.core.match import Match
from coadapt.experiments.evaluation import evaluate
from coadapt.games.cursor_v0 import Cursor
from coadapt.paradigms.spikes.population import BIN, poisson
from coadapt.signals import CoAdaptation
from coadapt.subjects import SpikeSubject, load_subject

TYPICAL = load_subject("typical", "spikes")


def started(games=1, **options):
    game = Cursor(games, **options)
    game.reset(0)
    return game


def still(game):
    return np.zeros((game.num_envs, 2), np.float32)


def score(user="natural", decoder="kalman", **options):
    return evaluate("cursor_v0", user, decoder, **{"episodes": 48, "trials": 4, **options})["success_rate"]["mean"]


def spiral(obs):
    """A blind search: out to the targets' ring, then slowly along it."""
    cursor = obs[:, -6:-4]
    radius = np.linalg.norm(cursor, axis=1, keepdims=True)
    return np.where(radius < 0.55, [1.0, 1.0], 0.35 * cursor[:, ::-1] * [-1, 1] / np.maximum(radius, 0.1))


@pytest.mark.parametrize("games", [1, 2000])
@pytest.mark.parametrize("mean", [0.02, 0.5, 3.0, 15.0])
def test_the_fast_samplers_are_poisson(mean, games):
    rng, means = np.random.default_rng(0), np.tile(np.float32([mean, 0, 1]), (games, 40))
    drawn = np.concatenate([poisson(rng, means) for _ in range(2000 // games)])
    assert not drawn[:, 1::3].any()
    counts = drawn[:, ::3].ravel()
    low, high = stats.poisson.ppf([1e-4, 1 - 1e-4], mean).astype(int)
    expected = np.diff([0, *stats.poisson.cdf(np.arange(low, high), mean), 1]) * len(counts)
    assert stats.chisquare(np.bincount(counts.clip(low, high))[low:], expected).pvalue > 1e-3


def test_counts_follow_the_subjects_tuning_in_a_rolling_window():
    game = started(20_000)
    before = game.window.copy()
    game.advance(None, still(game))
    assert_equal(game.window[..., :-1], before[..., 1:])
    fit = np.linalg.lstsq(np.c_[game.truth, np.ones(20_000)], game.window[..., -1] / BIN)[0]
    assert_allclose(fit, np.r_[TYPICAL.tuning, TYPICAL.baseline[None]], atol=0.8)
    assert_allclose(game.observe("decoder")[:, game.newest], game.standardised(game.window[..., -1]))


def test_floor_classical_and_ceiling():
    assert score(decoder="random") < 0.02 < 0.9 < score() < score(decoder="oracle") == 1
    assert score(decoder=spiral, episodes=128) < 0.13


@pytest.mark.parametrize("decoder", ["population_vector", "kalman", "refit", "smoothbatch", "retrospective"])
def test_without_signal_every_decoder_is_at_chance(decoder):
    assert score("feedback", decoder, signal_gain=0, dynamics="full", trials=9, episodes=8, bins=1) < 0.03


def test_without_signal_the_target_changes_nothing_that_the_decoder_observes():
    games = [started(8, signal_gain=0, dynamics="full") for _ in range(2)]
    games[1].reaches.target[:] = 1 - games[1].reaches.target
    for _ in range(30):
        for game in games:
            game.advance(None, still(game) + 0.02)
        assert_equal(*(game.observe("decoder") for game in games))
    assert_allclose(games[0].aim, -games[1].aim, atol=0.5)


def test_metrics_of_straight_reaches():
    game = started(64, trials=1, hold=3)
    target = game.reaches.target.copy() - 0.5
    distance = np.linalg.norm(target, axis=1)
    for _ in range(30):
        step = game.advance(None, 0.5 * target / distance[:, None])
    assert step.terminated.all()
    metrics = game.metrics()
    assert_allclose(metrics["reach_time"], BIN * (np.ceil((distance - 0.05) / 0.025) + 2))
    assert_allclose(metrics["path_efficiency"], 1, rtol=1e-5)
    assert_equal(game.tally(), (np.ones(64), np.ones(64), 1))


@pytest.mark.parametrize("delay", [0, 3])
def test_the_user_sees_the_cursor_late(delay):
    game = started(delay=delay)
    for _ in range(5):
        game.advance(None, np.array([[0.2, 0]], np.float32))
    assert_allclose(game.observe("user")[0, game.layouts["user"]["cursor"]], [0.02 * (5 - delay), 0], atol=1e-6)


def test_error_potentials_judge_progress_at_intervals():
    game = started(32, reward="errp", errp=(1, 1))
    toward = 0.2 * game.aim
    for direction, verdict in ((toward, 1), (-toward, -1), (0 * toward, -1)):
        steps = [game.advance(None, direction) for _ in range(4)]
        assert_allclose(steps[0].rewards["decoder"], -steps[0].outcome.cost)
        assert_equal([step.rewards["decoder"] for step in steps[1:]], np.outer([0, 0, verdict], np.ones(32)))


def test_a_remapping_stays_in_the_manifold_or_leaves_it():
    def inside(remap):
        population = started(remap=remap).population
        old, new = population.intuitive / population.spread, population.loadings / population.spread
        assert_allclose(new @ new.T, old @ old.T, atol=1e-4)
        assert abs(np.corrcoef(old[:2].ravel(), new[:2].ravel())[0, 1]) < 0.5
        return np.square(new @ np.linalg.pinv(old[2:]) @ old[2:]).sum() / np.square(new).sum()

    assert inside("within") == pytest.approx(1) and inside("outside") < 0.2


def test_nights_drift_the_tuning_and_silence_units():
    game = started(100, carry_drift=True, tuning_retained=0.91, unit_loss=0.05, dynamics="moderate")
    first = game.population.loadings / game.population.spread
    for _ in range(10):
        game.reset()
    last = game.population.loadings / game.population.spread
    assert np.corrcoef(first.ravel(), last.ravel())[0, 1] == pytest.approx(0.91**10, abs=0.02)
    assert last.std() == pytest.approx(first.std(), rel=0.02)
    game.advance(None, still(game))
    assert game.population.alive.mean() == pytest.approx(0.95**10, abs=0.02)
    assert not game.window[~game.population.alive].any()


def test_coadaptation_pulls_toward_what_the_decoder_expects():
    pull = [CoAdaptation((0.9, 0.9), tau=1)]
    assert score(remap="outside", dynamics=pull, trials=2) > 0.5 > 0.05 > score(remap="outside", trials=2)


def test_a_subject_of_any_size_is_saved_and_plays(tmp_path):
    small = SpikeSubject(baseline=[0, 5, 9], tuning=[[0, 4, 0], [0, 0, 4]], manifold=[[0, 4, 0], [0, 0, 4]])
    small.save(tmp_path / "small.npz")
    for user, decoder in (("reaiming", "retrospective"), ("oracle", "population_vector"), ("feedback", "refit")):
        match = Match(Cursor(2, subject=tmp_path / "small.npz"), {"user": user, "decoder": decoder})
        match.reset(0)
        for _ in range(45):
            match.step({})
        assert match.obs["decoder"][0] in match.game.layouts["decoder"].space
    with pytest.raises(CoadaptError, match="tuning"):
        small.replace(tuning=[[1, 2, 3]])


@pytest.mark.parametrize("options", [{"unit_loss": 0.1}, {"tuning_retained": 0.9}, {"remap_seed": 1}, {"hold": 99}])
def test_options_that_cannot_act_are_refused(options):
    with pytest.raises(CoadaptError, match=next(iter(options))):
        Cursor(**options)
