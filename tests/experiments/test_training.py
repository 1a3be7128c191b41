import json
import os
import shutil
import signal

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import coadapt
from coadapt.agents import make_agent
from coadapt.analysis.statistics import estimate
from coadapt.experiments import load_scenario, train
from coadapt.experiments.arms import interaction
from coadapt.experiments.bundled import trainer_files

pytestmark = pytest.mark.usefixtures("ray_up")
TINY = {"steps": 1024, "batch": 256, "minibatch": 128, "num_envs": 32, "trials": 20, "episodes": 8, "snapshots": 2}
TINY_FLAGS = [part for key, value in TINY.items() for part in ("--set", f"{key}={value}")]


def tiny(**changes):
    return load_scenario("motor_imagery").updated(TINY | changes)


def events(run):
    return EventAccumulator(str(run / "tensorboard")).Reload()


def weights(run, role="decoder"):
    return make_agent(run, "motor_imagery_v0", role).layers[0][0]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "both"
    train(load_scenario("motor_imagery").updated({"steps": 50_000, "snapshots": 4, "episodes": 32}), out)
    return out


def test_both_learning_beats_nobody_learning(run):
    result = json.loads((run / "result.json").read_text())
    assert result["after"]["accuracy"]["ci95"][0] > result["before"]["accuracy"]["ci95"][1] + 0.04
    assert result["format"] == 1 and {"ray", "torch", "numpy"} <= set(result["versions"])


def test_tensorboard_has_every_curve_on_an_env_step_axis(run):
    read = events(run)
    pairs = [f"{kind}/{role}" for kind in ("return", "entropy") for role in ("user", "decoder")]
    others = "body/effort body/fatigue signal/drift change/encoder change/decoder alignment/cosine score/now"
    others += " cross_play/earlier_user cross_play/earlier_decoder speed/steps_per_second"
    others += " change/encoder_from_start change/decoder_from_start encoder/separability encoder/turn"
    for tag in pairs + others.split():
        assert read.Scalars(tag)[-1].step == 51_200, tag
    last = {tag: read.Scalars(tag)[-1].value for tag in others.split()}
    assert read.Scalars("alignment/cosine")[0].value < 0.5 < 0.8 < last["alignment/cosine"]
    assert last["cross_play/earlier_user"] < last["score/now"]
    assert read.Images("patterns")[-1].step == 51_200
    assert read.PluginTagToContent("hparams") and read.PluginTagToContent("custom_scalars")


def test_the_tags_of_a_batch_in_which_nothing_is_learned(tmp_path):
    result = train(tiny(lr=1e-12, steps=512, snapshots=1), tmp_path)
    read = events(tmp_path)
    first = {tag: read.Scalars(tag)[0].value for tag in read.Tags()["scalars"]}
    assert first["entropy/decoder"] == pytest.approx(np.log(4), abs=0.02)
    assert first["entropy/user"] == pytest.approx(4 * np.log(0.4 * np.sqrt(2 * np.pi * np.e)), abs=0.02)
    for role in ("user", "decoder"):  # advantages are centred, and a new critic knows nothing
        assert first[f"policy_loss/{role}"] == pytest.approx(0, abs=0.25)
        assert -1 <= first[f"explained_variance/{role}"] < 0.3
    assert 0 < sum(256 / event.value for event in read.Scalars("speed/steps_per_second")) < result["seconds"]
    assert (first["change/encoder"], first["change/decoder"]) == pytest.approx((0, 0), abs=1e-3)


def test_the_number_of_snapshots_moves_no_figure(tmp_path, monkeypatch):
    monkeypatch.setattr("coadapt.experiments.monitor.LAG", 512)
    few, many = (train(tiny(snapshots=count), tmp_path / str(count))["history"][-1]["figures"] for count in (1, 4))
    for tag in ("change/encoder", "change/decoder", "change/encoder_from_start", "change/decoder_from_start"):
        assert few[tag] == many[tag] > 0, tag
        assert events(tmp_path / "1").Scalars(tag)[-1].value == pytest.approx(few[tag])
    assert few["change/encoder"] < few["change/encoder_from_start"]


def test_evaluate_repeats_the_runs_result_and_crosses_its_agents(run, cli):
    result = json.loads((run / "result.json").read_text())
    assert cli("evaluate", run)["metrics"] == result["after"]
    assert cli("evaluate", run, "--user", "natural", "--decoder", "lda")["metrics"] == result["before"]
    crossed = cli("evaluate", "motor_imagery", "--user", run, "--episodes", 32)["metrics"]
    assert crossed["accuracy"]["mean"] > result["before"]["accuracy"]["mean"]


def test_trained_policies_are_partners_in_views_and_at_chance_without_signal(run, cli):
    env = coadapt.user_view("motor_imagery_v0", decoder=str(run))
    env.reset(seed=0)
    assert np.mean([env.step(np.zeros(4))[1] for _ in range(300)]) > 0.6
    assert cli("evaluate", run, "--set", "signal_gain=0")["metrics"]["accuracy"]["mean"] == pytest.approx(
        0.25, abs=0.02
    )


def test_a_policy_for_another_subject_is_refused(run, refused):
    assert "subject and options that it was trained with" in refused("evaluate", run, "--subject", "eegmmidb_s002")


def test_a_run_is_never_overwritten_unasked(run, refused, tmp_path):
    assert "--resume or --overwrite" in refused("train", "motor_imagery", "--out", run)
    (tmp_path / "thesis.tex").write_text("precious")
    assert "not a run folder" in refused("train", "motor_imagery", "--out", tmp_path, "--overwrite")
    assert "lr=0.008" in refused("train", "motor_imagery", "--out", run, "--resume", "--set", "lr=0.1")


def test_resume_goes_on_from_the_trained_weights(run, cli, tmp_path):
    moved = shutil.copytree(run, tmp_path / "moved")
    result = cli("train", "motor_imagery", "--out", moved, "--resume", "--steps", 55_000)
    assert result["steps"] == 55_296
    assert 0 < np.abs(weights(moved) - weights(run)).mean() < 0.02
    assert result["after"]["accuracy"]["mean"] > result["before"]["accuracy"]["mean"] + 0.04
    steps = [event.step for event in events(moved).Scalars("speed/steps_per_second")]
    assert steps == list(range(2048, 55_297, 2048))


def test_ctrl_c_saves_and_the_run_resumes(tmp_path):
    with pytest.raises(KeyboardInterrupt, match="saved at 256"):
        train(tiny(snapshots=1), tmp_path, progress=lambda *_: os.kill(os.getpid(), signal.SIGINT))
    assert not (tmp_path / "result.json").exists()
    result = train(tiny(snapshots=1), tmp_path, resume=True)
    assert [record["steps"] for record in result["history"]] == [0, 256, 1024]


def test_a_seed_repeats_a_run_and_another_does_not(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        train(tiny(seed=seed), tmp_path / name)
    assert np.array_equal(weights(tmp_path / "a"), weights(tmp_path / "b"))
    assert not np.array_equal(weights(tmp_path / "a"), weights(tmp_path / "c"))


@pytest.mark.parametrize(("learner", "other", "name"), [("user", "decoder", "lda"), ("decoder", "user", "natural")])
def test_with_learn_the_other_side_stays_the_fixed_agent(learner, other, name, cli, tmp_path):
    result = cli("train", "motor_imagery", "--learn", learner, "--out", tmp_path, *TINY_FLAGS)
    assert make_agent(tmp_path, "motor_imagery_v0", other).name == name
    assert (result["after"]["effort"]["mean"] > 0) == (learner == "user")
    assert cli("evaluate", tmp_path)["metrics"] == result["after"]


def test_a_run_keeps_its_own_copies_of_the_files_that_it_names(run, cli, tmp_path):
    coadapt.load_subject("typical").replace(reach=0.5).save(tmp_path / "me.npz")
    partner = shutil.copytree(run, tmp_path / "partner")
    flags = ["--subject", tmp_path / "me.npz", "--decoder", partner, "--learn", "user", *TINY_FLAGS]
    coadapt.load_subject("typical", "errp").save(tmp_path / "errors.npz")
    flags += ["--set", "reward=errp", "--set", f"errp={tmp_path / 'errors.npz'}"]
    result = cli("train", "motor_imagery", "--out", tmp_path / "a", *flags)
    cli("train", "motor_imagery", "--out", tmp_path / "a", "--resume", *flags)
    (tmp_path / "me.npz").unlink()
    (tmp_path / "errors.npz").unlink()
    shutil.rmtree(partner)
    assert cli("evaluate", (tmp_path / "a").rename(tmp_path / "b"))["metrics"] == result["after"]


def test_own_trainer_and_drift_model_reach_a_worker_process(cli, refused, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from coadapt.signals import SignalModel\n"
        "class Lifted(SignalModel):\n"
        "    def apply(self, signal, context):\n"
        "        return signal + 2\n"
    )
    trainer = tmp_path / "my_ppo.py"
    trainer.write_text(
        trainer_files()["joint_ppo"]
        .read_text()
        .replace("(task.training)", "(task.training.model_copy(update={'hidden': [7]}))")
    )
    flags = ["--plugin", tmp_path / "mine.py", "--set", 'dynamics=[{model="Lifted"}]', "--set", "runners=1"]
    result = cli("train", "motor_imagery", "--trainer", trainer, "--out", tmp_path / "a", *flags, *TINY_FLAGS)
    assert result["after"]["drift"]["mean"] == pytest.approx(2)
    assert weights(tmp_path / "a").shape[1] == 7
    assert "--trainer my_ppo.py" in refused("train", tmp_path / "a", "--resume")


def test_the_demo_reports_four_arms_and_swapped_partners_for_ones_own_subject(cli, tmp_path):
    coadapt.load_subject("eegmmidb_s002").save(tmp_path / "me.npz")
    out = tmp_path / "demo"
    result = cli("demo", "--out", out, "--subject", tmp_path / "me.npz", "--seed", 3, *TINY_FLAGS)
    assert (result["scenario"], result["dynamics"]) == ("motor_imagery", "moderate")
    efforts = {arm: metrics["effort"]["mean"] > 0 for arm, metrics in result["arms"].items()}
    assert efforts == {"nobody": False, "decoder": False, "user": True, "both": True}
    assert (out / "arms.png").read_bytes().startswith(b"\x89PNG")
    crossed = cli("evaluate", out / "both", "--decoder", out / "both_seed_4")["metrics"]["accuracy"]
    assert result["swapped"][0] == {"user_seed": 3, "decoder_seed": 4, "score": crossed}
    reported = cli("report", out, "--no-train")
    assert (reported["interaction"], reported["swapped"]) == (result["interaction"], result["swapped"])


def test_the_demo_is_a_convention_that_needs_both_sides(cli, tmp_path):
    # A quarter of the budget at a higher rate, and a calibration that is quicker to fit.
    quick = ["snapshots=1", "episodes=16", "lr=0.03", "decoder.trials=20000"]
    result = cli("demo", "--out", tmp_path, "--steps", 80_000, *(f"--set={setting}" for setting in quick))
    score = {arm: metrics["accuracy"]["mean"] for arm, metrics in result["arms"].items()}
    rivals = [score["user"], score["decoder"], *(swap["score"]["mean"] for swap in result["swapped"])]
    assert score["both"] > max(rivals) + 0.1
    assert result["interaction"]["ci95"][0] > 0.1


def test_no_push_of_the_convention_subject_moves_its_calibrated_decoder():
    def leak(**changes):
        """The most that a full push shifts one class's score against another's, in standard deviations."""
        match = load_scenario("convention").updated(changes).match()
        subject, weights = match.game.subject, match.agents["decoder"].model.weights
        contrasts = (weights[:, 1:] - weights[:, :1]).T / np.sqrt(np.diag(subject.covariance))
        noise = np.sqrt(np.diag(contrasts @ subject.covariance @ contrasts.T))
        return (subject.reach * np.linalg.norm(contrasts @ subject.manifold.T, axis=1) / noise).max()

    assert leak() < 0.1
    assert leak(decoder="lda") > 0.5


def test_the_interactions_interval_covers_a_planted_one():
    rng, means = np.random.default_rng(0), {"nobody": 0.4, "user": 0.5, "decoder": 0.45, "both": 0.75}
    found = [interaction({arm: estimate(rng.normal(m, 0.1, 50)) for arm, m in means.items()}) for _ in range(500)]
    assert np.mean([low < 0.2 < high for low, high in (each["ci95"] for each in found)]) == pytest.approx(
        0.95, abs=0.03
    )


def test_the_main_job_from_a_real_recording(data, cli, tmp_path):
    files = [data / "eegmmidb" / f"S002R{number}.edf" for number in ("04", "08", "12")]
    subject = tmp_path / "s2.npz"
    fit = cli("calibrate", *files, "--paradigm", "motor_imagery", "--events", "T1=left,T2=right", "--out", subject)
    flags = ["--subject", subject, "--steps", 30_000, "--set", "snapshots=1"]
    result = cli("train", "motor_imagery", *flags, "--out", tmp_path / "s2")
    assert fit["trials"] == 45
    assert result["before"]["accuracy"]["mean"] == pytest.approx(fit["recorded"]["accuracy"]["mean"], abs=0.05)
    assert result["after"]["accuracy"]["ci95"][0] > result["before"]["accuracy"]["ci95"][1]
