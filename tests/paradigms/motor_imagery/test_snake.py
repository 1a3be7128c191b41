import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import stats

import coadapt
from coadapt import CoadaptError
from coadapt.experiments.evaluation import evaluate
from coadapt.games.snake_v0 import Snake
from coadapt.paradigms.motor_imagery.snake_board import HEADINGS, SIDE


def means(*agents, **options):
    return {name: value["mean"] for name, value in evaluate("snake_v0", *agents, episodes=128, **options).items()}


def test_the_path_is_unbroken_starts_with_the_turn_meant_and_ends_at_the_fruit():
    game, rng = Snake(8), np.random.default_rng(0)
    game.reset(0)
    board = game.board
    for _ in range(60):
        paths = [board.path(row, game.turns()) for row in range(8)]
        for row, path in enumerate(paths):
            moves = (np.diff([board.head[row], *path], axis=0) + 1) % SIDE - 1
            assert (np.abs(moves).sum(1) == 1).all() and (path[-1] == board.fruit[row]).all()
            x, y = HEADINGS[board.heading[row]]
            assert tuple(moves[0]) == ((-y, x) if game.truth[row] else (y, -x))
        fruit, eaten, wrong = board.fruit.copy(), board.eaten.copy(), rng.random(8) < 0.25
        game.advance(None, game.truth ^ wrong)
        ate = board.eaten > eaten
        assert_equal(board.head[ate], fruit[ate])
        assert_equal(board.fruit[~ate], fruit[~ate])
        assert all((paths[row] == board.head[row]).all(1).any() for row in np.flatnonzero(~wrong))
    assert board.eaten.all()


@pytest.mark.parametrize("pace", [0.6, 1.0])
def test_accuracy_and_fruit_match_their_closed_forms(pace):
    result = means(subject="neurosim", pace=pace, trials=300)
    p = stats.norm.cdf(np.sqrt(12) / 0.5 * np.sqrt((pace - 0.5) / 3.5) / 2)
    assert result["accuracy"] == pytest.approx(p, abs=0.012)
    wait = (1 - p**4) / ((1 - p) * p**4)  # for four successes in a row
    assert result["fruit_per_minute"] == pytest.approx(60 / (pace * wait), rel=0.06)


def test_injected_errors_turn_the_snake_and_raise_errps_but_spare_the_accuracy():
    result = means("natural", "oracle", injected_errors=0.05, reward="errp", errp=(1, 1))
    assert result["accuracy"] == 1 and result["on_path"] == pytest.approx(0.95, abs=0.008)
    assert result["decoder_return"] == result["return"]


def test_past_turns_and_choices_do_not_predict_the_next_turn():
    game, rng, history = Snake(1000, signal_gain=0), np.random.default_rng(0), []
    game.reset(0)
    for _ in range(60):
        history.append((game.truth, rng.integers(2, size=1000)))
        game.advance(None, history[-1][1])
    turns, choices = np.array(history).swapaxes(0, 1)
    past = sum(4**lag * (2 * turns + choices)[lag : lag - 4] for lag in range(4))
    assert stats.chi2_contingency(stats.contingency.crosstab(past.ravel(), turns[4:].ravel()).count).pvalue > 0.001


@pytest.mark.parametrize("errp", [(0.8, 0.8), "waveform"])
def test_without_signal_nothing_that_the_decoder_gets_depends_on_the_path(errp):
    options = {"dynamics": "full", "signal_gain": 0, "reward": "errp", "errp": errp, "injected_errors": 0.1}
    envs, rng = [coadapt.batched_env("snake_v0", 8, trials=30, **options) for _ in range(2)], np.random.default_rng(0)
    for env in envs:
        env.reset(0)
    for _ in range(25):
        envs[1].game.cue, choice = rng.integers(2, size=(2, 8))
        steps = [env.step({"user": rng.uniform(-1, 1, (8, 4)), "decoder": choice}) for env in envs]
        assert_equal(*([part["decoder"] for part in step] for step in steps))


def test_the_imagery_agents_play_it():
    assert means("learning", "adaptive_lda")["accuracy"] > means()["accuracy"] + 0.02


def test_left_and_right_are_found_in_any_subject():
    typical = coadapt.load_subject("typical")
    shuffled = typical.replace(classes=("tongue", "feet", "Right_hand", "left_hand"), patterns=typical.patterns[::-1])
    unnamed = typical.replace(classes=("T1", "T2"), patterns=typical.patterns[:2])
    for subject in (shuffled, unnamed):
        assert_equal(*(Snake(subject=s).calibration(3, np.random.default_rng(0)) for s in (typical, subject)))
    assert means(subject="eegmmidb_s002")["accuracy"] > 0.55
    with pytest.raises(CoadaptError, match="one 'left' and one 'right'"):
        Snake(subject=typical.replace(classes=tuple("abcd")))
