"""The batched geometry and classifiers, against pyRiemann, SciPy and scikit-learn."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from pyriemann.classification import MDM
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from coadapt import OnlineClassifier
from coadapt.paradigms.eeg_imagery import spd


def trials(count, classes=2, channels=6, seed=0, size=0.5):
    """Wishart covariances behind one mixing. Class k raises the amplitude of source k."""
    rng, labels = np.random.default_rng(seed), np.arange(count) % classes
    sources = rng.normal(size=(count, channels, 40)) * (1 + size * np.eye(channels)[labels, :, None])
    epochs = (np.eye(channels) + 0.4 * np.random.default_rng(9).normal(size=(channels, channels))) @ sources
    return epochs @ epochs.mT / 40, labels


def test_the_geometry_is_pyriemanns():
    covariances, _ = trials(30)
    centre = spd.mean(covariances)
    assert_allclose(centre, mean_riemann(covariances), rtol=1e-2, atol=1e-3)
    logs = spd.Spectrum(spd.congruent(spd.roots(mean_riemann(covariances))[1], covariances)).log()
    vectors = spd.to_vectors(logs[:, None])
    assert_allclose(vectors, TangentSpace().fit_transform(covariances), atol=1e-5)
    assert_allclose(spd.to_matrices(vectors, 6)[:, 0], logs, atol=1e-6)
    assert_allclose(spd.exp(4 * logs), [scipy.linalg.expm(4 * log) for log in logs], rtol=1e-4, atol=1e-4)


PEERS = {
    "csp_lda": lambda classes: make_pipeline(CSP(min(2 * classes, 6)), LinearDiscriminantAnalysis()),
    "mdm": lambda classes: MDM(),
    "tangent_lr": lambda classes: make_pipeline(TangentSpace(), LogisticRegression(tol=1e-8, max_iter=1000)),
}


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("name", PEERS)
def test_a_recentred_decoder_chooses_as_its_peer_does_in_a_plain_loop(name, classes):
    (train, labels), (test, truth) = trials(200, classes, size=0.3), trials(200, classes, seed=1, size=0.3)
    test = spd.congruent(np.diag(np.linspace(0.6, 1.6, 6)), test)
    reference, white = mean_riemann(train), []
    peer = PEERS[name](classes).fit(spd.congruent(invsqrtm(reference), train), labels)
    for trial in test:
        white.append(spd.congruent(invsqrtm(reference), trial))
        reference = geodesic_riemann(reference, trial, 0.05)
    ours = OnlineClassifier(name, recentre=0.05).fit(train, labels)
    assert np.mean(ours.predict(test) == peer.predict(np.array(white))) > (0.92 if name == "csp_lda" else 0.985)
    if name != "csp_lda":
        assert_allclose(ours.predict_proba(test), peer.predict_proba(np.array(white)), atol=0.01)
    assert ours.score(test, truth) > OnlineClassifier(name).fit(train, labels).score(test, truth) + 0.03


def test_uneven_classes_are_weighted_as_scikit_learn_balances_them():
    (train, labels), (test, _) = trials(120, size=0.3), trials(30, seed=1)
    kept = (labels == 0) | (np.arange(120) < 30)
    peer = make_pipeline(TangentSpace(), LogisticRegression(tol=1e-8, class_weight="balanced"))
    ours, theirs = (
        m.fit(train[kept], labels[kept]).predict_proba(test) for m in (OnlineClassifier("tangent_lr"), peer)
    )
    assert_allclose(ours, theirs, atol=0.01)


@pytest.mark.parametrize("decoder", ["learned", PEERS["tangent_lr"](2)], ids=["learned", "pipeline"])
def test_a_dropout_changes_nothing_and_a_fitted_decoder_can_be_pickled(decoder):
    (train, labels), (test, _) = trials(40), trials(20, seed=1)
    whole = OnlineClassifier(decoder, recentre=0.1).fit(train, labels).partial_fit(test)
    gapped = OnlineClassifier(decoder, recentre=0.1).fit(np.insert(train, 5, 0, 0), np.insert(labels, 5, 1))
    gapped = pickle.loads(pickle.dumps(gapped.partial_fit(np.insert(test, 3, 0, 0))))
    assert_allclose(np.delete(gapped.predict_proba(np.insert(test, 3, 0, 0)), 3, 0), whole.predict_proba(test))


@pytest.mark.parametrize("decoder", [*PEERS, PEERS["tangent_lr"](2)], ids=[*PEERS, "pipeline"])
def test_refitting_follows_what_it_is_told_and_nothing_else(decoder):
    """After the calibration the classes swap, so only a decoder that relearns can be right."""
    (train, labels), (later, truth), (test, answers) = (trials(40, seed=seed, size=1.0) for seed in range(3))

    def after(refit, **told):
        model = OnlineClassifier(decoder, refit=refit, memory=10).fit(train, labels).partial_fit(later, **told)
        return model.score(test, 1 - answers), model.predict_proba(test[:1])

    assert after("labels", y=1 - truth)[0] > 0.85 > 0.1 > after("none", y=1 - truth)[0]
    untouched = after("none")[1]
    assert_allclose(after("errp", errp=np.ones(40))[1], untouched)
    assert_allclose(after("labels")[1], untouched)
    passed = after("errp", errp=np.zeros(40))[1]
    assert not np.allclose(np.log(passed), np.log(untouched), atol=1e-3)
    assert_allclose(
        OnlineClassifier(decoder, refit="choices", memory=10)
        .fit(train, labels)
        .partial_fit(later)
        .predict_proba(test[:1]),
        passed,
    )
