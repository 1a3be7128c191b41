"""Every TensorBoard tag of a snapshot, a sitting or a day, on agents whose answer is known."""

import re
import threading

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from coadapt.agents import Agent
from coadapt.analysis.board import LAYOUT
from coadapt.core.agents.policy import Policy
from coadapt.experiments import load_scenario
from coadapt.experiments.monitor import Monitor
from coadapt.experiments.online import sitting_curves
from coadapt.experiments.run_folder import RunFolder

approx = pytest.approx


def imagery(**changes):
    return load_scenario("motor_imagery").updated({"dynamics": "none", "trials": 100, "episodes": 32} | changes)


@pytest.fixture(scope="module")
def game():
    return imagery().match().game


def linear(game, role, part, weights, bias=0.0):
    full = np.zeros((game.layouts[role].size, 4))
    full[game.layouts[role][part]] = weights
    return Policy([(full, bias + np.zeros(4), "linear")], game.name, role)


def pusher(game, push):
    """A user who pushes along its own pattern, at an effort of `push` squared."""
    return linear(game, "user", "cue", push * game.vivid)


def lda(game, shift=0):
    """The best linear decoder, naming the class `shift` places on."""
    spread = np.sqrt(np.diag(game.subject.covariance))
    means = np.roll(game.subject.patterns - game.subject.patterns.mean(0), shift, axis=0)
    weights = np.linalg.solve(game.subject.covariance, means.T)
    return linear(game, "decoder", "signal", weights * spread[:, None], -np.diag(means @ weights) / 2)


def measured(scenario, path, policies, snapshots=None):
    """The last figures of a run whose batches gave `policies`, by steps."""
    folder = RunFolder(path)
    monitor = Monitor(scenario, folder, [])
    for steps, now in policies.items():
        monitor.remember(steps, now)
        if snapshots is None or steps in snapshots:
            folder.save_policies(steps, now)
            figures = monitor.measure(steps)
    return figures


@pytest.mark.parametrize("every", [4000, 8000, 40_000])
def test_change_is_over_10_000_steps_and_from_the_start_whatever_the_snapshots(every, game, tmp_path):
    def pair(steps):  # the user moves evenly; the decoder renames all classes once, 12,000 steps before the end
        return {"user": pusher(game, steps / 50_000), "decoder": lda(game, steps > 28_000)}

    run = {steps: pair(steps) for steps in range(0, 40_001, 2000)}
    figures = measured(imagery(trials=5), tmp_path, run, range(0, 40_001, every))
    assert (figures["change/encoder"], figures["change/encoder_from_start"]) == approx((0.2, 0.8), abs=1e-5)
    assert (figures["change/decoder"], figures["change/decoder_from_start"]) == (0, 1)


def test_a_resumed_run_logs_no_change_over_less_than_the_lag(game, tmp_path):
    scenario, folder = imagery(trials=5, learn="decoder"), RunFolder(tmp_path)
    folder.save_policies(0, {"decoder": lda(game)})
    run = {50_000: {"decoder": lda(game)}, 55_000: {"decoder": lda(game, 1)}}
    assert "change/decoder" not in measured(scenario, tmp_path, run)
    figures = measured(scenario, tmp_path, run | {60_000: {"decoder": lda(game, 1)}})
    assert (figures["change/decoder"], figures["change/encoder"], figures["change/encoder_from_start"]) == (1, 0, 0)


def test_cross_play_meets_the_partner_from_half_as_many_steps(game, tmp_path):
    now = {"user": pusher(game, 0), "decoder": lda(game)}
    figures = measured(imagery(), tmp_path, {0: now, 500: now | {"decoder": lda(game, 1)}, 1000: now})
    assert figures["cross_play/earlier_user"] == figures["score/now"] > 0.6
    assert 0.03 < figures["cross_play/earlier_decoder"] < 0.2
    figures = measured(imagery(), tmp_path, {0: now, 500: now | {"user": pusher(game, -1)}, 1000: now})
    assert (
        figures["cross_play/earlier_decoder"] == figures["score/now"] > figures["cross_play/earlier_user"] + 0.1 > 0.1
    )


def test_the_natural_user_with_the_best_decoder(game, tmp_path):
    figures = measured(imagery(), tmp_path, {0: {"user": pusher(game, 0), "decoder": lda(game)}})
    means = game.subject.patterns - game.subject.patterns.mean(0)
    distance = np.sqrt(np.trace(means @ np.linalg.solve(game.subject.covariance, means.T)) / 4)
    assert figures["encoder/separability"] == approx(figures["encoder/natural_separability"])
    assert figures["encoder/separability"] == approx(distance, abs=0.06)
    assert figures["encoder/turn"] == approx(0, abs=0.01) and figures["alignment/cosine"] > 0.95
    assert figures["score/now"] == figures["task/accuracy"] == approx(figures["score/baseline"], abs=0.02)
    assert figures["body/effort"] == figures["body/fatigue"] == figures["signal/drift"] == 0


def test_a_user_who_pushes_against_its_pattern_shows(game, tmp_path):
    def against(push, **changes):
        return measured(imagery(learn="user", **changes), tmp_path, {0: {"user": pusher(game, -push)}})

    weak, reversed_ = against(0.5), against(1, reach=20.0)
    assert weak["alignment/cosine"] > 0.9
    assert weak["encoder/separability"] < 0.85 * weak["encoder/natural_separability"]
    assert weak["score/now"] < weak["score/baseline"] == reversed_["score/baseline"]
    assert weak["encoder/turn"] < 30 and reversed_["encoder/turn"] > 135
    assert weak["body/effort"] == approx(0.25)
    rise, fall = 0.25 * game.subject.fatigue_rate, game.subject.recovery_rate
    assert weak["body/fatigue"] == approx(rise / (rise + fall) * (1 - (1 - rise - fall) ** 100), rel=1e-3)
    assert weak["return/decoder"] == weak["task/return"] == approx(100 * weak["score/now"])
    assert weak["return/user"] == approx(weak["return/decoder"] - 0.05 * 0.25 * 100)


def test_turn_is_from_the_natural_user_even_if_the_scenario_has_another(game, tmp_path):
    scenario = imagery(user="oracle", dynamics="moderate")
    figures = measured(scenario, tmp_path, {0: {"user": pusher(game, 0), "decoder": lda(game)}})
    assert figures["encoder/turn"] == approx(0, abs=0.5)
    assert figures["signal/drift"] == approx(scenario.evaluate(user="natural")["drift"]["mean"], rel=0.2)
    assert figures["signal/drift"] > 0


class Waking(Agent):
    """A decoder that is always wrong for its first `after` steps, and then always right."""

    name = "_waking"

    def __init__(self, after=50):
        self.after = after

    def forget(self, rows):
        self.seen = 0

    def act(self, obs):
        return (self.game.truth + (self.seen < self.after)) % 4

    def learn(self, feedback):
        self.seen += 1


class Turning(Waking):
    """A user who pushes against its pattern, harder by 0.002 with each step."""

    name = "_turning"

    def act(self, obs):
        return -0.002 * self.seen * self.game.vivid[obs[:, self.game.layouts["user"]["cue"]].argmax(axis=1)]


class Resting(Waking):
    """It names class 0 through the first half of an episode, whatever it has learned."""

    name = "_resting"

    def act(self, obs):
        return super().act(obs) * (obs[:, self.game.layouts["decoder"]["progress"]][:, 0] > 0.5)


class Locked(Waking):
    name = "_locked"

    def start(self):
        self.lock = threading.Lock()


@pytest.fixture(scope="module", autouse=True)
def _named(_forget_own_classes):
    """They get their names only here, so that other files' tests do not find them."""
    for agent in (Waking, Turning, Resting, Locked):
        type(agent.__name__, (agent,), {"name": agent.name[1:], "__module__": __name__})


@pytest.mark.parametrize(("decoder", "moved"), [("lda", 0), ("waking", 1)])
def test_a_partner_that_learns_online_shows_in_a_training_run(decoder, moved, game, tmp_path):
    user = {"user": pusher(game, 0)}
    figures = measured(imagery(learn="user", decoder=decoder), tmp_path, {0: user, 100: user})
    assert figures["change/decoder_from_start"] == moved
    assert figures.get("change/decoder") == (None if moved else 0)


def test_curves_over_a_sitting():
    (curve,) = sitting_curves(imagery(user="turning", decoder="waking")).values()
    assert list(curve) == list(range(5, 101, 5))
    for step, figures in curve.items():
        assert figures["score/now"] == approx(max(step - 50, 0) / step)
        assert figures["recent/success_rate"] == figures["recent/reward"] == (step > 50)
        assert (figures["change/decoder"], figures["change/decoder_from_start"]) == (step == 50, step >= 50)
        assert (figures["change/encoder"], figures["change/encoder_from_start"]) == approx((0.01, step / 500), abs=1e-6)


def test_evaluate_writes_the_days_and_keeps_its_result(cli, refused, tmp_path):
    flags = ["evaluate", "motor_imagery", "--user", "turning", "--decoder", "waking", "--episodes", 16]
    for setting in ("dynamics=none", "carry_drift=true", "days=3", "trials=100", "decoder.after=150", "reach=10.0"):
        flags += ["--set", setting]
    assert cli(*flags, "--tensorboard", tmp_path)["metrics"] == cli(*flags)["metrics"]
    read = EventAccumulator(str(tmp_path / "days")).Reload()
    days = {tag: [event.value for event in read.Scalars(tag)] for tag in read.Tags()["scalars"]}
    assert [event.step for event in read.Scalars("score/now")] == [1, 2, 3]
    assert days["score/now"] == [0, 0.5, 1]
    assert (days["change/decoder"], days["change/decoder_from_start"]) == ([0, 1, 0], [0, 1, 1])
    assert days["change/encoder_from_start"] == approx([0.2, 0.4, 0.6])
    assert days["encoder/turn"][0] < 90 < days["encoder/turn"][2]
    assert days["encoder/separability"][0] < days["encoder/natural_separability"][0]
    charted = [pattern for charts in LAYOUT.values() for pattern in charts.values()]
    for tag in EventAccumulator(str(tmp_path / "sitting")).Reload().Tags()["scalars"]:
        assert tag.startswith("task/") or any(re.match(pattern, tag) for pattern in charted), tag
    assert "not an empty folder" in refused(*flags, "--tensorboard", tmp_path)


@pytest.mark.parametrize(
    ("name", "changes", "learns"),
    [
        ("motor_imagery", {"user": "learning", "decoder": "adaptive_lda", "decoder.rate": 0.2}, (True, True)),
        ("motor_imagery", {"decoder": "linucb", "trials": 20}, (False, True)),
        ("motor_imagery", {"user": "random", "decoder": "random", "trials": 20}, (False, False)),
        ("motor_imagery", {"decoder": "resting", "trials": 60}, (False, True)),
        ("cursor", {"decoder": "smoothbatch", "decoder.batch": 10, "trials": 6}, (False, True)),
        ("cursor", {"user": "feedback", "trials": 3, "carry_drift": True, "days": 2}, (False, False)),
        ("linear", {"user": "gradient_user", "decoder": "gradient_decoder"}, (True, True)),
        ("DecoderAdapt-v0", {}, (False, False)),
    ],
)
def test_only_learners_change_and_the_curve_ends_at_the_evaluations_score(name, changes, learns):
    scenario = load_scenario(name).updated(changes | {"episodes": 4})
    *_, curve = sitting_curves(scenario).values()
    last = curve[max(curve)]
    assert last["score/now"] == approx(scenario.evaluate()[scenario.game_class.score]["mean"])
    assert (last["change/encoder_from_start"] > 0, last["change/decoder_from_start"] > 0) == learns


def test_an_agent_that_cannot_be_copied_logs_all_but_its_change():
    last = sitting_curves(imagery(decoder="locked"))["sitting"][100]
    assert last["score/now"] == 0.5 and "change/decoder" not in last
