"""A user's own pipeline, in the game, in a replay and as an estimator."""

import warnings

import mne
import numpy as np
import pytest
import torch
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import coadapt
from coadapt import CoadaptError, OnlineClassifier
from coadapt.agents import make_agent
from coadapt.envs import Match
from coadapt.games.eeg_imagery_v0 import EEGImagery
from tests.docs.pages import nothing_stays_registered
from tests.paradigms.eeg_imagery.test_classifiers import trials

STRONG = (typical := coadapt.load_subject("typical", "eeg_imagery")).replace(patterns=4 * typical.patterns, trials=60)


class Network(ClassifierMixin, BaseEstimator):
    """Spatial filters, log power and a linear layer. It would run on covariances as well."""

    def fit(self, X, y):
        torch.manual_seed(0)
        self.filters_, self.head_ = torch.nn.Conv1d(X.shape[1], 4, 1, bias=False), torch.nn.Linear(4, 2)
        steps = torch.optim.Adam([*self.filters_.parameters(), *self.head_.parameters()], 0.1)
        for _ in range(80):
            steps.zero_grad()
            torch.nn.functional.cross_entropy(self.logits(X), torch.tensor(y)).backward()
            steps.step()
        return self

    def logits(self, X):
        return self.head_(self.filters_(torch.tensor(X / 10).float()).square().mean(2).log())

    def predict(self, X):
        return self.logits(X).argmax(1).numpy()


def features(function):
    return make_pipeline(FunctionTransformer(function), LDA())


@pytest.mark.parametrize(
    ("pipeline", "kind"),
    [
        (make_pipeline(TangentSpace(), LogisticRegression()), "covariances"),
        (GridSearchCV(make_pipeline(TangentSpace(), LDA()), {}, cv=2), "covariances"),
        (features(lambda X: np.log(np.abs(X.diagonal(axis1=1, axis2=2)))), "covariances"),
        (make_pipeline(Covariances(), TangentSpace(), LogisticRegression()), "epochs"),
        (make_pipeline(mne.decoding.CSP(2), LDA()), "epochs"),
        (features(lambda X: np.log(X.var(axis=2))), "epochs"),
        (Network(), "epochs"),
        (LogisticRegression(), "vectors"),
    ],
)
def test_a_pipeline_gets_the_kind_that_it_means_and_decodes(pipeline, kind):
    decoder = make_agent({"name": pipeline, "recentre": 0.01}, EEGImagery, "decoder")
    metrics = coadapt.evaluate(EEGImagery, decoder=decoder, subject=STRONG, episodes=8, trials=25, calibrations=1)
    assert decoder.takes == kind and metrics["accuracy"]["mean"] > 0.7
    assert not hasattr(pipeline, "classes_")


def test_epochs_and_covariances_are_the_same_trials():
    def choices(decoder):
        match = Match(
            EEGImagery(3, dynamics="next_day"), {"user": "natural", "decoder": {"name": decoder, "recentre": 0.1}}
        )
        match.reset(0)
        return [match.step({}).outcome.error.tolist() for _ in range(15)], match.game.bar

    tangent = TangentSpace(), LogisticRegression(tol=1e-8)
    ours, direct, waves = map(
        choices, ("tangent_lr", make_pipeline(*tangent), make_pipeline(Covariances("scm"), *tangent))
    )
    assert ours[0] == direct[0] == waves[0]
    np.testing.assert_allclose([direct[1], waves[1]], [ours[1]] * 2, atol=0.02)


MINE = """
import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from pyriemann.estimation import Covariances
from pyriemann.classification import MDM

class Names(MDM):
    def predict(self, X):
        return np.array(["up"] * len(X))

class Raises(MDM):
    def predict(self, X):
        raise RuntimeError("two\\nlines")

pipeline, waves = MDM(), make_pipeline(Covariances(), MDM())
channel_40 = make_pipeline(FunctionTransformer(lambda X: X[:, [40, 41]]), Covariances(), MDM())
"""


def test_a_file_gives_a_decoder_to_every_command_and_a_bad_one_gets_one_line(cli, refused, tmp_path):
    (mine := tmp_path / "mine.py").write_text(MINE)
    for day in (1, 2):
        X, y = trials(60, seed=day)
        np.savez(tmp_path / f"{day}.npz", X=X, y=y)
    play = "evaluate", "eeg_imagery", "--episodes=2", "--set=trials=20", "--decoder"
    replay = "replay", tmp_path / "1.npz", "--test", tmp_path / "2.npz", "--out", tmp_path / "r", "--overwrite"
    with nothing_stays_registered():
        for command in (play, (*replay, "--calibrate", "--decoder")):
            own, ours = (cli(*command, name, "--set=recentre=0.1")["metrics"] for name in (f"{mine}:pipeline", "mdm"))
            assert own["accuracy"] == ours["accuracy"]
            assert "unknown label 'up'" in refused(*command, f"{mine}:Names")
            assert "RuntimeError: two lines" in refused(*command, f"{mine}:Raises")
            assert "index 40 is out of bounds" in refused(*command, f"{mine}:channel_40")
        assert "takes epochs, and these trials are covariances" in refused(*command, f"{mine}:waves")
        assert "add --calibrate" in refused(*replay, "--decoder", f"{mine}:pipeline")
        assert "Unknown calibrated decoder 'linucb'" in refused(*command, "linucb")
        assert "nothing to learn from" in refused(*play, "mdm", "--set=refit=errp")
    with pytest.raises(CoadaptError, match="nothing shows which"):
        coadapt.evaluate(EEGImagery, decoder=DummyClassifier())
    with pytest.raises(CoadaptError, match=r"can be the decoder of .*eeg_imagery_v0"):
        coadapt.evaluate("snake_v0", decoder=LDA())


@pytest.mark.parametrize("settings", [{"recentre": 0.05}, {"recentre": 0.05, "refit": "labels", "memory": 30}], ids=str)
def test_one_trial_at_a_time_gives_the_choices_of_a_replay(settings, tmp_path):
    days = [trials(60, seed=day, size=0.2) for day in (1, 2)]
    files = [tmp_path / f"{day}.npz" for day in (1, 2)]
    for file, (X, y) in zip(files, days, strict=True):
        np.savez(file, X=X, y=y)
    model = clone(OnlineClassifier("tangent_lr", **settings)).fit(days[0][0], np.array(["a", "b"])[days[0][1]])
    errors, _ = coadapt.replay(*files, model, calibrate=True)
    at_once, wrong = model.predict(days[1][0]), []
    for trial, label in zip(days[1][0], np.array(["a", "b"])[days[1][1]], strict=True):
        wrong.append(model.predict(trial)[0] != label)
        model.partial_fit(trial, label)
    assert wrong == errors[0].tolist() and 0 < sum(wrong) < 30
    if "refit" not in settings:
        assert wrong == ((at_once == "b") != days[1][1]).tolist()
    with pytest.raises(CoadaptError, match="calibration had"):
        model.predict(np.eye(4))


def test_replay_gives_the_reference_figures(data):
    """Of pyRiemann and scikit-learn, from day 1 to day 2 of four people."""
    for decoder, rate, expected in (("csp_lda", 0.02, 0.698), ("tangent_lr", 0.5, 0.595)):
        files = ([data / "bci4_2a" / f"A0{person}_day{day}.npz" for day in (1, 2)] for person in "1247")
        errors = [coadapt.replay(*days, {"name": decoder, "recentre": rate}, calibrate=True).errors for days in files]
        assert 1 - np.mean(errors) == pytest.approx(expected, abs=0.005)


def test_it_works_in_a_moabb_evaluation(tmp_path, monkeypatch):
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    class Lateral(FakeDataset):
        def _generate_raw(self, *args, **kwargs):
            raw = super()._generate_raw(*args, **kwargs)
            for start, _, code in mne.find_events(raw, verbose="error"):
                raw._data[code % 2, start : start + 300] *= 2
            return raw

    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    people = Lateral(
        ["left_hand", "right_hand"], n_sessions=2, n_runs=1, n_subjects=1, n_events=20, seed=0, code="Lateral"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        evaluation = CrossSessionEvaluation(paradigm=LeftRightImagery(), datasets=[people], hdf5_path=str(tmp_path))
        results = evaluation.process({"recentred": OnlineClassifier("tangent_lr", recentre=0.02)})
    assert len(results) == 2 and results["score"].min() > 0.9
