import numpy as np

from coadapt.studies import Setup, run_study
from coadapt.studies.sim_to_real import judge
from tests.paradigms.eeg_imagery.test_fit import TYPICAL, write_days


def test_each_verdict_on_a_true_and_on_a_false_prediction():
    rng = np.random.default_rng(0)
    real = rng.uniform(0.5, 0.8, (9, 1)) + np.array([0, 0.1, 0.05])
    guess = real[:, :1].repeat(3, axis=1)

    def verdicts(simulated):
        return [check.verdict for check in judge("", real, simulated + rng.normal(0, 0.005, real.shape), guess)]

    assert verdicts(real) == ["holds"] * 3
    assert verdicts(guess - 0.1) == ["fails"] * 3
    assert verdicts(real + 0.1) == ["fails", "fails", "holds"]


def test_the_later_day_reaches_no_prediction(tmp_path):
    (folder := tmp_path / "bci4_2a").mkdir()
    files = write_days(tmp_path, TYPICAL.replace(patterns=3 * TYPICAL.patterns), 2, 60)
    files[0].rename(folder / "X01_day1.npz")
    later, found = dict(np.load(files[1])), []
    for labels in (later["y"], 1 - later["y"]):
        np.savez(folder / "X01_day2.npz", X=later["X"], y=labels)
        settings = {"data_sets": "bci4_2a", "decoders": "tangent_lr", "rates": [0.05], "episodes": 4}
        table = run_study("sim_to_real", tmp_path, Setup([0], data=tmp_path), settings)["tables"]["accuracy_by_rate"]
        found.append([row["0.05"] for row in table])
    assert found[0][0] > 0.8 > 0.2 > found[1][0] and found[0][1:] == found[1][1:]
