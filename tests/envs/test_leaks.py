"""No score without a brain: every game, against cheats and with dead electrodes."""

import itertools

import numpy as np
import pytest

import coadapt
from coadapt.core.episodes import play_episodes
from coadapt.envs import Match
from coadapt.games import game_class, game_names
from coadapt.signals import PRESETS, CoAdaptation, ElectrodeDrift, Fatigue
from tests.envs.cheats import CHEATS

games = pytest.mark.parametrize("game", game_names())
DEAD = [ElectrodeDrift(rate=1000), CoAdaptation(strength=(1, 1), tau=1)]
SHORT = {
    "motor_imagery_v0": {"trials": 150},
    "cursor_v0": {"trials": 6},
    "speller_v0": {"symbols": 6, "max_flashes": 40},
    "smr_cursor_v0": {"trials": 6, "rest": 0.1, "preparation": 0.1, "feedback": 1.5, "window": 0.2},
    "runner_v0": {"seconds": 24, "hold": 4},
    "ssvep_v0": {"timeout": 1.0},
}
CHANCE = {
    "motor_imagery_v0": ("accuracy", 0.25),
    "eeg_imagery_v0": ("accuracy", 0.5),
    "snake_v0": ("accuracy", 0.5),
    "speller_v0": ("accuracy", 1 / 36),
    "smr_cursor_v0": ("success_rate", 0.5),
    "runner_v0": ("accuracy", 0.5),
    "ssvep_v0": ("accuracy", 1 / 3),
    "cursor_v0": ("success_rate", 0.02),  # a cursor that stops somewhere may stop on the target
    "linear_v0": ("payoff", 0.0),
}


def beyond_chance(game, decoder, episodes=24, user="natural", **options):
    """How far the score lies above chance, less three standard errors and the first, undrifted step."""
    cls = game_class(game)
    match = Match(cls(episodes, **SHORT.get(game, {}), **options), {"user": user, "decoder": decoder})
    metric, chance = CHANCE.get(game) or (cls.score, coadapt.evaluate(game, decoder="random")[cls.score]["mean"])
    scores = play_episodes(match, 0)[metric]
    return scores.mean() - chance - 3 * scores.std() / np.sqrt(episodes) - 0.01


@games
@pytest.mark.parametrize("cheat", CHEATS)
def test_a_cheat_is_at_chance(game, cheat):
    """They read no signal, so they get the full gain: a verdict is then as good as it can be."""
    options = {"reward": "errp", "errp": (0.9, 0.9)} if cheat == "silences" else {}
    dynamics = DEAD if game in ("speller_v0", "linear_v0") else "none"  # there the device reads the signal for them
    assert beyond_chance(game, CHEATS[cheat](), dynamics=dynamics, **options) < 0


@pytest.mark.parametrize(
    ("game", "cheat"),
    [
        ("cursor_v0", "copy_label"),
        ("speller_v0", "copy_label"),
        ("smr_cursor_v0", "copy_label"),
        ("smr_cursor_v0", "follow"),
        ("runner_v0", "follow"),
    ],
)
def test_the_cheats_would_score_if_feedback_came_at_once(game, cheat, monkeypatch):
    monkeypatch.setattr(game_class(game), "feedback_lag", lambda self: 0)
    assert beyond_chance(game, CHEATS[cheat](), 12, dynamics=DEAD) > 0.1


@games
@pytest.mark.parametrize("options", [{"dynamics": DEAD}, {"signal_gain": 0, "dynamics": "full"}], ids=["dead", "mute"])
def test_the_classical_decoder_is_at_chance_whatever_the_user_does(game, options):
    assert beyond_chance(game, game_class(game).default_decoder, 16, "oracle", **options) < 0


def test_neurosims_order_carries_the_intent_past_dead_electrodes():
    for game in ("motor_imagery_v0", "speller_v0"):
        assert beyond_chance(game, game_class(game).default_decoder, dynamics=DEAD, order="neurosim") > 0.1


def test_no_gain_brings_a_dead_waveform_back():
    def likeness(dynamics):
        env, signals = coadapt.batched_env("smr_cursor_v0", 4, dynamics=dynamics), []
        env.reset(0)
        for _ in range(20):
            env.step({"user": np.zeros((4, 4)), "decoder": np.zeros((4, 1))})
            signals.append(env.game.eeg[..., :8])
        late = np.array(signals[5:])
        return np.corrcoef(late[..., 1:].ravel(), late[..., :-1].ravel())[0, 1]

    assert likeness([ElectrodeDrift(rate=0)]) > 0.9 and abs(likeness([ElectrodeDrift(rate=1000)])) < 0.05


def test_the_runners_verdicts_come_by_the_clock_and_never_in_a_lapse():
    game = game_class("runner_v0")(16, reward="errp", hold=2)
    game.reset(0)
    lapses = 0
    for step in range(1, 101):
        attentive = game.attentive.copy()
        judged = game.advance(None, game.truth).outcome.judged
        np.testing.assert_array_equal(judged, attentive & (step % 5 == 0))
        lapses += (~attentive).sum()
    assert lapses


def test_fatigue_weakens_the_source_against_the_background():
    def separation(**options):
        """How far apart meaning left and meaning right put the power at C4 less that at C3."""
        game = game_class("smr_cursor_v0")(200, subject="centered", **options)
        game.reset(0)
        game.steer(np.repeat([[1, 0], [-1, 0]], 100, axis=0))
        for _ in range(25):
            game.advance(None, np.zeros((200, 1)))
        right, left = np.split(np.diff(game.features.power[..., 1]).ravel(), 2)
        return (right.mean() - left.mean()) / right.std()

    rested, tired = separation(), [Fatigue(depth=0.9, tau=0.1, noise=0)]
    assert separation(dynamics=tired) < 0.4 and rested > 1
    assert separation(dynamics=tired, order="neurosim") == pytest.approx(rested, rel=0.2)
    assert beyond_chance("runner_v0", "lda", dynamics=tired) < 0.05 < beyond_chance("runner_v0", "lda")


@pytest.mark.parametrize("game", ["motor_imagery_v0", "snake_v0", "speller_v0", "cursor_v0", "eeg_imagery_v0"])
def test_the_presets_get_harder_in_order(game):
    metric, episodes = ("accuracy", 2000) if game == "snake_v0" else (game_class(game).score, 200)
    scores = [coadapt.evaluate(game, episodes=episodes, dynamics=name)[metric]["mean"] for name in PRESETS]
    assert all(easier > harder for easier, harder in itertools.pairwise(scores)), scores
