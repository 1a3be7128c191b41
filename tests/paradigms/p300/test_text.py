import codecs
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coadapt import CoadaptError
from coadapt.core.match import Match
from coadapt.experiments.resuming import check_resumable
from coadapt.experiments.run_folder import RunFolder
from coadapt.experiments.scenario import load_scenario
from coadapt.experiments.sweeps.folder import SweepFolder
from coadapt.experiments.sweeps.plan import Plan
from coadapt.games.speller_v0 import Speller
from coadapt.paradigms.p300.corpus import DELETE, KEYS, Corpus, read_corpus, to_keys
from coadapt.paradigms.p300.language import LanguageModel
from coadapt.paradigms.p300.matrix import COMMIT
from coadapt.paradigms.p300.views import SpellerNav
from tests.paradigms.p300.test_game import act, play, seen, started

LETTER = Path(__file__).parents[3] / "docs/examples/letter.txt"
PROSE = LETTER.read_text(encoding="utf-8")


def shown(keys):
    return "".join(KEYS[key] for key in keys)


def counted(texts, history):
    """Witten and Bell's probabilities, by searching the strings."""
    lower = counted(texts, history[1:]) if history else np.full(35, 1 / 35)
    after = [found for text in texts for found in re.findall(f"(?={re.escape(history)}(.))", text)]
    if not after:
        return lower
    return (np.array([after.count(key) for key in KEYS[:35]]) + len(set(after)) * lower) / (
        len(after) + len(set(after))
    )


def press(game, keys):
    """Make each game's key the likeliest, at the cost of one flash, and commit."""
    act(game, 0)
    game.belief.clear(game.all_rows, 0.01 + np.eye(36)[np.broadcast_to(keys, game.num_envs)])
    return act(game, COMMIT)


@pytest.mark.parametrize("history", ["", "T", "_TH", "QZX", "Z_THE", "_THE_TIM"])
def test_the_model_agrees_with_a_count_in_the_strings(history):
    parts, _ = read_corpus(LETTER).split()
    histories = np.array([[KEYS.index(key) for key in history]], int)
    probabilities = LanguageModel(parts, 35, len(history)).probabilities(histories)[0]
    assert_allclose(probabilities, counted([*map(shown, parts)], history))
    assert probabilities.sum() == pytest.approx(1)


def test_the_model_by_hand_and_no_count_crosses_a_gap():
    # A, B and C occur 2, 2 and 1 times. A is followed twice by B, and B by nothing.
    model = LanguageModel([np.array([0, 1]), np.array([2, 0, 1])], 3, 1)
    assert_allclose(model.probabilities(np.array([[0], [1]])), [[1 / 8, 19 / 24, 1 / 12], [3 / 8, 3 / 8, 1 / 4]])


def test_the_prior_follows_the_screen_and_not_the_text():
    game = started(1, corpus=LETTER, text="a quiz")
    texts = [*map(shown, read_corpus(LETTER).without(to_keys("a quiz")))]
    for key, history in [("T", "_T"), ("H", "_TH"), ("E", "THE"), ("<", "_TH")]:
        press(game, KEYS.index(key))
        expected = np.r_[0.95 * (0.9 * counted(texts, history) + 0.1 / 35), 0.05]
        assert_allclose(seen(game, "posterior")[0], expected, rtol=1e-4)


def test_the_user_corrects_mistakes_and_the_score_counts_their_time():
    game, meant, rewards = started(1, corpus=LETTER, text="Hi, yo"), "", []
    for key in "<HXY<<I<I,_YO":
        assert not game.task.finished[0]
        meant += KEYS[game.truth[0]]
        rewards.append((step := press(game, KEYS.index(key))).rewards["decoder"][0])
    assert meant == "HHI<<<I,I,_YO" and step.terminated[0] and "meant HI,_YO\ntyped HI,_YO" in game.describe()
    assert rewards == [-1, 1, -1, -1, 1, 1, 1, -1, 1, 1, 1, 1, 1]
    expected = {"symbols_per_minute": 6 / (13 * 2.2 / 60), "accuracy": 7 / 10, "written": 1, "selections": 13}
    assert {k: v[0] for k, v in game.task_metrics().items()} == pytest.approx({**expected, "flashes_per_symbol": 1})


def test_the_rate_is_that_of_a_random_walk():
    """A key that is right with probability p gains 2p - 1 characters a selection."""
    game, rng = started(40, corpus=LETTER, symbols=150), np.random.default_rng(0)
    while not game.task.finished.all():
        press(game, np.where(rng.random(40) < 0.8, game.truth, (game.truth + 1) % DELETE))
    assert game.task_metrics()["symbols_per_minute"].mean() == pytest.approx(0.6 * 60 / 2.2, rel=0.04)


def test_context_saves_flashes():
    even, letters, context = (
        play(games=40, symbols=8, corpus=LETTER, **options)
        for options in ({"language_weight": 0}, {"context": 0}, {"context": 3})
    )
    assert even["flashes_per_symbol"] > letters["flashes_per_symbol"] > context["flashes_per_symbol"]
    assert min(even["written"], context["written"]) > 0.95


def test_passages_are_text_that_the_model_was_not_built_from():
    middle = len(PROSE) // 2
    corpus = Corpus(PROSE[:middle] + PROSE[:300] + PROSE[middle:])  # a copy of the opening in the held-out part
    parts, held = corpus.split()
    game = started(300, corpus=corpus, symbols=30)
    passages = {shown(row[:30]) for row in game.task.meant}
    assert len(passages) > 30 and shown(parts[0][20:200]) in shown(held)
    assert all(f"_{text}" in shown(held) and not any(text in shown(part) for part in parts) for text in passages)


def test_a_given_text_is_cut_from_the_corpus():
    def after_z(text):
        language = Speller(corpus=Corpus(PROSE + " zq zq" * 20), text=text, context=1).task.language
        return language.probabilities(np.array([[KEYS.index("Z")]]))[0, KEYS.index("Q")]

    assert after_z("zq") < 0.01 and after_z("other") > 0.9


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(b"", name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")]
    + [(codecs.BOM_UTF16_BE, "utf-16-be")],
)
def test_a_text_is_read_as_editors_save_it(mark, encoding, tmp_path):
    text = "\u201cCafé\u201d \u2013 it\u2019s 42\r\n\tStraße, Æsop <b>\xa0ok! " + PROSE
    (tmp_path / "a.txt").write_bytes(mark + text.encode(encoding))
    assert shown(read_corpus(tmp_path / "a.txt").keys) == "CAFE_-_IT'S_STRASSE,_AESOP_B_OK!_" + shown(to_keys(PROSE))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, {}, "Cannot read the corpus"),
        (b"", {}, "has 0 characters"),
        (b"PK\3\4\24\0\0\0" + PROSE.encode(), {}, "not plain text"),
        ("\u043f\u0438\u0441\u044c\u043c\u043e ".encode("cp1251") * 99, {}, "Latin alphabet"),
        (b"the quick brown fox " * 99, {}, "repeats itself"),
        (PROSE.encode(), {"symbols": 900}, "no passage of 900"),
        (PROSE.encode(), {"text": "room 101"}, "'1'"),
        (PROSE.encode(), {"prior": "abc"}, "beside a corpus"),
        (None, {"corpus": None, "context": 2}, "without a corpus"),
        (None, {"corpus": 3}, "text file's path"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes_are_named(content, options, message, tmp_path):
    if content is not None:
        (tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(CoadaptError, match=message):
        Speller(**{"corpus": tmp_path / "a.txt", **options})


def test_a_file_in_two_encodings_keeps_all_its_letters(tmp_path):
    (tmp_path / "a.txt").write_bytes("naïve ".encode() + "café ".encode("cp1252") + PROSE.encode())
    assert shown(read_corpus(tmp_path / "a.txt").keys[:15]) == "NAIVE_CAFE_DEAR"


def test_what_cannot_use_real_text_says_so():
    with pytest.raises(CoadaptError, match="no delete key"):
        SpellerNav(1, corpus=LETTER)
    with pytest.raises(CoadaptError, match="Use refit=choices"):
        Match(Speller(corpus=LETTER), {"decoder": {"name": "refitting", "refit": "labels"}})


def test_runs_and_sweeps_outlive_the_text_file(tmp_path):
    (text := tmp_path / "mine.txt").write_text(PROSE, encoding="utf-16")
    (tmp_path / "a.toml").write_text('format = 1\ngame = "speller_v0"\n[options]\ncorpus = "mine.txt"')
    scenario, run, sweep = (
        load_scenario(tmp_path / "a.toml"),
        RunFolder(tmp_path / "run"),
        SweepFolder(tmp_path / "sweep"),
    )
    run.create(scenario)
    sweep.create(scenario, Plan.parse({"grid": {"context": [1, 2]}}, "plan"))
    task = scenario.task()
    check_resumable(scenario, run)
    text.write_text(PROSE + "More.", encoding="utf-8")
    with pytest.raises(CoadaptError, match="--resume can change only"):
        check_resumable(scenario, run)
    text.unlink()
    games = [load_scenario(folder.path).match().game for folder in (run, sweep)] + [task.game(1, **task.options)]
    assert all(game.options.corpus == read_corpus(LETTER) for game in games)
