"""Spikes and behaviour in NWB, as the Neural Latents Benchmark lays them out."""

import re
from datetime import UTC, datetime

import numpy as np
import pynwb
import pytest

from coadapt import CoadaptError
from coadapt.paradigms.spikes.bins import read_bins
from coadapt.paradigms.spikes.population import BIN

TIMES = 3 + np.arange(20001) / 500
TURNS = np.array([1.3, 2.1])


def position(times):
    return np.sin(np.outer(times, TURNS))


VELOCITY = TURNS * np.cos(np.outer(TIMES, TURNS))
RNG = np.random.default_rng(0)
SPIKES = [
    TIMES[RNG.random(len(TIMES)) < (40 + 15 * VELOCITY @ [np.cos(angle), np.sin(angle)]) / 500] + 0.001
    for angle in np.arange(12) / 2
]


def write(path, series, *, times=None, observed=None, invalid=None, spikes=SPIKES):
    file = pynwb.NWBFile("reaches", "a", datetime(2020, 1, 1, tzinfo=UTC))
    module = file.create_processing_module("behavior", "movement")
    clock = {"starting_time": 3.0, "rate": 500.0} if times is None else {"timestamps": times}
    for name, values in series.items():
        module.add(pynwb.TimeSeries(name=name, data=values, unit="a.u.", **clock))
    for own in spikes:
        file.add_unit(spike_times=own, **({"obs_intervals": observed} if observed else {}))
    if invalid:
        file.add_invalid_time_interval(*invalid)
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)
    return path


def assert_bins(bins, *spans):
    edges = [np.arange(low, high + 1e-6, BIN) for low, high in spans]
    counts = np.concatenate([np.transpose([np.histogram(own, each)[0] for own in SPIKES]) for each in edges])
    np.testing.assert_array_equal(bins.counts, counts)
    np.testing.assert_allclose(
        bins.intents, np.concatenate([np.diff(position(e), axis=0) / BIN for e in edges]), atol=1e-3
    )
    assert np.bincount(bins.stretches).tolist() == [len(each) - 1 for each in edges]


def test_the_hands_velocity_is_chosen_and_calibrates(tmp_path, cli, refused):
    path = write(tmp_path / "a.nwb", {"hand_vel": VELOCITY, "hand_pos": position(TIMES), "eye_vel": -VELOCITY})
    assert_bins(bins := read_bins(path), (3, 43))
    assert (bins.seconds, bins.warnings) == (BIN, ())
    assert_bins(read_bins(path, arrays={"label_var": "hand_pos"}), (3, 43))
    assert "--paradigm spikes" in refused("inspect", path)
    assert cli("calibrate", path, "--paradigm", "spikes", "--out", tmp_path / "a.npz")["recorded"]


def test_no_bin_spans_a_gap_nan_unobserved_or_invalid_time(tmp_path):
    kept = (TIMES <= 10) | (TIMES >= 11)
    values = np.where(((TIMES > 15) & (TIMES < 16))[:, None], np.nan, VELOCITY)[kept]
    more = {"observed": [[0.0, 20.0], [20.0, 25.0], [27.0, 50.0]], "invalid": (30.0, 32.0)}
    bins = read_bins(write(tmp_path / "a.nwb", {"finger_vel": values}, times=TIMES[kept], **more))
    assert_bins(bins, (3, 10), (11, 15), (16, 25), (27, 30), (32, 43))
    assert "left out 4 s" in bins.warnings[0]


@pytest.mark.parametrize(
    "series", [{"cursor_vel": VELOCITY, "hand_vel": -VELOCITY}, {"vel_x": VELOCITY[:, 0], "vel_y": VELOCITY[:, 1]}]
)
def test_the_advice_on_several_series_works(tmp_path, series):
    with pytest.raises(CoadaptError, match="could be") as refusal:
        read_bins(path := write(tmp_path / "a.nwb", series))
    assert_bins(
        read_bins(path, arrays={"label_var": re.search(r"--label-var (\S+)\.", str(refusal.value))[1]}), (3, 43)
    )


def test_what_is_missing_is_named(tmp_path):
    with pytest.raises(CoadaptError, match="no Units table"):
        read_bins(write(tmp_path / "a.nwb", {"hand_vel": VELOCITY}, spikes=[]))
    (tmp_path / "a.nwb").write_bytes(b"no HDF5")
    with pytest.raises(CoadaptError, match="intact"):
        read_bins(tmp_path / "a.nwb")
