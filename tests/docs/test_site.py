"""The site, built as `make site` builds it, and the notebooks."""

import contextlib
import json
import re
import subprocess
import sys
from urllib.parse import urlsplit

import nbformat
import pytest

import coadapt
from docs.site import navigation
from tests.docs.pages import PAGES, ROOT

NOTEBOOK = "docs/examples/epochs_to_advice.ipynb"
BUDGET = {"people=8": "people=3", '"trials": 40': '"trials": 20'}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each page's HTML by its path. The build is strict: a broken link or anchor fails it."""
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    files = [*folder.rglob("*.html"), folder / "search" / "search_index.json"]
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in files}


def test_every_page_is_built_and_its_tables_are_tables(site):
    for page in [*PAGES[1:], NOTEBOOK]:
        assert "| --- |" not in site[re.sub(r"\.\w+$", ".html", page)], page
    assert "<table>" in site["index.html"]


def test_a_page_loads_nothing_from_another_host(site):
    for page, html in site.items():
        loaded = re.findall(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="([^"]+)"', html)
        assert loaded or page.endswith(".json")
        assert not [url for url in loaded if urlsplit(url).netloc], page


def test_search_finds_every_public_name_with_its_description(site):
    found = {entry["location"]: entry["text"] for entry in json.loads(site["search/search_index.json"])["docs"]}
    assert all(found[f"docs/coadapt.html#coadapt.{name}"] for name in coadapt.__all__)
    assert "Rank decoders" in found["docs/coadapt.html#coadapt.compare"]


def test_navigation_follows_the_readme_and_leaves_no_page_out():
    front = "[a](docs/a.md)\n## Games\n| [g](docs/g.md) | [b](docs/b.md) |\n## Docs\n| Topic | [b](docs/b.md#x) |"
    empty = dict.fromkeys(["docs/a.md", "docs/b.md", "docs/b/part.md", "docs/rules.md", "docs/lost.md"], "")
    assert navigation({"README.md": front, "docs/g.md": "[rules](rules.md)", **empty}) == [
        {"Home": "README.md"},
        {"Start": ["docs/a.md"]},
        {"Games": ["docs/g.md", "docs/rules.md"]},
        {"Topic": ["docs/b.md", "docs/b/part.md"]},
        {"More": ["docs/lost.md"]},
    ]


def test_the_notebook_goes_from_epochs_to_a_decoder_that_works(tmp_path):
    import mne

    notebook, names = nbformat.read(ROOT / NOTEBOOK, as_version=4), {"__name__": "notebook"}
    nbformat.validate(notebook)
    with contextlib.chdir(tmp_path), mne.use_log_level("INFO"):  # the notebook's own level ends with it
        for cell in notebook.cells:
            for large, small in BUDGET.items():
                cell.source = cell.source.replace(large, small)
            if cell.cell_type == "code":
                exec(compile(cell.source, f"{NOTEBOOK}, {cell.id}", "exec"), names)

    result = names["result"]
    mine = [row for row in result["ranking"] if row["decoder"] == "mine"]
    assert sorted(row["settings"]["recentre"] for row in mine) == [0, 0.03]
    assert mine[0]["score"]["mean"] > 0.6  # chance is 0.5
    assert result["ranking"][0]["decoder"] in result["summary"][0]
    assert (tmp_path / result["page"]).is_file()
    assert (names["np"].ravel(names["choices"]) == names["labels"][80:]).mean() > 0.65
