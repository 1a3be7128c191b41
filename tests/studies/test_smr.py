import numpy as np
import pytest
from numpy.testing import assert_allclose

from coadapt import load_subject
from coadapt.studies import smr_encoding, smr_parameters
from coadapt.studies._findings import Setup
from coadapt.studies._running import run_study
from coadapt.studies._smr_sessions import SessionSettings

HOLDS, FAILS, OPEN, BUILT = "holds", "fails", "inconclusive", "by construction"
BRISK = {"rest": 0.1, "preparation": 0}
PEOPLE = 12


def verdicts(checks):
    assert all(check.rule for check in checks)
    return [check.verdict for check in checks]


def encodings(effects, pvc=0.7, spread=1e-3):
    """Two runs, in which people differ far more than the encodings do."""
    rng, values = np.random.default_rng(0), {"pvc": np.full((2, 2, PEOPLE), pvc)}
    for name in smr_encoding.CLAIMS:
        noise = rng.normal(0, spread, (2, 2, PEOPLE))
        planted = np.array([[0], [effects.get(name, 0)]])
        values[name] = rng.normal(0, 50, PEOPLE) + planted + noise - noise.mean(axis=2, keepdims=True)
    return values


PUBLISHED = {"upward_bias": -0.2, "position_covariance": 0.02, "angle": -5, "path_length": -0.3}


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_encoding_claim_holds_only_for_its_own_effect_in_its_own_direction(name):
    found, opposite = (
        verdicts(smr_encoding.judge(encodings({name: sign * PUBLISHED[name]}), "feedback and rest")) for sign in (1, -1)
    )
    assert found == [HOLDS if other == name else FAILS for other in PUBLISHED] + [HOLDS]
    assert opposite == [FAILS] * 4 + [HOLDS]


@pytest.mark.parametrize(
    ("values", "held", "expected"),
    [
        (encodings(PUBLISHED), "feedback", [BUILT, BUILT, HOLDS, HOLDS, HOLDS]),
        (encodings({}), "feedback", [BUILT, BUILT, FAILS, FAILS, HOLDS]),
        (encodings(PUBLISHED, spread=100), "feedback and rest", [OPEN] * 4 + [HOLDS]),
        (encodings(PUBLISHED, pvc=0.25), "feedback and rest", [OPEN] * 4 + [FAILS]),
        (encodings(PUBLISHED, pvc=np.nan), "feedback and rest", [OPEN] * 5),
    ],
)
def test_encoding_verdicts(values, held, expected):
    assert verdicts(smr_encoding.judge(values, held)) == expected


def session(effects, pvc=0.9, spread=1e-3):
    """`effects` gives a metric's change over the whole range of a parameter."""
    rng, ranges, played = np.random.default_rng(0), {"bw": 90, "nt": 48, "cv": 200}, []
    own = rng.normal(0, 5, PEOPLE)
    for change in smr_parameters.SESSION:
        run = smr_parameters.DEFAULTS | change | {"pvc": np.full(PEOPLE, pvc)}
        for metric in smr_parameters.METRICS:
            noise = rng.normal(0, spread, PEOPLE)
            planted = sum(effects.get((name, metric), 0) * run[name] / width for name, width in ranges.items())
            run[metric] = own + planted + noise - noise.mean()
        played.append(run)
    return verdicts(smr_parameters.judge(played, feedback=6))


SPEED = {("cv", "success_rate"): 0.2, ("cv", "decision_time"): -1.5}


def test_parameter_verdicts():
    assert session(SPEED) == [HOLDS] * 7 + [BUILT, HOLDS, HOLDS]
    neither = [HOLDS] * 6 + [FAILS, FAILS, HOLDS, HOLDS]
    assert session({}) == session({key: -value for key, value in SPEED.items()}) == neither
    assert session(SPEED, spread=10) == [OPEN] * 9 + [HOLDS]
    assert session(SPEED, pvc=0.5) == [OPEN] * 9 + [FAILS]


@pytest.mark.parametrize("index", [0, 1, 2, 3, 4, 5, 8])
def test_no_effect_means_under_a_tenth_of_the_scale(index):
    parameter = ("bw", "nt", "cv")[index // 3]
    metric, bound = [("success_rate", 0.1), ("decision_time", 0.6), ("integrated_distance", 0.0875)][index % 3]
    found = [session({(parameter, metric): share * bound})[index] for share in (-1.1, -0.9, 0.9, 1.1)]
    assert found == [FAILS, HOLDS, HOLDS, FAILS]


def test_people_differ_in_snr_and_encoding_and_are_paired_across_encodings():
    settings = SessionSettings(subjects=3)
    classic, centered = (settings.cohort(name, 0) for name in smr_encoding.ENCODINGS)
    assert_allclose([person.snr for person in classic], [0.5, 1, 2])
    slopes, model = np.array([person.slopes for person in classic]), load_subject("classic", "smr").slopes
    assert_allclose(slopes @ model / np.linalg.norm(slopes, axis=1) / np.linalg.norm(model), 0.9)
    assert slopes.std(axis=0).min() > 0.1
    assert_allclose([person.slopes for person in centered], slopes)


def test_a_mute_cohort_confirms_nothing(tmp_path):
    settings = {"subjects": 8, "snr": [1e-6, 1e-6], "trials": 1, "feedback": 2.5} | BRISK
    checks = run_study("smr_parameters", tmp_path, Setup([0]), settings)["checks"]
    assert len(checks) == 10 and checks[-1]["measured"].startswith("PVC 0.")
    assert not any(check["holds"] or check["verdict"] in (HOLDS, BUILT) for check in checks)


def test_both_encodings_play_with_both_bins(tmp_path):
    result = run_study("smr_encoding", tmp_path, Setup([0]), {"subjects": 2, "trials": 4, "feedback": 0.3} | BRISK)
    angles = [row for row in result["tables"]["encodings"] if row["metric"] == "angle"]
    # The bins play on one seed, so only the decoder's setting can part them.
    assert len({row[encoding] for row in angles for encoding in smr_encoding.ENCODINGS}) == 4
    assert len(result["checks"]) == 10 and len((tmp_path / "runs.csv").read_text().splitlines()) == 1 + 8
