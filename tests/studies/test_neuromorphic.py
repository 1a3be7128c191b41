import csv

import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.paradigms.ecog.neuromorphic.heads import Outputs
from coadapt.paradigms.ecog.neuromorphic.protocols import Day
from coadapt.studies import neuromorphic
from coadapt.studies._findings import Setup
from coadapt.studies._neuromorphic_online import learn
from coadapt.studies._neuromorphic_tables import LDA, NO_SPIKES, play_day, score
from coadapt.studies._runners import Runners, papers_decoder
from coadapt.studies._running import run_study
from coadapt.subjects import load_subject, sample_cohort


def test_the_study_gives_the_papers_tables_from_its_records(tmp_path):
    settings = {"days": 4, "seconds": 20, "online_seconds": 1, "calibration": 30}
    result = run_study("neuromorphic", tmp_path, Setup([0, 1]), settings)
    assert [len(rows) for rows in result["tables"].values()] == [6, 6, 6, 24, 24, 6, 7]
    with (tmp_path / "scores.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row["training"], row["condition"]) == ("TA1", "no")]
    actor = np.mean([float(row["balanced_accuracy"]) for row in rows])
    assert len(rows) == 4 and actor > 0.55
    assert float(result["checks"][0]["measured"].split()[0]) == pytest.approx(actor, abs=1e-3)
    assert next(check for check in result["checks"] if "neuron" in check["claim"])["holds"]
    assert (tmp_path / "weights.png").stat().st_size > 10_000


def test_one_seed_is_refused(tmp_path):
    with pytest.raises(CoadaptError, match="seeds"):
        run_study("neuromorphic", tmp_path, Setup([0]))


def verdicts(sign, spread=1e-4, rate=0.5):
    """With `sign` 1 every claim is planted, and with 0 nothing differs from chance."""
    effects = {("TA1", "TE1"): 5, ("TA4", "TE3"): 4, ("TA1", "TE2"): 3, ("TA3", "TE3"): 2}
    effects |= {("TA2", "TE1"): 1, ("TA2", "TE2"): 1, (LDA, "no"): 6, (NO_SPIKES, "no"): 6, ("TA1", "perfect"): 9}
    for name, fed in (("TA1", 6), ("TA2", 8), ("TA3", 6), ("TA4", 8)):
        effects |= {(name, "no"): 7, (name, "yes"): fed}
    online = {(name, "natural"): at for at, name in enumerate(["frozen", "self-trained", "adaptive", "both learn"])}
    online |= {("perfect critic", "natural"): 2, ("frozen", "learning"): 5, ("adaptive", "learning"): 6}
    rng = np.random.default_rng(0)

    def people(size):
        noise = rng.normal(0, spread, 8)
        return 0.5 + sign * 0.05 * size + noise - noise.mean()

    balanced, late = ({key: people(size) for key, size in each.items()} for each in (effects, online))
    return neuromorphic.judge(balanced, late, np.array([0.5, rate]))


def test_planted_claims_hold():
    checks = verdicts(1)
    assert all(check.holds and check.rule for check in checks)
    assert [check.verdict for check in checks].count("by construction") == 3


@pytest.mark.parametrize("sign", [0, -1])
def test_null_and_reversed_claims_fail_but_for_those_on_the_unpublished_rule(sign):
    for check in verdicts(sign, rate=0.95):
        assert not check.holds
        assert check.verdict in ("by construction", "inconclusive" if "feedback" in check.claim else "fails")


def test_noisy_people_decide_nothing():
    assert {check.verdict for check in verdicts(0, spread=0.2)} == {"inconclusive", "by construction"}


@pytest.mark.parametrize(("held_out", "expected"), [(1, 1.0), (-1, 0.8)])
def test_the_threshold_comes_from_the_held_out_day_alone(held_out, expected):
    """The critic ranks errors perfectly, but never goes below 0. Where it misleads on the first day, it is ignored."""
    desired, right = np.arange(100)[None] % 2, np.arange(100)[None] >= 20
    day, actor = Day(None, desired, right.astype(int)), np.where(right, desired, 1 - desired) - 0.5
    outputs = [Outputs(actor, 2.0 + sign * right) for sign in (held_out, 1, 1)]
    got = {name: each["balanced_accuracy"].mean() for name, each in score([day] * 3, outputs, "TE2").items()}
    assert [got[name] for name in ("no", "at 0", "yes", "perfect")] == pytest.approx([0.8, 0.8, expected, 1])


def test_each_person_has_their_own_game_and_the_labels_judge_their_actor():
    people, model = sample_cohort("ecog", 2, strength=(0.5, 2)), load_subject("typical", "ecog")
    near = np.exp(-np.linalg.norm(model.positions[:, None] - model.positions, axis=2) / model.coherence_mm)
    game = Runners(people, seconds=5)
    game.reset(0)
    for walk, factor in zip(game.cortex.walk, (0.5, 2), strict=True):
        both = np.array([walk[0] / factor, model.walk[0]])
        size = model.walk[0] @ np.linalg.solve(near, model.walk[0])
        np.testing.assert_allclose(both @ np.linalg.solve(near, both.T) / size, [[1, 0.9], [0.9, 1]], atol=1e-3)
    heads = papers_decoder(game, [0, 1]).heads
    day = play_day(game, papers_decoder(game, [0, 1]), learn=True).day
    right, judged = (heads.act(day.features, day.desired) > 0) == day.desired, day.satisfied >= 0
    assert not heads.balance and not right[judged].all()
    np.testing.assert_array_equal(day.satisfied[judged], right[judged])


@pytest.mark.parametrize(
    ("arm", "actor", "critic"),
    [("self-trained", 1, 0), ("adaptive", 0, 0), ("both learn", -1, -1), ("perfect critic", -1, 0)],
)
def test_who_learns_from_a_user_who_objects_to_every_walk(arm, actor, critic):
    heads = papers_decoder(Runners([load_subject("typical", "ecog")]), [0]).heads
    seen, judged = (np.ones((1, 100, each.readout.weights.shape[1])) for each in (heads.actor, heads.critic))
    learn(heads, arm, seen, np.ones((1, 100)), judged, np.zeros((1, 100)))
    learned = heads.actor.readout(seen)[0, 0], heads.critic.readout(judged)[0, 0]
    assert learned == pytest.approx((actor, critic), abs=0.05)
