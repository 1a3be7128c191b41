"""`coadapt compare`: planted effects, ties, the page, resuming, and rows that `replay` takes as they are."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from sklearn.dummy import DummyClassifier

import coadapt
from coadapt.experiments.comparison.folder import ComparisonFolder
from coadapt.experiments.comparison.inference import crossover_spread, gaps, participants, tied
from coadapt.experiments.comparison.plan import Play
from coadapt.paradigms.eeg_imagery import spd
from coadapt.paradigms.eeg_imagery.source import Source

SMALL = ("--people", 3, "--days", 2, "--set", "trials=15", "--set", "calibration=30")
ONE = ("--decoders", "csp_lda", "--rates", 0.1, "--errp", "none", *SMALL)
MINE = """
from sklearn.linear_model import RidgeClassifier

class Mine(RidgeClassifier):
    takes = "vectors"

pipeline = Mine()
"""


@pytest.fixture(scope="module")
def subject():
    typical = coadapt.load_subject("typical", "eeg_imagery")
    return typical.replace(patterns=2 * typical.patterns)


@pytest.fixture
def me(subject, tmp_path):
    subject.save(tmp_path / "me.npz")
    return tmp_path / "me.npz"


def record(path, subject, seed, gain=1.0):
    source = Source(subject)
    vectors, labels = source.block(60, np.random.default_rng(seed), gain)
    np.savez(path, X=spd.congruent(subject.mixing, source.matrices(vectors))[:, 0], y=labels)
    return path


def test_a_decoder_that_sets_its_own_rate_plays_plain_unaided_and_with_each_detector(subject, tmp_path):
    settings = {"day_change": 4, "trials": 24, "calibration": 20}
    given = {"decoders": "learned", "errp": ["1,1"], "people": 4, "days": 1, "settings": settings}
    *adapting, plain = (
        row["settings"] for row in coadapt.compare(subjects=subject, out=tmp_path / "a", **given)["ranking"]
    )
    assert plain == {"recentre": 0, "refit": "none"}
    assert sorted(adapting, key=len) == [{"refit": "choices"}, {"refit": "errp", "errp": "1,1"}]
    with pytest.raises(coadapt.CoadaptError, match="set their own"):
        coadapt.compare(subjects=subject, out=tmp_path / "b", rates=[0.2], **given)


def test_recentring_wins_where_days_differ_and_not_where_they_do_not(subject, tmp_path):
    def study(change):
        settings = {"day_change": change, "trials": 40, "calibration": 60}
        given = {"decoders": "csp_lda", "rates": [0.2], "errp": [], "people": 10, "days": 2, "settings": settings}
        return coadapt.compare(subjects=subject, out=tmp_path / str(change), **given)

    moved, still = study(4), study(0)
    best, plain = moved["ranking"]
    assert (best["settings"], plain["settings"]) == ({"recentre": 0.2}, {"recentre": 0})
    assert best["tied_with_best"] and not plain["tied_with_best"]
    assert moved["fresh"]["gain"]["ci95"][0] > 0 and moved["fresh"]["score"] != best["score"]
    needed = {design: each["people"] for design, each in moved["fresh"]["participants"].items()}
    assert needed["two_groups"] <= needed["two_groups_real_spread"]
    behind = {each["title"]: each["ranking"][1]["behind"]["mean"] for each in moved["assumptions"]}
    assert behind["days differ half as much"] < plain["behind"]["mean"]
    assert len({json.dumps(each["ranking"]) for each in moved["assumptions"]}) == 5
    assert still["ranking"][0]["settings"] == {"recentre": 0} and still["fresh"]["participants"] is None

    scores = ComparisonFolder(moved["out"]).read().scores[Play("main", best["arm"], 0)]
    assert best["share_above_70"] == np.mean(scores[:, -1] > 0.7)
    assert [day["mean"] for day in best["by_day"]] == pytest.approx(scores.mean(axis=0))
    page = Path(moved["page"]).read_text()
    assert page.count("<polyline") == 4 and "understate" in page and "--set recentre=0.2" in page
    assert "<script" not in page and "http" not in page.replace("http-equiv", "")


def test_arms_share_people_and_days_even_with_a_detector(cli, me, tmp_path):
    """A detector that flags everything teaches nothing, so its arm must repeat the plain one exactly."""
    flags = "--decoders", "csp_lda", "--rates", 0, "--errp", "1,0", "--grid", "refit=errp,labels"
    result = cli("compare", me, *flags, *SMALL, "--out", tmp_path / "out")
    rows = {row["settings"].get("refit"): row for row in result["ranking"]}
    assert rows["errp"]["by_day"] == rows[None]["by_day"]
    assert [refit for refit, row in rows.items() if row["needs_labels"]] == ["labels"]
    assert "needs true labels" in Path(result["page"]).read_text()


def test_equal_arms_tie_however_many_there_are_and_a_worse_one_does_not():
    rng, split, found = np.random.default_rng(0), 0, 0
    for _ in range(300):
        scores = rng.normal(0.7, 0.2, 20) + rng.normal(0, 0.03, (18, 20))
        scores[-1] -= 0.06
        ties = [*map(tied, gaps(scores, 18))]
        split, found = split + (not ties[0]), found + (not ties[-1])
    assert split <= 0.05 * 300 and found >= 0.95 * 300
    pair = rng.normal([[0.8], [0.6]], 0.1, (2, 12))
    assert gaps(pair, 2)[1]["ci95"] == pytest.approx(stats.ttest_rel(*pair).confidence_interval())


def test_participants_are_those_of_the_power_tables():
    assert (participants(0.5, 1, 1), participants(0.5, 1, 2), participants(0.8, 1, 2)) == (34, 128, 52)
    assert participants(0, 1, 1) is None and participants(1e-4, 1, 2) is None


def test_a_crossover_counts_the_luck_of_days_that_simulated_arms_share():
    rng = np.random.default_rng(0)
    person, (days, other_days) = rng.normal(0.7, 0.1, (4000, 1)), rng.normal(0, 0.08, (2, 4000, 3))
    first, second = person + rng.normal(0, 0.02, (2, 4000, 3))
    real = (first + days - second - other_days).mean(axis=1).std()
    assert crossover_spread(first + days, second + days) == pytest.approx(real, rel=0.05)


def test_every_row_of_a_recording_replays_as_it_is(cli, refused, subject, tmp_path):
    first, later = (record(tmp_path / f"{day}.npz", subject, day) for day in (1, 2))
    flags = "--decoders", "csp_lda", "--rates", 0.05, "--errp", "0.9,0.7", "--set", "filters=2"
    result = cli("compare", first, *flags, *SMALL, "--out", tmp_path / "out")
    assert len(result["ranking"]) == 3 and not result["at_chance"]
    replay = "replay", first, "--test", later, "--calibrate", "--out", tmp_path / "replay", "--overwrite"
    for row in result["ranking"]:
        settings = [f"--set={key}={value}" for key, value in row["settings"].items()]
        replayed = cli(*replay, "--decoder", row["decoder"], *settings)
        assert replayed["errp"] == ([0.9, 0.7] if row["settings"].pop("errp", None) else [1, 1])
        assert row["settings"].items() <= replayed["decoder"].items() and row["settings"]["filters"] == 2
    assert "twice" in refused(*replay, "--errp", "1,1", "--set", "errp=0.9,0.7")


def test_chance_gets_no_advice(cli, me, subject, tmp_path):
    noise = record(tmp_path / "noise.npz", subject, 0, gain=0)
    for name, given in (("The recording", [noise]), ("Even the best", [me, "--set", "signal_gain=0"])):
        result = cli("compare", *given, *ONE, "--out", tmp_path / name)
        page = Path(result["page"]).read_text()
        assert result["at_chance"] and all(row["tied_with_best"] for row in result["ranking"])
        assert name in page and "no advice" in page and "First choice" not in page


def test_a_stopped_comparison_resumes_elsewhere_to_the_same_result(cli, refused, me, tmp_path):
    whole = cli("compare", me, me, *ONE, "--out", tmp_path / "whole")
    assert (whole["people"], len(whole["subjects"])) == (4, 2)

    def stop(done, total):
        if done == 5:
            raise KeyboardInterrupt

    given = {"rates": [0.1], "errp": [], "people": 3, "days": 2, "settings": {"trials": 15, "calibration": 30}}
    with pytest.raises(KeyboardInterrupt, match="5 plays saved"):
        coadapt.compare([me, me], decoders="csp_lda", out=tmp_path / "cut", progress=stop, **given)
    out = shutil.move(tmp_path / "cut", tmp_path / "moved")
    assert "--resume" in refused("compare", me, "--out", out)
    assert "days" in refused("compare", "--days", 3, "--out", out, "--resume")
    assert "subjects" in refused("compare", me, "--subject", "typical", "--out", out, "--resume")
    saved = {file: file.stat().st_mtime_ns for file in out.glob("plays/*")}
    assert cli("compare", me, me, *ONE, "--out", out, "--resume")["ranking"] == whole["ranking"]
    assert saved == {file: file.stat().st_mtime_ns for file in saved}
    me.unlink()
    assert cli("compare", out, "--resume")["fresh"] == whole["fresh"]
    next(iter(saved)).write_text('{"format": 1, "scores": [[1]]}')
    assert "Delete it" in refused("compare", out, "--resume")


def test_an_own_pipeline_reaches_workers_and_scores_as_it_does_here(cli, refused, me, tmp_path, ray_up):
    (file := tmp_path / "mine.py").write_text(MINE)
    flags = "compare", me, "--decoders", f"{file}:pipeline", "--rates", 0, *SMALL
    here = cli(*flags, "--jobs", 1, "--out", tmp_path / "1")
    (tmp_path / "1" / "plays" / "fresh_arm_0_subject_0.json").unlink()
    there = cli(*flags, "--jobs", 2, "--out", tmp_path / "1", "--resume")
    assert here["ranking"][0]["decoder"] == f"{file}:pipeline"
    assert (there["ranking"], there["fresh"]) == (here["ranking"], here["fresh"])
    assert "--decoders" in refused("compare", tmp_path / "1", "--resume")
    file.write_text(MINE.replace("Mine()", "Mine(alpha=9)"))
    assert "decoders" in refused(*flags, "--out", tmp_path / "1", "--resume")


def test_estimators_and_a_cohort_in_python(subject, tmp_path):
    decoders, settings = {"blind": DummyClassifier(), "csp": "csp_lda"}, {"trials": 15, "takes": "vectors"}
    given = {"rates": [0], "errp": [], "people": 4, "days": 1, "settings": settings | {"calibration": 30}}
    result = coadapt.compare(subjects=subject, cohort=2, decoders=decoders, out=tmp_path, **given)
    assert [row["decoder"] for row in result["ranking"]] == ["csp", "blind"] and len(result["subjects"]) == 2

    # A blind decoder's score counts the cues, which must be the same in arms with a detector and without.
    given |= {"errp": ["0.8,0.8"], "days": 2, "grid": {"refit": ["errp", "labels"], "every": [1000]}}
    result = coadapt.compare(subjects=subject, decoders=DummyClassifier(), out=tmp_path / "blind", **given)
    assert [row["by_day"] for row in result["ranking"]] == 3 * [result["ranking"][0]["by_day"]]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "nobody to simulate"),
        ("--subject typical --decoders csp_lad", "csp_lda"),
        ("--subject typical --decoders linucb", "linucb"),
        ("--subject typical --rates 0,2", "recentre=2"),
        ("--subject typical --errp 0.8", "errp="),
        ("--subject typical --people 1", "people=1"),
        ("--subject typical --set trails=3", "trials"),
        ("--subject typical --set mechanism=luck", "mechanism"),
        ("--subject typical --set reward=task", "reward"),
        ("--subject typical --grid pace=0,1", "pace"),
        ("--subject typical --events a=b", "--events"),
        ("--resume", "no comparison"),
        ("absent.edf", "absent.edf"),
    ],
)
def test_refusals_leave_nothing_behind(refused, tmp_path, flags, cause):
    assert cause in refused("compare", *flags.split(), "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()
