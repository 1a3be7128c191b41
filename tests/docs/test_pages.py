"""The pages' links, tables and lists, and the commands that their sentences mention."""

import re
import shlex

import pytest

from coadapt.cli import COMMANDS
from coadapt.experiments import load_scenario
from coadapt.experiments.bundled import scenario_files
from coadapt.studies._running import STUDIES
from docs.tables import filled
from tests.docs.pages import PAGES, ROOT, check, prose, run_line, text_of

pages = pytest.mark.parametrize("page", PAGES)
PLACEHOLDERS = {"S": "0", "N": "2", "WHO": "both", "P": "p300"}


def links(page):
    """Each relative link's file and anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        file, _, anchor = target.partition("#")
        yield ((ROOT / page).parent / file if file else ROOT / page).resolve(), anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pages
def test_links_anchors_and_images_resolve(page):
    assert not [link for link in links(page) if not link[0].exists() or (link[1] and link[1] not in anchors(link[0]))]


def test_every_page_image_and_example_is_linked():
    def linked(*sources):
        return {file for page in sources for file, _ in links(page)}

    assert {*ROOT.glob("docs/*.md")} <= linked("README.md")
    assert {*ROOT.glob("docs/images/*"), *ROOT.glob("docs/examples/*.*")} <= linked(*PAGES)


def test_the_index_lists_every_study():
    rows = re.findall(r"^\| \[`(\w+)`\]\(studies/\1\.md\)", text_of("docs/studies.md"), re.MULTILINE)
    assert sorted(rows) == sorted(STUDIES) == sorted(path.stem for path in ROOT.glob("docs/studies/*.md"))
    assert all(f"```sh\ncoadapt study {name}" in text_of(f"docs/studies/{name}.md") for name in STUDIES)


@pytest.mark.parametrize("name", scenario_files())
def test_every_scenario_has_a_page_and_every_game_a_whole_one(name):
    game = load_scenario(name).game.rpartition("_v")[0]
    if game != name:  # a further scenario of a game, whose own page has the rules
        assert game in scenario_files() and f"]({game}.md" in text_of(f"docs/{name}.md")
        return
    assert f"[`{name}`](docs/{name}.md)" in text_of("README.md")
    text = text_of(f"docs/{name}.md")
    for part in (f"(images/{name}.png)", f"table: spaces {name}_v", f"table: options {name}_v", "## Floor"):
        assert part in text
    assert "## What it does not model" in text


@pages
def test_generated_tables_are_current(page):
    assert filled(text_of(page)) == text_of(page), "run `make docs`"


def test_a_stale_table_is_noticed():
    stale = "<!-- table: options motor_imagery_v0 -->\n| old |\n<!-- end -->"
    assert "old" not in filled(stale)
    assert "| `trials` | `300` |" in filled(stale)


@pages
def test_no_example_hides_from_the_tests_in_an_indented_block(page):
    assert not re.findall(r"\n\n {4}(?:coadapt|python|make|import|from) .*", prose(page))


@pages
def test_commands_in_sentences_parse(page):
    for line in re.findall(r"`((?:coadapt|make|pip|python|pytest|tensorboard) [^`]+)`", prose(page)):
        words = [PLACEHOLDERS.get(word, word) for word in shlex.split(line)]
        if words[0] == "coadapt" and len(words) == 2:
            assert words[1] in [*COMMANDS, "--help"]
        else:
            check([*words, "--out", "a.npz"] if words[1] == "calibrate" else words)


@pytest.mark.parametrize(
    "line", ["coadapt evaluate snake --set paces=1", "coadapt play snake --user mouse --fast", "make it", "ls"]
)
def test_a_wrong_example_is_noticed(line):
    with pytest.raises(AssertionError):
        run_line(line)
