"""No score without a brain, for decoders that refit and in real text."""

import numpy as np
import pytest
from numpy.testing import assert_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from coadapt.core.match import Match
from coadapt.games.speller_v0 import Speller
from coadapt.paradigms.p300.corpus import DELETE, read_corpus
from coadapt.paradigms.p300.matrix import COMMIT
from tests.envs.cheats import CHEATS
from tests.envs.test_leaks import DEAD, beyond_chance
from tests.paradigms.p300.test_game import play, seen, started
from tests.paradigms.p300.test_text import LETTER, press

BLIND = pytest.mark.parametrize("blind", [{"dynamics": DEAD}, {"signal_gain": 0}], ids=["dead", "mute"])
TEXT = {"corpus": LETTER, "symbols": 4, "max_flashes": 16, "games": 30}


@BLIND
@pytest.mark.parametrize("refit", ["labels", "choices", "errp"])
@pytest.mark.parametrize("name", ["refitting", LinearDiscriminantAnalysis()], ids=["gaussian", "estimator"])
def test_a_refitting_decoder_is_at_chance(name, refit, blind):
    decoder = {"name": name, "refit": refit, "memory": 60, "confidence": 0} | (
        {} if name == "refitting" else {"calibration": 2}
    )
    reward = {"reward": "errp", "errp": (1, 1)} if refit == "errp" else {}
    assert beyond_chance("speller_v0", decoder, 16 if name == "refitting" else 4, "oracle", **reward, **blind) < 0


def test_without_signal_nothing_that_the_decoder_gets_depends_on_the_passage():
    """Neither text is in the corpus, so the language models are the same."""
    options = {"corpus": LETTER, "signal_gain": 0, "dynamics": "full", "reward": "errp", "max_flashes": 4}
    matches = [
        Match(Speller(4, text=text, **options), {"user": "oracle", "decoder": {"name": "refitting", "confidence": 0}})
        for text in ("the zebra quiz", "jumpy foxes ok")
    ]
    for match in matches:
        match.reset(0)
    for _ in range(60):
        assert_equal(*((match.step({}).rewards["decoder"], match.obs["decoder"]) for match in matches))


def language_models_own():
    """What its best guess at the first character earns, in an episode with no flash."""
    game = started(2000, **{key: value for key, value in TEXT.items() if key != "games"})
    return np.mean(game.truth == game.prior.argmax()) * 60 / (game.task.most * game.options.pause_seconds)


@pytest.mark.parametrize("cheat", CHEATS)
def test_a_cheat_writes_no_more_than_the_language_model(cheat):
    reward = {"reward": "errp", "errp": (1, 1)} if cheat == "silences" else {}
    assert play(decoder=CHEATS[cheat](), dynamics=DEAD, **TEXT, **reward)[Speller.score] <= language_models_own()


def test_labels_would_write_the_text_if_they_came_at_once(monkeypatch):
    options = {**TEXT, "max_flashes": 30, "dynamics": DEAD, "symbols": 6}
    assert play(decoder=CHEATS["copy_label"](), **options)["written"] < 0.05
    monkeypatch.setattr(Speller, "feedback_lag", lambda self: 0)
    assert play(decoder=CHEATS["copy_label"](), **options)["written"] > 0.5


@pytest.mark.parametrize("decoder", ["dynamic_stopping", "refitting", "random"])
def test_without_signal_a_decoder_writes_what_the_language_model_does_and_more_slowly(decoder):
    """The model's likeliest text is THE_, and some of these passages are just that."""
    alone, blind = (play("oracle", d, **TEXT, signal_gain=0) for d in (lambda obs: np.full(len(obs), COMMIT), decoder))
    assert (blind["written"], blind["accuracy"]) == (alone["written"], alone["accuracy"])
    assert 0 < blind[Speller.score] < alone[Speller.score]


def test_with_dead_electrodes_refitting_writes_no_more_than_the_language_model():
    assert play("oracle", "refitting", **TEXT, dynamics=DEAD)[Speller.score] <= language_models_own()


def test_typing_a_guess_and_deleting_it_earns_nothing_and_is_as_accurate_as_the_guess():
    game = started(2000, corpus=LETTER, symbols=4, signal_gain=0)
    guess, total = seen(game, "posterior")[0].argmax(), 0
    while not game.task.finished.all():
        total += press(game, guess).rewards["decoder"] + press(game, DELETE).rewards["decoder"]
    corpus, metrics = read_corpus(LETTER), game.task_metrics()
    assert not total.any() and not metrics[Speller.score].any()
    assert 0 < metrics["accuracy"].mean() < np.mean(corpus.split()[1][corpus.starts(4)] == guess)
