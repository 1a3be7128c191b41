"""MkDocs hooks. The site has the checkout's layout, so that one link works both there and in the Markdown.

The README is the front page, and its tables are the navigation. Notebooks, linked folders and the modules of
docs/api.md become pages as the site is built.
"""

import posixpath
import re
from pathlib import Path

import nbformat
from mkdocs.structure.files import File, Files

from coadapt._support.moved import MOVED

ROOT = Path(__file__).parents[1]
FRONT, API = "README.md", "docs/api.md"
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)")
API_TABLE = re.compile(r"<!-- table: api (\S+).*?-->\n(.*?)<!-- end -->", re.DOTALL)
NAME = re.compile(r"^\| `(\w+)` \|", re.MULTILINE)


def links(page: str, text: str) -> list[str]:
    """What a page's relative links lead to, from the root of the checkout."""
    return [posixpath.normpath(posixpath.join(posixpath.dirname(page), link)) for link in LINK.findall(text)]


def page_of(path: str) -> str:
    """The page that shows a notebook or a folder. Any other file stands for itself."""
    return f"{path}/index.md" if (ROOT / path).is_dir() else re.sub(r"\.ipynb$", ".md", path)


def notebook_page(path: Path) -> str:
    parts = []
    for cell in nbformat.read(path, as_version=4).cells:
        parts.append(f"```python\n{cell.source}\n```" if cell.cell_type == "code" else cell.source)
        if printed := "".join(output.get("text", "") for output in cell.get("outputs", ())):
            parts.append(f'```text title="Output"\n{printed.rstrip()}\n```')
    parts.insert(1, f'<a href="{path.name}" download>Download this notebook</a>')
    return "\n\n".join(parts)


def folder_page(folder: Path) -> str:
    files = [path for path in sorted(folder.iterdir()) if path.suffix in (".py", ".toml")]
    parts = [f"## {path.name}\n\n```{path.suffix[1:]}\n{path.read_text(encoding='utf-8')}```" for path in files]
    return "\n\n".join([f"# {folder.name}/", *parts])


def source_of(module: str, name: str) -> str:
    """mkdocstrings reads the source without running it, and so cannot follow a name that has moved."""
    old = module.removeprefix("coadapt.")
    new = MOVED.get(f"{old}:{name}") or MOVED.get(old, old)
    return f"coadapt.{new.split()[0]}.{name}" if module != "coadapt" else f"coadapt.{name}"


def reference_pages(api: str) -> dict[str, str]:
    """A page for each table of public names. They lie in docs/, since links in docstrings start from there."""
    pages = {}
    for module, table in API_TABLE.findall(api):
        entries = [f"::: {source_of(module, name)}" for name in NAME.findall(table)]
        pages[f"docs/{module}.md"] = "\n\n".join([f"# {module}", *entries])
    return pages


def navigation(pages: dict[str, str]) -> list:
    """Sections are the README's tables, or their rows where a row begins with a topic.

    A page in no table joins the section of the first page that links to it, and failing that the last section.
    """
    section_of, heading = {}, ""
    for line in pages[FRONT].splitlines():
        if line.startswith("## "):
            heading = line[3:]
        elif line.startswith("|"):
            topic = line.split("|")[1].strip()
            found = links(FRONT, topic)[:1] or links(FRONT, line)
            for page in map(page_of, found):
                section_of.setdefault(page, heading if "](" in topic else topic)
    for page in map(page_of, links(FRONT, pages[FRONT])):
        if page.count("/") < 2 or page.startswith("docs/examples/"):
            section_of.setdefault(page, "Start")
    for page in pages:
        if page == API or page.startswith("docs/coadapt."):
            section_of[page] = "API reference"
        elif (parent := f"{posixpath.dirname(page)}.md") in section_of:  # docs/studies.md for docs/studies/
            section_of.setdefault(page, section_of[parent])
    for source, section in [item for item in section_of.items() if item[0] != FRONT]:
        for page in map(page_of, links(source, pages.get(source, ""))):
            section_of.setdefault(page, section)

    sections: dict[str, list[str]] = {"Start": []}
    for page, section in (section_of | {page: "More" for page in pages if page not in section_of}).items():
        if page in pages and page != FRONT:
            sections.setdefault(section, []).append(page)
    return [{"Home": FRONT}, *({title: listed} for title, listed in sections.items() if listed)]


def on_files(files: Files, config) -> Files:
    own = [FRONT, "CONTRIBUTING.md", *sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md"))]
    pages = {page: (ROOT / page).read_text(encoding="utf-8") for page in own}
    linked = {target for page, text in pages.items() for target in links(page, text)} - pages.keys()
    copied = {"docs/site.css", *(target for target in linked if (ROOT / target).is_file())}
    for target in sorted(linked):
        if (ROOT / target).is_dir():
            pages[page_of(target)] = folder_page(ROOT / target)
        elif target.endswith(".ipynb") and target in copied:
            pages[page_of(target)] = notebook_page(ROOT / target)
    pages |= reference_pages(pages[API])
    config.nav = navigation(pages)

    theme = [file for file in files if file.src_dir != config.docs_dir]
    plain = [File(path, str(ROOT), config.site_dir, use_directory_urls=False) for path in sorted(copied)]
    return Files([*theme, *plain, *(File.generated(config, page, content=text) for page, text in pages.items())])


def on_page_markdown(markdown: str, page, **_) -> str:
    here = page.file.src_uri

    def relink(match: re.Match) -> str:
        (target,) = links(here, match[0])
        if page_of(target) == target:
            return match[0]
        return f"]({posixpath.relpath(page_of(target), posixpath.dirname(here) or '.')})"

    def link_names(table: re.Match) -> str:
        return NAME.sub(lambda row: f"| [`{row[1]}`]({table[1]}.md#{source_of(table[1], row[1])}) |", table[0])

    markdown = LINK.sub(relink, markdown)
    if here == API:
        markdown = API_TABLE.sub(link_names, markdown)
    # Python-Markdown would take the comments around a generated table for rows of it.
    return re.sub(r"(?m)^<!--.*-->$", "", markdown)
