"""One known recording comes back from every device's table, with whatever was lost, added or spelled otherwise."""

import os

import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.recordings import inspect_recordings
from coadapt.recordings.formats import stored
from tests.recordings.formats import tables
from tests.recordings.formats.tables import LAYOUTS, MUSE, Sheet
from tests.recordings.known import known

EVENTS = {"1": "1", "2": "2"}
SEEDS = range(int(os.environ.get("COADAPT_SEEDS", 3)))


def recording(layout, seed=0, **changes):
    sfreq, names, _ = LAYOUTS[layout]
    return known(seed, **{"names": names, "sfreq": sfreq, "classes": "12", "trials": 8, "apart": 1.5} | changes)


def written(layout, one, folder):
    return layout(one, np.random.default_rng(0)).write(folder / "a.csv")


def label_file(one, folder, column="onset"):
    places = one.onsets if column == "onset" else one.columns
    return Sheet({column: places, "label": one.labels}).write(folder / "labels.csv")


def report(path, **arrays):
    found = inspect_recordings(path, arrays)["recordings"][0]
    return found | {"used": [channel["name"] for channel in found["channels"] if channel["used"]]}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_the_same_trials_come_back(tmp_path, layout, seed):
    rng = np.random.default_rng([seed, list(LAYOUTS).index(layout)])
    one = recording(layout, seed).with_gaps(rng, seed % 3, (0.01, 2.5))
    path = layout(one, rng).write(
        tmp_path / "a.csv",
        mark=rng.choice([",", ", ", "\t", ";"]),
        spell=rng.choice([str, str.upper, str.lower]) if one.names == list(MUSE) else str,
        encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"]),
        end=rng.choice(["\n", "\r\n"]),
    )
    there = one.columns >= 0
    labels = Sheet({"sample": one.columns[there], "label": np.array(one.labels)[there]}).write(tmp_path / "b.csv")
    trials = one.check_file(path, EVENTS, **{} if LAYOUTS[layout][2] else {"labels": labels})
    assert any("gap" in warning for warning in trials.warnings) == (seed % 3 > 0)


@pytest.mark.parametrize("layout", [tables.muse_direct, tables.unicorn])
def test_onsets_in_seconds_stay_in_place_after_a_gap(tmp_path, layout):
    one = recording(layout).without((700, 1000))
    one.check_file(written(layout, one, tmp_path), labels=label_file(one, tmp_path))


def test_many_short_losses_leave_the_rate_alone(tmp_path):
    one = known(sfreq=250, trials=8).without(*((at, at + 30) for at in range(300, 4800, 300)))
    found = report(Sheet({"Time": (1000 + one.times).round(4)} | tables.eeg(one)).write(tmp_path / "a.csv"))
    assert found["sfreq"] == 250
    assert "15 gaps, in all 1.8 s" in found["warnings"][0]


def test_the_counter_shows_one_lost_sample_that_bunched_stamps_hide(tmp_path):
    whole = recording(tables.openbci)
    one = whole.without((whole.cues[2] + 9, whole.cues[2] + 10))
    assert len(one.check_file(written(tables.openbci, one, tmp_path)).labels) == 7


def test_the_stamps_show_a_loss_of_whole_turns_of_the_counter(tmp_path):
    whole = recording(tables.openbci)
    one = whole.without((whole.cues[2] + 9, whole.cues[2] + 9 + 256))
    assert "a gap of 2.05 s" in one.check_file(written(tables.openbci, one, tmp_path)).warnings[0]


@pytest.mark.parametrize(
    ("layout", "title", "value"), [(tables.emotiv, "EEG.Interpolated", 1), (tables.unicorn, "Validation Indicator", 0)]
)
def test_samples_that_the_device_made_up_are_not_used(tmp_path, layout, title, value):
    one = recording(layout)
    sheet, at = layout(one, np.random.default_rng(0)), one.cues[3] + 20
    sheet.columns[title][at : at + 4] = value
    trials = one.without((at, at + 4)).check_file(sheet.write(tmp_path / "a.csv"))
    assert any("marks 4 samples as lost" in warning for warning in trials.warnings)


def test_a_wrong_stated_rate_is_named_and_can_be_insisted_on(tmp_path):
    one = recording(tables.openbci)
    path = written(tables.openbci, one, tmp_path)
    path.write_text(path.read_text().replace("Rate = 125", "Rate = 250"))
    assert "--sfreq 250" in one.check_file(path).warnings[0]
    insisted = report(path, sfreq=250)
    assert (insisted["sfreq"], "says" in str(insisted["warnings"])) == (250, False)


def test_openbci_without_names_has_the_channels_that_it_states(tmp_path):
    one = recording(tables.old_openbci, names=[f"EXG Channel {at}" for at in range(8)])
    sheet = tables.old_openbci(one, np.random.default_rng(0))
    sheet.columns["unix"] = np.round(1000 * (tables.START + one.times)).astype(int)
    assert report(sheet.write(tmp_path / "a.txt", ", "))["used"] == one.names
    sheet.above.append("%Number of channels = 4")
    assert report(sheet.write(tmp_path / "a.txt", ", "))["used"] == one.names[:4]


@pytest.mark.parametrize(("before", "count", "after"), [(1, 8, 13), (1, 16, 13), (1, 4, 1), (0, 8, 9)])
@pytest.mark.parametrize("by_pandas", [False, True])
def test_brainflows_boards_are_known_by_their_shape(tmp_path, before, count, after, by_pandas):
    """The other inputs are as loud as EEG, so that only the layout can tell."""
    rng = np.random.default_rng(0)
    rows = rng.normal(0, 20, (before + count + after + 2, 300)).round(2)
    rows[0 if before else 15], rows[-2], rows[-1] = np.arange(300) % 256, tables.START + np.arange(300) / 250, 0
    rows[-1, 100], rows[-3] = 7, rows[-3] if before else 1
    columns = ({"": np.arange(300)} if by_pandas else {}) | {str(at): row for at, row in enumerate(rows)}
    found = report(Sheet(columns, header=by_pandas).write(tmp_path / "a.csv", "\t"))
    assert found["used"] == [f"channel {before + at + 1}" for at in range(count)]
    assert (found["sfreq"], found["events"]) == (250, {"7": 1})


def test_only_the_eeg_needs_new_names(tmp_path):
    path = written(tables.ganglion, recording(tables.ganglion), tmp_path)
    with pytest.raises(CoadaptError, match=r"give all 12 .*or the 4 that are EEG"):
        report(path, channel_names="C3")
    assert report(path, channel_names="C3,C4,O1,O2")["used"] == ["C3", "C4", "O1", "O2"]


def test_unicorns_rate_is_said_and_can_be_changed(tmp_path):
    one = recording(tables.unicorn, sfreq=128)
    path = written(tables.unicorn, one, tmp_path)
    assert "250 Hz. If not, give --sfreq" in report(path)["warnings"][0]
    assert not one.check_file(path, sfreq=128).warnings


def test_mind_monitors_row_a_second_is_refused(tmp_path):
    path = written(tables.mind_monitor, recording(tables.mind_monitor, sfreq=1, apart=10), tmp_path)
    with pytest.raises(CoadaptError, match=r"1 rows a second.*Constant.*--sfreq"):
        report(path)
    assert report(path, sfreq=256)["sfreq"] == 256


def test_emotivs_older_export_lists_its_names_in_one_cell(tmp_path):
    one = recording(tables.emotiv)
    columns = (
        {"COUNTER": one.samples % 129} | tables.eeg(one) | {"RAW_CQ": one.samples % 7, "MARKER": tables.markers(one)}
    )
    above = [f"title:a, sampling:128, labels:{' '.join(columns)}, chan:7, units:emotiv"]
    one.check_file(Sheet(columns, above, header=False).write(tmp_path / "a.csv"))


@pytest.mark.parametrize(
    "spell",
    [
        lambda date: date.replace(" ", "T") + "+01:00",
        lambda date: f"{date[8:10]}/{date[5:7]}/{date[:4]} {date[11:]}",
        lambda date: f"{(int(date[11:13]) - 1) % 12 + 1}{date[13:]} {'AM' if date[11:13] < '12' else 'PM'}",
        lambda date: date[14:],
    ],
    ids=["ISO", "day first", "twelve hours", "no hours"],
)
def test_dates_run_on_past_midnight(tmp_path, spell):
    one = known(trials=8).without((1200, 1230))
    times = list(map(spell, tables.dates(tables.START + one.times)))
    one.check_file(Sheet({"when": times} | tables.eeg(one) | {"event": tables.markers(one)}).write(tmp_path / "a.csv"))


def test_a_table_that_goes_to_disk_reads_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "IN_MEMORY", 1000)
    monkeypatch.setattr(stored, "_BLOCK", 999)
    one = recording(tables.muse_direct)
    one.check_file(written(tables.muse_direct, one, tmp_path), labels=label_file(one, tmp_path))


def test_a_last_line_that_was_cut_short_is_dropped(tmp_path):
    one = recording(tables.muse_lsl)
    path = written(tables.muse_lsl, one, tmp_path)
    path.write_text(path.read_text() + "17000")
    assert not one.check_file(path).warnings


@pytest.mark.parametrize(
    "stamp",
    [
        lambda one: np.floor(tables.START + 0.3 + one.times).astype(int),
        lambda one: np.where(one.samples % 10, "", one.times.astype(str)),
        lambda one: np.round((tables.START + one.times) * 1e9).astype(int),
        lambda one: tables.dates(tables.bunched(one, np.random.default_rng(0), 12)),
    ],
    ids=["whole seconds", "one for each packet", "nanoseconds", "bunched dates"],
)
def test_coarse_or_sparse_stamps_give_the_rate(tmp_path, stamp):
    one = known(trials=8)
    sheet = Sheet({"Timestamp": stamp(one)} | tables.eeg(one) | {"event": tables.markers(one)})
    assert not one.check_file(sheet.write(tmp_path / "a.csv")).warnings


@pytest.mark.parametrize("stamp", ["14/11/2023 23:59", "1.70001E+09"])
def test_stamps_that_a_spreadsheet_rounded_away_need_the_rate(tmp_path, stamp):
    one = known(trials=8)
    times = np.where(one.times < 9, stamp, stamp.replace(":59", ":58"))
    path = Sheet({"Timestamp": times} | tables.eeg(one) | {"event": tables.markers(one)}).write(tmp_path / "a.csv")
    with pytest.raises(CoadaptError, match="--sfreq"):
        one.check_file(path)
    one.check_file(path, sfreq=100)


def test_no_electrode_vanishes_for_its_first_cells(tmp_path):
    one = known(trials=8)
    columns = {"time": one.times} | tables.eeg(one) | {"event": tables.markers(one)}
    late = np.where(one.times < 5, "", one.signal[1].astype(str))
    assert report(Sheet(columns | {"Cz": late}).write(tmp_path / "a.csv"))["used"] == one.names
    with pytest.raises(CoadaptError, match=r"line 2, has '\S+ uV' under left ear"):
        report(Sheet(columns | {"left ear": [f"{value} uV" for value in one.signal[0]]}).write(tmp_path / "a.csv"))


def test_a_row_of_units_may_precede_a_marker_row(tmp_path):
    one = recording(tables.mind_monitor)
    path = written(tables.mind_monitor, one, tmp_path)
    path.write_text(path.read_text().replace("\n", "\n,-,uV,uV,uV,uV,-,-,\n", 1))
    one.check_file(path)


def test_a_ganglions_skip_from_0_to_101_is_no_loss(tmp_path):
    whole = recording(tables.ganglion)
    one = whole.without((1000, 1010))
    sheet = tables.ganglion(one, np.random.default_rng(0))
    sheet.columns["package"] = np.r_[0, np.repeat(np.arange(101, 201), 2)][one.samples % 201]
    assert "has a gap of" in one.check_file(sheet.write(tmp_path / "a.csv")).warnings[0]


def test_rows_of_another_sensor_are_no_samples_in_any_table(tmp_path):
    one = known(trials=8)
    columns = {"time": one.times} | tables.eeg(one) | {"event": tables.markers(one)} | tables.constant(one, ["ppg"], "")
    others = [(at, {"time": one.times[at], "ppg": at}) for at in range(3, len(one.times), 4)]
    assert not one.check_file(Sheet(columns, others=others).write(tmp_path / "a.csv")).warnings


def test_a_garbled_count_costs_its_trial_and_not_the_rate(tmp_path):
    one = recording(tables.openbci)
    sheet, at = tables.openbci(one, np.random.default_rng(0)), one.cues[3] + 20
    sheet.columns["Sample Index"][at] = (at + 128) % 256
    one.without((at, at + 1)).check_file(sheet.write(tmp_path / "a.csv"))
