"""The decoder `learned`, and the game that its policy is trained in."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import coadapt
from coadapt import CoadaptError
from coadapt.cli import main
from coadapt.core.episodes import play_episodes
from coadapt.envs import Match
from coadapt.experiments import load_scenario
from coadapt.experiments.replay.scoring import replay
from coadapt.experiments.resuming import check_resumable
from coadapt.experiments.run_folder import RunFolder
from coadapt.paradigms.eeg_imagery import spd
from coadapt.paradigms.eeg_imagery.game import EEGImagery
from coadapt.paradigms.eeg_imagery.learned.decoder import SHIPPED
from coadapt.paradigms.eeg_imagery.learned.game import Steering
from coadapt.paradigms.eeg_imagery.learned.steered import BLOCK, GAUGES, Knobs
from coadapt.studies import learned_decoder


def two_days(trials=96):
    """A calibration, and a later sitting through a day's change: covariances and labels of each."""
    game = EEGImagery(subject=coadapt.load_subject("typical", "eeg_imagery"))
    source, rng = game.source, np.random.default_rng(0)
    early, later = source.block(40, rng), source.block(trials, rng)
    day = np.diag(np.exp(rng.normal(0, 0.3, source.size)))
    first = spd.congruent(game.subject.mixing, source.matrices(early.vectors))[:, 0]
    second = spd.congruent(game.subject.mixing @ day, source.matrices(later.vectors))[:, 0]
    return first, early.labels, second, later.labels


def gauges(classifier):
    return GAUGES.pack(classifier.decoder_.steered.gauges())[0]


def test_gauges_and_choices_do_not_depend_on_unit_or_channel_order():
    first, labels, second, _ = two_days()
    mixed = 1e-3 * np.eye(9)[np.random.default_rng(1).permutation(9)]
    plain, other = (coadapt.OnlineClassifier("learned") for _ in range(2))
    plain.fit(first, labels), other.fit(mixed @ first @ mixed.T, labels)
    np.testing.assert_allclose(plain.predict_proba(second), other.predict_proba(mixed @ second @ mixed.T), atol=1e-3)
    plain.partial_fit(second), other.partial_fit(mixed @ second @ mixed.T)
    np.testing.assert_allclose(gauges(plain), gauges(other), atol=1e-2)


def test_it_reads_no_label_and_predicting_leaves_it_as_it_is():
    first, labels, second, truth = two_days()
    told, untold, flagged = (coadapt.OnlineClassifier("learned").fit(first, labels) for _ in range(3))
    for trial in second[:BLOCK]:
        told.predict(trial)
    told.partial_fit(second, truth), untold.partial_fit(second), flagged.partial_fit(second, errp=truth)
    np.testing.assert_array_equal(told.predict_proba(second), untold.predict_proba(second))
    assert np.abs(flagged.predict_proba(second) - untold.predict_proba(second)).max() > 0.05


@pytest.mark.parametrize(("name", "spatial"), [("csp_lda", 1), ("tangent_lr", -1)])
def test_with_the_knobs_at_their_ends_it_is_each_classical_decoder(name, spatial):
    first, labels, second, _ = two_days()
    steered = coadapt.OnlineClassifier("learned", 0.05, "none", settings={"policy": "hand_set"}).fit(first, labels)
    steered.decoder_.steered.action[:, Knobs._fields.index("spatial")] = spatial
    classical = coadapt.OnlineClassifier(name, 0.05).fit(first, labels)
    np.testing.assert_array_equal(steered.predict(second), classical.predict(second))


def test_the_policy_recentres_faster_when_the_signal_has_moved():
    first, labels, second, _ = two_days()

    def rate(trials):
        classifier = coadapt.OnlineClassifier("learned").fit(first, labels).partial_fit(first).partial_fit(trials)
        return Knobs.of(classifier.decoder_.steered.action).recentre[0]

    assert rate(4 * second[:BLOCK]) > 1.5 * rate(first[:BLOCK])


def test_a_perfect_detector_mends_a_short_calibration_and_no_signal_leaves_chance():
    def accuracy(refit, **options):
        game = EEGImagery(
            48, dynamics="next_day", calibration=6, calibrations=16, reward="errp", errp=(1, 1), **options
        )
        return play_episodes(Match(game, {"user": "natural", "decoder": {"name": "learned", "refit": refit}}), 0)

    assert np.mean(accuracy("errp")["accuracy"] - accuracy("none")["accuracy"]) > 0.03
    assert accuracy("errp", signal_gain=0)["accuracy"].mean() == pytest.approx(0.5, abs=0.02)


def test_the_training_game_pays_the_lead_over_the_middle_or_the_skill_gained():
    def played(aim, knobs):
        game = Steering(8, aim=aim, days=2, blocks=4)
        game.reset(3)
        for _ in range(game.max_steps):
            step = game.advance(None, np.tile(knobs, (8, 1)))
        assert step.truncated.all()
        return game, game.metrics()

    assert not played("today", np.zeros(5))[1]["return"].any()
    assert played("today", [1, -1, 1, -1, 0])[1]["return"].mean() < 0
    game, metrics = played("skill", np.zeros(5))
    np.testing.assert_allclose(metrics["return"], 10 * metrics["skill_gained"])
    before = game.observe("decoder")
    game.restart(np.arange(3))
    after = game.observe("decoder")
    assert (after[:3, GAUGES["newness"]] == 1).all() and (after[3:] == before[3:]).all()


def test_a_retrained_policy_plays_and_other_files_are_refused(ray_up, tmp_path, capsys):
    file = tmp_path / "mine.npz"
    assert main(["retrain", "--steps", "16", "--out", str(file), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["out"] == str(file)
    first, labels, second, _ = two_days()
    own, shipped = (coadapt.OnlineClassifier("learned", settings={"policy": path}) for path in (file, SHIPPED))
    assert not np.allclose(*(each.fit(first, labels).predict_proba(second) for each in (own, shipped)))
    assert main(["retrain", "--out", str(file)]) == 2
    with pytest.raises(CoadaptError, match="coadapt retrain"):
        coadapt.OnlineClassifier("learned", settings={"policy": "tests/formats/v1/policy.npz"}).fit(first, labels)


def test_a_run_folder_keeps_its_own_copy_of_the_policy(tmp_path):
    shutil.copy(SHIPPED, tmp_path / "mine.npz")
    (file := tmp_path / "s.toml").write_text(
        'format = 1\ngame = "eeg_imagery_v0"\ndecoder = {name = "learned", policy = "mine.npz"}'
    )
    (folder := RunFolder(tmp_path / "run")).create(scenario := load_scenario(file))
    check_resumable(scenario, folder)
    (tmp_path / "mine.npz").unlink()
    assert Path(load_scenario(folder.path).decoder["policy"]).read_bytes() == SHIPPED.read_bytes()


def test_a_replay_without_a_detector_is_one_that_ignores_it(tmp_path):
    first, labels, second, truth = two_days(200)
    np.savez(early := tmp_path / "early.npz", X=first[:12], y=labels[:12])
    np.savez(later := tmp_path / "later.npz", X=second, y=truth)
    deaf, none, heard = (
        replay([early], [later], {"name": "learned", **more}, calibrate=True, repeats=1).errors
        for more in ({"refit": "choices"}, {"errp": "none"}, {})
    )
    assert (deaf == none).all() and (deaf != heard).any()


def test_the_studys_hindsight_and_verdicts():
    scores = {"tangent_lr, fixed": (0.5, 0.5), "tangent_lr in hindsight: a": (0.9, 0.2), "learned": (0.7, 0.7)}
    scores["tangent_lr in hindsight: b"] = 0.6, 0.6
    records = [{"decoder": title, "accuracy": each} for title, values in scores.items() for each in values]
    assert learned_decoder._by_decoder(records)[learned_decoder.HINDSIGHT].tolist() == [0.6, 0.6]
    noise = np.random.default_rng(0).normal(0, 0.002, 8)
    assert [learned_decoder.judge_lead("", lead + noise).verdict for lead in (0.02, 0)] == ["holds", "fails"]
