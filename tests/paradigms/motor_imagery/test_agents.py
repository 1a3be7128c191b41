import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import coadapt
from coadapt import CoadaptError
from coadapt._support.storage import save_arrays
from coadapt.agents import AdaptiveLDA, Agent, FixedLDA, Policy, make_agent
from coadapt.core.agents.agent import OWN_AGENTS
from coadapt.core.agents.policy import save_named_agent
from coadapt.experiments.evaluation import evaluate
from coadapt.games.motor_imagery_v0 import MotorImagery
from coadapt.paradigms.motor_imagery.decoders import calibrated_lda
from coadapt.signals.discriminant import Discriminant

GAME = "motor_imagery_v0"


def accuracy(*agents, episodes=48, **options):
    return evaluate(GAME, *agents, episodes=episodes, **options)["accuracy"]["mean"]


def test_lda_agrees_with_scikit_learn():
    game, rng = MotorImagery(), np.random.default_rng(1)
    train, (signals, _) = game.calibration(500, rng), game.calibration(500, rng)
    ours = Discriminant(*train)
    theirs = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=24 / 2024).fit(*train)
    np.testing.assert_allclose(ours.weights.T, theirs.coef_, atol=0.01)
    assert ((signals @ ours.weights + ours.bias).argmax(axis=1) == theirs.predict(signals)).mean() > 0.998


@pytest.mark.parametrize("reward", ["task", "errp"])
def test_adaptive_lda_beats_fixed_under_drift(reward):
    options = {"dynamics": [{"model": "RandomWalk", "size": 0.1}], "reward": reward}
    assert accuracy("natural", "adaptive_lda", **options) > accuracy("natural", "lda", **options) + 0.1


def test_adaptive_lda_at_rate_zero_is_the_fixed_one():
    still = {"name": "adaptive_lda", "rate": 0, "class_rate": 0}
    assert accuracy("natural", still, trials=50) == accuracy("natural", "lda", trials=50)


def test_the_learning_user_gains_within_a_sitting_and_across_days():
    sitting = accuracy("learning")
    assert accuracy("natural") + 0.05 < sitting
    assert sitting + 0.015 < accuracy("learning", carry_drift=True, days=3) < accuracy("oracle")


class _Swapped(FixedLDA):
    """Mistakes left for right, and right for left."""

    def act(self, obs):
        return np.array([1, 0, 2, 3])[super().act(obs)]


def test_the_learning_user_adapts_to_a_decoder_that_vivid_imagery_cannot_please():
    fixed = max(accuracy(user, _Swapped(), reach=3, trials=100) for user in ("natural", "oracle"))
    assert accuracy("learning", _Swapped(), reach=3) > fixed + 0.1


def test_the_learning_user_saves_effort_where_it_does_not_pay():
    def effort(*agents, **options):
        return evaluate(GAME, "learning", *agents, episodes=16, **options)["effort"]["mean"]

    assert max(effort("oracle"), effort(effort_cost=1)) < effort() / 2


@pytest.mark.parametrize("reward", ["task", "errp"])
def test_an_own_agent_plugs_in_by_name_and_gets_no_label_under_errp(reward):
    told = []

    class Stubborn(Agent):
        roles = ("decoder",)

        def __init__(self, choice: int = 0):
            self.choice = choice

        def act(self, obs):
            return np.full(len(obs), self.choice)

        def learn(self, feedback):
            told.append(feedback)

    try:
        score = accuracy("natural", {"name": "Stubborn", "choice": 2}, trials=50, reward=reward)
    finally:
        OWN_AGENTS.remove(Stubborn)
    if reward == "task":
        assert score == pytest.approx(np.mean([feedback.label == 2 for feedback in told]))
    else:
        assert all(f.label is None and (f.reward == ~f.errp).all() for f in told)
    assert len(told) == 50


def test_one_learner_cannot_play_in_two_envs_at_once():
    decoder = AdaptiveLDA()
    envs = [coadapt.user_view(GAME, decoder) for _ in range(2)]
    for env in envs:
        env.reset()
    with pytest.raises(CoadaptError, match="its own"):
        envs[0].step(np.zeros(4))


def test_a_stored_policy_plays_like_the_decoder_it_copies(tmp_path):
    model = calibrated_lda(MotorImagery())
    weights = np.vstack([model.weights, np.zeros((25, 4))])
    Policy([(weights, model.bias, "linear")], GAME, "decoder").save(tmp_path / "policies/decoder.npz")
    save_named_agent(tmp_path / "policies/user.npz", GAME, "user", {"name": "oracle"})
    assert accuracy(tmp_path, tmp_path, trials=50) == pytest.approx(accuracy("oracle", trials=50), abs=1e-3)
    with pytest.raises(CoadaptError, match="cannot be the user"):
        accuracy(tmp_path / "policies/decoder.npz")


@pytest.mark.parametrize(
    ("number", "changes", "words"),
    [
        (3, {}, "upgrade coadapt"),
        (1, {"bias_0": np.zeros(3)}, "do not fit"),
        (1, {"bias_0": np.full(4, np.nan)}, "not finite"),
        (1, {"bias_0": np.full(4, 1e300)}, "not finite"),
        (1, {"bias_0": np.array(list("text"))}, "damaged"),
        (1, {"weights_0": np.zeros((7, 4))}, "maps 7 inputs"),
    ],
)
def test_a_wrong_policy_file_is_refused(number, changes, words, tmp_path):
    meta = {"game": GAME, "role": "decoder", "activations": ["linear"]}
    arrays = {"weights_0": np.zeros((49, 4)), "bias_0": np.zeros(4), **changes}
    save_arrays(tmp_path / "p.npz", "policy", number, meta, arrays)
    with pytest.raises(CoadaptError, match=words):
        coadapt.user_view(GAME, tmp_path / "p.npz")


@pytest.mark.parametrize(
    ("agent", "words"),
    [
        ("lad", "Did you mean 'lda'"),
        ("natural", "Unknown motor_imagery_v0 decoder"),
        ("runs/none", "no run folder"),
        ({"name": "adaptive_lda", "rate": 2}, "rate=2"),
        ({"name": "random", "rate": 1}, "no settings"),
        (7, "not possible"),
    ],
)
def test_a_wrong_agent_is_named(agent, words):
    with pytest.raises(CoadaptError, match=words):
        make_agent(agent, GAME, "decoder")
