"""The stored results, and the tables that come from them. `test_pages.py` checks that each page is current."""

import json
import math
import re
import shutil

import numpy as np
import pytest

from coadapt._support.errors import CoadaptError
from coadapt.studies._running import STUDIES, study_module
from docs import stored_results
from docs.measured import MEASURED, measurement
from docs.stored_results import COMMANDS, DOCS, FOLDER, read
from docs.tables import filled
from tests.docs.pages import parse, text_of
from tests.speed import __main__ as speed


@pytest.fixture
def docs(tmp_path, monkeypatch):
    """A copy to write into."""
    shutil.copytree(FOLDER, tmp_path / "results")
    shutil.copytree(FOLDER.parent / "studies", tmp_path / "studies")
    (tmp_path / "images").mkdir()
    monkeypatch.setattr(stored_results, "DOCS", tmp_path)
    monkeypatch.setattr(stored_results, "FOLDER", tmp_path / "results")
    return tmp_path


def test_every_study_and_benchmark_is_stored_small_and_without_a_path():
    assert {path.stem for path in FOLDER.iterdir()} == {*COMMANDS, *MEASURED, "speed"}
    for path in FOLDER.iterdir():
        text = path.read_text(encoding="utf-8")
        assert len(text) < 20_000 and not re.search(r'["\s](/\w+/|[A-Z]:\\)', text), path.name


@pytest.mark.parametrize("name", COMMANDS)
def test_a_result_says_how_it_was_made(name):
    result = read(name)
    assert result["command"] == COMMANDS[name] and parse(result["command"].split()[1:])
    assert result["seeds"] and result["settings"] and {"coadapt", "python", "numpy"} <= result["versions"].keys()


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_was_run_at_its_present_defaults_and_is_shown(name):
    result, module = read(name), study_module(name)
    defaults = module.StudySettings().model_dump(mode="json"), list(range(module.SEEDS))
    assert (result["settings"], result["seeds"]) == defaults, f"run `make results RERUN={name}`"
    assert re.search(rf"<!-- table: (study|claims) {name} ", text_of(f"docs/studies/{name}.md"))


@pytest.mark.parametrize("name", MEASURED)
def test_a_measurement_was_made_at_its_present_settings_and_is_shown(name):
    result, module = read(name), measurement(name)
    present = json.loads(json.dumps([module.SETTINGS, list(module.SEEDS)]))
    assert name not in COMMANDS and [result["settings"], result["seeds"]] == present, f"run `make results RERUN={name}`"
    assert any(f"<!-- table: measured {name} " in page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))


def test_the_speed_page_shows_every_part():
    assert sorted(re.findall(r"<!-- table: speed (\w+) -->", text_of("docs/speed.md"))) == speed.PARTS


def test_a_rerun_reaches_the_page_its_figure_and_the_index(docs):
    result, out = read("manifold"), docs / "out"
    result["tables"]["learning"][0]["learning"] = "0.123 [0.011, 0.456]"
    for check, verdict in zip(result["checks"], ["fails", "inconclusive", "fails"], strict=True):
        check["verdict"] = verdict
    out.mkdir()
    (out / "study.json").write_text(json.dumps({"format": 1, **result}))
    (out / "manifold.png").write_text("new")
    stored_results.store("manifold", out)
    assert "| 0.12 [0.01, 0.46] |" in filled(text_of("docs/studies/manifold.md"))
    assert filled("<!-- verdicts: manifold -->old<!-- / -->").endswith("-->2 fail, 1 inconclusive<!-- / -->")
    assert (docs / "images" / "manifold.png").read_text() == "new"


def test_a_missing_result_or_row_is_named_and_its_block_stays(docs):
    page, result, problems = text_of("docs/studies/manifold.md"), read("manifold"), []
    stored_results.write("manifold", result | {"checks": result["checks"][1:]})
    with pytest.raises(CoadaptError, match=r"no claims with .*alike"):
        filled(page)
    (docs / "results" / "manifold.json").unlink()
    assert filled(page, problems) == page
    assert "make results RERUN=manifold" in problems[0]


def test_a_part_of_speed_is_stored_beside_the_others(docs):
    block = "<!-- table: speed sweep -->\n<!-- end -->"
    (docs / "results" / "speed.json").unlink()
    speed.store("startup", [("start", "1 s", "2 s", 2, None)])
    with pytest.raises(CoadaptError, match="no part 'sweep'"):
        filled(block)
    speed.store("sweep", [("slow", "4 s", "2 s", np.float32(0.5), 1), ("endless", "1 s", "inf s", math.inf, 1)])
    assert "| slow | 4 s | 2 s | 0.5 | 1 | NO |\n| endless | 1 s | inf s | inf | 1 |  |" in filled(block)
    assert read("speed")["parts"]["startup"]["rows"][0]["ratio"] == 2


def test_a_study_is_not_rerun_without_the_recordings_that_its_page_shows(monkeypatch):
    monkeypatch.delenv("COADAPT_DATA", raising=False)
    with pytest.raises(SystemExit, match="COADAPT_DATA"):
        stored_results.rerun("transfer")
