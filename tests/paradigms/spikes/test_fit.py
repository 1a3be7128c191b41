import numpy as np
import pytest

from coadapt import load_subject
from coadapt.experiments.calibration import calibrate
from coadapt.experiments.evaluation import evaluate
from coadapt.recordings import read_variables

ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
TUNING = 20 * np.array([np.cos(ANGLES), np.sin(ANGLES)])


def record(path, depth=1.0, seconds=0.05, baseline=30.0, bins=2000, seed=0):
    rng = np.random.default_rng(seed)
    meant = np.repeat(rng.uniform(0, 2 * np.pi, bins // 5), 5)
    velocity = np.c_[np.cos(meant), np.sin(meant)]
    np.savez(path, counts=rng.poisson(seconds * (baseline + depth * velocity @ TUNING)).T, velocity=7 * velocity)
    return path


@pytest.mark.parametrize(
    ("name", "block", "reference"),
    [
        ("golub2018", None, [0.61, 0.57]),
        ("golub2018", "afterLearning", [0.67, 0.72]),
        ("chewie_demo", None, [0.559, 0.511]),
    ],
)
def test_recorded_matches_the_reference_and_simulated_the_recorded(data, name, block, reference):
    subject, report = calibrate(data / "spikes" / f"{name}.mat", "spikes", arrays={"data_var": block})
    assert report["method"]["r2_by_axis"] == pytest.approx(reference, abs=0.03)
    assert report["simulated"]["r2"]["mean"] == pytest.approx(report["recorded"]["r2"]["mean"], abs=0.1)
    if (name, block) == ("golub2018", None):
        np.testing.assert_allclose(subject.tuning, load_subject(name, "spikes").tuning, rtol=0.03)


def test_progress_under_the_experiments_maps_matches_the_reference(data):
    stored = read_variables(data / "spikes" / "golub2018.mat")

    def progress(block, mapping):
        return stored[f"{block}Learning.clouds.{mapping}Progress"].mean()

    found = progress("before", "perturbed"), progress("after", "perturbed"), progress("before", "intuitive")
    assert np.round(found, 1).tolist() == [1.2, 2.1, 3.7]


@pytest.mark.parametrize("seconds", [0.01, 0.2])
def test_known_tuning_is_recovered_at_any_bin_length(tmp_path, seconds):
    path = record(tmp_path / "a.npz", seconds=seconds, bins=10_000)
    subject, _ = calibrate(path, "spikes", arrays={"sfreq": 1 / seconds})
    np.testing.assert_allclose(subject.baseline, 30, atol=2)
    np.testing.assert_allclose(subject.tuning, TUNING, atol=3)
    assert subject.variability < 0.1


def test_untuned_units_stay_at_chance(tmp_path):
    subject, report = calibrate(record(tmp_path / "a.npz", depth=0, bins=300), "spikes")
    assert not subject.tuning.any() and not report["above_chance"]
    assert evaluate("cursor_v0", subject=subject, episodes=4, trials=3)["success_rate"]["mean"] < 0.1


def test_a_changed_baseline_is_drift(tmp_path):
    files = [record(tmp_path / f"{day}.npz", baseline=rate, seed=day) for day, rate in enumerate((25, 35))]
    _, report = calibrate(files, "spikes", days="each")
    size = np.linalg.norm(report["drift"][0]["patterns"], axis=0).mean()
    assert size == pytest.approx(10 * 0.05 / np.sqrt(30 * 0.05), rel=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c, v: {"a": c / 3, "v": v}, "whole numbers"),
        (lambda c, v: {"a": c, "b": c, "v": v}, "--data-var"),
        (lambda c, v: {"a": c, "v": v[:-1]}, "shape"),
        (lambda c, v: {"a": c, "v": v * [1, 0]}, "both x and y"),
        (lambda c, v: {"a": c, "v": v * np.nan}, "NaN"),
        (lambda c, v: {"a": c[:, :20], "v": v[:20]}, "has 20 bins"),
        (lambda c, v: {"a": 20 * c, "v": v}, "--sfreq"),
    ],
)
def test_mistakes_get_one_line(refused, tmp_path, change, message):
    with np.load(record(tmp_path / "a.npz", bins=200)) as stored:
        np.savez(tmp_path / "b.npz", **change(stored["counts"], stored["velocity"]))
    assert message in refused("calibrate", tmp_path / "b.npz", "--paradigm", "spikes", "--out", tmp_path / "s.npz")


def test_the_built_in_subject_reaches():
    assert evaluate("cursor_v0", subject="golub2018", episodes=8, trials=5)["success_rate"]["mean"] > 0.7
