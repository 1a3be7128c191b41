"""The verdicts of the two studies that train with RLlib, from planted scores."""

import numpy as np
import pytest

from coadapt.studies import neurosim, trainers

NOISE = np.array([-1.0, 1, 0, 1, -1])


@pytest.mark.parametrize("view", neurosim.TABLE_2)
def test_neurosim_holds_for_table_2_fails_for_its_reverse_and_says_nothing_of_noise(view):
    ppo, random = neurosim.TABLE_2[view]
    for ours, verdict in [
        ((ppo + 0.1 * NOISE, random - 0.1 * NOISE), "holds"),
        ((random + 0.1 * NOISE, ppo - 0.1 * NOISE), "fails"),
        ((random + 50 * NOISE, random - 50 * NOISE), "inconclusive"),
    ]:
        assert [check.verdict for check in neurosim.judge(view, *ours)] == [verdict] * 2


@pytest.mark.parametrize(("spread", "null"), [(0.01, "fails"), (0.2, "inconclusive")])
@pytest.mark.parametrize("better", ["mappo", "copac"])
def test_only_the_trainer_with_a_planted_gain_wins(better, spread, null):
    base = np.arange(3.0, 8)  # seeds differ by more than the gain, so only pairing finds it
    scores = {name: base + spread * NOISE + 0.5 * (name == better) for name in ("mappo", "copac")}
    checks = trainers.judge("snake", scores | {"joint_ppo": base})
    assert [check.verdict for check in checks] == ["holds" if better in check.claim else null for check in checks]
    assert sum(check.holds for check in checks) == 1
