import dataclasses

import numpy as np
import pytest
from scipy.stats import norm

from coadapt._support.errors import CoadaptError
from coadapt.games.motor_imagery_v0 import MotorImagery
from coadapt.paradigms.motor_imagery.synthetic import synthetic_cohort
from coadapt.rllib import Task, Training
from coadapt.studies._transfer import METHODS, leave_one_subject_out
from coadapt.studies.transfer import judge
from coadapt.subjects import MotorImagerySubject, load_subject


def person(x, y, noise=(1, 1)):
    return MotorImagerySubject(
        classes=("left", "right"),
        features=("a", "b"),
        patterns=[[x, y], [-x, -y]],
        covariance=np.diag(np.square(noise)),
        manifold=np.eye(2),
        resting=[2, 2],
    )


@pytest.fixture(scope="module")
def cohort():
    """Six channels keep the fits quick."""
    return {
        name: dataclasses.replace(one, data=one.data[:, 6:12], channels=one.channels[6:12])
        for name, one in synthetic_cohort(2, 40, erd=0.9, shared=0.9).items()
    }


@pytest.mark.parametrize("method", [name for name in METHODS if name != "policy"])
def test_held_out_labels_only_score(method, cohort):
    honest = leave_one_subject_out(cohort, method)[0].accuracy
    swapped = cohort | {"S1": dataclasses.replace(cohort["S1"], labels=1 - cohort["S1"].labels)}
    assert honest > 0.8
    assert leave_one_subject_out(swapped, method)[0].accuracy == pytest.approx(1 - honest)


def test_channels_and_classes_are_matched_by_name(cohort):
    one = cohort["S2"]
    turned = dataclasses.replace(
        one, data=one.data[:, ::-1], channels=one.channels[::-1], labels=1 - one.labels, classes=one.classes[::-1]
    )
    assert leave_one_subject_out(cohort | {"S2": turned}, "lda") == leave_one_subject_out(cohort, "lda")


def test_the_held_out_noise_is_unknown_to_the_decoder():
    """The others' weights (1, 1) meet noise (1, 3). Dividing by that noise would give 0.83."""
    fold = leave_one_subject_out([person(1, 1, (1, 3)), person(1, 1), person(1, 1)], "lda")[0]
    assert fold.simulated == pytest.approx(norm.cdf(2 / np.sqrt(10)), abs=0.02)


def test_a_policy_decodes_held_out_trials(ray_up, cohort):
    for fold in leave_one_subject_out(cohort, "policy", steps=6000):
        assert min(fold.accuracy, fold.simulated) > 0.8


def test_each_batch_holds_every_subject(ray_up):
    from ray.rllib.algorithms.ppo import PPOConfig

    from coadapt.experiments.trainers import trainer_config
    from coadapt.rllib.session import session

    task = Task(MotorImagery, {}, {"user": "natural"}, Training(num_envs=8), cohort=(person(5, 0), person(0, 5)))
    with session(trainer_config({}, task), task) as learning:
        obs = learning.algorithm.env_runner.roll_out(400).columns["decoder"]["obs"]
    assert np.abs(obs[..., :2]).mean(0).argmax(1).tolist() == [0] * 4 + [1] * 4
    with pytest.raises(CoadaptError, match="batched sampler"):
        task.configure(PPOConfig())
    with pytest.raises(CoadaptError, match="same features"):
        trainer_config({}, dataclasses.replace(task, cohort=(person(1, 0), "typical")))


def test_mistakes(cohort):
    renamed = dataclasses.replace(cohort["S2"], channels=tuple("abcdef"))
    for arguments, cause in [
        ((cohort, "csp"), "csp_lda"),
        (([cohort["S1"]],), "two or more"),
        (([cohort["S1"], renamed],), "different channels"),
        (([cohort["S1"], person(1, 0)],), "only Trials"),
        (([person(1, 0)] * 2, "riemann"), "needs trials"),
        (([load_subject("eegmmidb_s001"), load_subject("eegmmidb_s002")], "lda"), "spatial filters"),
    ]:
        with pytest.raises(CoadaptError, match=cause):
            leave_one_subject_out(*arguments)


def test_the_study_goes_on_without_recordings(cli, tmp_path):
    settings = ["epochs=40", "subjects=2", "sampled=2", "methods=csp_lda"]
    flags = [part for setting in settings for part in ("--set", setting)]
    result = cli("study", "transfer", "--data", tmp_path, "--seeds", 1, "--jobs", 1, *flags, "--out", tmp_path / "out")
    assert "left out" in result["notes"][-1]
    assert [check["published"] for check in result["checks"][:2]] == ["0.862", "0.932"]
    assert [row["cohort"] for row in result["tables"]["transfer"]] == ["epochs"] * 2
    assert len((tmp_path / "out" / "folds.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize(("miss", "first", "verdict"), [(0, -0.05, "holds"), (-0.2, 0.05, "fails")])
def test_verdicts_follow_what_is_planted(miss, first, verdict):
    rng = np.random.default_rng(0)
    held_out = rng.normal(0.932 + miss, 0.005, (5, 9))
    held_out[:, 0] += first
    checks = judge(rng.normal(0.862 + miss, 0.01, 10).tolist(), held_out)
    assert [check.holds for check in checks] == [verdict == "holds"] * 3
    assert [check.verdict for check in checks] == ["by construction", "by construction", verdict]


def test_the_right_mean_with_a_wide_interval_is_no_agreement():
    checks = judge([0.762, 0.962], np.array([[0.864, 1.0]]))
    assert not any(check.holds for check in checks) and checks[2].verdict == "inconclusive"
