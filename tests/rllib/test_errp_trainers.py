import copy

import numpy as np
import pytest
import torch

from coadapt import CoadaptError
from coadapt.experiments import load_scenario
from coadapt.experiments.bundled import scenario_files
from coadapt.experiments.curves import learning_curves
from coadapt.experiments.trainers import trainer_config
from coadapt.paradigms.motor_imagery.decoders import calibrated_lda
from coadapt.rllib.evidence import Evidence, calibration_evidence
from coadapt.rllib.module import STATE
from coadapt.rllib.sampler import ERROR, FLAGGED
from coadapt.rllib.session import session

pytestmark = pytest.mark.usefixtures("ray_up")
DECODER = {"trainer": "copac", "learn": "decoder", "reward": "errp", "snapshots": 1, "episodes": 16, "trials": 100}
SMALL = {"num_envs": 16, "batch": 256, "minibatch": 128, "epochs": 1}
FEW = DECODER | {"num_envs": 25, "batch": 50, "minibatch": 50, "epochs": 4, "hidden": [], "gamma": 0, "trials": 20}
BOTH = {"trainer.calibration": 10, "trainer.replay": 120}


def accuracies(*changes):
    scenarios = [load_scenario("motor_imagery").updated(DECODER | change) for change in changes]
    return [curve[-1][1]["accuracy"]["mean"] for curve in learning_curves(scenarios, jobs=1)]


def learning(name="motor_imagery", **changes):
    scenario = load_scenario(name).updated(changes)
    task = scenario.task()
    return session(trainer_config(scenario.trainer, task), task)


def test_copac_gets_most_of_the_true_rewards_gain_from_a_noisy_detector():
    noisy, true = accuracies({"steps": 20_000}, {"steps": 20_000, "trainer": "joint_ppo", "reward": "task"})
    assert true > 0.7 and noisy - 0.25 > 0.85 * (true - 0.25)


def test_no_label_leaks_through_a_useless_detector_but_a_warm_up_gives_them():
    useless = {"errp": [0.5, 0.5], "steps": 6000}
    *blind, warmed = accuracies(*(useless | {"seed": seed} for seed in range(6)), useless | {"trainer.warm_up": 6000})
    assert np.mean(blind) == pytest.approx(0.25, abs=0.08)  # one seed's spread is about 0.07
    assert warmed > 0.65


def test_the_true_outcome_changes_nothing_that_copac_learns_from():
    with learning(**DECODER) as run:
        run.iterate()
        learner, rollout = run.algorithm.learner_group._learner, run.algorithm.env_runner.roll_out(512)
        saved, outcomes = copy.deepcopy(learner.module["decoder"].state_dict()), []
        for _ in range(2):
            learner.module["decoder"].load_state_dict(saved)
            torch.manual_seed(0)
            outcomes.append(learner.prepare([rollout], 2048)["decoder"]["advantages"])
            rollout.columns["decoder"][ERROR] ^= True
    np.testing.assert_array_equal(*outcomes)


def learner_of(run):
    return run.algorithm.learner_group._learner


def critic_of(run):
    return learner_of(run).module["decoder"]


def weights_of(module):
    return torch.nn.utils.parameters_to_vector(module.parameters()).detach().numpy()


def test_the_calibration_is_that_of_lda_and_the_critic_makes_as_much_of_it():
    game = load_scenario("motor_imagery").match().game
    lda = calibrated_lda(game, 10)
    obs, actions, likelihood = map(np.concatenate, zip(*calibration_evidence(game, 10), strict=True))
    means = [obs[(actions == k) & (likelihood[:, 0] == 0), game.layouts["decoder"]["signal"]].mean(0) for k in range(4)]
    np.testing.assert_allclose(means, lda.means, atol=1e-5)
    signals, labels = game.calibration(500, np.random.default_rng(7))
    fresh = torch.zeros(len(labels), obs.shape[1])
    fresh[:, game.layouts["decoder"]["signal"]] = torch.from_numpy(signals)
    with learning(**FEW, **BOTH) as run:
        logits = [critic_of(run).prior(fresh, torch.full(labels.shape, action)) for action in range(4)]
    prior = torch.stack(logits, dim=1).sigmoid().detach().numpy()
    assert np.mean(prior.argmax(axis=1) == labels) > np.mean(lda.predict(signals) == labels) - 0.04
    assert prior.max(axis=1).mean() < 0.8  # unsure enough for a verdict to count


@pytest.mark.parametrize(("gain", "low", "high"), [(1, 0.5, 1), (0, 0.2, 0.3)])
def test_a_calibration_teaches_beside_a_useless_detector_unless_there_is_no_signal(gain, low, high):
    changes = {"errp": [0.5, 0.5], "steps": 600, "lr": 0.02, "signal_gain": gain, "episodes": 64}
    assert low < accuracies(FEW | changes | {"trainer.calibration": 25})[0] < high


def test_with_a_buffer_the_critic_does_not_forget_an_old_batch():
    surprises = []
    for replay in (0, 200):
        with learning(**FEW, **{"trainer.replay": replay, "trainer.critic_lr": 0.05}) as run:
            rollouts = [run.algorithm.env_runner.roll_out(50) for _ in range(4)]
            for rollout in rollouts:
                learner_of(run).prepare([rollout])
            old = rollouts[0].columns["decoder"]
            evidence = Evidence.of(*(np.concatenate(old[name]) for name in ("obs", "actions", FLAGGED)), (0.8, 0.8))
            surprises.append(critic_of(run).surprise(*critic_of(run).tensors(evidence)).item())
    assert surprises[1] < surprises[0]


def test_buffer_and_calibration_carry_verdicts_to_the_weights_and_never_the_true_outcome():
    weights = {}
    for flipped in (None, ERROR, FLAGGED):
        with learning(**FEW, **BOTH) as run:
            for _ in range(3):
                rollout = run.algorithm.env_runner.roll_out(50)
                if flipped:
                    rollout.columns["decoder"][flipped] ^= True
                learner_of(run).update(batch=learner_of(run).prepare([rollout]))
            weights[flipped] = weights_of(critic_of(run))
    np.testing.assert_array_equal(weights[None], weights[ERROR])
    assert not np.allclose(weights[None], weights[FLAGGED])


def test_the_buffer_keeps_the_latest_trials_and_a_checkpoint_keeps_the_buffer(tmp_path):
    def go_on(run):
        torch.manual_seed(0)
        learner_of(run).prepare([rollouts[-1]])
        return weights_of(critic_of(run))

    with learning(**FEW, **BOTH) as run:
        rollouts = [run.algorithm.env_runner.roll_out(50) for _ in range(4)]
        for rollout in rollouts[:3]:
            learner_of(run).prepare([rollout])
        played = np.concatenate([rollout.columns["decoder"]["obs"].reshape(50, -1) for rollout in rollouts[:3]])
        np.testing.assert_array_equal(learner_of(run)._replay[0].obs, played[-120:])
        run.save(tmp_path)
        unbroken = go_on(run)
    with learning(**FEW, **BOTH) as run:
        run.restore(tmp_path)
        np.testing.assert_allclose(go_on(run), unbroken, atol=1e-6)
        # A device that holds no numbers, and refuses to mix with the CPU as a GPU does.
        module = copy.deepcopy(critic_of(run)).to("meta")
        assert module.surprise(*module.tensors(learner_of(run)._replay[0])).is_meta


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("speller", {"trainer.calibration": 5}, "speller_v0 gives copac no cued block"),
        ("cursor", {"trainer.calibration": 5}, "cursor_v0 gives copac no cued block"),
        ("snake", {"trainer.calibration": 1}, "calibration=1 is not possible"),
        ("snake", {"trainer.replay": -1}, "replay=-1 is not possible"),
        ("snake", {"trainer.replay": 10, "learn": "user"}, "unless the decoder learns"),
    ],
)
def test_a_calibration_or_buffer_that_cannot_be_had_is_refused(name, changes, message):
    with pytest.raises(CoadaptError, match=message), learning(name, trainer="copac", **changes):
        pass


def test_the_critic_judges_better_than_its_detector():
    with learning(**DECODER, **{"trainer.critic_lr": 0.01}) as run:
        figures = [run.iterate()[1] for _ in range(12)][-1]
    assert figures["errp/detector_accuracy"] == pytest.approx(0.8, abs=0.03)
    assert figures["errp/critic_accuracy"] > figures["errp/detector_accuracy"] + 0.02


def test_each_actor_keeps_its_own_schedule():
    with learning(trainer="copac", **SMALL, **{"trainer.user_every": 3}) as run:
        weights = [run.policies()]
        for _ in range(4):
            run.iterate()
            weights.append(run.policies())
    for role, expected in (("user", [True, False, False, True]), ("decoder", [True] * 4)):
        moved = np.diff([policies[role].layers[0][0] for policies in weights], axis=0).any(axis=(1, 2))
        assert moved.tolist() == expected


@pytest.mark.parametrize(("reward", "central"), [("task", ["user", "decoder"]), ("errp", ["user"])])
def test_mappo_gives_the_state_to_critics_that_may_have_it(reward, central):
    with learning(trainer="mappo", reward=reward, **SMALL) as run:
        columns = run.algorithm.env_runner.roll_out(64).columns
    assert [role for role in columns if STATE in columns[role]] == central
    np.testing.assert_array_equal(columns["user"][STATE][..., :7], columns["user"]["obs"])


@pytest.mark.parametrize("trainer", ["copac", "mappo"])
@pytest.mark.parametrize("name", scenario_files())
def test_every_game_trains(name, trainer):
    with learning(name, trainer=trainer, reward="errp", **SMALL) as run:
        before = run.policies()
        for _ in range(2):
            run.iterate()
        for role, policy in run.policies().items():
            assert 0 < np.abs(policy.layers[-1][0] - before[role].layers[-1][0]).max() < 1


def test_a_copac_run_resumes_and_the_study_compares_the_trainers(cli, tmp_path):
    flags = ["--trainer", "copac", "--set", "reward=errp", "--set", "trials=20", "--set", "snapshots=1"]
    flags += ["--set", "trainer.replay=3000", "--set", "trainer.calibration=4"]
    cli("train", "motor_imagery", "--out", tmp_path / "a", "--steps", 2000, *flags)
    assert cli("train", tmp_path / "a", "--resume", "--steps", 4000)["steps"] == 4096
    flags = ["--set", "scenarios=motor_imagery", "--set", "budget=0.02", "--set", "episodes=4", "--seeds", 1]
    (row,) = cli("study", "trainers", *flags, "--jobs", 1, "--out", tmp_path / "b")["tables"]["scores"]
    assert all(float(row[trainer]) > 0.4 for trainer in ("joint_ppo", "mappo", "copac"))
