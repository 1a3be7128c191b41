import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

from coadapt import load_subject
from coadapt.studies import Setup, run_study
from coadapt.studies import speller_real as study
from tests.paradigms.p300.runs import make_run, write_struct


def test_each_verdict_on_a_planted_effect_and_on_a_null():
    rng = np.random.default_rng(0)
    level = rng.uniform(0.4, 0.7, (9, 4))
    names = (
        study.TEST,
        study.FEWER,
        study.TRAINING,
        study.ROUNDS,
        study.SHUFFLED,
        study.FITTED,
        study.ONCE,
        study.TWICE,
    )

    def verdicts(*shifts):
        right = {name: level + by + rng.normal(0, 0.003, level.shape) for name, by in zip(names, shifts, strict=True)}
        return [check.holds if check.verdict == "by construction" else check.verdict for check in study.judge(right)]

    assert verdicts(*[0] * 8) == ["holds", "holds", "fails", False, "fails", "fails", "holds", "holds"]
    planted = verdicts(0.1, 0.1, 0, 0.05, 0.05, -0.1, -0.2, -0.3)
    assert planted == ["fails", "fails", "holds", True, "holds", "holds", "fails", "fails"]


def test_simulated_letters_without_a_loss_follow_the_closed_form():
    subject = load_subject("typical", "p300").replace(refractory_depth=0)
    apart = subject.separation * np.sqrt([1, 3])
    exact = [quad(lambda x, d=d: norm.pdf(x - d) * norm.cdf(x) ** 5, -8, 12)[0] ** 2 for d in apart]
    np.testing.assert_allclose(study.simulated(subject, 0.08, 5, (1, 3), 1000, 0), exact, atol=0.03)


def test_shuffling_keeps_each_kinds_values():
    evidence, kinds = np.arange(60.0), np.arange(60) % 3
    mixed = study.shuffled(evidence, kinds, np.random.default_rng(0))
    assert sorted(mixed) == list(evidence) and (mixed % 3 == kinds).all() and np.mean(mixed != evidence) > 0.8


def test_an_easier_test_run_is_found_and_reaches_no_simulation(tmp_path):
    (folder := tmp_path / "p300_guger").mkdir()
    train, found = make_run("LUKAS", size=0.7, rounds=10, depth=0.8), []
    write_struct(folder / "s2.mat", *[train._replace(codes=train.codes + np.arange(600) % 3 * 12)] * 2)
    for size in (0.7, 1.4):
        write_struct(folder / "s1.mat", train, make_run("WATER", 1, size, rounds=10, depth=0.8))
        result = run_study("speller_real", tmp_path, Setup([0], data=tmp_path), {"repetitions": [2], "letters": 200})
        found.append(
            {
                row.get("letters") or row["cause"]: row["2"]
                for key in ("letters_right", "gap")
                for row in result["tables"][key]
            }
        )
    assert "s2.mat is left out" in result["notes"][-1]
    assert abs(found[0]["an easier test run"]) < 0.15 and found[1]["an easier test run"] > 0.25
    assert all(found[0][name] == found[1][name] for name in (study.TRAINING, study.FITTED, study.ONCE, study.TWICE))
    assert found[0]["the loss counted twice"] > 0.05
