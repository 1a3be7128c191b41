import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression
from sklearn.naive_bayes import GaussianNB

from coadapt import CoadaptError
from coadapt.cli import main
from coadapt.core.agents.agent import OWN_AGENTS
from coadapt.core.match import Match
from coadapt.games.speller_v0 import Speller
from coadapt.paradigms.p300.flashes import FlashReader, GaussianModel, flash_sizes
from coadapt.paradigms.p300.pipelines import EstimatorModel
from tests.paradigms.p300.test_game import act, play, started

SHIFT = [{"model": "DayShift", "patterns": (5 * np.eye(8)).tolist()}]


def refitting(refit, **settings):
    return {
        "decoder": {"name": "refitting", "refit": refit, **settings},
        "reward": "errp" if refit == "errp" else "task",
    }


def flashes(count, p300=(1.0, 0.5, 0.0), shift=0.0, seed=0):
    rng = np.random.default_rng(seed)
    sizes = (rng.random(count) < 1 / 6) * rng.uniform(0.5, 1, count)
    return rng.normal(size=(count, 3)) + np.outer(sizes, p300) + shift, sizes


class Notes:
    """Keeps what it is taught."""

    def __init__(self):
        self.taught = []

    def refit(self, stream, features, sizes):
        self.taught.append((stream, features.copy(), sizes))


def test_a_reader_without_a_game_has_the_games_posterior():
    game, groups = started(1, dynamics="full"), np.array([0, 0, 7, 3, 7, 0, 11, 5, 6, 1, 2, 8])
    features = np.array([(act(game, group), game.signal[0])[1] for group in groups])
    reader = FlashReader(GaussianModel(np.zeros(8), game.p300[0], game.correlation), depth=0.8, decay=np.exp(-0.5))
    assert_allclose(reader.posterior(features, groups), game.belief.posterior(), rtol=1e-3)


def test_refitting_is_least_squares_with_fading_weights():
    model, (features, sizes) = GaussianModel.fitted(*flashes(600), 2, memory=200), flashes(5000, (0, 1, -1), 3, 1)
    first = model.evidence(features[None, :5])
    for part in np.array_split(np.arange(5000), 70):
        model.refit(1, features[part], sizes[part])
    weights = 0.995 ** np.arange(5000)[::-1]
    line = LinearRegression().fit(sizes[:, None], features, weights)
    assert_allclose(model.p300[1], line.coef_[:, 0], atol=1e-6)
    covariance = np.cov((features - line.predict(sizes[:, None])).T, aweights=weights, ddof=0)
    x, h = model.evidence(features[None, :5])
    expected = np.linalg.solve(covariance, line.coef_[:, 0])
    assert_allclose(x[1], (features[:5] - line.intercept_) @ expected, atol=0.05)
    assert h[1, 0] == pytest.approx(expected @ line.coef_[:, 0] / 2, rel=0.02)
    assert_equal(x[0], first[0][0])
    model.forget(np.array([1]))
    assert_equal(model.evidence(features[None, :5]), first)


@pytest.mark.parametrize(
    ("refit", "probability", "flagged", "symbol"),
    [
        ("none", 1, False, None),
        ("labels", 1, None, 35),
        ("choices", 0.9, None, 0),
        ("choices", 0.89, None, None),
        ("errp", 0.1, False, 0),
        ("errp", 1, True, None),
        ("errp", 1, None, None),
    ],
)
def test_each_way_learns_from_its_own_source_alone(refit, probability, flagged, symbol):
    reader = FlashReader(Notes(), refit)
    reader.learn(np.zeros((2, 1)), np.array([0, 5]), 0, probability, 35, flagged)
    assert [sizes.tolist() for *_, sizes in reader.model.taught] == {None: [], 0: [[1, 0]], 35: [[0, 1]]}[symbol]


@pytest.mark.parametrize("refit", ["labels", "choices", "errp"])
def test_a_seated_decoder_pairs_each_response_with_its_flash_and_symbol(refit):
    """With so strong a signal, the responses themselves show which flashes held the target."""
    options = refitting(refit)
    seated = {"user": "natural", "decoder": options.pop("decoder")}
    match = Match(Speller(3, signal_gain=4, max_flashes=20, symbols=50, **options), seated)
    match.reset(0)
    notes = Notes()
    match.agents["decoder"].reader.model.refit = notes.refit
    for step in range(100):
        match.step({})
        assert not (refit == "labels" and step < 20 and notes.taught)
    features, sizes = (np.concatenate([lesson[part] for lesson in notes.taught]) for part in (1, 2))
    weights = np.linalg.solve(match.game.correlation, match.game.p300[0])
    assert len(sizes) > 120 and np.std(features @ weights / (weights @ match.game.p300[0]) - sizes) < 0.18


def test_late_labels_of_a_forgotten_episode_teach_nothing():
    match = Match(
        Speller(2, signal_gain=4, max_flashes=30), {"user": "natural", "decoder": refitting("labels")["decoder"]}
    )
    match.reset(0)
    notes = Notes()
    match.agents["decoder"].reader.model.refit = notes.refit
    for step in range(58):
        if step == 29:
            match.restart(np.array([0]))
        match.step({})
    assert {stream for stream, *_ in notes.taught} == {1}


def test_without_refitting_it_is_dynamic_stopping():
    assert play(games=10, dynamics="full", **refitting("none")) == pytest.approx(play(games=10, dynamics="full"))


def test_every_way_of_refitting_wins_accuracy_back_from_a_shift():
    common = {"games": 24, "symbols": 14, "dynamics": SHIFT, "max_flashes": 60, "signal_gain": 1.5}
    fixed = play(**common)["accuracy"]
    for refit in ("labels", "choices", "errp"):
        assert play(**common, **refitting(refit, memory=100))["accuracy"] > fixed + 0.1, refit


@pytest.mark.parametrize("estimator", [LinearDiscriminantAnalysis(), GaussianNB(), LinearRegression()], ids=repr)
def test_an_estimators_scores_become_the_true_likelihood_ratio(estimator):
    model, (features, _) = EstimatorModel(estimator, "mine", *flashes(20_000)), flashes(200, seed=1)
    x, h = model.evidence(features[None])
    assert np.std(x[0] - features @ [1, 0.5, 0]) < 0.2 and h[0, 0] == pytest.approx(1.25 / 2, rel=0.12)


def test_an_estimator_is_refitted_to_the_latest_flashes_of_its_own_stream():
    model = EstimatorModel(LinearDiscriminantAnalysis(), "mine", *flashes(600), streams=2, memory=2000, every=2)
    probe = np.array([[[0.0, 0, 0], [1, 0, 0]]])
    slopes = []
    for seed in (1, 2):
        model.refit(1, *flashes(1000, (-1, 0, 0), seed=seed))
        slopes.append(np.diff(model.evidence(probe)[0])[:, 0])
    assert slopes[0][0] == slopes[0][1] == slopes[1][0] > 0.5 and slopes[1][1] < -0.5


class FirstChannel:
    def fit(self, features, labels):
        pass

    def predict(self, features):
        return (features[:, 0] > 0.5).astype(int)


def test_the_estimator_is_what_spells():
    common = {"games": 20, "symbols": 2, "max_flashes": 60}
    assert play(decoder=LinearDiscriminantAnalysis(), **common)["accuracy"] > 0.8
    assert play(decoder=FirstChannel(), **common)["accuracy"] < 0.3  # Fz carries next to no P300


def test_a_refitting_estimator_survives_a_pickle():
    decoder = {"name": LinearDiscriminantAnalysis(), "refit": "choices", "every": 1, "calibration": 2}
    match = Match(Speller(2, signal_gain=3), {"user": "natural", "decoder": decoder})
    match.reset(0)
    twin = pickle.loads(pickle.dumps(match))
    for _ in range(30):
        match.step({}), twin.step({})
    assert_equal(match.obs, twin.obs)


@pytest.mark.parametrize(
    ("method", "result", "message"),
    [
        ("predict", "1 / 0", "failed to score flashes of shape (600, 8): ZeroDivisionError"),
        ("predict", "['yes'] * len(X)", "could not convert"),
        ("predict", "None", "shape () for 600 flashes"),
        ("predict", "[7] * len(X)", "unknown label 7"),
        ("predict_proba", "X[:, :2]", "must give two probabilities"),
        ("decision_function", "X[:, 0] * float('nan')", "the value nan"),
    ],
)
def test_a_broken_estimator_gets_one_line(method, result, message, tmp_path, capsys, request):
    known = list(OWN_AGENTS)
    request.addfinalizer(lambda: OWN_AGENTS.__setitem__(slice(None), known))
    lines = ["class Mine:", " def fit(self, X, y): pass", " predict = fit", f" def {method}(self, X): return {result}"]
    (tmp_path / "mine.py").write_text("\n".join([*lines, "broken = Mine()"]))
    assert main(["evaluate", "speller", "--decoder", f"{tmp_path / 'mine.py'}:broken"]) == 2
    (line,) = capsys.readouterr().err.strip().splitlines()
    assert message in line


@pytest.mark.parametrize(("refit", "reward"), [("errp", "task"), ("labels", "errp")])
def test_a_source_that_is_not_there_is_refused(refit, reward):
    with pytest.raises(CoadaptError, match=f"nothing to learn from under reward={reward}"):
        Match(Speller(reward=reward), {"decoder": {"name": "refitting", "refit": refit}})


def test_sizes_recover_as_the_subject_says():
    assert_allclose(flash_sizes(np.array([0, 6, 1, 0]), 0.8, 0.5)[:, 0], [1, 0.6, 0, 0.8])
