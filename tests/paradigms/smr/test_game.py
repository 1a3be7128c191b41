import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import signal

from coadapt import CoadaptError, load_subject
from coadapt.agents import BurgDecoder
from coadapt.core.episodes import play_episodes
from coadapt.core.match import Match
from coadapt.experiments.evaluation import evaluate
from coadapt.games.smr_cursor_v0 import SMRCursor
from coadapt.paradigms.smr.features import online_filter
from coadapt.paradigms.smr.trials import FEEDBACK

BRISK = {"rest": 0.1, "preparation": 0}


def record(game, steps, intent=None, user=None):
    game.reset(0)
    game.steer(intent)
    pieces = []
    for _ in range(steps):
        game.advance(user, game.oracle("decoder"))
        pieces.append(game.eeg)
    return np.concatenate(pieces, axis=-1)


def test_encodings_are_the_papers_sigmoids(tmp_path):
    classic, centered = (load_subject(name, "smr") for name in ("classic", "centered"))
    assert_allclose(classic.amplitudes([1.0, 0]), 1 / (1 + np.exp([2.4, -3.6, -9.6, -3.6])))
    assert_allclose(centered.amplitudes([0.3, -0.2]) + centered.amplitudes([-0.3, 0.2]), 1)
    classic.save(tmp_path / "me.npz")
    assert load_subject(tmp_path / "me.npz") == classic


def test_eeg_has_a_brown_background_a_mu_peak_and_contralateral_desynchronisation():
    game = SMRCursor(16, subject="classic")
    rest, right = (record(game, 120, intent) for intent in ([0, 0], [1, 0]))
    assert rest.shape == (16, 32, 1000) and 5e-6 < rest.std() < 50e-6
    hertz = np.arange(126)
    before, after = (signal.welch(eeg, 250, nperseg=250)[1].mean(axis=0) for eeg in (rest, right))
    c3, c4 = map(game.head.index, ("C3", "C4"))
    assert np.polyfit(np.log(hertz[16:45]), np.log(before[:, 16:45].mean(axis=0)), 1)[0] == pytest.approx(-2, abs=0.15)
    flattened = (before * hertz**2)[c3]
    assert flattened[8:12].mean() > 1.5 * flattened[16:30].mean()
    change = after[:, 8:12].sum(axis=1) / before[:, 8:12].sum(axis=1)
    assert change.argmin() == c3 and change[c3] < 0.85 and change[c4] > 0.97


def test_frames_join_without_a_seam():
    jumps = np.square(np.diff(record(SMRCursor(16, **BRISK), 90))).mean(axis=(0, 1))
    assert jumps.max() < 1.6 * jumps.mean()


def test_raw_eeg_is_the_stream_behind_the_features():
    game = SMRCursor(raw_eeg=True, dynamics="moderate")
    game.reset(0)
    layout, pieces = game.layouts["decoder"], []
    for _ in range(120):
        game.advance(None, np.zeros((1, 1)))
        obs = game.observe("decoder")[0]
        pieces.append(obs[layout["eeg"]].reshape(32, 9)[:, -int(obs[layout["new_samples"]][0]) :])
    eeg = dict(zip(game.channels, 1e-6 * np.hstack(pieces), strict=True))
    laplacian = eeg["C3"] - (eeg["F3"] + eeg["T7"] + eeg["Cz"] + eeg["P3"]) / 4
    assert_allclose(game.features.window[0, 0], signal.sosfilt(online_filter(), laplacian)[-125:], atol=1e-9)


def test_a_run_has_the_papers_timing_and_blocks():
    game = SMRCursor(8, task="2d")
    game.reset(0)
    assert_equal(np.sort(game.trials.order[:, 1:].reshape(8, 6, 4)), np.broadcast_to(np.arange(4), (8, 6, 4)))
    phases = []
    for _ in range(331):
        phases.append(game.trials.phase[0])
        game.advance(None, np.zeros((8, 2)))
    assert phases == [0] * 90 + [1] * 60 + [2] * 180 + [0]
    assert (game.trials.record(0)["outcome"], game.trials.record(0)["decision_time"]) == ("timeout", 6)


@pytest.mark.parametrize(("sign", "outcome"), [(1, "hit"), (-1, "miss")])
def test_metrics_of_a_straight_path(sign, outcome):
    game = SMRCursor(task="2d", trials=1, practice=0, **BRISK)
    game.reset(0)
    target = game.trials.target.copy()
    game.steer(target)
    side = np.abs(target[:, ::-1])
    errors = []
    while not (step := game.advance(None, 0.8 * sign * target + 0.6 * side)).terminated[0]:
        errors += step.outcome.error[step.outcome.judged].tolist()
    assert [*errors, step.outcome.error[0]] == [sign < 0] * 3
    time = np.arange(1, 34) / 30
    expected = {
        "success_rate": sign > 0,
        "pvc": sign > 0,
        "decision_time": 1.1,
        "path_length": 1.1,
        "integrated_distance": np.maximum(0.875 - sign * 0.8 * time, 0).mean(),
        "position_covariance": sign * target.sum() * 0.48 * time.var(),
        "angle": np.degrees(np.arccos(0.8 * sign)),
    }
    trial = game.trials.record(0)
    assert trial["outcome"] == outcome
    for name, value in expected.items():
        assert trial[name] == game.metrics()[name][0] == pytest.approx(float(value), abs=1e-4)


def test_the_decoder_is_a_running_z_score_that_carries_over():
    decoder = BurgDecoder(bw=1, gain=100, cv=150)
    match = Match(SMRCursor(2, trials=2, feedback=0.8, **BRISK), {"user": "natural", "decoder": decoder})
    history = []
    for seed, bw, nt in ((0, 1, 0), (None, 3, 5), (None, 3, 2), (None, 2, 0)):
        decoder.configure(bw=bw, nt=nt)
        match.reset(seed)
        history = history[-24 * nt :] if nt else []
        still = 0 if history else 24
        for _ in range(match.game.max_steps):
            actions = match.choose()
            if match.game.trials.phase[0] == FEEDBACK:
                power = np.exp(match.obs["decoder"][:, [1, 4]].astype(float))
                control, still = power[:, 1] - power[:, 0], still - 1
                speed = 0 if still >= 0 else 100 * (control - np.mean(history, axis=0)) / np.std(history, axis=0)
                assert_allclose(400 * actions["decoder"][:, 0], np.clip(speed, -150, 150), atol=1e-3)
                history = [*history, control][-30 * bw :]
            match.play(actions)
    with pytest.raises(CoadaptError, match="cv"):
        decoder.configure(cv=0)


def test_floor_baseline_and_ceiling():
    def scores(user, decoder, trials=8, **options):
        match = Match(SMRCursor(8, trials=trials, **BRISK, **options), {"user": user, "decoder": decoder})
        return {name: value.mean() for name, value in play_episodes(match, 0).items()}

    baseline = scores("natural", "burg")
    assert baseline["pvc"] > 0.8 and 0.5 < baseline["success_rate"] < 0.95
    assert scores("natural", "oracle", trials=2, task="2d")["success_rate"] == 1
    assert scores("natural", "oracle", trials=1, practice=0, task="pursuit")["success_rate"] > 0.8


def test_without_signal_gain_the_eeg_says_nothing():
    game = SMRCursor(2, signal_gain=0, dynamics="full", task="2d", **BRISK)
    assert_equal(record(game, 40, [1, 0], np.ones((2, 4))), record(game, 40, [0, -1], -np.ones((2, 4))))
    decoder = {"name": "burg", "gain": 2000, "cv": 400}
    found = evaluate(SMRCursor, "oracle", decoder, episodes=24, trials=4, feedback=2, signal_gain=0, **BRISK)
    assert found["pvc"]["ci95"][0] < 0.5 < found["pvc"]["ci95"][1]


@pytest.mark.parametrize(
    "option",
    [
        {"latency": 0.3},
        {"snr": 3},
        {"window": 1},
        {"rest": 0.3},
        {"preparation": 0.2},
        {"feedback": 0.3},
        {"reach": 0.1},
        {"dynamics": [{"model": "CoAdaptation", "tau": 1, "noise": 0}]},
    ],
    ids=str,
)
def test_options_reach_the_decoder(option):
    powers = []
    for game in (SMRCursor(**BRISK), SMRCursor(**BRISK | option)):
        record(game, 20, user=np.ones((1, 4)))
        powers.append(game.features.power)
    assert not np.allclose(*powers, atol=1e-3)


def test_steering_and_seating():
    subjects = [load_subject(name, "smr") for name in ("classic", "centered")]
    game = SMRCursor(2)
    game.seat(subjects)
    record(game, 1, [-3, 1])
    assert_equal(game.truth, [[-1, 0]] * 2)
    assert_allclose(game.amplitudes, [subject.amplitudes([-1.0, 0]) for subject in subjects])
    for call in (lambda: game.steer([np.nan, 0]), lambda: game.steer([1]), lambda: game.seat(subjects[:1])):
        with pytest.raises(CoadaptError):
            call()
